//! How a database runs transactions, and hands out IDs.

use super::Ask;
use crate::driver::{Address, Connection, Reading, Sink, Sql};
use crate::{Error, Isolation, Result, Value};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// What a transaction is begun with.
pub(crate) struct Begin<'a> {
    pub to_write: bool,
    /// How long to wait for a lock.
    pub wait: Duration,
    pub statement_timeout: Option<Duration>,
    /// When the whole transaction must have ended.
    pub deadline: Option<Instant>,
    /// The names and values that [`Tables::setting`](super::Tables::setting) reads.
    pub settings: &'a [(&'static str, String)],
    pub isolation: Isolation,
    /// Whether the database has the table for [`Migrations::snapshot_lock`](super::Migrations::snapshot_lock).
    pub has_our_tables: bool,
    /// The mark for [`Transactions::stop_marked`], and the flag that says when to stop.
    pub stop: Option<(i64, &'a Arc<AtomicBool>)>,
}

pub(crate) trait Transactions {
    /// Whether only one transaction at a time can write.
    fn has_one_writer(&self) -> bool;

    /// Whether each statement costs a round trip to a server.
    fn has_round_trips(&self) -> bool;

    /// Whether a failed statement stops the whole transaction until it goes back to a savepoint.
    /// If not, the database undoes just that statement.
    fn stops_on_error(&self) -> bool;

    /// Begins a transaction. If the database stops on errors, this also makes the savepoint `s0`.
    fn begin(&self, connection: &mut Connection, begin: &Begin<'_>) -> Result<()>;

    /// The statement that changes a setting until the transaction ends, if the database has such.
    fn set_for_transaction(&self, _name: &str, _value: &str) -> Option<String> {
        None
    }

    /// The statement that limits the time of each later one, if the database keeps that limit itself.
    fn set_statement_time(&self, _limit: Duration) -> Option<String> {
        None
    }

    /// The statement by which another connection stops what the transaction with that mark is running.
    /// None if a connection looks at the flag itself.
    #[cfg(feature = "tokio")]
    fn stop_marked(&self, _mark: i64) -> Option<String> {
        None
    }

    /// Whether the database may have rolled the whole transaction back after this error in a read.
    fn may_have_rolled_back(&self, _error: &Error) -> bool {
        false
    }

    /// Whether the database has rolled the whole transaction back after a failed write.
    fn has_rolled_back(&self, _connection: &mut Connection) -> bool {
        false
    }

    /// Whether it refuses every write in a transaction that was not begun to write.
    fn has_read_only_transactions(&self) -> bool;

    /// Runs a query of the user's own in such a transaction, and refuses it if it would write.
    fn query_read_only(
        &self,
        connection: &mut Connection,
        sql: &Sql,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        connection.query(sql.into(), Reading::default(), sink)
    }

    /// The statement that makes transactions take turns on a quoted table, unless they do anyway.
    fn turn_on_table(&self, _table: &str) -> Option<String> {
        None
    }

    /// A script that runs these writes, and checks the foreign keys only after the last.
    fn as_one_statement(&self, writes: &[String]) -> String;
}

/// A transaction's need for more IDs.
pub(crate) struct IdRequest<'a> {
    /// How many more it needs.
    pub missing: i64,
    /// How many the process has left.
    pub left: i64,
    pub address: &'a Address,
    /// Whether the transaction has begun to write on that database.
    pub is_writing: bool,
    /// Runs a query that advances a sequence.
    pub ask: &'a dyn Fn(&Sql) -> Result<Vec<Vec<Value>>>,
}

/// The column in which a table numbers its own rows.
#[derive(Clone, Copy)]
pub(crate) struct Counter<'a> {
    /// Quoted.
    pub table: &'a str,
    /// Quoted.
    pub column: &'a str,
}

/// A transaction's need for IDs from a [`Counter`].
pub(crate) struct Draw<'a> {
    pub counter: Counter<'a>,
    /// What [`Ids::find_counter`] gave.
    pub source: &'a str,
    pub count: usize,
    /// The last ID that the transaction drew there. Its row may not be stored yet.
    pub last: i64,
}

/// A database hands out IDs in blocks, and never the same ID twice: not to two processes, and not
/// after a rollback or a crash.
pub(crate) trait Ids {
    /// The IDs that a process may use without asking.
    fn free_ids(&self, _address: &Address) -> Option<Range<i64>> {
        None
    }

    /// Reserves IDs before a transaction that will write begins, if `left` are too few for one.
    fn reserve_ids_ahead(
        &self,
        _connection: &mut Connection,
        _left: i64,
    ) -> Result<Option<Range<i64>>> {
        Ok(None)
    }

    fn reserve_ids(&self, request: &IdRequest<'_>) -> Result<Vec<Range<i64>>>;

    /// Whether a reservation may be lost when the connection is.
    fn may_lose_ids(&self) -> bool;

    /// The statement that gives back the unused end of a block, if that is worth doing.
    fn return_ids(&self, _address: &Address, _rest: Range<i64>) -> Option<String> {
        None
    }

    /// The SQL for the next value of a sequence, if the database has sequences.
    fn next_in_sequence(&self, _name: &str) -> Option<String> {
        None
    }

    /// The SQL for a new ID in a migration's `INSERT`, and what must follow that statement.
    fn seed_id(&self) -> (&'static str, &'static str);

    /// The SQL by which a table numbers its rows. None if it has no way to.
    fn find_counter(&self, counter: Counter<'_>, ask: &mut Ask<'_>) -> Result<Option<String>>;

    /// At most `count` IDs that the table would give its next rows, and that no row has.
    fn draw_ids(&self, draw: &Draw<'_>, ask: &mut Ask<'_>) -> Result<Vec<i64>>;

    /// What follows the columns of an `INSERT` for the table to take an ID that was drawn so.
    fn with_drawn_id(&self) -> &'static str {
        ""
    }
}
