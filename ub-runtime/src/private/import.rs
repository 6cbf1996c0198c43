//! What `ubrs import` needs to know of a database.

use crate::catalogue::{Catalogue, Table};
use crate::driver::{Connection, Dialect, Sql};
use crate::transaction::check_format;
use crate::{Result, dialects};
use std::time::Duration;

pub struct FoundDatabase {
    pub catalogue: Catalogue,
    dialect: &'static dyn Dialect,
}

impl FoundDatabase {
    /// Reads the database at `url`, and changes nothing in it.
    pub fn at(url: &str) -> Result<Self> {
        let mut address = dialects::address(url, Duration::from_secs(30))?;
        address.keeps_journal = true;
        let (mut connection, dialect) = (Connection::open(&address)?, address.dialect);
        check_format(&mut connection)?;
        let catalogue =
            dialect.read_catalogue(&mut |sql| connection.rows(&Sql::from_text(dialect, sql)))?;
        Ok(Self { catalogue, dialect })
    }

    /// Whether `name` in a meta finds the table or column `stored` with no mapping.
    pub fn finds(&self, name: &str, stored: &str) -> bool {
        self.dialect.finds(name, stored)
    }

    /// Whether a column holds any value, whatever type it declares.
    pub fn has_loose_types(&self) -> bool {
        self.dialect.has_loose_types()
    }

    /// The SQL for a number that tells a table's rows apart by where they lie, if it has one.
    pub fn row_place(&self, table: &Table) -> Option<&'static str> {
        self.dialect.row_place(table)
    }
}
