//! Reads what a database has.

mod postgres;
mod sqlite;

use super::model::{Table, same_name};
use crate::driver::{Address, Connection, Sql};
use crate::{Result, Value};
use std::collections::{BTreeMap, BTreeSet};
use ub_meta::Dialect;

/// The objects of a database.
#[derive(Debug, Default)]
pub struct Catalogue {
    /// By name in lower case, as are the others.
    pub tables: BTreeMap<String, Table>,
    pub(super) views: BTreeSet<String>,
    pub(super) sequences: BTreeSet<String>,
}

/// Gives the rows of a query.
type Ask<'a> = dyn FnMut(&str) -> Result<Vec<Vec<Value>>> + 'a;

impl Catalogue {
    /// The catalogue of the database at `url`, for `ubrs import`.
    pub fn at(url: &str) -> Result<(Self, Dialect)> {
        let mut address = Address::new(url, std::time::Duration::from_secs(30))?;
        address.keeps_journal = true;
        let mut connection = Connection::open(&address)?;
        let dialect = connection.dialect;
        crate::transaction::check_format(&mut connection)?;
        Self::read(dialect, &mut |sql| connection.rows(&Sql::from_text(dialect, sql)))
            .map(|catalogue| (catalogue, dialect))
    }

    pub(super) fn read(dialect: Dialect, ask: &mut Ask<'_>) -> Result<Self> {
        let mut catalogue = Self::default();
        match dialect {
            Dialect::Postgres => postgres::read(&mut catalogue, ask)?,
            _ => sqlite::read(&mut catalogue, ask)?,
        }
        Ok(catalogue)
    }

    pub(super) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.get(&name.to_ascii_lowercase())
    }

    /// Runs a query whose first column names a table, and hands each row to that table.
    fn each(
        &mut self,
        ask: &mut Ask<'_>,
        sql: &str,
        mut take: impl FnMut(&mut Table, &[Value]),
    ) -> Result<()> {
        for row in ask(sql)? {
            self.tables
                .get_mut(&row[0].to_string().to_ascii_lowercase())
                .into_iter()
                .for_each(|table| take(table, &row[1..]));
        }
        Ok(())
    }

    /// Calls a table by the name that it will have, and remembers the one that it has.
    pub(super) fn rename_table(&mut self, from: &str, to: &str) {
        let Some(mut table) = self.tables.remove(&from.to_ascii_lowercase()) else { return };
        table.former_name = Some(std::mem::replace(&mut table.name, to.to_owned()));
        self.tables.insert(to.to_ascii_lowercase(), table);
        let keys = self.tables.values_mut().flat_map(|table| &mut table.foreign_keys);
        keys.filter(|key| same_name(&key.table, from)).for_each(|key| key.table = to.to_owned());
    }

    /// The same for a column.
    pub(super) fn rename_column(&mut self, table: &str, from: &str, to: &str) {
        let Some(table) = self.tables.get_mut(&table.to_ascii_lowercase()) else { return };
        for column in table.columns.iter_mut().filter(|column| same_name(&column.name, from)) {
            column.former_name = Some(std::mem::replace(&mut column.name, to.to_owned()));
        }
        let in_indexes =
            table.indexes.iter_mut().flat_map(|index| &mut index.keys).map(|(column, _)| column);
        let in_keys =
            table.foreign_keys.iter_mut().map(|key| &mut key.column).chain(&mut table.primary_key);
        in_indexes
            .chain(in_keys)
            .filter(|column| same_name(column, from))
            .for_each(|column| *column = to.to_owned());
        table.checks.iter_mut().for_each(|check| {
            check.condition = super::sqlite::with_name(&check.condition, from, to)
        });
    }
}

fn is_set(value: &Value) -> bool {
    value.as_i64().is_some_and(|number| number != 0)
}

/// Adds one key to the table's last index, or to a new one. `column` is null for an expression.
fn add_index_key(table: &mut Table, row: &[Value]) {
    let [name, is_unique, is_partial, column, is_descending, sql] = row else { return };
    let is_first =
        table.indexes.last().is_none_or(|last| Some(last.name.as_str()) != name.as_str());
    if is_first {
        table.indexes.push(super::model::Index {
            name: name.to_string(),
            keys: Vec::new(),
            is_unique: is_set(is_unique),
            sql: sql.to_string(),
        });
    }
    let Some(index) = table.indexes.last_mut() else { return };
    match column.as_str().filter(|_| !is_set(is_partial) && (is_first || !index.keys.is_empty())) {
        Some(column) => index.keys.push((column.to_owned(), is_set(is_descending))),
        None => index.keys.clear(),
    }
}
