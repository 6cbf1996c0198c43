//! What `ubrs import` needs to know of a database.

use crate::catalogue::{Catalogue, Column, Table};
use crate::driver::{Connection, Dialect, Sql};
use crate::transaction::check_format;
use crate::{Result, Value, dialects};
use std::cell::RefCell;
use std::time::Duration;

pub struct FoundDatabase {
    pub catalogue: Catalogue,
    connection: RefCell<Connection>,
    dialect: &'static dyn Dialect,
}

impl FoundDatabase {
    /// Reads those schemas of the database at `url`, or with none the default ones,
    /// and changes nothing in it.
    pub fn at(url: &str, schemas: &[String]) -> Result<Self> {
        let mut address = dialects::address(url, Duration::from_secs(30))?;
        address.keeps_journal = true;
        let (mut connection, dialect) = (Connection::open(&address)?, address.dialect);
        check_format(&mut connection)?;
        let mut catalogue = dialect
            .read_for_import(schemas, &mut |sql| connection.rows(&Sql::from_text(dialect, sql)))?;
        catalogue
            .tables
            .values_mut()
            .flat_map(|table| &mut table.columns)
            .for_each(Column::unfold_domain);
        Ok(Self { catalogue, connection: connection.into(), dialect })
    }

    fn rows(&self, sql: &str) -> Result<Vec<Vec<Value>>> {
        self.connection.borrow_mut().rows(&Sql::from_text(self.dialect, sql))
    }

    /// Whether UnityBase or a migration of ours has made its source of IDs here.
    pub fn has_our_ids(&self) -> bool {
        self.catalogue.table("seq_ubmain").is_some()
            || self.catalogue.sequences.contains("seq_ubmain")
    }

    /// The name of all else that holds rows, and what it is in words. A table that is part of another
    /// object, such as a full-text index, has no words.
    pub fn other_relations(&self) -> Result<Vec<(String, Option<String>)>> {
        let rows = self.rows(self.dialect.other_relations())?;
        let all = rows.iter().map(|row| (row[0].to_string(), row[1].as_str().map(str::to_owned)));
        let is_read = |name: &str| {
            self.catalogue
                .table(name)
                .is_some_and(|own| own.name == name && !own.columns.is_empty())
        };
        let left_out = all.filter(|(name, what)| what.is_none() || !is_read(name));
        let with_twins = left_out.map(|(name, what)| match self.catalogue.table(&name) {
            Some(kept) if self.catalogue.twins.contains(&name) => {
                (name, Some(format!("told from {} only by its letter case", kept.name)))
            }
            _ => (name, what),
        });
        Ok(with_twins.collect())
    }

    /// Up to a thousand of a column's values that are not null. A long one is an empty text.
    pub fn some_values(&self, table: &Table, column: &Column) -> Result<Vec<Value>> {
        let (table, column) = (table.stored(), column.stored());
        // No more than a time's text is needed of each, and a column may hold whole files.
        let start = format!("CASE WHEN length({column}) > 100 THEN '' ELSE {column} END");
        let rows = self
            .rows(&format!("SELECT {start} FROM {table} WHERE {column} IS NOT NULL LIMIT 1000"))?;
        Ok(rows.into_iter().flatten().collect())
    }

    /// Each value that a column holds, once.
    pub fn distinct_values(&self, table: &Table, column: &Column) -> Result<Vec<Value>> {
        let sql = format!("SELECT DISTINCT {} FROM {}", column.stored(), table.stored());
        Ok(self.rows(&sql)?.into_iter().flatten().collect())
    }

    /// Whether `name` in a meta finds the table or column `stored` with no mapping.
    pub fn finds(&self, name: &str, stored: &str) -> bool {
        self.dialect.finds(name, stored)
    }

    /// Whether a column holds any value, whatever type it declares.
    pub fn has_loose_types(&self) -> bool {
        self.dialect.has_loose_types()
    }
}
