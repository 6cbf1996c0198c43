//! Lets the write of a call's own row wait for a moment, so that it can be sent in a cheaper way.
//!
//! Storage hands the write over as always. While the dispatcher holds writes, it waits here, and one
//! of three things happens:
//!
//! - The next statement is an insert into the entity's log. The two go as one statement, which
//!   saves a round trip.
//! - The call ends. Nothing can fail after the write, so an insert may need no savepoint.
//! - Anything else touches the database. The write is sent first, so nothing can tell that it waited.
//!
//! A write never waits while an app's handler runs, and its failure always fails its own call.

use super::Transaction;
use crate::schema::{EntityId, EntityInfo};
use crate::sql::{Rows, Write};
use crate::{Error, Result};

/// The insert or update of the row that a call is about.
pub(crate) enum RowWrite {
    Insert(Rows),
    Update(Write),
}

/// What is expected to follow the write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Next {
    EndOfCall,
    /// An insert into that entity.
    LogEntry(EntityId),
}

pub(super) struct Held {
    /// The frame of the call whose write may wait.
    depth: usize,
    next: Next,
    write: Option<RowWrite>,
    /// The error of a write that was sent early. The code in between must not be able to swallow it.
    failure: Option<Error>,
}

/// Puts back what an enclosing call holds, after a panic too.
struct Restore<'a>(&'a Transaction, Option<Held>);

impl Drop for Restore<'_> {
    fn drop(&mut self) {
        *self.0.held.borrow_mut() = self.1.take();
    }
}

impl Transaction {
    /// Whether a write to `entity` and an insert into `log` can be one statement.
    pub(crate) fn can_chain(&self, entity: &EntityInfo, log: EntityId) -> bool {
        self.schema()[log].connection == entity.connection
            && self.dialect_of(entity.connection).is_ok_and(|own| own.chained_insert().is_some())
    }

    /// Runs `work`, in which the write of the call's row may wait. It has been sent on return.
    #[inline]
    pub(crate) fn holding(&self, next: Next, work: impl FnOnce() -> Result<()>) -> Result<()> {
        // In a batch, rows wait anyway.
        if self.is_batching() {
            return work();
        }
        let held = Held { depth: self.depth.get(), next, write: None, failure: None };
        let _restore = Restore(self, self.held.replace(Some(held)));
        let outcome = work();
        let Some(Held { write, failure, .. }) = self.held.take() else { return outcome };
        failure.map_or(outcome, Err)?;
        match write {
            Some(RowWrite::Insert(row)) if next == Next::EndOfCall => self.insert_alone(row),
            Some(write) => self.send_now(write),
            None => Ok(()),
        }
    }

    /// Writes the row that the current call is about.
    #[inline]
    pub(crate) fn write_row(&self, write: RowWrite) -> Result<()> {
        if let Some(held) = &mut *self.held.borrow_mut()
            && held.depth == self.depth.get()
            && held.write.is_none()
        {
            held.write = Some(write);
            return Ok(());
        }
        self.flush_held()?;
        self.send_now(write)
    }

    /// Inserts a row, together with the write that waits for it if there is one.
    pub(crate) fn insert_after_held(&self, row: Rows) -> Result<()> {
        let waiting = row.dialect.chained_insert().and_then(|chain| {
            let mut held = self.held.borrow_mut();
            let own = held.as_mut().filter(|own| own.next == Next::LogEntry(row.entity))?;
            Some((own.write.take()?, chain))
        });
        let Some((write, chain)) = waiting else { return self.insert(row) };
        let write = match write {
            RowWrite::Insert(row) => Write::insert(&self.schema()[row.entity], row),
            RowWrite::Update(write) => write,
        };
        let sent = self.send(write.and_insert(&self.schema()[row.entity], row, chain));
        self.keep_failure(sent)
    }

    /// Sends the write that waits, if one does.
    #[inline]
    pub(super) fn flush_held(&self) -> Result<()> {
        let write = match &mut *self.held.borrow_mut() {
            Some(Held { failure: Some(failure), .. }) => return Err(failure.echo()),
            Some(Held { write: write @ Some(_), .. }) => write.take(),
            _ => return Ok(()),
        };
        write.map_or(Ok(()), |write| self.keep_failure(self.send_now(write)))
    }

    fn send_now(&self, write: RowWrite) -> Result<()> {
        match write {
            RowWrite::Insert(row) => self.insert(row),
            RowWrite::Update(write) => self.send(write),
        }
    }

    fn keep_failure(&self, sent: Result<()>) -> Result<()> {
        let Err(error) = sent else { return Ok(()) };
        let echo = error.echo();
        if let Some(held) = &mut *self.held.borrow_mut() {
            held.failure = Some(error);
        }
        Err(echo)
    }
}
