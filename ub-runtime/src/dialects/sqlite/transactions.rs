use super::Sqlite;
use crate::driver::dialect::{Begin, Transactions};
use crate::driver::{Connection, Reading, Sink, Sql};
use crate::{Error, ErrorKind, Result};

impl Transactions for Sqlite {
    fn has_one_writer(&self) -> bool {
        true
    }

    fn has_round_trips(&self) -> bool {
        false
    }

    fn stops_on_error(&self) -> bool {
        false
    }

    /// A writer takes the lock at once. If it read first, it could not wait for the lock later.
    fn begin(&self, connection: &mut Connection, begin: &Begin<'_>) -> Result<()> {
        connection.control(if begin.to_write { "BEGIN IMMEDIATE" } else { "BEGIN" })
    }

    fn may_have_rolled_back(&self, error: &Error) -> bool {
        matches!(error.kind(), ErrorKind::Database | ErrorKind::Limit)
            && ["disk", "memory"].iter().any(|sign| error.message().contains(sign))
    }

    /// `BEGIN` succeeds only outside a transaction.
    fn has_rolled_back(&self, connection: &mut Connection) -> bool {
        connection.control("BEGIN").is_ok()
    }

    fn has_read_only_transactions(&self) -> bool {
        false
    }

    fn query_read_only(
        &self,
        connection: &mut Connection,
        sql: &Sql,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        connection.script("PRAGMA query_only = ON")?;
        let outcome = connection.query(sql.into(), Reading::default(), sink);
        connection.script("PRAGMA query_only = OFF")?;
        outcome
    }

    /// Only a trigger can write several tables in one statement.
    fn as_one_statement(&self, writes: &[String]) -> String {
        format!(
            "CREATE TEMP VIEW ubrs_once AS SELECT 1 AS one; \
             CREATE TEMP TRIGGER ubrs_once_writes INSTEAD OF DELETE ON ubrs_once BEGIN {}; END; \
             DELETE FROM ubrs_once; DROP VIEW ubrs_once",
            writes.join("; ")
        )
    }
}
