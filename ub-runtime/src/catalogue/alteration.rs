//! The statements of a migration's step, with when and how they run.

use super::Table;

/// When a step of a migration runs. Before `Rename`, tables and columns have their former names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    /// Makes our own tables and sequences.
    Prepare,
    /// Drops the indexes, constraints and policies that are in the way.
    Loosen,
    /// Deletes the rows that would come into view.
    Remove,
    /// Makes tables, and adds and changes columns.
    Reshape,
    Rename,
    /// Drops columns and tables.
    Drop,
    Seed,
    /// Writes the ledger for a run that may be cut off. This and all before it are one transaction.
    Interim,
    /// Makes the tables that no earlier step needs, in a run of several transactions.
    Create,
    /// Gives the rows that are there what the constraints will demand.
    Fill,
    /// Adds indexes and constraints.
    Constrain,
    /// Adds foreign keys, which may need a unique index of another table, and policies.
    Refer,
    /// Computes the data that no constraint depends on.
    Derive,
    /// Writes the ledger.
    Record,
}

/// What a lock keeps others from doing with its table. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stops {
    /// Only the database's own work, such as vacuuming.
    Upkeep,
    Writes,
    Everything,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lock {
    /// Its name when the step runs.
    pub table: String,
    pub stops: Stops,
}

/// How the statements of a step are sent.
#[derive(Clone, Debug, Default)]
pub(crate) enum Way {
    #[default]
    InTransaction,
    /// One statement outside any transaction. If it fails, `undo` takes away what it left.
    Alone { undo: String },
    /// An `UPDATE` that ends with a condition. It runs once for every few pages of the quoted `table`,
    /// which it calls `alias`, and each time in a transaction of its own.
    InBatches { table: String, alias: String },
}

/// Statements that run in one phase, and what they do in words.
#[derive(Clone, Debug)]
pub(crate) struct Alteration {
    pub phase: Phase,
    pub description: String,
    pub sql: String,
    pub way: Way,
    /// The locks that it takes on the tables that it changes, if those are older than the migration.
    pub locks: Vec<Lock>,
    /// The older tables that it locks only because a foreign key points at them.
    pub targets: Vec<String>,
    /// Whether it copies or deletes the rows of a table that it has locked.
    pub rewrites: bool,
}

impl Alteration {
    pub(crate) fn new(phase: Phase, description: String, sql: String) -> Self {
        let (way, locks, targets) = Default::default();
        Self { phase, description, sql, way, locks, targets, rewrites: false }
    }

    /// Notes a lock on a found table.
    pub(crate) fn locking(mut self, table: &Table, stops: Stops) -> Self {
        let former = table.former_name.as_ref().filter(|_| self.phase < Phase::Rename);
        self.locks.push(Lock { table: former.unwrap_or(&table.name).clone(), stops });
        self
    }

    pub(crate) fn pointing_at(mut self, table: &str) -> Self {
        self.targets.push(table.to_owned());
        self
    }

    pub(crate) fn rewriting(self, rewrites: bool) -> Self {
        Self { rewrites, ..self }
    }

    pub(crate) fn sent(self, way: Way) -> Self {
        Self { way, ..self }
    }
}
