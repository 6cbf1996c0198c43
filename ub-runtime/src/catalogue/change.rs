//! The changes to a table that exists, once they are known to be safe.

use super::{Check, Column, ForeignKey, Index, Table, same_name};

/// When a step of a migration runs. Before `Rename`, tables and columns have their former names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    /// Makes our own tables and sequences.
    Prepare,
    /// Drops the indexes, constraints and policies that are in the way.
    Loosen,
    /// Makes tables, and adds and changes columns.
    Reshape,
    Rename,
    /// Drops columns and tables.
    Drop,
    Seed,
    /// Gives the rows that are there what the constraints will demand.
    Fill,
    /// Adds indexes, constraints and policies.
    Constrain,
    /// Computes the data that no constraint depends on.
    Derive,
    /// Writes the ledger.
    Record,
}

/// Statements that run in one phase, and what they do in words.
#[derive(Clone)]
pub(crate) struct Alteration {
    pub phase: Phase,
    pub description: String,
    pub sql: String,
}

impl Alteration {
    pub(crate) fn new(phase: Phase, description: String, sql: String) -> Self {
        Self { phase, description, sql }
    }
}

pub(crate) struct TableChange<'a> {
    pub found: &'a Table,
    pub columns: Vec<ColumnChange<'a>>,
    pub added_indexes: Vec<&'a Index>,
    pub dropped_indexes: Vec<&'a Index>,
    pub added_keys: Vec<&'a ForeignKey>,
    pub dropped_keys: Vec<&'a ForeignKey>,
    pub added_checks: Vec<&'a Check>,
    pub dropped_checks: Vec<&'a Check>,
}

/// Each `value` is SQL over the table as it is stored.
pub(crate) enum ColumnChange<'a> {
    /// The rows that are there get `value`, or else the column's default.
    Add {
        column: &'a Column,
        value: Option<String>,
    },
    /// The rows get `value`, or else keep theirs.
    Alter {
        old: &'a Column,
        new: Column,
        value: Option<String>,
    },
    Drop(&'a Column),
}

impl<'a> TableChange<'a> {
    pub(crate) fn new(found: &'a Table, columns: Vec<ColumnChange<'a>>) -> Self {
        Self {
            found,
            columns,
            added_indexes: Vec::new(),
            dropped_indexes: Vec::new(),
            added_keys: Vec::new(),
            dropped_keys: Vec::new(),
            added_checks: Vec::new(),
            dropped_checks: Vec::new(),
        }
    }

    /// Each new column, with the value for the rows that are there.
    pub(crate) fn added_columns(&self) -> impl Iterator<Item = (&'a Column, Option<&str>)> {
        self.columns.iter().filter_map(|change| match change {
            ColumnChange::Add { column, value } => Some((*column, value.as_deref())),
            _ => None,
        })
    }

    pub(crate) fn dropped_columns(&self) -> impl Iterator<Item = &'a Column> {
        self.columns.iter().filter_map(|change| match change {
            ColumnChange::Drop(column) => Some(*column),
            _ => None,
        })
    }

    /// What a found column becomes, and its new value, if it is altered.
    pub(crate) fn altered(&self, column: &Column) -> Option<(&Column, Option<&str>)> {
        self.columns.iter().find_map(|change| match change {
            ColumnChange::Alter { old, new, value } if old.name == column.name => {
                Some((new, value.as_deref()))
            }
            _ => None,
        })
    }

    /// The SQL for the value that a found column will have.
    pub(crate) fn value_of(&self, column: &Column) -> String {
        let new_value = self.altered(column).and_then(|(_, value)| value);
        new_value.map_or_else(|| column.stored(), str::to_owned)
    }

    pub(crate) fn drops(&self, name: &str) -> bool {
        self.dropped_columns().any(|column| same_name(&column.name, name))
    }

    pub(crate) fn retypes(&self, name: &str) -> bool {
        self.found.column(name).is_some_and(|old| {
            self.altered(old).is_some_and(|(new, _)| new.declared != old.declared)
        })
    }
}
