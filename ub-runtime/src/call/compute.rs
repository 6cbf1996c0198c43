//! Turns the formulas of an update into values, so that handlers and mixins see only values.

use super::CallState;
use super::table::Shape;
use crate::query::{Flags, Formula, Node};
use crate::schema::{EntityInfo, Values};
use crate::{Error, ErrorKind, Result, Tx, Value};
use ub_meta::DataType;

impl Tx {
    /// Locks the call's row, and computes from it.
    pub(super) fn compute(&self, shape: Shape, state: &mut CallState) -> Result<()> {
        let (entity, own) = (&self.schema()[state.query.entity], &state.query);
        let Some(key) = own.key.as_ref().filter(|_| shape == Shape::Update) else {
            return Err(Error::invalid("only an update can compute a value from its row")
                .in_entity(&entity.name));
        };
        let mut query =
            self.query(entity).by_key(key).selecting(self.sources(entity, &state.values));
        query.flags.inherit(&own.flags);
        if own.flags.skip_select_before_update {
            query = query.flagged(Flags::skip_row_rules);
        }
        if self.can_lock_by_select(entity)? && reads_only_own_row(&state.values, entity) {
            query.for_update = true;
        } else if entity.facts.is_stored {
            // A select that has waited for a lock sees the other tables as they were before.
            self.transaction.lock(entity, key)?;
        }
        let rows =
            self.select(query).map_err(|error| blame_only_formula(&state.values, entity, error));
        let row = rows?.pop().ok_or_else(|| entity.not_found(key).with_code(28))?;
        settle(&mut state.values, entity, row)
    }

    /// What must be selected for each formula.
    pub(super) fn sources(&self, entity: &EntityInfo, values: &Values) -> Vec<Node> {
        let is_whole = |value| {
            crate::sql::type_of(self.schema(), entity, value).is_some_and(DataType::is_integer)
        };
        let sources = values.formulas().map(|(computed, formula)| match formula {
            Formula::Expression(value) if value.has_aggregate() => {
                Error::invalid("a change cannot hold an aggregate; select it first").into()
            }
            Formula::Expression(value) if is_whole(value) => value.clone().without_overflow(),
            Formula::Expression(value) => value.clone(),
            Formula::Links { .. } => Node::attr(computed.attr),
            Formula::Later(_) => {
                Error::invalid("`set_later` is only for rows that are written together").into()
            }
        });
        sources.collect()
    }

    /// Whether a select can lock the entity's rows. Not every view can be locked.
    pub(super) fn can_lock_by_select(&self, entity: &EntityInfo) -> Result<bool> {
        let dialect = self.transaction.dialect_of(entity.connection)?;
        Ok(entity.facts.is_stored
            && entity.read_table.on(dialect) == entity.write_table.on(dialect))
    }
}

pub(super) fn reads_only_own_row(values: &Values, entity: &EntityInfo) -> bool {
    values.formulas().all(|(_, formula)| matches!(formula, Formula::Expression(value) if value.reads_only_own_row(entity)))
}

/// Puts values in place of the formulas. `row` has what their [sources](Tx::sources) gave.
pub(super) fn settle(values: &mut Values, entity: &EntityInfo, row: Vec<Value>) -> Result<()> {
    for (computed, value) in std::mem::take(&mut values.computed).into_iter().zip(row) {
        let value = match (computed.formula.get(), value) {
            (Some(Formula::Links { added, removed }), linked) => {
                let mut ids = std::collections::BTreeSet::from_iter(added.iter().copied());
                if let Value::Ids(linked) = linked {
                    ids.extend(linked);
                }
                removed.iter().for_each(|id| _ = ids.remove(id));
                Value::Ids(ids.into_iter().collect())
            }
            (_, value) => entity.convert(computed.attr, value)?,
        };
        values.set_in(computed.attr, computed.lang.as_deref(), value);
    }
    Ok(())
}

/// A database does not say which number was out of range, so only the one of a single formula can be named.
pub(super) fn blame_only_formula(values: &Values, entity: &EntityInfo, error: Error) -> Error {
    match &values.computed[..] {
        [only] if error.kind() == ErrorKind::Value => entity.blame(only.attr, error),
        _ => error.in_entity(&entity.name),
    }
}
