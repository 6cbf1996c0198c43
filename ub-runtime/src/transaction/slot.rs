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
//! Where the database undoes a failed statement by itself, a call that is just one `INSERT` needs no
//! savepoint. Elsewhere it has one like any write. To go back further, and send the earlier inserts
//! again, would save the round trip, but a rival could take their unique values in between.
//!
//! What must stay true: `marks` has an entry for each of the outermost frames only, and never
//! decreases along its length.

use crate::driver::dialect::Begin;
use crate::driver::{Lease, Statement, TimeLimits};
use crate::{Error, Result};

pub(super) struct Slot {
    pub lease: Lease,
    /// How many savepoints stand. They are named `s0`, `s1` and so on.
    savepoints: usize,
    /// The savepoint of each open frame that has one. Those are the outermost frames.
    marks: Vec<usize>,
    /// Whether anything was written or locked since the newest savepoint.
    is_dirty: bool,

    pub has_written: bool,
    is_open: bool,
    /// Puts back what was changed on the connection for this transaction.
    pub afterwards: Option<&'static str>,
}

impl Slot {
    pub(super) fn begin(mut lease: Lease, begin: &Begin<'_>) -> Result<Self> {
        let dialect = lease.dialect;
        lease.time = TimeLimits { statement: begin.statement_timeout, deadline: begin.deadline };
        lease.abandoned = begin.stop.map(|(_, flag)| flag.clone());
        let mut slot = Self {
            lease,
            savepoints: usize::from(dialect.stops_on_error()),
            marks: Vec::new(),
            is_dirty: false,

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
    }

    pub(super) fn note_write(&mut self) {
        (self.is_dirty, self.has_written) = (true, true);
    }

    /// Runs an insert after which nothing in the frame at `depth` can fail. The inner error is the
    /// insert's own; after an outer one the transaction is lost.
    pub(super) fn insert_last(
        &mut self,
        depth: usize,
        insert: Statement<'_>,
    ) -> Result<Result<()>> {
        let dialect = self.lease.dialect;
        self.mark(if dialect.stops_on_error() { depth } else { depth - 1 })?;
        self.note_write();
        match self.lease.insert(insert, 1) {
            // After some errors, such as a full disk, the whole transaction is gone.
            Err(error) if self.marks.len() < depth && dialect.has_rolled_back(&mut self.lease) => {
                Err(Error::new(error.kind(), error.message()))
            }
            outcome => Ok(outcome),
        }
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
        (self.lease.time, self.lease.abandoned) = (TimeLimits::default(), None);
        // A connection whose state is in doubt is closed, which rolls back too.
        let ended = if self.is_open { self.lease.control("ROLLBACK") } else { Ok(()) };
        let restored = self.afterwards.map_or(Ok(()), |sql| self.lease.script(sql));
        self.lease.is_broken |= ended.and(restored).is_err();
    }
}
