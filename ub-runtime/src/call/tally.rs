//! Counts the bytes of the results that an untrusted caller gets, as they arrive.

use crate::transaction::Transaction;
use crate::{Error, Result, Value};
use std::cell::Cell;

/// A result is held as values or as text, and again in the reply. With the room that those have to
/// grow, it takes up to this many times the bytes that it counts as.
const COPIES: u64 = 3;
/// The server's memory is shared between threads, so it is claimed in steps of this size.
const STEP: u64 = 32 << 10;

/// The count for one request, or for an array of them.
#[derive(Default)]
pub(super) struct Tally {
    bytes: Cell<u64>,
    /// The memory that is in use, and not claimed yet.
    unclaimed: Cell<u64>,
}

impl Tally {
    pub(super) fn restart(&self) {
        self.bytes.set(0);
    }

    pub(super) fn count(&self, cell: &Value, transaction: &Transaction) -> Result<()> {
        self.count_text(cell.json_bytes(), transaction)
    }

    pub(super) fn count_text(&self, bytes: usize, transaction: &Transaction) -> Result<()> {
        let (bytes, most) = (bytes as u64, transaction.session().max_result_bytes());
        self.bytes.set(self.bytes.get() + bytes);
        if self.bytes.get() > most {
            let message =
                format!("the results have more than {most} bytes; ask for pages with `limit`");
            return Err(Error::limit(message));
        }

        self.unclaimed.set(self.unclaimed.get() + bytes * COPIES);
        if self.unclaimed.get() < STEP {
            return Ok(());
        }
        // The database's own time limit does not cover the reading of the rows that it has given.
        transaction.time_left()?;
        let step = self.unclaimed.take();
        transaction.session().claim().map_or(Ok(()), |claim| claim.add(step))
    }
}
