//! The IDs that a process has reserved, and hands to its transactions.
//!
//! The dialect reserves them in blocks, in such a way that no ID is ever given out twice.

use super::Transaction;
use super::taken_ids::TakenIds;
use crate::Result;
use crate::driver::dialect::IdRequest;
use crate::driver::failure::{blame_read_only, read_only};
use crate::driver::{Connection, Pool};
use crate::error::Cause;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) struct Ids {
    pool: Arc<Pool>,
    blocks: Mutex<VecDeque<Range<i64>>>,
    refills: AtomicUsize,
    pub(super) taken: TakenIds,
    /// Whether the last attempt to reserve IDs found the database read-only.
    is_read_only: AtomicBool,
}

impl Ids {
    pub(super) fn new(pool: Arc<Pool>) -> Self {
        let blocks = pool.address.dialect.free_ids(&pool.address).into_iter().collect();
        Self {
            pool,
            blocks: Mutex::new(blocks),
            refills: AtomicUsize::new(0),
            taken: TakenIds::default(),
            is_read_only: AtomicBool::new(false),
        }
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

    /// The reserved IDs that are still to be handed out, with any gaps between their blocks.
    pub(super) fn to_come(&self) -> Range<i64> {
        let blocks = self.blocks();
        let start = blocks.iter().map(|block| block.start).min();
        start.unwrap_or_default()..blocks.iter().map(|block| block.end).max().unwrap_or_default()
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

    /// Makes sure that `count` IDs are ready.
    pub(crate) fn reserve(&self, tx: &Transaction, count: usize) -> Result<()> {
        let (left, address) = (self.left(), &self.pool.address);
        if count as i64 > left {
            let blocks = address.dialect.reserve_ids(&IdRequest {
                missing: count as i64 - left,
                left,
                address,
                is_writing: tx.holds_write_lock(),
                ask: &|sql| tx.sequence_rows(0, sql),
            });
            let blocks = blocks.map_err(|error| {
                blame_read_only(if self.is_read_only.load(Relaxed) { read_only() } else { error })
            })?;
            self.blocks().extend(blocks);
        }
        Ok(())
    }

    /// Reserves IDs for a transaction that is about to begin on `connection`, if it must be now.
    pub(crate) fn reserve_ahead(&self, connection: &mut Connection) -> Result<()> {
        let block = connection.dialect.reserve_ids_ahead(connection, self.left());
        // The transaction may still be one that only reads.
        let is_read_only =
            block.as_ref().is_err_and(|error| error.cause() == Some(&Cause::ReadOnly));
        self.is_read_only.store(is_read_only, Relaxed);
        if !is_read_only {
            self.blocks().extend(block?);
        }
        Ok(())
    }

    /// Drops the blocks that a server may have forgotten, after the connection to it was lost.
    pub(crate) fn forget(&self) {
        if self.pool.address.dialect.may_lose_ids() {
            self.blocks().clear();
        }
    }
}

impl Drop for Ids {
    fn drop(&mut self) {
        let (address, rest) = (&self.pool.address, self.blocks().pop_back());
        if let Some(sql) = rest.and_then(|rest| address.dialect.return_ids(address, rest))
            && let Ok(mut connection) = self.pool.lease(false)
        {
            // A failure only leaves the block unused.
            let _ = connection.script(&sql);
        }
    }
}
