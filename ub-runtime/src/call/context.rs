//! [`Call`], through which a handler, a method or a mixin sees and changes the call that is running.

use super::CallState;
use crate::driver::Sink;
use crate::query::{Flags, Node, Query, Trust};
use crate::schema::{AttrId, EntityInfo, Entry};
use crate::value::coerce;
use crate::{AnyKey, DataName, DataSet, Error, Result, Session, Tx, Value};
use serde_json::{Map, Value as Json};
use std::marker::PhantomData;

/// Stands for an entity that is only known at run time, as in a mixin. Its attributes are named
/// by text, and a wrong name is an error when the call runs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum AnyEntity {}

/// The context of any call. [`Select`](crate::Select), [`Insert`](crate::Insert) and the others
/// dereference to it, and a custom method with parameters of its own takes it as it is.
pub struct Call<'a, E = AnyEntity> {
    pub(crate) tx: &'a Tx,
    pub(crate) state: &'a mut CallState,
    pub(crate) sink: Option<&'a mut Sink<'a>>,
    method: &'static str,
    entity: PhantomData<fn() -> E>,
}

impl<'a> Call<'a> {
    pub(crate) fn new(
        tx: &'a Tx,
        method: &'static str,
        state: &'a mut CallState,
        sink: Option<&'a mut Sink<'a>>,
    ) -> Self {
        Self { tx, state, sink, method, entity: PhantomData }
    }

    pub(crate) fn cast<E>(self) -> Call<'a, E> {
        Call {
            tx: self.tx,
            state: self.state,
            sink: self.sink,
            method: self.method,
            entity: PhantomData,
        }
    }
}

impl<'a, E> Call<'a, E> {
    /// The transaction. Calls made on it are part of this one: if this one fails, they are undone.
    pub fn tx(&self) -> &'a Tx {
        self.tx
    }

    /// Who is calling.
    pub fn session(&self) -> &'a Session {
        self.tx.session()
    }

    /// The entity's metadata.
    pub fn entity(&self) -> &'a ub_meta::Entity {
        self.info()
    }

    /// The method's name.
    pub fn method(&self) -> &str {
        self.method
    }

    /// Whether an untrusted caller wrote the request.
    pub fn is_from_client(&self) -> bool {
        self.state.query.trust == Trust::Client
    }

    /// The flags.
    pub fn flags(&self) -> &Flags {
        &self.state.query.flags
    }

    /// The request's keys that UBQL does not define; for a custom method, its parameters.
    pub fn params(&self) -> &Map<String, Json> {
        &self.state.params
    }

    /// The parameters, to change. What is changed or added goes back to the caller.
    pub fn params_mut(&mut self) -> &mut Map<String, Json> {
        &mut self.state.params
    }

    /// What a custom method returned, for its after handlers.
    pub fn output_mut(&mut self) -> Option<&mut Json> {
        self.state.output.as_mut()
    }

    /// Skips the implementations of the method that have not run yet. Handlers still run.
    pub fn prevent_default(&mut self) {
        if !self.state.progress.is_done {
            self.state.progress.is_prevented = true;
        }
    }

    /// Whether [`Call::prevent_default`] was called in time.
    pub fn is_default_prevented(&self) -> bool {
        self.state.progress.is_prevented
    }

    /// The rows that the call will answer with, once there are any.
    pub fn result(&self) -> Option<&DataSet> {
        self.state.result.as_ref()
    }

    /// The rows of [`Call::result`], to change.
    pub fn result_mut(&mut self) -> Option<&mut DataSet> {
        self.state.result.as_mut()
    }

    /// Answers with these rows as they are, and skips the default.
    pub fn set_result(&mut self, rows: DataSet) {
        self.state.result = Some(rows);
        self.prevent_default();
    }

    /// One of the tables that UnityBase names: the row before an update or delete, or after a write.
    ///
    /// # Errors
    /// If the call has no such table, or not yet.
    pub fn dataset(&self, name: DataName) -> Result<DataSet> {
        let info = self.info();
        let fields = info.row.iter().map(|&attr| info.meta(attr).name.clone()).collect();
        let row = match (name, self.method, &self.state.old) {
            (DataName::BeforeUpdate, "update", Some(old))
            | (DataName::BeforeDelete, "delete", Some(old)) => {
                info.row.iter().map(|&attr| old[usize::from(attr)].clone()).collect()
            }
            (DataName::AfterInsert, "insert", _) | (DataName::AfterUpdate, "update", _)
                if self.state.progress.is_done =>
            {
                self.stored_row()?
            }
            _ => {
                return Err(Error::invalid(format!(
                    "this call has no table `{}` at this point",
                    name.as_str()
                ))
                .in_entity(&info.name));
            }
        };
        Ok(DataSet::from_cells(fields, row))
    }
}

/// For mixins: see [`extend`](crate::extend).
impl<'a, E> Call<'a, E> {
    /// The call's request, and what the steps so far made of it.
    pub fn state(&self) -> &CallState {
        self.state
    }

    /// The call's state, to change. Nothing that is set here is checked for who may set it.
    pub fn state_mut(&mut self) -> &mut CallState {
        self.state
    }

    /// The entity, with its names resolved to positions.
    pub fn info(&self) -> &'a EntityInfo {
        &self.tx.schema()[self.state.query.entity]
    }

    /// The ID of the row that a write is about. It is 0 for an entity with `key`.
    pub fn row_id(&self) -> i64 {
        self.state.query.id().unwrap_or_default()
    }

    /// The key of the row that a write is about. It has no values for a new row that still lacks some.
    pub fn row_key(&self) -> AnyKey {
        match &self.state.query.key {
            Some(key) => key.clone(),
            None if self.info().has_id() => 0.into(),
            None => AnyKey::new([]),
        }
    }

    /// As [`Call::own_query`], for the row that a write is about. Without a key, that is every row
    /// that has the call's values.
    pub fn own_row(&self) -> Query {
        own_row(self.own_query(), self.info(), self.state)
    }

    /// Whether a delete takes the row out of its table, and does not just mark it.
    pub fn removes_row(&self) -> bool {
        self.state.is_for_good || !self.info().facts.deletes_softly
    }

    /// A query on this entity that skips the row rules which this call skips.
    pub fn own_query(&self) -> Query {
        self.tx.query(self.info()).flagged(|flags| flags.inherit(self.flags()))
    }

    /// The row as it is stored now, whatever the row rules say.
    pub(crate) fn stored_row(&self) -> Result<Vec<Value>> {
        let query = self.own_row().flagged(Flags::skip_row_rules);
        self.tx.select(query)?.pop().ok_or_else(|| self.info().not_found(&self.row_key()))
    }

    /// The value that `attr` had before an update or delete.
    ///
    /// # Errors
    /// `not_found`, if the old row was not loaded and is not stored.
    pub fn old_of(&self, attr: AttrId) -> Result<Value> {
        if let Some(old) = &self.state.old {
            return Ok(old[usize::from(attr)].clone());
        }
        let query = self.own_row().selecting([Node::attr(attr)]).flagged(Flags::skip_row_rules);
        let value = self.tx.select(query)?.pop().and_then(|mut row| row.pop());
        value.ok_or_else(|| self.info().not_found(&self.row_key()))
    }

    /// The value that `attr` has once an update is written.
    ///
    /// # Errors
    /// As for [`Call::old_of`].
    pub fn new_of(&self, attr: AttrId) -> Result<Value> {
        match self.state.values.get(attr) {
            Some(value) => Ok(value.clone()),
            None => self.old_of(attr),
        }
    }

    /// What the call's write makes a reference or a Many attribute refer to: the values of its
    /// [holders](EntityInfo::holders) for each row. It is empty if the write leaves it as it is.
    ///
    /// # Errors
    /// As for [`Call::old_of`].
    pub fn referred_to(&self, reference: AttrId) -> Result<Vec<AnyKey>> {
        let (info, is_new) = (self.info(), self.method == "insert");
        let given = |attr| info.twins(attr).find_map(|twin| self.state.values.get(twin)).cloned();
        let holders = info.holders(reference);
        if !is_new && holders.iter().all(|&attr| given(attr).is_none()) {
            return Ok(Vec::new());
        }
        let values = holders.into_iter().map(|attr| match given(attr) {
            Some(value) => Ok(value),
            None if is_new => Ok(info.default_of(attr)),
            None => self.old_of(attr),
        });
        Ok(match &values.collect::<Result<Vec<_>>>()?[..] {
            [Value::Ids(ids)] => ids.iter().map(|&id| id.into()).collect(),
            values if values.iter().any(Value::is_null) => Vec::new(),
            values => vec![AnyKey::new(values.iter().cloned())],
        })
    }

    /// The same call, for code that takes it by value.
    pub(crate) fn reborrow(&mut self) -> Call<'_> {
        Call::new(self.tx, self.method, self.state, None)
    }
}

/// Keeps `query` to the row that `write` is about.
pub(super) fn own_row(query: Query, entity: &EntityInfo, write: &CallState) -> Query {
    let query = query.flagged(|flags| flags.allow_select_safe_deleted |= write.is_undelete);
    if !entity.has_no_key() {
        return query.by_key(write.query.key.clone().unwrap_or(0.into()));
    }
    with_values(query, entity, write.values.iter())
}

/// Keeps `query` to the rows that have these values, as far as a filter can compare them.
pub(super) fn with_values<'v>(
    query: Query,
    entity: &EntityInfo,
    values: impl Iterator<Item = &'v Entry>,
) -> Query {
    let is_compared = |entry: &&Entry| {
        let meta = entity.meta(entry.attr);
        coerce::is_comparable(meta.data_type) && !meta.is_multi_lang
    };
    let given = values.filter(is_compared);
    query.filtered(
        given
            .map(|entry| Node::attr(entry.attr).equals(entry.value.clone()))
            .fold(Node::TRUE, Node::and),
    )
}
