//! Upserts, and writes by filter. They are made of the entity's own inserts, updates and deletes, so
//! every handler and mixin sees each row, and none of those needs to know of them.
//!
//! Each has a careful way, in which one row after another takes the whole road, and that way defines what
//! is right. The faster ways load many rows at once and let their writes wait, or use one statement. They
//! are tried first. If the database refuses one, it is undone, and the careful way finds the exact error.

mod by_filter;
mod keys;
mod outdated;
mod requests;
mod upsert;
mod upsert_in_sql;
mod upsert_many;

pub(crate) use requests::COMBINED;
pub(crate) use upsert::{OnMatch, Upsert};

use super::wiring::Pipeline;
use super::{Call, CallState};
use crate::query::{Node, Query};
use crate::schema::{AttrId, EntityInfo, Values};
use crate::{AnyKey, Error, ErrorKind, Result, Tx, Value};
use std::sync::Arc;

/// How many rows are loaded and written at a time.
const CHUNK: usize = 1000;

/// Whether the careful way may end better than a faster one did, or with a better error.
fn is_worth_retrying(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Unique
            | ErrorKind::Reference
            | ErrorKind::Value
            | ErrorKind::Invalid
            | ErrorKind::Limit
    )
}

/// The attributes that an update or a delete loads.
fn old_attrs(entity: &EntityInfo) -> Vec<AttrId> {
    entity
        .row
        .iter()
        .copied()
        .chain(entity.attr_ids().filter(|&attr| entity.info(attr).link.is_some()))
        .collect()
}

/// The values of `attrs` in a row that is laid out by attribute position.
fn key_among(row: &[Value], attrs: &[AttrId]) -> AnyKey {
    AnyKey::new(attrs.iter().map(|&attr| row[usize::from(attr)].clone()))
}

impl Tx {
    /// Asks each mixin that has a step in the pipeline whether it can do without the rows.
    fn mixins_agree(&self, pipeline: &Pipeline, state: &mut CallState) -> Result<bool> {
        let mut mixins = Vec::new();
        for step in pipeline.steps() {
            let Some(mixin) = &step.extension else { return Ok(false) };
            if !mixins.iter().any(|known| Arc::ptr_eq(known, mixin)) {
                mixins.push(mixin.clone());
            }
        }
        for mixin in mixins {
            if !mixin.writes_together(&mut Call::new(self, pipeline.name, state, None))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The call for one row of `call`, which is about many. It needs no stamp.
    fn for_row(&self, call: &CallState, key: AnyKey, values: Values) -> CallState {
        let own = &call.query;
        let mut query =
            Query::new(own.domain.clone(), own.entity).by_key(key).written_by(own.trust);
        query.flags = own.flags.clone();
        query.flags.skip_optimistic_lock = true;
        let mut state = CallState::write(query, values, call.origin);
        state.params.clone_from(&call.params);
        state
    }

    /// The rows of `query`, each with `attrs` at their positions, and after the last attribute with `more`.
    fn load_rows(
        &self,
        query: Query,
        attrs: &[AttrId],
        more: Vec<Node>,
    ) -> Result<Vec<Vec<Value>>> {
        let (width, mut rows) = (self.schema()[query.entity].attributes.len(), Vec::new());
        let mut state =
            CallState::new(query.selecting(attrs.iter().copied().map(Node::attr).chain(more)));
        self.dispatch(
            "select",
            &mut state,
            Some(&mut |row| {
                let mut values = vec![Value::Null; width];
                let mut cells = row.rest();
                for (&attr, value) in attrs.iter().zip(&mut cells) {
                    values[usize::from(attr)] = value;
                }
                values.extend(cells);
                rows.push(values);
                row.finish()
            }),
        )?;
        Ok(rows)
    }
}
