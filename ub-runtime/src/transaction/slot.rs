//! One connection's share of a transaction, and the savepoints that let a call fail alone.
//!
//! Each open call is a frame, and frames nest. To undo a frame, the connection needs a savepoint
//! that stands for the moment at which the frame began. Making one for every frame would double the
//! round trips, so savepoints are made late and reused:
//!
//! - A frame gets its savepoint only when one of its statements is about to need it.
//! - Frames share a savepoint if nothing was written between their beginnings.
//! - A frame that succeeds leaves its savepoint standing. It is released when the next one is made,
//!   in the same round trip.
//!
//! So a run of reads makes no savepoint at all, and a write costs one more round trip, not two.
//!
//! A call that is just one `INSERT` needs no savepoint of its own. Where the database undoes a failed
//! statement by itself, that is all. Where it stops on an error, the slot keeps the inserts since the
//! newest savepoint. After a failure it goes back to that savepoint, and sends them again.
//!
//! What must stay true: `marks` has an entry for each of the outermost frames only, and never
//! decreases along its length; `redo` holds either all that was written since the newest savepoint,
//! or nothing.

use crate::driver::dialect::Begin;
use crate::driver::{Bind, Lease, Statement, Template, TimeLimits};
use crate::{Error, Result};
use std::sync::Arc;

/// The most inserts that are kept to be sent again, and the most bytes in each.
const REDO_LENGTH: usize = 200;
const REDO_BYTES: usize = 16 << 10;

pub(super) struct Slot {
    pub lease: Lease,
    /// How many savepoints stand. They are named `s0`, `s1` and so on.
    savepoints: usize,
    /// The savepoint of each open frame that has one. Those are the outermost frames.
    marks: Vec<usize>,
    /// Whether anything was written or locked since the newest savepoint.
    is_dirty: bool,
    /// All that was written since the newest savepoint, or nothing.
    redo: Vec<(Arc<Template>, Vec<Bind>)>,
    pub has_written: bool,
    is_open: bool,
    /// Puts back what was changed on the connection for this transaction.
    pub afterwards: Option<&'static str>,
}

impl Slot {
    pub(super) fn begin(mut lease: Lease, begin: &Begin<'_>) -> Result<Self> {
        let dialect = lease.dialect;
        lease.time = TimeLimits { statement: begin.statement_timeout, deadline: begin.deadline };
        let mut slot = Self {
            lease,
            savepoints: usize::from(dialect.stops_on_error()),
            marks: Vec::new(),
            is_dirty: false,
            redo: Vec::new(),
            has_written: false,
            is_open: true,
            afterwards: None,
        };
        dialect.begin(&mut slot.lease, begin)?;
        Ok(slot)
    }

    /// Gives each of the `depth` open frames a savepoint.
    pub(super) fn mark(&mut self, depth: usize) -> Result<()> {
        if self.marks.len() >= depth {
            return Ok(());
        }
        if self.is_dirty || self.savepoints == 0 {
            // The savepoints after those of the open frames are left over from frames that ended.
            let number = self.marks.last().map_or(0, |mark| mark + 1);
            let (release, create) = (format!("RELEASE s{number}"), format!("SAVEPOINT s{number}"));
            if self.savepoints <= number {
                self.lease.control(&create)?;
            } else if self.lease.dialect.has_round_trips() {
                self.lease.control(&format!("{release}; {create}"))?;
            } else {
                self.lease.control(&release)?;
                self.lease.control(&create)?;
            }
            self.stand_at(number);
        }
        self.marks.resize(depth, self.savepoints - 1);
        Ok(())
    }

    /// Notes that this savepoint is the newest, and that nothing was written since.
    fn stand_at(&mut self, savepoint: usize) {
        (self.savepoints, self.is_dirty) = (savepoint + 1, false);
        self.redo.clear();
    }

    pub(super) fn note_write(&mut self) {
        (self.is_dirty, self.has_written) = (true, true);
        self.redo.clear();
    }

    /// Whether all that was written since the newest savepoint is kept, with room for one more.
    fn can_redo(&self) -> bool {
        !self.is_dirty || (1..REDO_LENGTH).contains(&self.redo.len())
    }

    /// Runs an insert after which nothing in the frame at `depth` can fail. The inner error is the
    /// insert's own; after an outer one the transaction is lost.
    pub(super) fn insert_last(
        &mut self,
        depth: usize,
        template: Arc<Template>,
        row: &mut Vec<Bind>,
    ) -> Result<Result<()>> {
        let stops = self.lease.dialect.stops_on_error();
        let needs_savepoint = stops && !self.can_redo();
        self.mark(if needs_savepoint { depth } else { depth - 1 })?;
        let outcome = self.lease.insert(Statement::Filled(&template, row), 1);
        match &outcome {
            Ok(_)
                if stops
                    && self.can_redo()
                    && row.iter().map(Bind::size).sum::<usize>() < REDO_BYTES =>
            {
                (self.is_dirty, self.has_written) = (true, true);
                self.redo.push((template, std::mem::take(row)));
            }
            Err(error) if self.marks.len() < depth => self.recover(error)?,
            _ => self.note_write(),
        }
        Ok(outcome)
    }

    /// Undoes a failed insert that had no savepoint of its own.
    fn recover(&mut self, cause: &Error) -> Result<()> {
        let dialect = self.lease.dialect;
        if dialect.stops_on_error() {
            self.lease.control(&format!("ROLLBACK TO s{}", self.savepoints - 1))?;
            return self.redo.iter().try_for_each(|(template, row)| {
                self.lease.insert(Statement::Filled(template, row), 1)
            });
        }
        // After some errors, such as a full disk, the whole transaction is gone.
        if dialect.has_rolled_back(&mut self.lease) {
            return Err(Error::new(cause.kind(), cause.message()));
        }
        Ok(())
    }

    /// Ends the frame at `depth`, keeping its work.
    pub(super) fn keep(&mut self, depth: usize) {
        self.marks.truncate(depth - 1);
    }

    /// Ends the frame at `depth`, undoing its work.
    pub(super) fn undo(&mut self, depth: usize) -> Result<()> {
        let Some(&mark) = self.marks.get(depth - 1) else { return Ok(()) };
        self.marks.truncate(depth - 1);
        self.stand_at(mark);
        self.lease.control(&format!("ROLLBACK TO s{mark}"))
    }

    pub(super) fn commit(mut self) -> Result<()> {
        self.lease.control("COMMIT").inspect(|()| self.is_open = false)
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.lease.time = TimeLimits::default();
        // A connection whose state is in doubt is closed, which rolls back too.
        let ended = if self.is_open { self.lease.control("ROLLBACK") } else { Ok(()) };
        let restored = self.afterwards.map_or(Ok(()), |sql| self.lease.script(sql));
        self.lease.is_broken |= ended.and(restored).is_err();
    }
}
