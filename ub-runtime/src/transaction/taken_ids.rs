//! Passes over the IDs that callers gave their rows, when the counter comes to them.
//!
//! To move the counter past a given ID would let any caller use it up. So each table is asked, once
//! for all the IDs that the process has reserved, which of them it has already. IDs that callers give
//! in this process afterwards are noted as they come.

use super::Transaction;
use crate::driver::Sql;
use crate::schema::{EntityId, EntityInfo};
use crate::{Result, Value};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The most IDs that one look at a table gives, and the most that are noted for it.
const MOST_TAKEN: usize = 10_000;

#[derive(Default)]
pub(super) struct TakenIds(Mutex<HashMap<EntityId, InTable>>);

#[derive(Default)]
struct InTable {
    /// The IDs that the table was asked about.
    known: Range<i64>,
    taken: BTreeSet<i64>,
}

impl TakenIds {
    fn tables(&self) -> MutexGuard<'_, HashMap<EntityId, InTable>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transaction {
    /// The entity whose table has every ID that `entity` cannot take, if one does.
    fn keeper_of_ids<'s>(&'s self, entity: &'s EntityInfo) -> Option<&'s EntityInfo> {
        let top =
            if entity.parent.is_none() { entity } else { self.schema().lineage(entity).last()? };
        let id = top.info(top.id_attr);
        (top.has_id() && top.facts.is_stored && id.is_plain && id.data_type.is_integer())
            .then_some(top)
    }

    /// A new ID that no row of the entity has.
    pub(crate) fn next_id_for(&self, entity: &EntityInfo) -> Result<i64> {
        let Some(keeper) = self.keeper_of_ids(entity) else { return self.next_id() };
        let ids = self.ids()?;
        loop {
            let id = ids.next(self)?;
            let mut tables = ids.taken.tables();
            let is_taken = match tables.get_mut(&keeper.id).filter(|own| own.known.contains(&id)) {
                Some(table) => table.taken.remove(&id),
                None => {
                    drop(tables);
                    self.ask_table(keeper, id..ids.to_come().end.max(id + 1))?
                }
            };
            if !is_taken {
                return Ok(id);
            }
        }
    }

    /// Notes which of `wanted` the table has, and tells whether it has the first.
    fn ask_table(&self, entity: &EntityInfo, mut wanted: Range<i64>) -> Result<bool> {
        let dialect = self.dialect_of(entity.connection)?;
        let (table, id) =
            (entity.read_table.on(dialect), entity.info(entity.id_attr).column.on(dialect));
        let mut sql = Sql::from_text(dialect, format!("SELECT {id} FROM {table} WHERE {id}>="));
        sql.int(wanted.start).push(&format!(" AND {id}<")).int(wanted.end);
        sql.push(&format!(" ORDER BY {id} LIMIT {MOST_TAKEN}"));
        let read = || self.rows(entity.connection, &sql);
        let rows = match self.partition(entity) {
            Some(_) if self.is_writable => self.past_policies(entity.connection, read)?,
            _ => read()?,
        };
        let found: Vec<i64> = rows.iter().flatten().filter_map(Value::as_i64).collect();
        if let Some(last) = found.get(MOST_TAKEN - 1) {
            wanted.end = last + 1;
        }
        let mut tables = self.ids()?.taken.tables();
        let table = tables.entry(entity.id).or_default();
        table.taken = table.taken.split_off(&wanted.start);
        table.taken.extend(found);
        let is_taken = table.taken.remove(&wanted.start);
        table.known = wanted;
        Ok(is_taken)
    }

    /// Notes the ID that a caller gives a new row.
    pub(crate) fn note_given_id(&self, entity: &EntityInfo, id: i64) {
        if entity.generated_id().is_some() {
            return self.pass_over_id(entity, id);
        }
        let Some((keeper, ids)) = self.keeper_of_ids(entity).zip(self.ids().ok()) else { return };
        if ids.to_come().contains(&id) {
            let mut tables = ids.taken.tables();
            let table = tables.entry(keeper.id).or_default();
            table.taken.insert(id);
            // The table is asked again when the counter comes to an ID that is forgotten here.
            if let Some(last) =
                (table.taken.len() > MOST_TAKEN).then(|| table.taken.pop_last()).flatten()
            {
                table.known.end = table.known.end.min(last);
            }
        }
    }

    /// Makes the next ID ask the table anew, as another process may have given rows our IDs.
    pub(super) fn forget_taken_ids(&self, entity: &EntityInfo) {
        if let Some((keeper, ids)) = self.keeper_of_ids(entity).zip(self.ids().ok()) {
            ids.taken.tables().entry(keeper.id).or_default().known = 0..0;
        }
    }
}
