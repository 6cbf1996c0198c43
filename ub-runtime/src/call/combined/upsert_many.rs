//! Upserts many rows in few statements.

use super::upsert::{Upsert, Upserted, copy_of, none_if_denied, unpaired};
use super::{CHUNK, is_worth_retrying, key_among, old_attrs};
use crate::call::CallState;
use crate::query::Node;
use crate::schema::Values;
use crate::transaction::in_batch;
use crate::{AnyKey, Error, ErrorKind, Result, Value};
use std::collections::HashMap;

/// The number that each written row has in the batch, counted from 1.
type Written = HashMap<AnyKey, usize>;

/// The key that a row was given, and its values.
pub(super) type NewRow = (Option<AnyKey>, Values);

/// The insert of one row of `call`.
pub(super) fn state_of(call: &CallState, (key, values): NewRow) -> CallState {
    let mut state = CallState { values, ..copy_of(call) };
    state.query.key = key;
    state
}

impl Upsert<'_> {
    /// Gives the key of each row. The upsert must be one that overwrites. `call` is an insert of no values.
    pub(crate) fn many(
        &self,
        call: &CallState,
        rows: &mut dyn Iterator<Item = NewRow>,
    ) -> Result<Vec<AnyKey>> {
        let (tx, entity) = (self.tx, self.entity);
        let (mut keys, mut written) =
            (Vec::with_capacity(rows.size_hint().0), Written::with_capacity(rows.size_hint().0));
        tx.transaction.frame(|| {
            // Two batches that have the same rows in different orders would wait for each other.
            if entity.facts.is_stored {
                tx.raw().take_turn(entity)?;
            }
            let loads_ahead = !entity.has_no_key() && tx.can_lock_by_select(entity)?;
            loop {
                let (chunk, done): (Vec<NewRow>, _) = (rows.take(CHUNK).collect(), keys.len());
                if chunk.is_empty() {
                    return Ok(());
                }
                let together = if loads_ahead { self.fast(call, &chunk)? } else { None };
                let mut together = together.into_iter().flatten();
                for (new, number) in chunk.into_iter().zip(done + 1..) {
                    let row = match together.next() {
                        Some(row) => row,
                        None => {
                            self.one(&state_of(call, new))
                                .map_err(|error| in_batch(error, number))?
                                .row
                        }
                    };
                    if let Some(earlier) = row.clone().and_then(|row| written.insert(row, number)) {
                        let problem =
                            format!("rows {earlier} and {number} of the batch have the same value");
                        return Err(entity.blame(self.unique[0], Error::value(problem)));
                    }
                    keys.push(
                        row.filter(|_| !entity.has_no_key()).unwrap_or_else(|| AnyKey::new([])),
                    );
                }
            }
        })?;
        Ok(keys)
    }

    /// Tries the faster ways, and gives nothing if none works for these rows.
    fn fast(&self, call: &CallState, chunk: &[NewRow]) -> Result<Option<Vec<Option<AnyKey>>>> {
        match self.tx.transaction.frame(|| self.in_sql(call, chunk)) {
            Ok(Some(keys)) => return Ok(Some(keys)),
            Err(error) if error.kind() == ErrorKind::Busy => return Err(error),
            // The table need not have just the index that the statement names.
            _ => {}
        }
        match self.together(&Vec::from_iter(chunk.iter().map(|row| state_of(call, row.clone())))) {
            Err(error) if is_worth_retrying(&error) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Looks all the rows up at once, and lets their writes wait. Once a handler or a mixin writes
    /// anything else, each further row is looked up anew.
    fn together(&self, chunk: &[CallState]) -> Result<Vec<Option<AnyKey>>> {
        let (tx, entity) = (self.tx, self.entity);
        let [insert, update] =
            [tx.pipeline(entity.id, "insert")?, tx.pipeline(entity.id, "update")?];
        let log = insert.after.iter().find_map(|step| step.log);
        let write_all = |found: Vec<Option<Vec<Value>>>| {
            let (mut rows, mut is_quiet) = (Vec::with_capacity(chunk.len()), true);
            tx.transaction.take_disturbance();
            for (new, old) in chunk.iter().zip(found) {
                is_quiet &= !tx.transaction.take_disturbance();
                rows.push(match old {
                    _ if !is_quiet => self.one(new).map(|Upserted { row, .. }| row)?,
                    Some(old) => {
                        let key = entity.key_of(key_among(&old, &entity.key_attrs).values());
                        let mut state = tx.for_row(new, key, self.overwriting(new));
                        state.loaded = Some(old);
                        tx.run(update, &mut state, None).map(|()| state.query.key)?
                    }
                    None => {
                        let mut state = copy_of(new);
                        state.gives_values_away = true;
                        tx.run(insert, &mut state, None).map(|()| state.query.key)?
                    }
                });
            }
            Ok(rows)
        };
        tx.transaction.batched(entity.id, log, || {
            let found = self.find_all(chunk)?;
            let new_rows = found.iter().filter(|old| old.is_none()).count();
            let own_ids =
                if entity.has_id() && entity.generated_id().is_none() { new_rows } else { 0 };
            tx.transaction.reserve_ids(own_ids + log.map_or(0, |_| chunk.len() + 1))?;
            tx.transaction.expecting_rows(entity, new_rows, || write_all(found))
        })
    }

    /// The position of each row that has unique values. It fails if two have the same.
    fn positions(&self, chunk: &[CallState]) -> Result<HashMap<AnyKey, usize>> {
        let mut positions = HashMap::with_capacity(chunk.len());
        for (at, new) in chunk.iter().enumerate() {
            if self
                .unique_values(new, new)?
                .is_some_and(|values| positions.insert(values, at).is_some())
            {
                return Err(unpaired());
            }
        }
        Ok(positions)
    }

    /// The stored row for each new one that has any. It fails if a row has a value in another spelling.
    fn find_all(&self, chunk: &[CallState]) -> Result<Vec<Option<Vec<Value>>>> {
        let mut positions = self.positions(chunk)?;
        let mut query = self.rows_with(Node::has_any_key(&self.unique, positions.keys())).locking();
        query.flags.inherit(&chunk[0].query.flags);
        let mut found = vec![None; chunk.len()];
        for row in none_if_denied(self.tx.load_rows(query, &old_attrs(self.entity), Vec::new()))? {
            let at = positions.remove(&key_among(&row, &self.unique)).ok_or_else(unpaired)?;
            found[at] = Some(row);
        }
        Ok(found)
    }
}
