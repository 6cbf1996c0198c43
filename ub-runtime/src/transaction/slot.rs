//! One connection's share of a transaction, and the savepoints that let a call fail alone.
//!
//! Each open call is a frame, and needs a savepoint that stands for the moment it began. Frames
//! get theirs only when a statement is about to need it, share one when nothing was written in
//! between, and leave it standing when they succeed. So a run of reads makes no savepoint at all,
//! and a write costs one round trip more, not two.
//!
//! A call that is one `INSERT` needs none. SQLite undoes a failed statement by itself. PostgreSQL
//! goes back to the newest savepoint, and the inserts since then are sent again.

use crate::driver::{Bind, Lease, Pool, Statement, Template};
use crate::{Error, Result, Session};
use std::fmt::Write;
use std::sync::Arc;
use ub_meta::Dialect;

/// The most inserts that are kept to be sent again, and the most bytes in each.
const REDO_LENGTH: usize = 200;
const REDO_BYTES: usize = 16 << 10;

pub(super) struct Slot {
    pub lease: Lease,
    /// How many stand. They are named `s0`, `s1` and so on.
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
    /// `prepare` runs on the connection before the transaction begins.
    pub(super) fn begin(
        pool: &Arc<Pool>,
        session: &Session,
        to_write: bool,
        multitenancy: bool,
        prepare: &dyn Fn(&mut Lease) -> Result<()>,
    ) -> Result<Self> {
        let mut lease = pool.lease(to_write)?;
        prepare(&mut lease)?;
        let is_postgres = lease.dialect == Dialect::Postgres;
        lease.statement_timeout = session.statement_timeout();
        let mut slot = Self {
            lease,
            savepoints: usize::from(is_postgres),
            marks: Vec::new(),
            is_dirty: false,
            redo: Vec::new(),
            has_written: false,
            is_open: true,
            afterwards: None,
        };
        match (is_postgres, to_write) {
            (true, _) => {
                slot.lease.script(&begin_on_postgres(pool, session, to_write, multitenancy))?
            }
            // A read that later upgrades to a write could not wait for the lock.
            (false, true) => slot.lease.control("BEGIN IMMEDIATE")?,
            (false, false) => slot.lease.control("BEGIN")?,
        }
        Ok(slot)
    }

    /// Gives each of the `depth` open frames a savepoint.
    pub(super) fn mark(&mut self, depth: usize) -> Result<()> {
        if self.marks.len() >= depth {
            return Ok(());
        }
        if self.is_dirty || self.savepoints == 0 {
            let owned = self.marks.last().map_or(0, |mark| mark + 1);
            let (release, create) = (format!("RELEASE s{owned}"), format!("SAVEPOINT s{owned}"));
            match (self.savepoints > owned, self.lease.dialect) {
                (false, _) => self.lease.control(&create)?,
                (true, Dialect::Postgres) => self.lease.control(&format!("{release}; {create}"))?,
                (true, _) => {
                    self.lease.control(&release).and_then(|()| self.lease.control(&create))?
                }
            }
            self.stand_at(owned);
        }
        self.marks.resize(depth, self.savepoints - 1);
        Ok(())
    }

    fn stand_at(&mut self, savepoint: usize) {
        (self.savepoints, self.is_dirty) = (savepoint + 1, false);
        self.redo.clear();
    }

    pub(super) fn note_write(&mut self) {
        (self.is_dirty, self.has_written) = (true, true);
        self.redo.clear();
    }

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
        let is_postgres = self.lease.dialect == Dialect::Postgres;
        self.mark(depth - usize::from(!is_postgres || self.can_redo()))?;
        let outcome = self.lease.insert(Statement::Filled(&template, row), 1);
        match &outcome {
            Ok(_)
                if is_postgres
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

    fn recover(&mut self, cause: &Error) -> Result<()> {
        if self.lease.dialect == Dialect::Postgres {
            self.lease.control(&format!("ROLLBACK TO s{}", self.savepoints - 1))?;
            return self.redo.iter().try_for_each(|(template, row)| {
                self.lease.insert(Statement::Filled(template, row), 1)
            });
        }
        // After some errors, such as a full disk, SQLite has rolled all of the transaction back.
        match self.lease.control("BEGIN") {
            Ok(()) => Err(Error::new(cause.kind(), cause.message())),
            Err(_) => Ok(()),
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
        // A connection whose state is in doubt is closed, which rolls back too.
        let ended = if self.is_open { self.lease.control("ROLLBACK") } else { Ok(()) };
        let restored = self.afterwards.map_or(Ok(()), |sql| self.lease.script(sql));
        self.lease.is_broken |= ended.and(restored).is_err();
    }
}

/// Every setting is local to the transaction, so a pooler may pass the connection on afterwards.
fn begin_on_postgres(pool: &Pool, session: &Session, to_write: bool, multitenancy: bool) -> String {
    let milliseconds = |time: std::time::Duration| time.as_millis().clamp(1, i32::MAX as u128);
    let mut sql = match to_write {
        true => format!("BEGIN; SET LOCAL lock_timeout = {}", milliseconds(pool.address.wait)),
        false => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY".to_owned(),
    };
    if let Some(timeout) = session.statement_timeout() {
        let _ = write!(sql, "; SET LOCAL statement_timeout = {}", milliseconds(timeout));
    }
    if multitenancy {
        let _ = write!(sql, "; SET LOCAL ub.tenantID = '{}'", session.tenant());
    }
    sql + "; SAVEPOINT s0"
}
