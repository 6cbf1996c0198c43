use super::locals::Locals;
use super::rights::Rights;
use super::tally::Tally;
use crate::schema::Schema;
use crate::transaction::Transaction;
use crate::{Db, Error, Result, Session, Value};
use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

/// A running transaction. [`Db::transaction`] and [`Db::read`] lend one to their closure.
///
/// A call that fails leaves nothing behind, so the transaction can go on after its error is handled.
pub struct Tx {
    pub(crate) transaction: Transaction,
    db: Db,
    /// The writes that a remote server has committed, each on its own.
    pub(super) remote_writes: Cell<usize>,
    locals: RefCell<Locals>,
    pub(super) rights: OnceCell<Rights>,
    pub(super) tally: Tally,
}

impl Tx {
    pub(crate) fn new(db: &Db, session: &Session, is_writable: bool) -> Self {
        let mut transaction =
            Transaction::new(db.0.databases.clone(), session.clone(), is_writable);
        transaction.isolation = db.1;
        Self {
            transaction,
            db: db.clone(),
            remote_writes: Cell::new(0),
            locals: RefCell::default(),
            rights: OnceCell::new(),
            tally: Tally::default(),
        }
    }

    /// Who makes its calls.
    pub fn session(&self) -> &Session {
        self.transaction.session()
    }

    /// The session's user, as a reference to it is stored. In a domain with `userEntity` it is null for
    /// the system and for a caller who has not signed in, as they have no row there.
    ///
    /// # Errors
    /// `value` if the session's key is not of that entity's type.
    pub fn user(&self) -> Result<Value> {
        let session = self.session();
        let Some(name) = &self.schema().domain.user_entity else {
            return Ok(session.user_key().clone());
        };
        if session.is_nobody() {
            return Ok(Value::Null);
        }
        let users = self.schema().entity(name)?;
        let key = users.convert(users.id_attr, session.user_key().clone());
        key.map_err(|error| {
            error.reworded(|why| format!("the session's user is none of its rows: {why}"))
        })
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
        self.transaction.frame(|| work(self))
    }

    /// Runs `effect` once the transaction has committed, unless the current call fails first.
    pub fn after_commit(&self, effect: impl FnOnce() + Send + 'static) {
        self.transaction.defer(true, Box::new(effect));
    }

    /// Runs `effect` if the current call fails or the transaction rolls back.
    pub fn after_rollback(&self, effect: impl FnOnce() + Send + 'static) {
        self.transaction.defer(false, Box::new(effect));
    }

    /// The domain, with its names resolved to positions.
    pub fn schema(&self) -> &Schema {
        &self.db.0.schema
    }

    /// A mixin's own state for this transaction, which starts as its default. Give it a private
    /// type. A call that fails does not undo a change to it.
    pub fn local<T: Any + Send + Sync + Default>(&self) -> Arc<T> {
        self.locals.borrow_mut().get::<Arc<T>>().clone()
    }

    pub(crate) fn complete<T, E: From<Error>>(
        self,
        work: impl FnOnce(&Tx) -> Result<T, E>,
    ) -> Result<T, E> {
        let outcome = work(&self)?;
        self.transaction.commit()?;
        Ok(outcome)
    }
}

impl std::fmt::Debug for Tx {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tx").field("session", self.session()).finish_non_exhaustive()
    }
}
