//! Gathers the decisions and the refusals.

use crate::Result;
use crate::catalogue::{Table, TableChange};
use crate::migrate::database::Database;
use crate::migrate::found::Found;
use crate::migrate::goal::{Goal, Pace};
use crate::migrate::refusal::refusal;

/// What to do about something unused that still holds data.
pub(super) const WAYS_OUT: &str = "if it was renamed, say so with `renamedFrom`; else allow destructive steps, or keep what is unused";

/// What a migration will do.
#[derive(Default)]
pub(in crate::migrate) struct Decisions<'a> {
    /// Each wanted table, with the changes to the found one. A new table has none.
    pub tables: Vec<(&'a Table, Option<TableChange<'a>>)>,
    pub dropped_tables: Vec<&'a Table>,
    /// The changes that take foreign keys from tables which are no longer used.
    pub unhooked: Vec<TableChange<'a>>,
    /// The rows to delete, each after those that its condition reads.
    pub removed_rows: Vec<Rows<'a>>,
    /// The rows of which there were none, and which must not have come before the tables are locked.
    pub absent_rows: Vec<(Rows<'a>, String)>,
    /// What stays although nothing uses it: each table, with the column or `ALL_ROWS`.
    pub left_unused: Vec<(&'a Table, &'a str)>,
    /// The differences that stay, and why.
    pub notes: Vec<String>,
}

/// Some rows of a found table.
#[derive(Clone)]
pub(in crate::migrate) struct Rows<'a> {
    pub table: &'a Table,
    pub condition: String,
}

pub(super) struct Judge<'a> {
    pub database: Database<'a>,
    pub found: &'a Found,
    /// Whether values may be cut or cleared.
    pub allow_destructive: bool,
    pub keep_unused: bool,
    pub is_online: bool,
    pub decisions: Decisions<'a>,
    refusals: Vec<Refusal>,
}

struct Refusal {
    table: String,
    column: Option<String>,
    why: String,
}

impl<'a> Judge<'a> {
    pub(super) fn new(database: Database<'a>, found: &'a Found, goal: &Goal<'_>) -> Self {
        let (allow_destructive, keep_unused) = (goal.allow_destructive, goal.keep_unused);
        Self {
            database,
            found,
            allow_destructive,
            keep_unused,
            is_online: goal.pace == Pace::Online,
            decisions: Decisions::default(),
            refusals: Vec::new(),
        }
    }

    /// Whether something unused is dropped. Derived data goes unasked: nothing keeps it current any
    /// more, so it would be wrong if it were used again.
    pub(super) fn drops_unused(&self, is_derived: bool) -> bool {
        (self.allow_destructive || is_derived) && !self.keep_unused
    }

    pub(super) fn refuse(&mut self, table: &Table, column: Option<&str>, why: String) {
        self.refusals.push(Refusal {
            table: table.name.clone(),
            column: column.map(str::to_owned),
            why,
        });
    }

    /// The condition that a row of a found table is not one that this migration deletes.
    pub(super) fn stays(&self, table: &Table) -> String {
        stays(&self.decisions.removed_rows, table)
    }

    /// Counts the rows that stay and meet the condition.
    pub(super) fn count_where(&self, table: &Table, condition: &str) -> Result<i64> {
        self.database.count(&format!(
            "{} WHERE ({condition}) AND {}",
            table.stored(),
            self.stays(table)
        ))
    }

    /// After a refusal it is not known what the table would hold, so no more is tested on it.
    pub(super) fn is_refused(&self, table: &Table) -> bool {
        self.refusals.iter().any(|refusal| refusal.table == table.name)
    }

    pub(super) fn finish(self) -> Result<Decisions<'a>> {
        let Some(first) = self.refusals.first() else { return Ok(self.decisions) };
        let problems = self.refusals.iter().map(|Refusal { table, column, why }| match column {
            Some(column) => format!("{table}.{column}: {why}"),
            None => format!("{table}: {why}"),
        });
        let error = refusal(problems).in_entity(&first.table);
        Err(first.column.iter().fold(error, |error, column| error.in_attribute(column)))
    }
}

/// The condition that a row of `table` is not among `removed`.
pub(super) fn stays(removed: &[Rows<'_>], table: &Table) -> String {
    let own = removed.iter().filter(|rows| rows.table.name == table.name);
    own.fold("1=1".to_owned(), |all, rows| format!("{all} AND ({}) IS NOT TRUE", rows.condition))
}
