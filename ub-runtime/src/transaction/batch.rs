//! Gathers the inserts of `insert_many` into few statements.
//!
//! Each row takes the whole road, and only its `INSERT` waits. Whatever else touches the database,
//! such as a handler's query, first sends what is waiting, so nothing can tell the difference.

use super::{Transaction, explain};
use crate::Result;
use crate::driver::Statement;
use crate::driver::dialect::Batching;
use crate::schema::EntityId;
use crate::sql::Rows;

pub(super) struct Batch {
    /// The entities whose rows may wait. No reference may lead from one of them to another.
    entities: [Option<EntityId>; 2],
    /// The frame that the rows belong to.
    depth: usize,
    waiting: Vec<Rows>,
    /// A failed send, which a handler in between must not be able to swallow.
    failure: Option<crate::Error>,
}

impl Transaction {
    /// Runs `work` in a frame in which the rows of `entity`, and those of its `log`, wait.
    pub(crate) fn batched<T>(
        &self,
        entity: EntityId,
        log: Option<EntityId>,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        /// Puts the batch of an enclosing `insert_many` back, after a panic too.
        struct Restore<'a>(&'a Transaction, Option<Batch>);
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                self.0.batch.replace(self.1.take());
            }
        }
        self.frame(|| {
            let entities = [Some(entity), log];
            let batch =
                Batch { entities, depth: self.depth.get(), waiting: Vec::new(), failure: None };
            let _restore = Restore(self, self.batch.replace(Some(batch)));
            let outcome = work().and_then(|outcome| self.flush().map(|()| outcome));
            self.batch.take().and_then(|batch| batch.failure).map_or(outcome, Err)
        })
    }

    pub(super) fn is_batching(&self) -> bool {
        self.batch.borrow().is_some()
    }

    /// Inserts one row, now or with its batch.
    pub(crate) fn insert(&self, mut row: Rows) -> Result<()> {
        let mut batch = self.batch.borrow_mut();
        let can_wait = |batch: &&mut Batch| {
            batch.depth == self.depth.get() && batch.entities.contains(&Some(row.entity))
        };
        let Some(waiting) = batch.as_mut().filter(can_wait).map(|batch| &mut batch.waiting) else {
            drop(batch);
            return self.send_rows(row);
        };
        let Some(rows) = waiting.iter_mut().find(|rows| rows.entity == row.entity) else {
            waiting.push(row);
            return Ok(());
        };
        if rows.columns != row.columns {
            row.pad_like(rows, &self.schema()[row.entity]);
        }
        if rows.columns == row.columns && has_room(rows) {
            rows.cells.append(&mut row.cells);
            return Ok(());
        }
        drop(batch);
        self.flush()?;
        self.insert(row)
    }

    /// Sends the rows that wait.
    #[inline]
    pub(super) fn flush_batch(&self) -> Result<()> {
        let waiting = match &mut *self.batch.borrow_mut() {
            None => return Ok(()),
            Some(Batch { failure: Some(failure), .. }) => {
                return Err(failure.echo());
            }
            Some(batch) => std::mem::take(&mut batch.waiting),
        };
        waiting.into_iter().try_for_each(|rows| self.send_rows(rows)).map_err(|error| {
            let echo = error.echo();
            if let Some(batch) = &mut *self.batch.borrow_mut() {
                batch.failure = Some(error);
            }
            echo
        })
    }

    fn send_rows(&self, mut rows: Rows) -> Result<()> {
        let entity = &self.schema()[rows.entity];
        let sent = match rows.dialect.batching() {
            Batching::Arrays { function, .. } if rows.len() > 1 => {
                self.execute(entity.connection, &rows.take_as_arrays(entity, function)).map(drop)
            }
            _ => {
                // The last few go one by one, so that no statement is prepared for their number alone.
                let step = if has_room(&rows) { 1 } else { rows.len().max(1) };
                let template = self.databases.templates.insert(entity, &rows, step);
                self.writing(entity.connection, |connection| {
                    let mut parts = rows.cells.chunks(step * rows.columns.len().max(1));
                    parts.try_for_each(|cells| {
                        connection.insert(Statement::Filled(&template, cells), step)
                    })
                })
            }
        };
        sent.map_err(|error| explain::failed_write(self, &rows, error))
    }
}

/// Whether one more row fits the statement that will insert these.
fn has_room(rows: &Rows) -> bool {
    let (Batching::Rows { cells } | Batching::Arrays { cells, .. }) = rows.dialect.batching();
    rows.cells.len() + rows.columns.len() <= cells
}
