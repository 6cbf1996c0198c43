//! Decides what may be done about each difference, by looking at the rows.
//!
//! A change that would lose a value is refused, unless the options allow that. Every refusal is
//! gathered before the migration fails, so that one run names them all.

mod columns;
mod constraints;
mod conversion;
mod judge;
mod parsing;
mod removal;
mod tables;

pub(super) use judge::Decisions;

use super::database::Database;
use super::difference::Difference;
use super::found::Found;
use super::goal::Goal;
use crate::Result;
use crate::catalogue::TableChange;
use judge::Judge;

pub(super) fn decide<'a>(
    database: Database<'a>,
    found: &'a Found,
    difference: &Difference<'a>,
    goal: &Goal<'_>,
) -> Result<Decisions<'a>> {
    let mut judge = Judge::new(database, found, goal);
    judge.removed_rows(difference)?;
    for (wanted, table) in &difference.tables {
        let mut change = None;
        if let Some(table) = table {
            let own = change.insert(TableChange::new(table.found, judge.columns(table)?));
            judge.constraints(table, own)?;
        }
        judge.decisions.tables.push((wanted, change));
    }
    judge.unused_tables(&difference.unused)?;
    judge.finish()
}
