//! The memory that the requests of one server share for their bodies and their results.
//!
//! Nothing is allocated here. Each request counts what it is about to hold, and is refused if all
//! requests together would then hold too much.

use crate::{Error, Result};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

/// A request that holds no more than this is never refused, so large ones cannot crowd it out.
const SMALL: u64 = 256 << 10;

/// How much all requests may hold, and how much they do.
#[derive(Debug)]
pub struct Memory {
    limit: u64,
    held: AtomicU64,
}

/// What one request holds.
#[derive(Debug)]
pub struct Claim {
    memory: Arc<Memory>,
    held: Mutex<u64>,
}

impl Memory {
    /// Room for that many bytes.
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self { limit, held: AtomicU64::new(0) })
    }

    /// The claim of a new request, which holds nothing yet.
    pub fn claim(self: &Arc<Self>) -> Arc<Claim> {
        Arc::new(Claim { memory: self.clone(), held: Mutex::new(0) })
    }
}

impl Claim {
    /// Counts further bytes, and fails as `limit` if there is no room for them.
    pub fn add(&self, bytes: u64) -> Result<()> {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |all: u64| all.saturating_add(bytes) <= self.memory.limit;
        let is_small = held.saturating_add(bytes) <= SMALL;
        let add = |all| (is_small || fits(all)).then(|| all + bytes);
        if self.memory.held.fetch_update(Relaxed, Relaxed, add).is_err() {
            let message = "the server has no memory left for a request of this size; \
                           ask for less, or try again later";
            return Err(Error::limit(message));
        }
        *held += bytes;
        Ok(())
    }

    /// Gives back all but that many bytes.
    pub fn shrink_to(&self, bytes: u64) {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        let freed = held.saturating_sub(bytes);
        *held -= freed;
        self.memory.held.fetch_sub(freed, Relaxed);
    }

    /// The bytes that it holds.
    pub fn held(&self) -> u64 {
        *self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}
