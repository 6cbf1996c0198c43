use crate::driver::{Dialect, Sql};
use crate::schema::{EntityInfo, Schema, Spelling};
use crate::{Result, Tx, Value};

/// The database of the connection that is being migrated.
#[derive(Clone, Copy)]
pub(super) struct Database<'a> {
    pub tx: &'a Tx,
    pub connection: usize,
    pub dialect: &'static dyn Dialect,
}

impl<'a> Database<'a> {
    pub(super) fn new(tx: &'a Tx, connection: usize) -> Result<Self> {
        Ok(Self { tx, connection, dialect: tx.transaction.dialect_of(connection)? })
    }

    pub(super) fn schema(self) -> &'a Schema {
        self.tx.schema()
    }

    pub(super) fn spelling(self) -> Spelling {
        Spelling(self.dialect)
    }

    /// The entities of this connection.
    pub(super) fn entities(self) -> impl Iterator<Item = &'a EntityInfo> {
        self.schema().entities.iter().filter(move |entity| entity.connection == self.connection)
    }

    pub(super) fn ask(self, sql: &str) -> Result<Vec<Vec<Value>>> {
        self.tx.transaction.rows(self.connection, &Sql::from_text(self.dialect, sql))
    }

    /// The number that a query gives, with 0 for null.
    pub(super) fn number(self, sql: &str) -> Result<i64> {
        Ok(self.ask(sql)?.iter().find_map(|row| row[0].as_i64()).unwrap_or(0))
    }

    /// Counts the rows of `from`, which may have a `WHERE`.
    pub(super) fn count(self, from: &str) -> Result<i64> {
        self.number(&format!("SELECT COUNT(*) FROM {from}"))
    }
}
