//! The IDs that a process has reserved, and hands to its transactions.
//!
//! The dialect reserves them in blocks, in such a way that no ID is ever given out twice.

use super::Transaction;
use crate::Result;
use crate::driver::dialect::IdRequest;
use crate::driver::{Connection, Pool};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) struct Ids {
    pool: Arc<Pool>,
    blocks: Mutex<VecDeque<Range<i64>>>,
    refills: AtomicUsize,
}

impl Ids {
    pub(super) fn new(pool: Arc<Pool>) -> Self {
        let blocks = pool.address.dialect.free_ids(&pool.address).into_iter().collect();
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
            })?;
            self.blocks().extend(blocks);
        }
        Ok(())
    }

    /// Reserves IDs for a transaction that is about to begin on `connection`, if it must be now.
    pub(crate) fn reserve_ahead(&self, connection: &mut Connection) -> Result<()> {
        let block = connection.dialect.reserve_ids_ahead(connection, self.left())?;
        self.blocks().extend(block);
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
