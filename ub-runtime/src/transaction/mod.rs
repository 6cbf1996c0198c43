//! A transaction on the databases, and the frames in which a call can fail without ending it.
//!
//! A transaction begins on a connection only when a statement first needs it, and its share of that
//! connection is a [`Slot`]. Each call runs in a frame. When a frame fails, every slot goes back to
//! where it was when the frame began, and the work outside the database that was registered since
//! then is undone too.
//!
//! Writes may wait here to be sent together: see [`batch`] and [`held`]. Whatever reads or writes
//! next first sends all that is waiting.

#[cfg(feature = "tokio")]
mod abandoned;
mod batch;
mod counters;
mod databases;
mod defaults;
mod explain;
mod format;
mod held;
mod ids;
mod ignored;
mod migrating;
mod partitions;
mod replica;
mod slot;
mod statements;
mod taken_ids;
mod writes;

#[cfg(feature = "tokio")]
pub(crate) use abandoned::Watch;
pub(crate) use batch::{OnConflict, in_batch};
pub use databases::TransactionSetting;
pub(crate) use databases::{Database, Databases, Scoping};
pub(crate) use format::{FORMAT, check_format};
pub(crate) use held::{Next, RowWrite};
pub(crate) use migrating::{Meter, Migrating, SHORT_WAIT, pause};
pub(crate) use statements::MIGRATING;

use crate::driver::failure::out_of_time;
use crate::driver::read_only;
use crate::error::Cause;
use crate::limits::CALL_DEPTH;
use crate::schema::{EntityId, Schema};
use crate::{Error, ErrorKind, Isolation, Result, Session};
use batch::Batch;
use counters::Drawn;
use held::Held;
use ids::Ids;
use partitions::Partitions;
use replica::Replica;
use slot::Slot;
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Nothing here knows of handlers, mixins or access rules.
pub(crate) struct Transaction {
    databases: Arc<Databases>,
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
    pub abandoned: Option<Arc<std::sync::atomic::AtomicBool>>,
    /// A random number by which its statements can be found and stopped, once it is abandoned.
    pub mark: Option<i64>,
    pub isolation: Isolation,
    effects: RefCell<Vec<Effect>>,
    batch: RefCell<Option<Batch>>,
    /// See [`Transaction::take_disturbance`].
    is_disturbed: Cell<bool>,
    held: RefCell<Option<Held>>,
    /// A row that the type of one of its columns refused, until the failed statement is undone.
    refused: RefCell<Option<crate::sql::Rows>>,
    drawn: RefCell<BTreeMap<EntityId, Drawn>>,
    pub migrating: Option<Box<Migrating>>,
    /// When it must have ended, if the session has a time limit.
    deadline: Option<Instant>,
    partitions: Partitions,
}

/// Work outside the database that waits for the outcome of the calls so far.
struct Effect {
    on_commit: bool,
    run: Box<dyn FnOnce() + Send>,
}

/// An open frame. Dropping it undoes its work, so a panic does too.
struct Frame<'a> {
    tx: &'a Transaction,
    effects_before: usize,
    is_kept: bool,
}

impl Transaction {
    pub(crate) fn new(databases: Arc<Databases>, session: Session, is_writable: bool) -> Self {
        Self {
            deadline: session.time_limit().and_then(|limit| Instant::now().checked_add(limit)),
            partitions: Partitions::default(),
            databases,
            session,
            is_writable,
            slots: RefCell::default(),
            replica: RefCell::default(),
            depth: Cell::new(0),
            broken: OnceCell::new(),
            abandoned: None,
            effects: RefCell::default(),
            batch: RefCell::default(),
            is_disturbed: Cell::new(false),
            held: RefCell::default(),
            refused: RefCell::default(),
            isolation: Isolation::default(),
            mark: None,
            drawn: RefCell::default(),
            migrating: None,
        }
    }

    pub(crate) fn session(&self) -> &Session {
        &self.session
    }

    /// Whether no call is running.
    pub(crate) fn is_between_calls(&self) -> bool {
        self.depth.get() == 0
    }

    /// Runs `effect` after a commit, or else after the current frame or the whole is undone.
    pub(crate) fn defer(&self, on_commit: bool, run: Box<dyn FnOnce() + Send>) {
        self.effects.borrow_mut().push(Effect { on_commit, run });
    }

    fn ids(&self) -> Result<&Ids> {
        let ids = self.databases.ids.as_deref();
        ids.ok_or_else(|| Error::invalid("a remote server hands out IDs through `addnew` only"))
    }

    pub(crate) fn next_id(&self) -> Result<i64> {
        self.ids()?.next(self)
    }

    /// The first of that many IDs that follow each other. None if the IDs at hand keep having gaps.
    pub(crate) fn next_ids(&self, count: u64) -> Result<Option<i64>> {
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        for _ in 0..3 {
            self.reserve_ids(count)?;
            let (first, mut taken) = (self.next_id()?, 1);
            while taken < count && self.next_id()? == first + taken as i64 {
                taken += 1;
            }
            if taken >= count {
                return Ok(Some(first));
            }
        }
        Ok(None)
    }

    /// Makes `count` IDs ready, in one round trip.
    pub(crate) fn reserve_ids(&self, count: usize) -> Result<()> {
        self.ids()?.reserve(self, count)
    }

    pub(crate) fn schema(&self) -> &Schema {
        &self.databases.schema
    }

    /// Whether it migrates that connection.
    fn migrates(&self, connection: usize) -> bool {
        self.migrating.as_ref().is_some_and(|own| own.connection == connection)
    }

    pub(crate) fn check_writable(&self) -> Result<()> {
        if self.is_writable { Ok(()) } else { Err(read_only()) }
    }

    /// Commits. A later statement would begin anew.
    pub(crate) fn commit(&self) -> Result<()> {
        self.check_usable()?;
        for (at, (_, slot)) in self.slots.take().into_iter().enumerate() {
            slot.commit()
                .inspect_err(|error| {
                    // Some of it may have committed, so nothing may be cleaned up as if none had.
                    if at > 0 || error.cause() == Some(&Cause::ConnectionLost) {
                        self.effects.take();
                    }
                })
                .map_err(|error| match error.cause() {
                    Some(Cause::ConnectionLost) if self.is_writable => error.reworded(|why| {
                        format!("it is unknown whether the transaction has committed, as {why}")
                    }),
                    // To run it again would repeat what another connection has committed.
                    _ if at > 0 && error.kind() == ErrorKind::Busy => Error::database(
                        "the transaction has committed on only some of its connections",
                    )
                    .with_source(error),
                    _ => error,
                })?;
        }
        self.replica.take();
        self.effects
            .take()
            .into_iter()
            .filter(|effect| effect.on_commit)
            .for_each(|effect| (effect.run)());
        Ok(())
    }

    /// The time until its deadline, if it has one. It fails once that has passed.
    pub(crate) fn time_left(&self) -> Result<Option<Duration>> {
        let left = |deadline: Instant| deadline.checked_duration_since(Instant::now());
        self.deadline.map(|deadline| left(deadline).ok_or_else(out_of_time)).transpose()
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

    /// Sends every write that is waiting.
    #[inline]
    fn flush(&self) -> Result<()> {
        self.flush_held()?;
        self.flush_batch()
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
        drop(frame);
        outcome.map_err(|error| explain::look_up_constraint(self, error))
    }

    fn enter(&self) -> Result<Frame<'_>> {
        self.check_usable()?;
        self.time_left()?;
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

impl Drop for Transaction {
    fn drop(&mut self) {
        self.slots.get_mut().clear();
        if !self.effects.get_mut().is_empty() {
            self.undo_effects(0);
        }
    }
}
