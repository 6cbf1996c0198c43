//! What only the transaction of a migration does: it can commit in pieces, and change its domain.

use super::Transaction;
use crate::{Error, ErrorKind, Result};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// How long a migration waits for a lock at a time. All who come later wait behind it meanwhile.
pub(crate) const SHORT_WAIT: Duration = Duration::from_millis(200);

#[derive(Clone, Default)]
pub(crate) struct Migrating {
    pub connection: usize,
    /// Whether it commits after each piece of its work, and gives way to whoever holds a lock.
    pub is_in_pieces: bool,
    pub meter: Arc<Meter>,
    /// The statements that a data step has run so far, while one is running.
    pub statements: RefCell<Option<BTreeSet<String>>>,
}

/// How the current step is getting on. Another thread reads it.
#[derive(Default)]
pub(crate) struct Meter {
    pub rows: AtomicU64,
    pub is_waiting: AtomicBool,
}

impl Meter {
    pub(crate) fn stop_waiting(&self) {
        self.is_waiting.store(false, Relaxed);
    }
}

/// Lets others work before the next try, for longer after more of them.
pub(crate) fn pause(meter: &Meter, tries: u32) {
    meter.is_waiting.store(true, Relaxed);
    std::thread::sleep(Duration::from_millis(50 << tries.min(4)));
}

impl Transaction {
    /// Whether [`Transaction::piece`] would commit now.
    pub(crate) fn commits_pieces(&self) -> bool {
        self.migrating
            .as_ref()
            .is_some_and(|own| own.is_in_pieces && own.statements.borrow().is_none())
            && self.is_between_calls()
    }

    /// Runs a piece of long work. If the migration goes in pieces, it is a transaction of its own,
    /// which starts again for as long as locks are in its way.
    pub(crate) fn piece<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        let Some(own) = self.migrating.as_ref().filter(|_| self.commits_pieces()) else {
            return work();
        };
        self.commit()?;
        let mut tries = 0;
        loop {
            match work().and_then(|outcome| self.flush().and(self.commit()).map(|()| outcome)) {
                Err(error) if error.kind() == ErrorKind::Busy => {
                    self.roll_back();
                    pause(&own.meter, tries);
                    tries += 1;
                }
                outcome => {
                    own.meter.stop_waiting();
                    return outcome;
                }
            }
        }
    }

    /// Undoes all that is not committed. A later statement would begin anew.
    pub(crate) fn roll_back(&self) {
        self.slots.take();
        self.undo_effects(0);
    }

    /// Runs `work` in one piece, and gives the statements of its own that it ran.
    pub(crate) fn with_statements_noted(
        &self,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<BTreeSet<String>> {
        let Some(own) = &self.migrating else { return work().map(|()| BTreeSet::new()) };
        own.statements.replace(Some(BTreeSet::new()));
        let outcome = work();
        let statements = own.statements.take();
        outcome.map(|()| statements.unwrap_or_default())
    }

    /// Adds to the rows that the migration's step has been through.
    pub(crate) fn count_rows(&self, rows: usize) {
        if let Some(own) = &self.migrating {
            own.meter.rows.fetch_add(rows as u64, Relaxed);
        }
    }

    /// Runs `work`, which only reads, and gives up the locks that it took. A database has room for
    /// only so many.
    pub(crate) fn without_keeping_locks<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let mut outcome = None;
        let undone = self.frame(|| {
            outcome = Some(work()?);
            Err(Error::invalid("the frame is undone on purpose"))
        });
        outcome.map_or(undone, Ok)
    }

    /// Runs `work` while `other` has this one's open connection. `other` must migrate the same
    /// database, with any domain.
    pub(crate) fn lend_to<T>(
        &self,
        other: &Transaction,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.hand_over(other)?;
        let outcome = work()?;
        other.hand_over(self).map(|()| outcome)
    }

    fn hand_over(&self, to: &Transaction) -> Result<()> {
        self.check_usable()?;
        self.flush()?;
        let mut slots = self.slots.take();
        // The two domains may list their connections in different orders.
        for (connection, _) in &mut slots {
            let name = &self.schema().domain.connections[*connection].name;
            let mut theirs = to.schema().domain.connections.iter();
            let position = theirs.position(|own| own.name == *name).filter(|_| *connection > 0);
            *connection = position.unwrap_or(0);
        }
        to.slots.replace(slots);
        to.effects.replace(self.effects.take());
        Ok(())
    }
}
