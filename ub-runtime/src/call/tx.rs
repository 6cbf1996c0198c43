use super::rights::Rights;
use crate::schema::{EntityId, Schema};
use crate::transaction::Transaction;
use crate::{Db, Error, Result, Session};
use std::cell::{Cell, OnceCell, RefCell};

/// A running transaction. [`Db::transaction`] and [`Db::read`] lend one to their closure.
///
/// A call that fails leaves nothing behind, so the transaction can go on after its error is handled.
pub struct Tx {
    /// The way to the databases past every handler and rule.
    pub(crate) raw: Transaction,
    db: Db,
    /// The writes that a remote server has committed, each on its own.
    pub(super) remote_writes: Cell<usize>,
    request_id: Cell<Option<i64>>,
    /// The rows whose delete is under way, so that a cycle of cascades ends.
    pub(crate) deleting: RefCell<Vec<(EntityId, i64)>>,
    pub(super) rights: OnceCell<Rights>,
}

impl Tx {
    pub(crate) fn new(db: &Db, session: &Session, is_writable: bool) -> Self {
        Self {
            raw: Transaction::new(db.0.databases.clone(), session.clone(), is_writable),
            db: db.clone(),
            remote_writes: Cell::new(0),
            request_id: Cell::new(None),
            deleting: RefCell::default(),
            rights: OnceCell::new(),
        }
    }

    /// Who makes its calls.
    pub fn session(&self) -> &Session {
        self.raw.session()
    }

    /// The database.
    pub fn db(&self) -> &Db {
        &self.db
    }

    /// Runs `work` so that all its calls are undone if it fails, while the transaction goes on.
    ///
    /// # Errors
    /// The one that `work` returns.
    pub fn savepoint<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        if self.db.is_remote() {
            return Err(Error::invalid(
                "a remote server commits each call on its own, so there is nothing to undo",
            ));
        }
        self.raw.frame(|| work(self))
    }

    /// Runs `effect` once the transaction has committed, unless the current call fails first.
    pub fn after_commit(&self, effect: impl FnOnce() + Send + 'static) {
        self.raw.defer(true, Box::new(effect));
    }

    /// Runs `effect` if the current call fails or the transaction rolls back.
    pub fn after_rollback(&self, effect: impl FnOnce() + Send + 'static) {
        self.raw.defer(false, Box::new(effect));
    }

    pub(crate) fn schema(&self) -> &Schema {
        &self.db.0.schema
    }

    /// One ID for all the audit rows of this transaction.
    pub(crate) fn request_id(&self) -> Result<i64> {
        let id = self.request_id.get().map_or_else(|| self.raw.next_id(), Ok)?;
        self.request_id.set(Some(id));
        Ok(id)
    }

    pub(crate) fn complete<T, E: From<Error>>(
        self,
        work: impl FnOnce(&Tx) -> Result<T, E>,
    ) -> Result<T, E> {
        let outcome = work(&self)?;
        self.raw.commit()?;
        Ok(outcome)
    }
}

impl std::fmt::Debug for Tx {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tx").field("session", self.session()).finish_non_exhaustive()
    }
}
