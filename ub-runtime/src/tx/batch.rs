//! Gathers the inserts of `insert_many` into few statements.
//!
//! Each row takes the whole road, and only its `INSERT` waits. Whatever else touches the database,
//! such as a handler's query, first sends what is waiting, so nothing can tell the difference.

use super::Tx;
use crate::Result;
use crate::schema::EntityId;
use crate::sql::write::Rows;
use ub_meta::Dialect;

/// The cells that may wait, which bounds a batch's memory.
const WAITING_CELLS: usize = 60_000;

/// SQLite is fastest with one cached statement of about this many values.
const SQLITE_STATEMENT_CELLS: usize = 600;

pub(super) struct Batch {
    /// The entities whose rows may wait. No reference may lead from one of them to another.
    entities: [Option<EntityId>; 2],
    /// The frame that the rows belong to.
    depth: usize,
    waiting: Vec<Rows>,
    /// A failed send, which a handler in between must not be able to swallow.
    failure: Option<crate::Error>,
}

impl Tx {
    /// Runs `work` in a frame in which rows of `entity`, and their audit rows, wait.
    pub(crate) fn batched<T>(
        &self,
        entity: EntityId,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        /// Puts the batch of an enclosing `insert_many` back, after a panic too.
        struct Restore<'a>(&'a Tx, Option<Batch>);
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                self.0.batch.replace(self.1.take());
            }
        }
        self.frame(|| {
            let entities =
                [Some(entity), self.schema().find("uba_auditTrail").map(|trail| trail.id)];
            let batch =
                Batch { entities, depth: self.depth.get(), waiting: Vec::new(), failure: None };
            let _restore = Restore(self, self.batch.replace(Some(batch)));
            let outcome = work().and_then(|outcome| self.flush().map(|()| outcome));
            self.batch.take().and_then(|batch| batch.failure).map_or(outcome, Err)
        })
    }

    /// Inserts one row, now or with its batch.
    pub(crate) fn insert(&self, mut row: Rows) -> Result<()> {
        let mut batch = self.batch.borrow_mut();
        let can_wait = |batch: &&mut Batch| {
            batch.depth == self.depth.get() && batch.entities.contains(&Some(row.entity))
        };
        let Some(waiting) = batch.as_mut().filter(can_wait).map(|batch| &mut batch.waiting) else {
            drop(batch);
            return self.send(&row);
        };
        let Some(rows) = waiting.iter_mut().find(|rows| rows.entity == row.entity) else {
            waiting.push(row);
            return Ok(());
        };
        if rows.columns != row.columns {
            row.pad_like(rows, &self.schema()[row.entity]);
        }
        if rows.columns == row.columns && rows.cells.len() < WAITING_CELLS {
            rows.cells.append(&mut row.cells);
            return Ok(());
        }
        drop(batch);
        self.flush()?;
        self.insert(row)
    }

    /// Sends the rows that wait.
    #[inline]
    pub(super) fn flush(&self) -> Result<()> {
        let waiting = match &mut *self.batch.borrow_mut() {
            None => return Ok(()),
            Some(Batch { failure: Some(failure), .. }) => {
                return Err(crate::Error::new(failure.kind(), failure.to_string()));
            }
            Some(batch) => std::mem::take(&mut batch.waiting),
        };
        waiting.iter().try_for_each(|rows| self.send(rows)).map_err(|error| {
            let echo = crate::Error::new(error.kind(), error.to_string());
            self.batch
                .borrow_mut()
                .iter_mut()
                .zip([error])
                .for_each(|(batch, error)| batch.failure = Some(error));
            echo
        })
    }

    fn send(&self, rows: &Rows) -> Result<()> {
        let entity = &self.schema()[rows.entity];
        let width = rows.columns.len().max(1);
        let full = match self.dialect_of(entity.connection)? {
            Dialect::Postgres => rows.len(),
            _ => SQLITE_STATEMENT_CELLS / width,
        };
        // The last few go one by one, so that no statement is prepared for their number alone.
        let whole = rows.cells.chunks_exact(full.max(1) * width);
        let rest = whole.remainder().chunks(width);
        let mut statements =
            whole.chain(rest).map(|cells| rows.insert(entity, cells.iter().cloned()));
        statements
            .try_for_each(|sql| self.execute(entity.connection, &sql).map(drop))
            .map_err(|error| rows.explain(self, error))
    }
}
