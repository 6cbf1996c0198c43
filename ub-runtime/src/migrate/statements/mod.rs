//! Turns the decisions into steps, and keeps the ledger in step with them.
//!
//! Steps are added in any order, each with its phase, and are sorted by phase at the end. Within a
//! phase they keep the order in which they were added.

mod foresight;
mod infrastructure;
mod of_mixins;
mod places;
mod records;
mod renames;
mod script;
mod seed;
mod tables;

use super::database::Database;
use super::found::Found;
use super::goal::{Goal, Stage};
use super::safety::Decisions;
use super::state::State;
use super::steps::Step;
use super::wanted::Wanted;
use crate::Result;
use crate::catalogue::Lock;
use script::Script;

/// The steps towards one model.
#[derive(Default)]
pub(super) struct Plan {
    pub steps: Vec<Step>,
    pub notes: Vec<String>,
    /// The strongest lock that the steps take on each table, by its name before them.
    pub locks: Vec<Lock>,
    /// Whether it is a first migration that needs more locks than one transaction may have.
    pub is_large: bool,
    /// The state that it leaves, if the goal asks for that.
    pub after: State,
}

pub(super) fn write<'a>(
    database: Database<'a>,
    wanted: &'a Wanted,
    found: &'a Found,
    decisions: &'a Decisions<'a>,
    goal: &'a Goal<'a>,
) -> Result<Plan> {
    let mut script = Script::new(database, wanted, found, decisions, goal);
    found.renames.iter().cloned().for_each(|rename| script.add(rename));
    script.infrastructure()?;
    script.count_rows_again();
    script.remove_rows();
    for (table, change) in &decisions.tables {
        match change {
            Some(change) => script.alter_table(change)?,
            None => script.create_table(table),
        }
    }
    decisions.unhooked.iter().try_for_each(|change| script.alter_table(change))?;
    script.create_text_indexes();
    script.seed()?;
    script.follow_renames()?;
    script.ask_mixins()?;
    script.drop_tables(&decisions.dropped_tables);
    for (table, derived) in &decisions.left_unused {
        script.outdate(table, derived);
    }
    script.record_places()?;
    script.record(goal.stage == Stage::Adding);
    goal.records.iter().cloned().for_each(|record| script.add(record));
    let after = if goal.foresees { script.foresee() } else { State::default() };
    let is_large = script.is_large();
    let (steps, locks, notes) = script.finish();
    Ok(Plan { steps, notes, locks, is_large, after })
}
