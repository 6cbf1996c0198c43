use crate::driver::{Dialect, Sql};
use crate::schema::{EntityInfo, Schema, Spelling};
use crate::{Result, Tx, Value};

/// The database of the connection that is being migrated.
#[derive(Clone, Copy)]
pub(super) struct Database<'a> {
    pub tx: &'a Tx,
    pub connection: usize,
    pub dialect: &'static dyn Dialect,
    pub sight: Sight,
}

/// How much of the database a plan looks at. What it does not look at counts as empty.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sight {
    /// The tables are only foreseen.
    Nothing,
    /// All but the rows of the tables that change, which can take long to read.
    Catalogue,
    Rows,
}

impl<'a> Database<'a> {
    pub(super) fn new(tx: &'a Tx, connection: usize) -> Result<Self> {
        let dialect = tx.transaction.dialect_of(connection)?;
        Ok(Self { tx, connection, dialect, sight: Sight::Rows })
    }

    pub(super) fn seeing(self, sight: Sight) -> Self {
        Self { sight, ..self }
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
        if self.sight == Sight::Nothing {
            return Ok(Vec::new());
        }
        self.tx.transaction.rows(self.connection, &Sql::from_text(self.dialect, sql))
    }

    /// As [`Database::ask`], for a query that may read a whole table.
    pub(super) fn scan(self, sql: &str) -> Result<Vec<Vec<Value>>> {
        if self.sight < Sight::Rows {
            return Ok(Vec::new());
        }
        self.tx.transaction.without_keeping_locks(|| self.ask(sql))
    }

    /// Runs statements that have no values and give no rows.
    pub(super) fn run(self, sql: &str) -> Result<()> {
        self.tx.transaction.writing(self.connection, |connection| connection.script(sql))
    }

    /// The number that such a query gives, with 0 for null.
    pub(super) fn number(self, sql: &str) -> Result<i64> {
        Ok(self.scan(sql)?.iter().find_map(|row| row[0].as_i64()).unwrap_or(0))
    }

    /// Counts the rows of `from`, which may have a `WHERE`.
    pub(super) fn count(self, from: &str) -> Result<i64> {
        self.number(&format!("SELECT COUNT(*) FROM {from}"))
    }
}
