//! The typed writes.

use super::DataStore;
use crate::call::CallState;
use crate::driver::{Read, Reader};
use crate::query::Field;
use crate::schema::Values;
use crate::typed::repository::with_children;
use crate::typed::{Attribute, EntityType, Insertable, Selection, Target};
use crate::{AnyKey, AttrType, Change, Entity, Error, Id, Method, Result, Tx};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use std::marker::PhantomData;

/// What `addnew` proposes for a new row: an ID, and the defaults. Nothing is stored.
#[derive(Clone, Debug)]
pub struct Proposal<E> {
    id: i64,
    values: Values,
    entity: PhantomData<fn() -> E>,
}

impl<E: EntityType> Proposal<E> {
    /// An ID for [`NewRow::with_id`](crate::NewRow::with_id).
    pub fn id(&self) -> Id<E> {
        Id::new(self.id)
    }

    /// The value that is proposed for an attribute, if any is.
    pub fn get<A: Attribute<E>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
    ) -> Option<A::Type> {
        let value = self
            .values
            .get_in(A::INDEX, attr(E::markers()).language())
            .filter(|value| !value.is_null());
        A::Type::from_value(value?.clone()).ok()
    }
}

/// The key that an insert ended with. A method of the app's may have stored no row, and left none.
pub(super) fn typed_key<E: EntityType>(key: Option<AnyKey>) -> Result<E::EntityKey> {
    let typed = key.and_then(|key| key.to()).or_else(|| AnyKey::new([]).to());
    typed.ok_or_else(|| {
        Error::value("the new row has no key of the generated type").in_entity(E::NAME)
    })
}

/// Runs a write, and reads the row that it gives back.
fn returning<R>(
    tx: &Tx,
    method: &str,
    mut state: CallState,
    fields: Vec<Field>,
    read: Read<R>,
) -> Result<R> {
    let entity = &state.query.domain.schema()?.clone()[state.query.entity];
    state.query.fields = fields;
    state.query.fields = state.query.all_fields(entity).into_owned();
    tx.transaction.frame(|| {
        let mut first = None;
        let mut sink =
            |row: &mut Reader<'_>| row.read(read).map(|row| _ = first.get_or_insert(row));
        match state.query.has_nested_fields() {
            true => with_children(tx, state.query.clone(), &mut sink, |row| {
                tx.dispatch(method, &mut state, Some(row)).map(|()| None)
            })?,
            false => tx.dispatch(method, &mut state, Some(&mut sink))?,
        }
        first.ok_or_else(|| {
            Error::denied("the session could not read the row that it wrote")
                .in_entity(&entity.name)
        })
    })
}

fn fields_of<E: EntityType, S: Selection<E>>(
    selection: impl FnOnce(&'static E::Markers) -> S,
) -> Vec<Field> {
    let mut fields = Vec::new();
    selection(E::markers()).add_fields(&mut fields);
    fields
}

impl<E: EntityType> DataStore<'_, E> {
    #[inline]
    pub(super) fn insert_state(&self, row: impl Insertable<ForEntity = E>) -> CallState {
        let (id, values) = row.__draft().into_parts();
        let mut state = self.state(id, values);
        state.gives_values_away = true;
        state
    }

    /// Proposes a new row, as `addnew` handlers and the defaults fill it.
    ///
    /// # Errors
    /// A handler's. It is `invalid` for an entity whose ID is `generated`, as there is no ID to propose.
    pub fn addnew(&self) -> Result<Proposal<E>> {
        self.with_early_ids()?;
        let mut state = self.state(None, Values::default());
        self.tx.dispatch("addnew", &mut state, None)?;
        Ok(Proposal {
            id: state.query.id().unwrap_or_default(),
            values: state.values,
            entity: PhantomData,
        })
    }

    /// Inserts a row, and gives its ID or key.
    ///
    /// # Errors
    /// `value`, `unique`, `reference`, or a handler's.
    pub fn insert(&self, row: impl Insertable<ForEntity = E>) -> Result<E::EntityKey> {
        let mut state = self.insert_state(row);
        self.tx.dispatch("insert", &mut state, None)?;
        typed_key::<E>(state.query.key)
    }

    /// Inserts a row, and gives the chosen attributes as they were stored.
    ///
    /// # Errors
    /// As for [`DataStore::insert`], and `denied` if a row rule hides the new row.
    pub fn insert_returning<S: Selection<E>>(
        &self,
        row: impl Insertable<ForEntity = E>,
        selection: impl FnOnce(&'static E::Markers) -> S,
    ) -> Result<S::Row> {
        returning(self.tx, "insert", self.insert_state(row), fields_of::<E, S>(selection), S::read)
    }

    /// Inserts a row, and gives all of it as it was stored.
    ///
    /// # Errors
    /// As for [`DataStore::insert_returning`].
    pub fn insert_as_object(&self, row: impl Insertable<ForEntity = E>) -> Result<E> {
        returning(self.tx, "insert", self.insert_state(row), Vec::new(), E::__read)
    }

    /// Inserts many rows in few statements, and gives their IDs in order. Handlers, mixins and
    /// audit run for each. If one row fails, none stays.
    ///
    /// # Errors
    /// As for [`DataStore::insert`].
    pub fn insert_many<N: Insertable<ForEntity = E>>(
        &self,
        rows: impl IntoIterator<Item = N>,
    ) -> Result<Vec<E::EntityKey>> {
        let mut states = rows.into_iter().map(|row| self.insert_state(row));
        let ids = self.tx.insert_many(self.info()?, &mut states)?;
        ids.into_iter().map(|key| typed_key::<E>(Some(key))).collect()
    }

    /// Updates a row, under the optimistic lock if the entity has one.
    ///
    /// # Errors
    /// `not_found`, `conflict` if the row changed after it was read, and those of an insert.
    pub fn update(&self, row: impl Target<E>, change: Change<E>) -> Result<()> {
        self.tx.dispatch("update", &mut self.update_state(row, change.0)?, None)
    }

    /// Updates a row, and gives the chosen attributes as they are now, such as the new stamp.
    ///
    /// # Errors
    /// As for [`DataStore::update`], and `denied` if a row rule hides the changed row.
    pub fn update_returning<S: Selection<E>>(
        &self,
        row: impl Target<E>,
        change: Change<E>,
        selection: impl FnOnce(&'static E::Markers) -> S,
    ) -> Result<S::Row> {
        returning(
            self.tx,
            "update",
            self.update_state(row, change.0)?,
            fields_of::<E, S>(selection),
            S::read,
        )
    }

    /// Updates a row, and gives all of it as it is now.
    ///
    /// # Errors
    /// As for [`DataStore::update_returning`].
    pub fn update_as_object(&self, row: impl Target<E>, change: Change<E>) -> Result<E> {
        returning(self.tx, "update", self.update_state(row, change.0)?, Vec::new(), E::__read)
    }

    /// Runs a `#[method]` of this entity, with its handlers: `store.call::<approve>(params)`.
    ///
    /// # Errors
    /// The method's and its handlers'.
    pub fn call<M>(&self, params: M::Params) -> Result<M::Output>
    where
        M: Method<Entity = E, Params: Serialize, Output: DeserializeOwned>,
    {
        let misfit = |what: &str, error: &dyn std::fmt::Display| {
            Error::invalid(format!("the {what} of `{}`: {error}", M::NAME)).in_entity(E::NAME)
        };
        let params =
            match serde_json::to_value(params).map_err(|error| misfit("parameters", &error))? {
                Json::Object(params) => params,
                Json::Null => Default::default(),
                _ => return Err(misfit("parameters", &"they must be a struct with named fields")),
            };
        let state = self.call_with(M::NAME, params)?;
        if let Some(output) = state.output {
            return serde_json::from_value(output).map_err(|error| misfit("result", &error));
        }
        output_from_params(state.params).map_err(|error| misfit("result", &error))
    }
}

/// Reads a method's output from the parameters, where a remote server leaves it. An object is merged
/// into them, null leaves no trace, and any other value is under `result`. If no reading fits, the
/// error is that of the first.
fn output_from_params<T: DeserializeOwned>(
    params: serde_json::Map<String, Json>,
) -> serde_json::Result<T> {
    let result = params.get("result").cloned();
    let mut readings = result.into_iter().chain([params.into(), Json::Null]);
    let error = match serde_json::from_value(readings.next().unwrap_or_default()) {
        Ok(output) => return Ok(output),
        Err(error) => error,
    };
    readings.find_map(|reading| serde_json::from_value(reading).ok()).ok_or(error)
}
