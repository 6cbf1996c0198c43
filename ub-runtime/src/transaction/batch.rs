//! Gathers the inserts and updates of a call on many rows into few statements.
//!
//! Each row takes the whole road, and only its write waits. Whatever else touches the database,
//! such as a handler's query, first sends what is waiting, so nothing can tell the difference.
//!
//! Updates are sent before inserts, and their failure names no row. So a caller that lets updates wait
//! must write the rows again one by one after a failure.

use super::{Transaction, explain};
use crate::driver::dialect::Batching;
use crate::driver::{Reader, Reading, Statement};
use crate::schema::EntityId;
use crate::sql::{RowUpdates, Rows, Write};
use crate::{Error, ErrorKind, Result, Value};
use std::mem::take;
use ub_meta::DataType;

pub(super) struct Batch {
    /// The entities whose rows may wait. No reference may lead from one of them to another.
    entities: [Option<EntityId>; 2],
    /// The frame that the rows belong to.
    depth: usize,
    waiting: Vec<Rows>,
    updates: Option<RowUpdates>,
    on_conflict: Option<OnConflict>,
    /// The number that the caller's current row has in its `insert_many`.
    number: Option<usize>,
    /// The numbers of the first entity's rows that wait.
    numbers: Vec<usize>,
    /// A failed send, which a handler in between must not be able to swallow.
    failure: Option<Error>,
}

/// Makes the inserts of a batch upserts.
pub(crate) struct OnConflict {
    /// ` ON CONFLICT … RETURNING …`
    pub clause: String,
    pub types: Vec<Option<DataType>>,
    /// What they have returned so far, in any order.
    pub rows: Vec<Vec<Value>>,
}

/// A failure comes with the number of rows that were inserted before it.
type Sent = Result<(), (usize, Error)>;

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
                self.0.is_disturbed.set(true);
            }
        }
        self.frame(|| {
            let entities = [Some(entity), log];
            let batch = Batch {
                entities,
                depth: self.depth.get(),
                waiting: Vec::new(),
                updates: None,
                on_conflict: None,
                number: None,
                numbers: Vec::new(),
                failure: None,
            };
            let _restore = Restore(self, self.batch.replace(Some(batch)));
            let outcome = work().and_then(|outcome| self.flush().map(|()| outcome));
            self.batch.take().and_then(|batch| batch.failure).map_or(outcome, Err)
        })
    }

    /// As [`Transaction::batched`], for inserts that are sent with `on_conflict`. It gives what they return.
    pub(crate) fn upserting(
        &self,
        entity: EntityId,
        on_conflict: OnConflict,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<Vec<Vec<Value>>> {
        self.batched(entity, None, || {
            self.swap_on_conflict(Some(on_conflict));
            work().and_then(|()| self.flush())?;
            Ok(self.swap_on_conflict(None).map(|own| own.rows).unwrap_or_default())
        })
    }

    fn swap_on_conflict(&self, new: Option<OnConflict>) -> Option<OnConflict> {
        std::mem::replace(&mut self.batch.borrow_mut().as_mut()?.on_conflict, new)
    }

    fn send_upserts(&self, mut rows: Rows, on_conflict: &mut OnConflict) -> Result<()> {
        let entity = &self.schema()[rows.entity];
        let (mut sql, template);
        let statement = match rows.dialect.batching() {
            Batching::Arrays { function, .. } => {
                sql = rows.take_as_arrays(entity, function);
                Statement::Written(sql.push(&on_conflict.clause))
            }
            Batching::Rows { .. } => {
                let (count, clause) = (rows.len(), &on_conflict.clause);
                // Only a full statement is worth a place among the entity's few templates.
                if has_room(&rows) {
                    sql = rows.insert_values(entity, count);
                    Statement::Written(sql.push(clause))
                } else {
                    template = self.databases.templates.insert(entity, &rows, count, clause);
                    Statement::Filled(&template, &rows.cells)
                }
            }
        };
        let reading = Reading { types: &on_conflict.types, ..Reading::default() };
        let sink = &mut |row: &mut Reader<'_>| row.append_to(&mut on_conflict.rows);
        self.writing(entity.connection, |connection| connection.query(statement, reading, sink))
            .map(drop)
    }

    pub(super) fn is_batching(&self) -> bool {
        self.batch.borrow().is_some()
    }

    /// Whether anything but the batch's own rows and their log was written since the last time that
    /// this was asked. Rows that were read before that may have changed.
    pub(crate) fn take_disturbance(&self) -> bool {
        self.is_disturbed.take()
    }

    /// Runs `write`, which is one of the batch's own.
    pub(super) fn undisturbed<T>(&self, write: impl FnOnce() -> T) -> T {
        let before = self.is_disturbed.get();
        let outcome = write();
        self.is_disturbed.set(before);
        outcome
    }

    /// Whether the current call is one of those that the batch was begun for.
    pub(crate) fn is_in_batch_of(&self, entity: EntityId) -> bool {
        let batch = self.batch.borrow();
        batch
            .as_ref()
            .is_some_and(|own| own.depth == self.depth.get() && own.entities[0] == Some(entity))
    }

    /// Lets the update of such a call wait.
    pub(crate) fn update_with_batch(&self, mut update: RowUpdates) -> Result<()> {
        let mut batch = self.batch.borrow_mut();
        let Some(own) = batch.as_mut() else { return Ok(()) };
        let Some(waiting) = &mut own.updates else {
            own.updates = Some(update);
            return Ok(());
        };
        if waiting.take(&mut update) {
            return Ok(());
        }
        drop(batch);
        self.flush()?;
        self.update_with_batch(update)
    }

    /// Tells which of the caller's rows comes next, so that an error can name it.
    pub(crate) fn start_row(&self, number: usize) {
        if let Some(batch) = &mut *self.batch.borrow_mut() {
            batch.number = Some(number);
        }
    }

    /// Inserts one row, now or with its batch.
    pub(crate) fn insert(&self, mut row: Rows) -> Result<()> {
        // An upsert returns its rows, so one that was skipped is missed there.
        let is_upsert =
            || self.batch.borrow().as_ref().is_some_and(|own| own.on_conflict.is_some());
        if self.may_ignore(&row)? && !is_upsert() {
            return self.insert_counted(&row);
        }
        // A row of nothing but defaults has no cells to be counted by.
        if row.columns.is_empty() {
            return self.send(Write::insert(&self.schema()[row.entity], row));
        }
        let mut batch = self.batch.borrow_mut();
        let can_wait = |batch: &&mut Batch| {
            batch.depth == self.depth.get() && batch.entities.contains(&Some(row.entity))
        };
        let Some(own) = batch.as_mut().filter(can_wait) else {
            drop(batch);
            return self.send_rows(row, &[]);
        };
        let number = own.number.filter(|_| own.entities[0] == Some(row.entity));
        match own.waiting.iter_mut().find(|rows| rows.entity == row.entity) {
            None => own.waiting.push(row),
            Some(rows) => {
                if rows.columns != row.columns {
                    row.pad_like(rows, &self.schema()[row.entity]);
                }
                if rows.columns != row.columns || !has_room(rows) {
                    drop(batch);
                    self.flush()?;
                    return self.insert(row);
                }
                rows.cells.append(&mut row.cells);
            }
        }
        own.numbers.extend(number);
        Ok(())
    }

    /// Sends the rows that wait.
    #[inline]
    pub(super) fn flush_batch(&self) -> Result<()> {
        let (updates, waiting, numbered, numbers) = match &mut *self.batch.borrow_mut() {
            None => return Ok(()),
            Some(Batch { failure: Some(failure), .. }) => {
                return Err(failure.echo());
            }
            Some(batch) => (
                batch.updates.take(),
                take(&mut batch.waiting),
                batch.entities[0],
                take(&mut batch.numbers),
            ),
        };
        let send = |rows: Rows| {
            let numbers = if numbered == Some(rows.entity) { &numbers[..] } else { &[] };
            self.send_rows(rows, numbers)
        };
        let sent = self.undisturbed(|| {
            updates.map_or(Ok(()), |updates| self.send_updates(updates))?;
            waiting.into_iter().try_for_each(send)
        });
        sent.map_err(|error| {
            let echo = error.echo();
            if let Some(batch) = &mut *self.batch.borrow_mut() {
                batch.failure = Some(error);
            }
            echo
        })
    }

    /// `numbers` has the number of each row for an error to name, or is empty.
    fn send_rows(&self, mut rows: Rows, numbers: &[usize]) -> Result<()> {
        if let Some(mut on_conflict) = self.swap_on_conflict(None) {
            let sent = self.send_upserts(rows, &mut on_conflict);
            self.swap_on_conflict(Some(on_conflict));
            return sent;
        }
        // To look for the row, the transaction must be able to go on after the failure.
        let sent =
            if numbers.len() > 1 { self.try_to_send(&mut rows) } else { self.send_all(&mut rows) };
        let Err((done, error)) = sent else { return Ok(()) };
        let is_about_a_row = !matches!(error.kind(), ErrorKind::Busy | ErrorKind::Database);
        let culprit = match numbers.len() {
            0 => None,
            1 => Some((0, None)),
            _ if is_about_a_row => self.first_to_fail(&rows, done).map(|(at, own)| (at, Some(own))),
            _ => None,
        };
        Err(match culprit {
            Some((at, own)) => in_batch(
                explain::failed_write(self, &rows.part(at..at + 1), own.unwrap_or(error)),
                numbers[at],
            ),
            None => explain::failed_write(self, &rows, error),
        })
    }

    /// The position of the first row from `start` on that cannot be inserted, and its error. It finds
    /// that by halves. What it inserts on the way is undone with the batch.
    fn first_to_fail(&self, rows: &Rows, mut start: usize) -> Option<(usize, Error)> {
        let mut end = rows.len();
        while start < end {
            let middle = (start + end).div_ceil(2);
            match self.try_to_send(&mut rows.part(start..middle)) {
                Ok(()) => start = middle,
                Err((_, error)) if middle - start == 1 => return Some((start, error)),
                Err((done, _)) => (start, end) = (start + done, middle),
            }
        }
        None
    }

    /// As [`Transaction::send_all`], and the transaction can go on after a failure.
    fn try_to_send(&self, rows: &mut Rows) -> Sent {
        if !rows.dialect.stops_on_error() {
            return self.send_all(rows);
        }
        self.frame(|| self.send_all(rows).map_err(|(_, error)| error)).map_err(|error| (0, error))
    }

    /// After a failure, `rows` is as it was.
    fn send_all(&self, rows: &mut Rows) -> Sent {
        let (entity, count) = (&self.schema()[rows.entity], rows.len());
        if let Batching::Arrays { function, .. } = rows.dialect.batching()
            && count > 1
        {
            let insert = rows.take_as_arrays(entity, function);
            let Err(error) = self.execute(entity.connection, &insert) else { return Ok(()) };
            rows.put_back(insert, count);
            return Err((0, error));
        }
        // The last few go one by one, so that no statement is prepared for their number alone.
        let step = if has_room(rows) { 1 } else { count.max(1) };
        let (template, mut done) = (self.databases.templates.insert(entity, rows, step, ""), 0);
        let sent = self.writing(entity.connection, |connection| {
            rows.cells.chunks(step * rows.columns.len().max(1)).try_for_each(|cells| {
                connection.insert(Statement::Filled(&template, cells), step).map(|()| done += step)
            })
        });
        sent.map_err(|error| (done, error))
    }
}

/// Whether one more row fits the statement that will insert these.
fn has_room(rows: &Rows) -> bool {
    let (Batching::Rows { cells } | Batching::Arrays { cells, .. }) = rows.dialect.batching();
    rows.cells.len() + rows.columns.len() <= cells
}

/// Says which row of a batch an error is about. A text that is meant for the user stays as it is.
pub(crate) fn in_batch(error: Error, number: usize) -> Error {
    match error.kind() {
        ErrorKind::User => error,
        _ => error.reworded(|why| format!("row {number} of the batch: {why}")),
    }
}
