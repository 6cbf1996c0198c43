//! The database's own upsert, for a table whose rows no rule hides and no handler needs.

use super::upsert::{Upsert, copy_of, unpaired};
use crate::call::CallState;
use crate::call::wiring::Step;
use crate::call::write::Logs;
use crate::transaction::OnConflict;
use crate::{AnyKey, Result};

impl Upsert<'_> {
    /// Gives the key of each row, or nothing if the rows need more than that statement does.
    pub(super) fn in_sql(&self, chunk: &[CallState]) -> Result<Option<Vec<Option<AnyKey>>>> {
        let (tx, entity) = (self.tx, self.entity);
        let Some(on_conflict) = self.on_conflict(chunk)? else { return Ok(None) };
        let mut positions = self.positions(chunk)?;
        if positions.len() < chunk.len() {
            return Ok(None);
        }
        let insert = tx.pipeline(entity.id, "insert")?;
        tx.transaction.reserve_ids(if entity.has_id() { chunk.len() } else { 0 })?;
        let rows = tx.transaction.upserting(entity.id, on_conflict, || {
            chunk.iter().try_for_each(|new| {
                tx.run(insert, &mut CallState { gives_values_away: true, ..copy_of(new) }, None)
            })
        })?;
        let mut keys = vec![None; chunk.len()];
        for mut row in rows {
            let unique = AnyKey::new(row.drain(entity.key_attrs.len()..));
            positions
                .remove(&unique)
                .into_iter()
                .for_each(|at| keys[at] = Some(entity.key_of(&row)));
        }
        if positions.is_empty() { Ok(Some(keys)) } else { Err(unpaired()) }
    }

    fn on_conflict(&self, chunk: &[CallState]) -> Result<Option<OnConflict>> {
        let (tx, entity, first) = (self.tx, self.entity, &chunk[0]);
        let is_like_first = |new: &CallState| new.values.written().eq(first.values.written());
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
