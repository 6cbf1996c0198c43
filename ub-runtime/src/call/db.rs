//! The pool that transactions are started on.

use super::{Plan, Transport, Wiring};
use crate::error::Cause;
use crate::schema::{DomainRef, EntityId, Schema};
use crate::transaction::{Databases, Migrating};
use crate::{Error, ErrorKind, Isolation, Result, Session, Tx};
use std::any::Any;
use std::hash::{BuildHasher, RandomState};
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use ub_meta::{Dialect, Domain};

/// An open database: a pool of connections, with the app's handlers wired. Clones share the pool,
/// and any thread may use one.
#[derive(Clone)]
pub struct Db(pub(crate) Arc<Shared>, pub(super) Isolation);

pub(crate) struct Shared {
    pub domain: DomainRef,
    pub schema: Arc<Schema>,
    pub wiring: Wiring,
    pub databases: Arc<Databases>,
    /// A remote server has this in place of any database.
    pub transport: Option<Box<dyn Transport>>,
    pub files_root: PathBuf,
    pub mixin_options: Vec<Arc<dyn Any + Send + Sync + RefUnwindSafe>>,
}

impl Db {
    pub(crate) fn new(shared: Shared) -> Self {
        Self(Arc::new(shared), Isolation::default())
    }

    /// The same pool, whose transactions have that level. Run one that writes with
    /// [`Db::transaction_with_retry`], as a higher level makes some fail as `busy`.
    #[must_use]
    pub fn with_isolation(&self, level: Isolation) -> Self {
        Self(self.0.clone(), level)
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
            work(tx).map_err(|error| note_remote_writes(error, tx.remote_writes.get()))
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
                    std::thread::sleep(random_pause(attempt));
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
        self.0.databases.dialect_of(0).ok().map(|dialect| dialect.name())
    }

    /// The folder that the paths of blob stores and models are relative to.
    pub fn files_root(&self) -> &Path {
        &self.0.files_root
    }

    /// The option of that type that [`DbOptions::mixin_option`](crate::DbOptions::mixin_option) gave.
    pub fn mixin_option<T: Any>(&self) -> Option<&T> {
        self.0.mixin_options.iter().rev().find_map(|option| (&**option as &dyn Any).downcast_ref())
    }

    /// Runs `work` with no write lock if `may_only_read`. If it turns out to write after all, it
    /// runs again with the lock. `prepare` sees each transaction before it is used.
    pub(crate) fn reading_first<T>(
        &self,
        session: &Session,
        may_only_read: bool,
        prepare: impl Fn(&mut Tx),
        mut work: impl FnMut(&Tx) -> Result<T>,
    ) -> Result<T> {
        let mut is_writable = !may_only_read;
        loop {
            let mut tx = Tx::new(self, session, is_writable);
            prepare(&mut tx);
            match tx.complete(&mut work) {
                Err(error) if !is_writable && error.cause() == Some(&Cause::ReadOnly) => {
                    is_writable = true
                }
                outcome => return outcome,
            }
        }
    }

    /// A transaction of the system's that sees the rows of every partition on that connection.
    pub(crate) fn migrating(&self, connection: usize, to_write: bool) -> Tx {
        let mut tx = Tx::new(self, &Session::system(), to_write);
        tx.transaction.migrating = Some(Box::new(Migrating { connection, ..Migrating::default() }));
        // A migration must see what was committed while it waited for its lock.
        tx.transaction.isolation = Isolation::ReadCommitted;
        tx
    }

    /// The same databases under another version of the domain. The app's mixins are wired, and its
    /// handlers and rules are not, as they are written for today's entities.
    pub(crate) fn with_domain(&self, domain: Domain) -> Result<Self> {
        let schema = Arc::new(Schema::new(domain)?);
        let wiring = self.0.wiring.of_mixins_for(&schema)?;
        Ok(Self::new(Shared {
            domain: DomainRef::Loaded(schema.clone()),
            databases: Arc::new(
                self.0.databases.for_schema(schema.clone(), wiring.scoping(&schema)),
            ),
            transport: None,
            files_root: self.0.files_root.clone(),
            mixin_options: self.0.mixin_options.clone(),
            schema,
            wiring,
        }))
    }

    /// Asks the mixins whether the databases fit the domain, and keeps their refusal.
    pub(crate) fn check_databases(&self) -> Result<()> {
        let Shared { schema, wiring, databases, .. } = &*self.0;
        let outcome = databases.pools().try_for_each(|(connection, _)| {
            let entities: Vec<_> =
                schema.entities.iter().filter(|one| one.connection == connection).collect();
            self.migrating(connection, false).complete(|tx| {
                wiring.extensions.iter().try_for_each(|own| (own.check_database)(tx, &entities))
            })
        });
        match outcome {
            Err(error) if error.kind() != ErrorKind::Invalid => return Err(error),
            outcome => databases.set_refusal(outcome.err()),
        }
        Ok(())
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.0.transport.is_some()
    }

    pub(crate) fn domain_ref(&self) -> DomainRef {
        self.0.domain.clone()
    }

    pub(crate) fn plan(&self, entity: EntityId) -> &Plan {
        &self.0.wiring.plans[entity]
    }
}

/// A remote server commits each write at once, so an error must say that nothing was rolled back.
fn note_remote_writes(error: Error, writes: usize) -> Error {
    if writes == 0 {
        return error;
    }
    error.reworded(|why| {
        format!("{why} (the remote server has committed {writes} earlier writes, which stay)")
    })
}

/// A pause whose upper bound doubles with each attempt, up to about half a second. It is random so
/// that two transactions that conflicted do not retry at the same moment.
fn random_pause(attempt: u32) -> Duration {
    let random = RandomState::new().hash_one(attempt);
    Duration::from_micros(random % (2000 << attempt.min(8)))
}

impl std::fmt::Debug for Db {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Db").field("dialect", &self.dialect()).finish_non_exhaustive()
    }
}
