//! The fields that a write or an `addnew` asks for.
//!
//! An untrusted caller may have the right to write an entity and none to select it. It can then read
//! back only what is its own doing, and what it could select anyway.

use super::context::{own_row, with_values};
use super::table::Shape;
use super::{Call, CallState};
use crate::query::{Node, Query, Trust};
use crate::schema::{AttrId, Values};
use crate::{DataSet, Error, Result, Tx, Value};

impl Tx {
    /// Selects the fields that a write asked for. It comes last, so it sees what handlers changed.
    pub(super) fn read_back(&self, shape: Shape, state: &mut CallState) -> Result<()> {
        let own = &state.query;
        let is_wanted = match shape {
            Shape::Insert => !own.flags.skip_select_after_insert,
            Shape::Update => !own.flags.skip_select_after_update,
            _ => false,
        };
        if !is_wanted || own.fields.is_empty() || state.result.is_some() {
            return Ok(());
        }
        let query = self.fields_of(own)?.flagged(|flags| flags.inherit(&own.flags));
        // An insert that skipped its default may answer with a row that was there before. So may
        // one without a key, whose row is found by its values.
        let entity = &self.schema()[own.entity];
        let is_new = shape == Shape::Insert && !state.progress.is_prevented && !entity.has_no_key();
        if query.needs_join_rights && !is_new && !self.asks_only_for_written(state) {
            self.check_right(entity, "select")?;
        }
        let query = match entity.has_no_key() {
            true => self.like_new_row(query, &state.values)?,
            false => own_row(query, entity, state),
        };
        let mut select = CallState::new(query.limited(entity.has_no_key().then_some(1)));
        self.dispatch("select", &mut select, None)?;
        state.result = select.result;
        Ok(())
    }

    /// Narrows a query to the rows that have the `given` values, and further until any of them answers
    /// as the new row would. It compares only what the caller may read.
    fn like_new_row(&self, query: Query, given: &Values) -> Result<Query> {
        let (entity, mut readable) = (&self.schema()[query.entity], Vec::new());
        for attr in entity.attr_ids() {
            if query.trust != Trust::Client || self.reads_whole(entity, attr)? {
                readable.push(attr);
            }
        }
        let compared = given.iter().filter(|entry| readable.contains(&entry.attr));
        let query = with_values(query, entity, compared);
        let stays_null = |&attr: &AttrId| {
            let meta = entity.meta(attr);
            meta.has_column()
                && meta.generated.is_none()
                && meta.parsed_default().is_none()
                && !entity.twins(attr).any(|twin| given.has(twin))
        };
        let nulls = readable
            .into_iter()
            .filter(stays_null)
            .map(|attr| Node::attr(attr).equals(Value::Null));
        // A trigger may fill what was left out, so the wider query comes first.
        for query in [query.clone(), query.filtered(nulls.fold(Node::TRUE, Node::and))] {
            let rows = self.select(query.clone())?;
            if rows.iter().all(|row| *row == rows[0]) {
                return Ok(query);
            }
        }
        let problem =
            "it has no key and another row has the same values, so the new row cannot be read back";
        Err(Error::invalid(problem).in_entity(&entity.name))
    }

    /// The fields of the row that `addnew` proposed, paths and expressions included.
    pub(super) fn proposed_row(&self, proposal: &CallState) -> Result<Option<DataSet>> {
        let entity = &self.schema()[proposal.query.entity];
        let mut state = CallState::new(self.fields_of(&proposal.query)?);
        let (id, mut values) = (proposal.query.id(), proposal.values.clone());
        let is_chosen = proposal.query.trust == Trust::Client && !proposal.progress.is_id_drawn;
        if entity.has_id() && (id.is_none() || is_chosen) {
            // A stored row may have the ID that the caller chose. With null in its place, nothing
            // that belongs to that row is found.
            values.set(entity.id_attr, Value::Null);
            let ids: Vec<Node> = entity.twins(entity.id_attr).map(Node::attr).collect();
            for field in state.query.fields.iter_mut().filter(|field| ids.contains(&field.value)) {
                field.value = Node::value(id);
            }
        }

        Call::new(self, "addnew", &mut state, None)
            .answer_values([Ok((id, values))].into_iter())?;
        Ok(state.result)
    }

    /// A query for the fields of a write.
    fn fields_of(&self, write: &Query) -> Result<Query> {
        let entity = &self.schema()[write.entity];
        Ok(Query {
            fields: write.fields.clone(),
            trust: write.trust,
            needs_join_rights: write.trust == Trust::Client && !self.has_right(entity, "select")?,
            ..self.query(entity)
        })
    }

    fn asks_only_for_written(&self, write: &CallState) -> bool {
        let entity = &self.schema()[write.query.entity];
        let written = write.values.iter().filter(|entry| entry.lang.is_none());
        let written = written.map(|entry| entry.attr).filter(|_| !write.progress.is_prevented);
        let allowed: Vec<Node> =
            written.chain(entity.key_attrs.iter().copied()).map(Node::attr).collect();
        write.query.fields.iter().all(|field| allowed.contains(&field.value))
    }
}
