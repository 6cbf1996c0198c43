//! IDs that are never handed out twice, across processes, rollbacks and crashes.
//!
//! PostgreSQL has UnityBase's sequence, each value of which stands for a hundred IDs.
//!
//! SQLite has no counter that outlives a rollback, and one writer at a time, so a transaction
//! cannot reserve IDs for good once it has begun. A process therefore reserves a very large block
//! in a transaction of its own beforehand, and gives the rest back when it closes the database.

use super::Transaction;
use crate::driver::{Connection, Pool, Sql};
use crate::{Error, Result};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use ub_meta::Dialect;

/// UnityBase's IDs on SQLite lie between 2^48 and 2^49; JavaScript is exact below 2^53.
pub(crate) const SQLITE_IDS: Range<i64> = 1 << 49..1 << 53;

const SQLITE_BLOCK: i64 = 1 << 26;

/// The IDs that any transaction on SQLite can count on.
const SQLITE_HEADROOM: i64 = SQLITE_BLOCK / 2;

pub(crate) const ID_TABLE: &str = "CREATE TABLE IF NOT EXISTS ubrs_id (one INTEGER PRIMARY KEY CHECK (one = 1), next BIGINT NOT NULL)";

pub(crate) struct Ids {
    pool: Arc<Pool>,
    blocks: Mutex<VecDeque<Range<i64>>>,
    refills: AtomicUsize,
}

impl Ids {
    pub(super) fn new(pool: Arc<Pool>) -> Self {
        // The first block is left to the counter, from which a migration takes the IDs of seed rows.
        let blocks = pool
            .address
            .is_in_memory()
            .then_some(SQLITE_IDS.start + SQLITE_BLOCK..SQLITE_IDS.end)
            .into_iter()
            .collect();
        Self { pool, blocks: Mutex::new(blocks), refills: AtomicUsize::new(0) }
    }

    fn blocks(&self) -> MutexGuard<'_, VecDeque<Range<i64>>> {
        self.blocks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Option<i64> {
        let mut blocks = self.blocks();
        loop {
            match blocks.front_mut()?.next() {
                Some(id) => return Some(id),
                None => blocks.pop_front(),
            };
        }
    }

    fn left(&self) -> i64 {
        self.blocks().iter().map(|block| block.end - block.start).sum()
    }

    pub(crate) fn next(&self, tx: &Transaction) -> Result<i64> {
        loop {
            match self.take() {
                Some(id) => return Ok(id),
                // A process that needs many takes more at a time.
                None => self.reserve(tx, 100 << self.refills.fetch_add(1, Relaxed).min(5))?,
            }
        }
    }

    pub(crate) fn reserve(&self, tx: &Transaction, count: usize) -> Result<()> {
        let missing = count as i64 - self.left();
        match self.pool.address.dialect {
            _ if missing <= 0 => Ok(()),
            Dialect::Postgres => {
                let mut sql = Sql::from_text(
                    Dialect::Postgres,
                    "SELECT nextval('seq_ubmain') FROM generate_series(1,",
                );
                let values = tx.sequence_rows(0, sql.int((missing + 99) / 100).push(")"))?;
                let starts =
                    values.iter().filter_map(|row| row.first()?.as_i64()?.checked_mul(100));
                self.blocks().extend(starts.map(|start| start..start + 100));
                Ok(())
            }
            _ if tx.holds_write_lock() => Err(Error::limit(format!(
                "a transaction on SQLite can count on {SQLITE_HEADROOM} new IDs only"
            ))),
            _ => self.top_up(&mut Connection::open(&self.pool.address)?),
        }
    }

    /// Reserves a block on SQLite if little is left. `connection` must be outside a transaction.
    pub(crate) fn top_up(&self, connection: &mut Connection) -> Result<()> {
        if connection.dialect != Dialect::Sqlite || self.left() >= SQLITE_HEADROOM {
            return Ok(());
        }
        connection.script(ID_TABLE)?;
        let mut sql = Sql::from_text(Dialect::Sqlite, "INSERT INTO ubrs_id VALUES (1,");
        sql.int(SQLITE_IDS.start + SQLITE_BLOCK)
            .push(") ON CONFLICT DO UPDATE SET next = next + ")
            .int(SQLITE_BLOCK);
        connection.control("BEGIN IMMEDIATE")?;
        let reserved = connection
            .rows(sql.push(" RETURNING next"))
            .and_then(|rows| connection.control("COMMIT").map(|()| rows));
        let rows = reserved.inspect_err(|_| drop(connection.control("ROLLBACK")))?;
        let end = rows
            .first()
            .and_then(|row| row.first()?.as_i64())
            .filter(|end| SQLITE_IDS.contains(&(end - SQLITE_BLOCK)) && *end <= SQLITE_IDS.end);
        let end =
            end.ok_or_else(|| Error::database("the counter in `ubrs_id` is out of its range"))?;
        self.blocks().push_back(end - SQLITE_BLOCK..end);
        Ok(())
    }

    /// A PostgreSQL server that crashed may have lost a `nextval` that no commit followed.
    pub(crate) fn forget(&self) {
        if self.pool.address.dialect == Dialect::Postgres {
            self.blocks().clear();
        }
    }
}

impl Drop for Ids {
    fn drop(&mut self) {
        let address = &self.pool.address;
        let rest = self
            .blocks()
            .pop_back()
            .filter(|_| address.dialect == Dialect::Sqlite && !address.is_in_memory());
        // Failing costs only the block, so this waits for nobody.
        if let Some((rest, mut connection)) =
            rest.and_then(|rest| Some((rest, self.pool.lease(false).ok()?)))
        {
            let Range { start, end } = rest;
            let _ = connection.script(&format!(
                "PRAGMA busy_timeout = 0; UPDATE ubrs_id SET next = {start} WHERE next = {end}"
            ));
        }
    }
}
