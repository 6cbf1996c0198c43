//! The database's own upsert, for a table whose rows no rule hides and no handler needs.

use super::upsert::{Upsert, copy_of, unpaired};
use super::upsert_many::{NewRow, state_of};
use crate::call::CallState;
use crate::call::wiring::Step;
use crate::call::write::Logs;
use crate::transaction::OnConflict;
use crate::{AnyKey, Result, Value};
use std::collections::HashMap;

impl Upsert<'_> {
    /// Gives the key of each row, or nothing if the rows need more than that statement does.
    pub(super) fn in_sql(
        &self,
        call: &CallState,
        chunk: &[NewRow],
    ) -> Result<Option<Vec<Option<AnyKey>>>> {
        let (tx, entity) = (self.tx, self.entity);
        let Some(on_conflict) = self.on_conflict(call, chunk)? else { return Ok(None) };
        let insert = tx.pipeline(entity.id, "insert")?;
        tx.transaction.reserve_ids(if entity.has_id() { chunk.len() } else { 0 })?;
        let rows = tx.transaction.upserting(entity.id, on_conflict, || {
            let mut state = copy_of(call);
            for (key, values) in chunk {
                (state.query.key, state.values) = (key.clone(), values.clone());
                (state.progress, state.locals, state.gives_values_away) =
                    (Default::default(), Default::default(), true);

                tx.run(insert, &mut state, None)?;
            }
            Ok(())
        })?;
        self.paired(call, chunk, &rows).map(Some)
    }

    /// The key of each new row. Each of `returned` has a key, and then the unique values.
    fn paired(
        &self,
        call: &CallState,
        chunk: &[NewRow],
        returned: &[Vec<Value>],
    ) -> Result<Vec<Option<AnyKey>>> {
        let width = self.entity.key_attrs.len();
        let key = |row: &Vec<Value>| Some(self.entity.key_of(&row[..width]));
        let is_its = |((_, values), row): (&NewRow, &Vec<Value>)| {
            let mut sides = self.unique.iter().zip(&row[width..]);
            sides.all(|(&attr, stored)| !stored.is_null() && values.get(attr) == Some(stored))
        };
        // Neither database promises the order of the returned rows, but both usually keep it.
        if chunk.len() == returned.len() && chunk.iter().zip(returned).all(is_its) {
            return Ok(returned.iter().map(key).collect());
        }
        let by_unique = |row: &Vec<Value>| (AnyKey::new(row[width..].iter().cloned()), key(row));
        let found: HashMap<_, _> = returned.iter().map(by_unique).collect();
        let pair = |new: &NewRow| {
            let new = state_of(call, new.clone());
            self.unique_values(&new, &new)?
                .and_then(|own| found.get(&own).cloned())
                .ok_or_else(unpaired)
        };
        chunk.iter().map(pair).collect()
    }

    fn on_conflict(&self, call: &CallState, chunk: &[NewRow]) -> Result<Option<OnConflict>> {
        let (tx, entity, first) = (self.tx, self.entity, &state_of(call, chunk[0].clone()));
        let is_like_first = |(_, values): &NewRow| values.written().eq(first.values.written());
        // A table's own counter would skip a number for each row that is updated.
        let is_counted = entity.key_attrs.iter().any(|&attr| {
            entity.meta(attr).generated.is_some() && entity.info(attr).data_type.is_integer()
        });
        let returned: Vec<_> =
            entity.key_attrs.iter().chain(&self.unique).map(|&attr| entity.info(attr)).collect();
        if !entity.has_plain_columns
            || is_counted
            || !returned.iter().all(|own| own.is_plain)
            || !chunk.iter().all(is_like_first)
        {
            return Ok(None);
        }
        let set: Vec<_> = self.overwriting(first).written().collect();
        let mut update =
            CallState::write(first.query.clone(), self.overwriting(first), first.origin);
        let [inserting, updating] =
            [tx.pipeline(entity.id, "insert")?, tx.pipeline(entity.id, "update")?];
        // The insert runs for every row, so it may do nothing that the update's mixins would not do too.
        let is_shared = |step: &Step| updating.steps().any(|other| other.owner == step.owner);
        if set.is_empty()
            || !inserting.steps().all(is_shared)
            || !tx.mixins_agree(updating, &mut update)?
        {
            return Ok(None);
        }
        let select = tx.before_select(CallState::new(
            tx.query(entity).flagged(|flags| flags.inherit(&first.query.flags)),
        ))?;
        let adds_nothing =
            update.values.written().eq(set.iter().copied()) && update.local::<Logs>().0.is_empty();
        if !adds_nothing
            || !select.is_bare()
            || !tx.pipeline(entity.id, "select")?.is_plain_select()
        {
            return Ok(None);
        }
        let dialect = tx.transaction.dialect_of(entity.connection)?;
        let column = |&attr| entity.info(attr).column.on(dialect);
        let clause = format!(
            " ON CONFLICT ({}) DO UPDATE SET {} RETURNING {}",
            Vec::from_iter(self.unique.iter().map(column)).join(","),
            Vec::from_iter(set.iter().map(|attr| format!("{0}=excluded.{0}", column(attr))))
                .join(","),
            Vec::from_iter(returned.iter().map(|own| own.column.on(dialect))).join(","),
        );
        Ok(Some(OnConflict {
            clause,
            types: returned.iter().map(|own| Some(own.data_type)).collect(),
            rows: Vec::new(),
        }))
    }
}
