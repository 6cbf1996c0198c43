//! A transaction, and the frames in which a call can fail without ending it.

mod batch;
mod slot;
mod statements;

use crate::driver::read_only;
use crate::error::Cause;
use crate::limits::CALL_DEPTH;
use crate::schema::{EntityId, Schema};
use crate::{Db, Error, ErrorKind, Result, Session};
use batch::Batch;
use slot::Slot;
use std::cell::{Cell, OnceCell, RefCell};

/// A running transaction. [`Db::transaction`] and [`Db::read`] lend one to their closure.
///
/// A call that fails leaves nothing behind, so the transaction can go on after its error is handled.
pub struct Tx {
    db: Db,
    session: Session,
    is_writable: bool,
    /// The connections that it has used so far, each with its position in the domain.
    slots: RefCell<Vec<(usize, Slot)>>,
    replica: RefCell<Option<Slot>>,
    /// How many frames are open.
    depth: Cell<usize>,
    /// Why it can only roll back.
    broken: OnceCell<(ErrorKind, String)>,
    /// Set when nobody waits for its outcome any more.
    pub(crate) abandoned: Option<std::sync::Arc<std::sync::atomic::AtomicBool>>,
    /// The writes that a remote server has committed, each on its own.
    pub(crate) remote_writes: Cell<usize>,
    effects: RefCell<Vec<Effect>>,
    batch: RefCell<Option<Batch>>,
    request_id: Cell<Option<i64>>,
    /// The rows whose delete is under way, so that a cycle of cascades ends.
    pub(crate) deleting: RefCell<Vec<(EntityId, i64)>>,
    pub(crate) rights: OnceCell<crate::mixins::els::Rights>,
}

/// Work outside the database that waits for the outcome of the calls so far.
struct Effect {
    on_commit: bool,
    run: Box<dyn FnOnce()>,
}

/// An open frame. Dropping it undoes its work, so a panic does too.
struct Frame<'a> {
    tx: &'a Tx,
    effects_before: usize,
    is_kept: bool,
}

impl Tx {
    pub(crate) fn new(db: &Db, session: &Session, is_writable: bool) -> Self {
        Self {
            db: db.clone(),
            session: session.clone(),
            is_writable,
            slots: RefCell::default(),
            replica: RefCell::default(),
            depth: Cell::new(0),
            broken: OnceCell::new(),
            abandoned: None,
            remote_writes: Cell::new(0),
            effects: RefCell::default(),
            batch: RefCell::default(),
            request_id: Cell::new(None),
            deleting: RefCell::default(),
            rights: OnceCell::new(),
        }
    }

    /// Who makes its calls.
    pub fn session(&self) -> &Session {
        &self.session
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
        self.frame(|| work(self))
    }

    /// Runs `effect` once the transaction has committed, unless the current call fails first.
    pub fn after_commit(&self, effect: impl FnOnce() + 'static) {
        self.effects.borrow_mut().push(Effect { on_commit: true, run: Box::new(effect) });
    }

    /// Runs `effect` if the current call fails or the transaction rolls back.
    pub fn after_rollback(&self, effect: impl FnOnce() + 'static) {
        self.effects.borrow_mut().push(Effect { on_commit: false, run: Box::new(effect) });
    }

    pub(crate) fn schema(&self) -> &Schema {
        &self.db.0.schema
    }

    pub(crate) fn check_writable(&self) -> Result<()> {
        if self.is_writable { Ok(()) } else { Err(read_only()) }
    }

    /// One ID for all the audit rows of this transaction.
    pub(crate) fn request_id(&self) -> Result<i64> {
        let id = self.request_id.get().map_or_else(|| self.next_id(), Ok)?;
        self.request_id.set(Some(id));
        Ok(id)
    }

    pub(crate) fn next_id(&self) -> Result<i64> {
        let ids = self.db.0.ids.as_ref();
        ids.ok_or_else(|| Error::invalid("a remote server hands out IDs through `addnew` only"))?
            .next(self)
    }

    pub(crate) fn complete<T, E: From<Error>>(
        self,
        work: impl FnOnce(&Tx) -> Result<T, E>,
    ) -> Result<T, E> {
        let outcome = work(&self)?;
        self.check_usable()?;
        for (at, (_, slot)) in self.slots.take().into_iter().enumerate() {
            slot.commit().inspect_err(|error| {
                // Some of it may have committed, so nothing may be cleaned up as if none had.
                if at > 0 || error.cause() == Some(&Cause::ConnectionLost) {
                    self.effects.take();
                }
            })?;
        }
        self.replica.take();
        self.effects
            .take()
            .into_iter()
            .filter(|effect| effect.on_commit)
            .for_each(|effect| (effect.run)());
        Ok(outcome)
    }

    fn check_usable(&self) -> Result<()> {
        match self.broken.get() {
            Some((kind, cause)) => {
                Err(Error::new(*kind, format!("the transaction cannot go on: {cause}")))
            }
            None if self
                .abandoned
                .as_ref()
                .is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed)) =>
            {
                Err(Error::invalid("the transaction's future was dropped"))
            }
            None if self.slots.try_borrow_mut().is_err() => {
                Err(Error::invalid("no call can be made while rows are streamed"))
            }
            None => Ok(()),
        }
    }

    fn break_off(&self, error: &Error) {
        let _ = self.broken.set((error.kind(), error.message().to_owned()));
    }

    /// Runs `work`, and undoes all of it if it fails.
    #[inline]
    pub(crate) fn frame<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let mut frame = self.enter()?;
        let outcome = work();
        frame.is_kept = outcome.is_ok();
        outcome
    }

    fn enter(&self) -> Result<Frame<'_>> {
        self.check_usable()?;
        if self.depth.get() >= CALL_DEPTH {
            return Err(Error::limit(format!(
                "calls are nested more than {CALL_DEPTH} deep; does a handler call itself without end?"
            )));
        }
        self.flush()?;
        self.depth.set(self.depth.get() + 1);
        Ok(Frame { tx: self, effects_before: self.effects.borrow().len(), is_kept: false })
    }

    fn undo_effects(&self, from: usize) {
        let undone = self.effects.borrow_mut().split_off(from);
        undone
            .into_iter()
            .rev()
            .filter(|effect| !effect.on_commit)
            .for_each(|effect| (effect.run)());
    }
}

impl Drop for Frame<'_> {
    fn drop(&mut self) {
        let depth = self.tx.depth.replace(self.tx.depth.get() - 1);
        for (_, slot) in self.tx.slots.borrow_mut().iter_mut() {
            if self.is_kept {
                slot.keep(depth);
            } else if let Err(error) = slot.undo(depth) {
                self.tx.break_off(
                    &error.reworded(|why| format!("the database ended it after an error ({why})")),
                );
            }
        }
        if !self.is_kept {
            self.tx.undo_effects(self.effects_before);
        }
    }
}

impl Drop for Tx {
    fn drop(&mut self) {
        self.slots.get_mut().clear();
        if !self.effects.get_mut().is_empty() {
            self.undo_effects(0);
        }
    }
}

impl std::fmt::Debug for Tx {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tx").field("session", &self.session).finish_non_exhaustive()
    }
}
