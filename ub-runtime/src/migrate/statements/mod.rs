//! Turns the decisions into steps, and keeps the ledger in step with them.
//!
//! Steps are added in any order, each with its phase, and are sorted by phase at the end. Within a
//! phase they keep the order in which they were added.

mod infrastructure;
mod of_mixins;
mod script;
mod seed;
mod tables;

use super::database::Database;
use super::found::Found;
use super::safety::Decisions;
use super::steps::Migration;
use super::wanted::Wanted;
use crate::Result;
use script::Script;

pub(super) fn write<'a>(
    database: Database<'a>,
    wanted: &'a Wanted,
    found: &'a Found,
    decisions: Decisions<'_>,
) -> Result<Migration> {
    let mut script = Script::new(database, wanted, found, decisions.notes);
    found.renames.iter().cloned().for_each(|rename| script.add(rename));
    script.infrastructure()?;
    for (table, change) in &decisions.tables {
        match change {
            Some(change) => script.alter_table(change)?,
            None => script.create_table(table),
        }
    }
    script.create_text_indexes();
    script.seed()?;
    script.ask_mixins()?;
    script.drop_tables(&decisions.dropped_tables);
    for (table, derived) in decisions.left_unused {
        script.outdate(table, derived);
    }
    Ok(script.finish())
}
