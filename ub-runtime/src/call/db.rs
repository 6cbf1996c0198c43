//! The pool that transactions are started on.

use super::{Plan, Transport};
use crate::schema::{DomainRef, EntityId, Schema};
use crate::transaction::Databases;
use crate::{Error, ErrorKind, Result, Session, Tx};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use ub_meta::{Dialect, Domain};

/// An open database: a pool of connections, with the app's handlers wired. Clones share the pool,
/// and any thread may use one.
#[derive(Clone)]
pub struct Db(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub domain: DomainRef,
    pub schema: Arc<Schema>,
    pub plans: Vec<Plan>,
    pub databases: Arc<Databases>,
    /// A remote server has this in place of any database.
    pub transport: Option<Box<dyn Transport>>,
    pub files_root: PathBuf,
    pub temp_lock_lifetime: Duration,
}

impl Db {
    /// Runs `work` in a transaction, which commits on `Ok` and rolls back on `Err` or a panic.
    ///
    /// # Errors
    /// The one that `work` returns, or that of the commit.
    pub fn transaction<T>(
        &self,
        session: &Session,
        work: impl FnOnce(&Tx) -> Result<T>,
    ) -> Result<T> {
        self.try_transaction(session, |tx| {
            work(tx).map_err(|error| match tx.remote_writes.get() {
                0 => error,
                writes => error.reworded(|why| format!("{why} (the remote server has committed {writes} earlier writes, which stay)")),
            })
        })
    }

    /// As [`Db::transaction`], for work with an error type of its own.
    ///
    /// # Errors
    /// The one that `work` returns, or that of the commit.
    pub fn try_transaction<T, E: From<Error>>(
        &self,
        session: &Session,
        work: impl FnOnce(&Tx) -> Result<T, E>,
    ) -> Result<T, E> {
        Tx::new(self, session, true).complete(work)
    }

    /// As [`Db::transaction`], and runs `work` again, after a pause, while it fails as `busy`.
    ///
    /// # Errors
    /// The first of another kind, or the last of `attempts`.
    pub fn transaction_with_retry<T>(
        &self,
        session: &Session,
        attempts: u32,
        mut work: impl FnMut(&Tx) -> Result<T>,
    ) -> Result<T> {
        for attempt in 1..attempts {
            match self.transaction(session, &mut work) {
                Err(error) if error.kind() == ErrorKind::Busy => {
                    // Rivals that pause for different times do not meet again.
                    let chance =
                        std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), attempt);
                    std::thread::sleep(Duration::from_micros(chance % (2000 << attempt.min(8))));
                }
                outcome => return outcome,
            }
        }
        self.transaction(session, work)
    }

    /// Runs `work` on one snapshot of the data. It takes no write lock, and cannot write.
    ///
    /// # Errors
    /// The one that `work` returns.
    pub fn read<T>(&self, session: &Session, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        Tx::new(self, session, false).complete(work)
    }

    /// The metadata.
    pub fn domain(&self) -> &Domain {
        &self.0.schema.domain
    }

    /// The kind of database behind the default connection; none for a remote server.
    pub fn dialect(&self) -> Option<Dialect> {
        self.0.databases.dialect_of(0).ok()
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.0.transport.is_some()
    }

    pub(crate) fn domain_ref(&self) -> DomainRef {
        self.0.domain.clone()
    }

    pub(crate) fn plan(&self, entity: EntityId) -> &Plan {
        &self.0.plans[entity]
    }
}

impl std::fmt::Debug for Db {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Db").field("dialect", &self.dialect()).finish_non_exhaustive()
    }
}
