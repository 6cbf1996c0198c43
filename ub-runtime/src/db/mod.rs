//! The pool that transactions are started on.

#[cfg(feature = "tokio")]
mod awaited;
mod ids;
mod options;
mod replica;

pub(crate) use ids::{ID_TABLE, Ids, SQLITE_IDS};
pub use options::{DbOptions, open_remote};
pub(crate) use replica::Replica;

use crate::call::Plan;
use crate::driver::Pool;
use crate::query::DomainRef;
use crate::schema::{EntityId, Schema};
use crate::{Application, Error, ErrorKind, Result, Session, Tx};
use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use ub_meta::{Dialect, Domain};

/// An open database: a pool of connections, with the app's handlers wired. Clones share the pool,
/// and any thread may use one.
#[derive(Clone)]
pub struct Db(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    domain: DomainRef,
    pub schema: Arc<Schema>,
    plans: Vec<Plan>,
    /// By connection; none where no URL was given.
    databases: Vec<Option<Database>>,
    /// A database has the first, and a remote server the second.
    pub ids: Option<Ids>,
    pub transport: Option<Box<dyn crate::remote::Transport>>,
    pub files_root: PathBuf,
    pub temp_lock_lifetime: Duration,
}

pub(crate) struct Database {
    pub pool: Arc<Pool>,
    pub replica: Option<Replica>,
    /// What PostgreSQL needs after a text to change the case of all of Unicode.
    pub collation: OnceLock<&'static str>,
}

impl Db {
    /// Opens a SQLite file, `:memory:` or `postgres://…`. [`DbOptions`] has the settings.
    ///
    /// # Errors
    /// If it cannot be reached, was written by a newer version, or a mixin rejects its settings.
    pub fn open<A: Application>(url: impl AsRef<OsStr>) -> Result<Self> {
        DbOptions::new(url).open::<A>()
    }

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
        self.database(0).ok().map(|database| database.pool.address.dialect)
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

    pub(crate) fn database(&self, connection: usize) -> Result<&Database> {
        self.0.databases.get(connection).and_then(Option::as_ref).ok_or_else(|| {
            if self.is_remote() {
                return Error::denied(
                    "this needs the database itself, which a remote server keeps from its clients",
                );
            }
            let name = &self.domain().connections[connection].name;
            Error::invalid(format!(
                "the connection `{name}` has no database; give its URL with `DbOptions::connection`"
            ))
        })
    }
}

impl std::fmt::Debug for Db {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Db").field("dialect", &self.dialect()).finish_non_exhaustive()
    }
}
