//! Gathers the decisions and the refusals.

use crate::catalogue::{Table, TableChange};
use crate::migrate::database::Database;
use crate::migrate::found::Found;
use crate::migrate::options::MigrateOptions;
use crate::{Error, Result};

/// What to do about something unused that still holds data.
pub(super) const WAYS_OUT: &str = "if it was renamed, say so with `renamedFrom`; else allow destructive steps, or keep what is unused";

/// What a migration will do.
#[derive(Default)]
pub(in crate::migrate) struct Decisions<'a> {
    /// Each wanted table, with the changes to the found one. A new table has none.
    pub tables: Vec<(&'a Table, Option<TableChange<'a>>)>,
    pub dropped_tables: Vec<&'a Table>,
    /// What stays although nothing uses it: each table, with the column or `ALL_ROWS`.
    pub left_unused: Vec<(&'a Table, &'a str)>,
    /// The differences that stay, and why.
    pub notes: Vec<String>,
}

pub(super) struct Judge<'a> {
    pub database: Database<'a>,
    pub found: &'a Found,
    /// Whether values may be cut or cleared.
    pub allow_destructive: bool,
    pub keep_unused: bool,
    pub decisions: Decisions<'a>,
    refusals: Vec<Refusal>,
}

struct Refusal {
    table: String,
    column: Option<String>,
    why: String,
}

impl<'a> Judge<'a> {
    pub(super) fn new(
        database: Database<'a>,
        found: &'a Found,
        options: &MigrateOptions<'_>,
    ) -> Self {
        let (allow_destructive, keep_unused) = (options.allow_destructive, options.keep_unused);
        Self {
            database,
            found,
            allow_destructive,
            keep_unused,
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

    /// After a refusal it is not known what the table would hold, so no more is tested on it.
    pub(super) fn is_refused(&self, table: &Table) -> bool {
        self.refusals.iter().any(|refusal| refusal.table == table.name)
    }

    pub(super) fn finish(self) -> Result<Decisions<'a>> {
        let Some(first) = self.refusals.first() else { return Ok(self.decisions) };
        let mut message = "the migration is refused, and nothing was changed:".to_owned();
        for Refusal { table, column, why } in &self.refusals {
            message += &match column {
                Some(column) => format!("\n  {table}.{column}: {why}"),
                None => format!("\n  {table}: {why}"),
            };
        }
        let error = Error::invalid(message).in_entity(&first.table);
        Err(first.column.iter().fold(error, |error, column| error.in_attribute(column)))
    }
}
