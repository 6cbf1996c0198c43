//! The changes to a table that exists, once they are known to be safe.

use super::{Check, Column, ForeignKey, Index, Table, same_name};

pub(crate) struct TableChange<'a> {
    pub found: &'a Table,
    pub columns: Vec<ColumnChange<'a>>,
    pub added_indexes: Vec<&'a Index>,
    pub dropped_indexes: Vec<&'a Index>,
    pub added_keys: Vec<&'a ForeignKey>,
    pub dropped_keys: Vec<&'a ForeignKey>,
    pub added_checks: Vec<&'a Check>,
    pub dropped_checks: Vec<&'a Check>,
    /// The names of the found constraints that its older rows have not been checked against yet.
    pub validated: Vec<&'a str>,
}

/// Each `value` is SQL over the table as it is stored.
pub(crate) enum ColumnChange<'a> {
    /// The rows that are there get `value`, or else the column's default.
    Add {
        column: &'a Column,
        value: Option<String>,
    },
    /// The rows get `value`, or else keep theirs. Those that have null then get `fill`.
    Alter {
        old: &'a Column,
        new: Box<Column>,
        value: Option<String>,
        fill: Option<String>,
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
            validated: Vec::new(),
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

    /// What a found column becomes, and the SQL for its new value, if it is altered.
    pub(crate) fn altered(&self, column: &Column) -> Option<(&Column, Option<String>)> {
        self.columns.iter().find_map(|change| match change {
            ColumnChange::Alter { old, new, value, fill } if old.name == column.name => {
                let current = || value.clone().unwrap_or_else(|| old.stored());
                let filled = fill.as_ref().map(|fill| format!("coalesce({}, {fill})", current()));
                Some((&**new, filled.or(value.clone())))
            }
            _ => None,
        })
    }

    /// The SQL for the value that a found column will have.
    pub(crate) fn value_of(&self, column: &Column) -> String {
        self.altered(column).and_then(|(_, value)| value).unwrap_or_else(|| column.stored())
    }

    /// Whether a value that a row has may read in another way afterwards.
    pub(crate) fn changes_values(&self) -> bool {
        self.columns.iter().any(|change| match change {
            ColumnChange::Alter { value, fill, .. } => value.is_some() || fill.is_some(),
            _ => false,
        })
    }

    pub(crate) fn drops_key(&self, key: &ForeignKey) -> bool {
        self.dropped_keys.iter().any(|gone| gone.is_same(key))
    }

    /// The table as it will be.
    pub(crate) fn outcome(&self) -> Table {
        let mut table = self.found.clone();
        table.columns.retain(|column| !self.drops(&column.name));
        for column in &mut table.columns {
            if let Some((new, _)) = self.altered(column) {
                *column = new.clone();
            }
        }
        table.columns.extend(self.added_columns().map(|(column, _)| column.clone()));
        table.indexes.retain(|own| self.dropped_indexes.iter().all(|gone| gone.name != own.name));
        table.indexes.extend(self.added_indexes.iter().copied().cloned());
        table.foreign_keys.retain(|key| !self.drops_key(key));
        table.foreign_keys.extend(self.added_keys.iter().copied().cloned());
        let dropped = &self.dropped_checks;
        table.checks.retain(|own| dropped.iter().all(|gone| gone.condition != own.condition));
        table.checks.extend(self.added_checks.iter().copied().cloned());
        table.unvalidated.clear();
        table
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
