//! IDs for a table that numbers its own rows: a serial, an identity or a rowid.
//!
//! The ID is drawn from the table's counter before the insert, and is not read back after it. So
//! handlers and mixins know it as early as any other ID, and the rows of a batch need no pairing with
//! what a database returns in an order of its own.

use super::Transaction;
use crate::driver::Sql;
use crate::driver::dialect::{Counter, Draw};
use crate::schema::{AttrId, EntityId, EntityInfo};
use crate::{Error, Result};
use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The most IDs that one statement draws.
const MOST_DRAWN: usize = 10_000;

/// How many of a counter's IDs in a row may prove taken before an insert gives up.
const MOST_TAKEN: usize = 10_000_000;

/// The SQL by which tables fill their columns, once an insert has looked it up.
#[derive(Default)]
pub(super) struct Sources {
    counters: Mutex<HashMap<EntityId, String>>,
    defaults: Mutex<Defaults>,
}

type Defaults = HashMap<(EntityId, AttrId), Option<String>>;

impl Sources {
    fn known(&self) -> MutexGuard<'_, HashMap<EntityId, String>> {
        self.counters.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn defaults(&self) -> MutexGuard<'_, Defaults> {
        self.defaults.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What a transaction has drawn from one table's counter.
#[derive(Default)]
pub(super) struct Drawn {
    /// IDs for the rows that the current batch is still expected to bring.
    ready: VecDeque<i64>,
    last: i64,
    /// How many rows of the current batch have had no ID yet.
    expected: usize,
}

impl Transaction {
    fn with_drawn<T>(&self, entity: &EntityInfo, work: impl FnOnce(&mut Drawn) -> T) -> T {
        work(self.drawn.borrow_mut().entry(entity.id).or_default())
    }

    /// Runs `work`, which inserts about `count` rows, so that their IDs are drawn together.
    pub(crate) fn expecting_rows<T>(
        &self,
        entity: &EntityInfo,
        count: usize,
        work: impl FnOnce() -> T,
    ) -> T {
        if entity.generated_id().is_none() {
            return work();
        }
        self.with_drawn(entity, |drawn| drawn.expected = count);
        let outcome = work();
        // Raw SQL may take an ID that is left over.
        self.with_drawn(entity, |drawn| *drawn = Drawn { last: drawn.last, ..Drawn::default() });
        outcome
    }

    /// The ID that the entity's table would give its next row.
    pub(crate) fn draw_id(&self, entity: &EntityInfo) -> Result<i64> {
        let (mut count, mut tried) = (self.with_drawn(entity, |drawn| drawn.expected), 0);
        loop {
            if let Some(id) = self.with_drawn(entity, Drawn::take) {
                return Ok(id);
            }
            if tried >= MOST_TAKEN {
                let problem =
                    "its table's counter gives no free ID; move it past the IDs that rows have";
                return Err(entity.blame(entity.id_attr, Error::limit(problem)));
            }
            count = count.clamp(1, MOST_DRAWN);
            // The table may have got another counter since it was looked up.
            let forget = |_: &Error| drop(self.databases.sources.known().remove(&entity.id));
            let ids = self.ask_counter(entity, count).inspect_err(forget)?;
            self.with_drawn(entity, |drawn| {
                drawn.last = ids.last().copied().unwrap_or(drawn.last);
                drawn.ready = ids.into();
                drawn.ready.truncate(drawn.expected.max(1));
            });
            (tried, count) = (tried + count, count * 2);
        }
    }

    /// Keeps an ID that a caller gives a new row from being handed to another row of the batch.
    pub(super) fn pass_over_id(&self, entity: &EntityInfo, id: i64) {
        self.with_drawn(entity, |drawn| {
            drawn.expected = drawn.expected.saturating_sub(1);
            drawn.ready.retain(|&ready| ready != id);
        });
    }

    fn ask_counter(&self, entity: &EntityInfo, count: usize) -> Result<Vec<i64>> {
        let dialect = self.dialect_of(entity.connection)?;
        let column = entity.info(entity.id_attr).column.on(dialect);
        let counter = Counter { table: entity.write_table.on(dialect), column };
        let ask = &mut |sql: &str| self.rows(entity.connection, &Sql::from_text(dialect, sql));
        let known = self.databases.sources.known().get(&entity.id).cloned();
        let source = match known {
            Some(source) => source,
            None => {
                let problem = "it is `generated`, but its column is no identity and has no default";
                let found = dialect.find_counter(counter, ask)?;
                let found =
                    found.ok_or_else(|| entity.blame(entity.id_attr, Error::database(problem)))?;
                self.databases.sources.known().insert(entity.id, found.clone());
                found
            }
        };
        let last = self.with_drawn(entity, |drawn| drawn.last);
        let draw = Draw { counter, source: &source, count, last };
        match self.partition(entity) {
            Some(_) => self.past_policies(entity.connection, || dialect.draw_ids(&draw, ask)),
            None => dialect.draw_ids(&draw, ask),
        }
    }
}

impl Drawn {
    fn take(&mut self) -> Option<i64> {
        let id = self.ready.pop_front()?;
        self.expected = self.expected.saturating_sub(1);
        Some(id)
    }
}
