//! Tables as plain data: the ones that the metadata wants, the ones that a database has, and the
//! changes between the two.
//!
//! A migration works out the changes, and a dialect reads the tables and spells the changes. This
//! module is the language between them, so it knows neither. Names are spelt as in the database's
//! own catalogue, without quotes, and are compared without their letter case.

mod alteration;
mod change;
mod expression;
mod sql_type;
mod table;

pub(crate) use alteration::{Alteration, Lock, Phase, Stops, Way};
pub(crate) use change::{ColumnChange, TableChange};
pub use expression::bare;
pub(crate) use expression::{inside, mentions, same_default, tokens, unquoted, with_name};
pub use sql_type::SqlType;
pub use table::{Check, Column, ForeignKey, Index, Table};
pub(crate) use table::{ColumnDomain, Content, Fill, IndexPart, quote_all};

use std::collections::{BTreeMap, BTreeSet};

/// The objects of a database, each by its name in lower case.
#[derive(Clone, Debug, Default)]
pub struct Catalogue {
    pub tables: BTreeMap<String, Table>,
    /// The exact names of those that are left out, as only letter case tells them from one of `tables`.
    pub twins: BTreeSet<String>,
    pub(crate) views: BTreeSet<String>,
    pub(crate) sequences: BTreeSet<String>,
}

pub(crate) fn same_name(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other)
}

impl Catalogue {
    pub(crate) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.get(&name.to_ascii_lowercase())
    }

    pub(crate) fn table_mut(&mut self, name: &str) -> Option<&mut Table> {
        self.tables.get_mut(&name.to_ascii_lowercase())
    }

    /// Of two names that differ in letter case it keeps a table before a view, and then lower case.
    pub(crate) fn add_table(&mut self, table: Table) {
        if let Some(twin) = self.table(&table.name).filter(|own| own.name != table.name) {
            if (!twin.is_view, &twin.name) > (!table.is_view, &table.name) {
                self.twins.insert(table.name);
                return;
            }
            self.twins.insert(twin.name.clone());
        }
        self.tables.insert(table.name.to_ascii_lowercase(), table);
    }

    pub(crate) fn has_view(&self, name: &str) -> bool {
        self.views.contains(&name.to_ascii_lowercase())
    }

    /// Calls a table by the name that it will have, and remembers the one that it has.
    pub(crate) fn rename_table(&mut self, from: &str, to: &str) {
        let Some(mut table) = self.tables.remove(&from.to_ascii_lowercase()) else { return };
        table.former_name = Some(std::mem::replace(&mut table.name, to.to_owned()));
        self.add_table(table);
        for key in self.tables.values_mut().flat_map(|table| &mut table.foreign_keys) {
            if same_name(&key.table, from) {
                key.table = to.to_owned();
            }
        }
    }

    /// Calls a column by the name that it will have, and remembers the one that it has.
    pub(crate) fn rename_column(&mut self, table: &str, from: &str, to: &str) {
        let keys = self.tables.values_mut().flat_map(|own| &mut own.foreign_keys);
        let ends =
            keys.filter(|key| same_name(&key.table, table)).flat_map(|key| &mut key.references);
        ends.filter(|end| same_name(end, from)).for_each(|end| *end = to.to_owned());
        let Some(table) = self.table_mut(table) else { return };
        for column in table.columns.iter_mut().filter(|column| same_name(&column.name, from)) {
            column.former_name = Some(std::mem::replace(&mut column.name, to.to_owned()));
        }
        let in_indexes =
            table.indexes.iter_mut().flat_map(|index| &mut index.keys).map(|(column, _)| column);
        let in_keys = table.foreign_keys.iter_mut().flat_map(|key| &mut key.columns);
        for column in in_indexes.chain(in_keys).chain(&mut table.primary_key) {
            if same_name(column, from) {
                *column = to.to_owned();
            }
        }
        for check in &mut table.checks {
            check.condition = with_name(&check.condition, from, to);
        }
    }
}
