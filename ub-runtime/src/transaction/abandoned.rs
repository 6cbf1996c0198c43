//! Stops a transaction that nobody waits for any more, even in the middle of a statement.

use super::{Databases, Transaction};
use crate::driver::Connection;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Most statements end by themselves within this time, and need no connection to stop them.
const PATIENCE: Duration = Duration::from_millis(100);

/// What a transaction's thread shares with the future that waits for it.
pub(crate) struct Watch {
    databases: Arc<Databases>,
    is_abandoned: Arc<AtomicBool>,
    mark: i64,
    /// Whether the user's work is running. A statement is stopped only under this lock, so none is
    /// stopped after the connection has gone to its next user.
    is_working: Mutex<bool>,
}

impl Watch {
    pub(crate) fn new(databases: Arc<Databases>) -> Arc<Self> {
        let mark = (RandomState::new().hash_one(0) >> 1) as i64;
        Arc::new(Self {
            databases,
            is_abandoned: Arc::default(),
            mark,
            is_working: Mutex::new(false),
        })
    }

    fn is_working(&self) -> MutexGuard<'_, bool> {
        self.is_working.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn attach(&self, transaction: &mut Transaction) {
        (transaction.abandoned, transaction.mark) =
            (Some(self.is_abandoned.clone()), Some(self.mark));
    }

    /// Runs work whose statements may be stopped. It must not end the transaction.
    pub(crate) fn working<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Working<'a>(&'a Watch);

        impl Drop for Working<'_> {
            fn drop(&mut self) {
                *self.0.is_working() = false;
            }
        }

        *self.is_working() = true;
        let _working = Working(self);
        work()
    }

    /// Makes every further call fail, and stops the statement that is running. It does not block.
    pub(crate) fn abandon(self: &Arc<Self>) {
        let was_abandoned = self.is_abandoned.swap(true, Ordering::SeqCst);
        if !was_abandoned && *self.is_working() {
            let watch = self.clone();
            // Without a thread, the statement ends by itself.
            let _ = std::thread::Builder::new()
                .name("ub cancel".into())
                .spawn(move || watch.stop_statements());
        }
    }

    /// A statement may start just after one attempt, so this goes on until the work has ended.
    fn stop_statements(&self) {
        let mut pause = PATIENCE;
        loop {
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_secs(10));
            let mut stops = self
                .databases
                .pools()
                .filter_map(|(_, pool)| Some((pool, pool.address.dialect.stop_marked(self.mark)?)))
                .peekable();
            if stops.peek().is_none() || !*self.is_working() {
                return;
            }
            for (pool, sql) in stops {
                // The pool may have no connection to spare.
                let stopped =
                    Connection::open(&pool.address).and_then(|mut other| match self.is_working() {
                        is_working if *is_working => other.script(&sql),
                        _ => Ok(()),
                    });
                if let Err(error) = stopped {
                    tracing::warn!(target: "ub", %error, "the statement of a dropped transaction could not be stopped");
                }
            }
        }
    }
}
