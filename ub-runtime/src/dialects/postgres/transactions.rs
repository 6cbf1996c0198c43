use super::Postgres;
use crate::driver::Connection;
use crate::driver::dialect::{Begin, Transactions};
use crate::quoting::literal;
use crate::{Isolation, Result};
use std::time::Duration;

/// Shares the lock that a migration takes to rewrite a table. Unlike a query, it takes no snapshot.
const SHARE_SNAPSHOT_LOCK: &str = "; LOCK TABLE ubrs_format IN ACCESS SHARE MODE";

impl Transactions for Postgres {
    fn has_one_writer(&self) -> bool {
        false
    }

    fn has_round_trips(&self) -> bool {
        true
    }

    fn stops_on_error(&self) -> bool {
        true
    }

    /// Every setting is local to the transaction, so a pooler may pass the connection on afterwards.
    fn begin(&self, connection: &mut Connection, begin: &Begin<'_>) -> Result<()> {
        let level = match begin.isolation {
            Isolation::Serializable => "SERIALIZABLE",
            // A check that follows a lock must see what the lock's last holder has committed.
            Isolation::ReadCommitted if begin.to_write => "READ COMMITTED",
            _ => "REPEATABLE READ",
        };
        let mut sql = match begin.to_write {
            true => format!(
                "BEGIN ISOLATION LEVEL {level}; SET LOCAL lock_timeout = {}",
                milliseconds(begin.wait)
            ),
            false => format!("BEGIN ISOLATION LEVEL {level} READ ONLY"),
        };
        // This must come before the first query, which takes the snapshot.
        if begin.has_our_tables && level != "READ COMMITTED" {
            sql.push_str(SHARE_SNAPSHOT_LOCK);
        }
        // Otherwise a float may lose digits when it is cast to text, and a null in an array become a text.
        sql.push_str("; SET LOCAL extra_float_digits = 1; SET LOCAL array_nulls = on");
        let timeout = begin.statement_timeout.and_then(|limit| self.set_statement_time(limit));
        if timeout.is_some() {
            // To compile a large statement can take minutes, and a time limit does not stop that.
            sql.push_str("; SET LOCAL jit = off");
        }
        let settings = begin.settings.iter();
        let settings = settings.filter_map(|(name, value)| self.set_for_transaction(name, value));
        for setting in timeout.into_iter().chain(settings) {
            sql.extend(["; ", &setting]);
        }
        if let Some((mark, _)) = begin.stop {
            sql.push_str(&format!("; SELECT pg_advisory_xact_lock_shared({mark})"));
        }
        connection.script(&(sql + "; SAVEPOINT s0"))
    }

    /// The mark is a lock, which finds the server's process behind a pooler too, and only while the
    /// transaction lasts.
    #[cfg(feature = "tokio")]
    fn stop_marked(&self, mark: i64) -> Option<String> {
        Some(format!(
            "SELECT pg_cancel_backend(pid) FROM pg_locks \
             WHERE locktype = 'advisory' AND classid = {} AND objid = {} AND objsubid = 1",
            mark >> 32,
            mark & 0xffff_ffff
        ))
    }

    fn set_for_transaction(&self, name: &str, value: &str) -> Option<String> {
        Some(format!("SET LOCAL {name} = {}", literal(value)))
    }

    fn set_statement_time(&self, limit: Duration) -> Option<String> {
        Some(format!("SET LOCAL statement_timeout = {}", milliseconds(limit)))
    }

    fn has_read_only_transactions(&self) -> bool {
        true
    }

    fn turn_on_table(&self, table: &str) -> Option<String> {
        Some(format!(
            "SELECT pg_advisory_xact_lock(30051, {}::regclass::oid::integer)",
            literal(table)
        ))
    }

    fn as_one_statement(&self, writes: &[String]) -> String {
        let parts: Vec<_> =
            writes.iter().enumerate().map(|(at, write)| format!("w{at} AS ({write})")).collect();
        format!("WITH {} SELECT", parts.join(","))
    }
}

/// A time limit as PostgreSQL takes it. Zero would mean no limit.
pub(super) fn milliseconds(time: Duration) -> u128 {
    time.as_micros().div_ceil(1000).clamp(1, i32::MAX as u128)
}
