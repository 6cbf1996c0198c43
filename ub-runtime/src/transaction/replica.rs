use crate::driver::Pool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a replica that failed is left alone, so that each read does not wait for it anew.
const REST: Duration = Duration::from_secs(5);

/// A read-only copy of a database, which may be down.
pub(crate) struct Replica {
    pool: Arc<Pool>,
    failed_at: Mutex<Option<Instant>>,
}

impl From<Arc<Pool>> for Replica {
    fn from(pool: Arc<Pool>) -> Self {
        Self { pool, failed_at: Mutex::new(None) }
    }
}

impl Replica {
    /// Its pool, unless it failed a moment ago. After a failure, one read at a time tries it again.
    pub(crate) fn pool(&self) -> Option<&Arc<Pool>> {
        match &mut *self.failed_at() {
            Some(at) if at.elapsed() < REST => return None,
            Some(at) => *at = Instant::now(),
            None => {}
        }
        Some(&self.pool)
    }

    fn failed_at(&self) -> MutexGuard<'_, Option<Instant>> {
        self.failed_at.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn note_success(&self) {
        *self.failed_at() = None;
    }

    pub(crate) fn note_failure(&self, error: &crate::Error) {
        tracing::warn!(target: "ub", %error, "the replica failed; reading from the primary");
        *self.failed_at() = Some(Instant::now());
        self.pool.close_idle();
    }
}
