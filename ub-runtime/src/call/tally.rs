//! Counts the bytes of the results that an untrusted caller gets, as they arrive.

use crate::{Error, Result, Session, Value};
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

    pub(super) fn count(&self, cell: &Value, session: &Session) -> Result<()> {
        self.count_text(cell.json_bytes(), session)
    }

    pub(super) fn count_text(&self, bytes: usize, session: &Session) -> Result<()> {
        let (bytes, most) = (bytes as u64, session.max_result_bytes());
        self.bytes.set(self.bytes.get() + bytes);
        if self.bytes.get() > most {
            let message =
                format!("the results have more than {most} bytes; ask for pages with `limit`");
            return Err(Error::limit(message));
        }

        self.unclaimed.set(self.unclaimed.get() + bytes * COPIES);
        match session.claim() {
            Some(claim) if self.unclaimed.get() >= STEP => claim.add(self.unclaimed.take()),
            _ => Ok(()),
        }
    }
}
