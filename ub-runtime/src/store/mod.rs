//! Writes rows, and runs any method.

mod combined;
#[allow(missing_docs, reason = "some of it is public for generated code only")]
mod from_row;
mod params;
mod raw_sql;
mod sql_places;
mod sql_query;
mod tables;
mod typed;

use crate::typed::{EntityType, HasKey, KeyOf, Target};
use crate::{AnyEntity, AnyKey, Error, Id, Result, Tx, Value};
pub use from_row::{ColumnOf, FromRow, NoColumn, SqlRow};
pub use params::Params;
pub use sql_query::{SqlArgument, SqlQuery, ToSqlArgument, sql_query};
pub use typed::Proposal;

use crate::call::CallState;
use crate::query::{Flags, Query};
use crate::schema::{DomainRef, EntityId, EntityInfo, Values, named_values};
use serde_json::{Map, Value as Json};
use std::marker::PhantomData;
use tables::Tables;

/// Writes the rows of the entity `E`, through its handlers and mixins. [`Tx::store`] gives one.
///
/// For untyped calls it also holds named tables, and dereferences to the current one.
pub struct DataStore<'tx, E = AnyEntity> {
    pub(crate) tx: &'tx Tx,
    domain: DomainRef,
    entity: EntityId,
    flags: Flags,
    params: Option<Box<Map<String, Json>>>,
    tables: Tables,
    marker: PhantomData<fn() -> E>,
}

impl Tx {
    /// The store of an entity.
    pub fn store<E: EntityType>(&self) -> DataStore<'_, E> {
        DataStore::new(self, E::__KEY.domain(), E::__KEY.index)
    }

    /// The store of an entity that is known by name only.
    ///
    /// # Errors
    /// If the domain has no such entity.
    pub fn store_named(&self, entity: &str) -> Result<DataStore<'_>> {
        Ok(DataStore::new(self, self.db().domain_ref(), self.schema().entity(entity)?.id))
    }
}

impl<E> std::fmt::Debug for DataStore<'_, E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DataStore")
            .field("entity", &self.info().map(|info| &info.name).ok())
            .finish_non_exhaustive()
    }
}

impl<'tx, E> DataStore<'tx, E> {
    fn new(tx: &'tx Tx, domain: DomainRef, entity: EntityId) -> Self {
        Self {
            tx,
            domain,
            entity,
            flags: Flags::default(),
            params: None,
            tables: Tables::default(),
            marker: PhantomData,
        }
    }

    /// The entity's metadata.
    ///
    /// # Errors
    /// If the entity is not of this database's domain.
    pub fn entity(&self) -> Result<&'tx ub_meta::Entity> {
        self.info().map(|info| &**info)
    }

    /// The connection that the entity is stored in.
    ///
    /// # Errors
    /// As for [`DataStore::entity`].
    pub fn connection(&self) -> Result<&'tx ub_meta::Connection> {
        Ok(&self.tx.schema().domain.connections[self.info()?.connection])
    }

    /// Binds the store to another entity, and so to that one's connection. Its tables stay.
    ///
    /// # Errors
    /// If the domain has no such entity.
    pub fn switch_entity(self, entity: &str) -> Result<DataStore<'tx>> {
        Ok(DataStore { tables: self.tables, ..self.tx.store_named(entity)? })
    }

    /// A new ID, which no other row of any entity gets.
    ///
    /// # Errors
    /// If the database fails. It is `invalid` for an ID that is `generated`, which a row gets only when
    /// it is inserted.
    pub fn generate_id(&self) -> Result<Id<E>> {
        let info = self.with_early_ids()?;
        if self.tx.db().is_remote() {
            let mut state = self.state(None, Values::default());
            self.tx.call("addnew", &mut state)?;
            return Ok(Id::new(state.query.id().unwrap_or_default()));
        }
        self.tx.transaction.frame(|| self.tx.new_id_for(info)).map(Id::new)
    }

    /// The entity, unless its rows have no ID before they are inserted.
    fn with_early_ids(&self) -> Result<&EntityInfo> {
        let info = self.info()?;
        if !info.has_id() {
            return Err(info.needs_key());
        }
        if info.generated_id().is_some() {
            let problem = "the database generates it when a row is inserted, and not before";
            return Err(info.blame(info.id_attr, crate::Error::invalid(problem)));
        }
        Ok(info)
    }

    /// Deletes a row, or marks it as deleted if the entity has `safeDelete`.
    ///
    /// # Errors
    /// `not_found`, `reference` if rows still refer to it, or a handler's.
    pub fn delete<K: KeyOf<E>>(&self, id: K) -> Result<()>
    where
        E: HasKey<K>,
    {
        self.tx.dispatch("delete", &mut self.state(Some(id.into_any()), Values::default()), None)
    }

    /// Makes [`DataStore::run_sql`] prefer the replica.
    #[must_use]
    pub fn use_replica(self) -> Self {
        self.with_flags(|flags| flags.use_replica = true)
    }

    /// Adds a parameter that the handlers of this store's calls can read.
    #[must_use]
    pub fn with_param(mut self, key: impl Into<String>, value: impl Into<Json>) -> Self {
        self.params.get_or_insert_default().insert(key.into(), value.into());
        self
    }
}

/// For the typed methods of mixins: see [`extend`](crate::extend).
impl<'tx, E> DataStore<'tx, E> {
    /// The transaction.
    pub fn tx(&self) -> &'tx Tx {
        self.tx
    }

    /// Changes the flags of this store's calls.
    #[must_use]
    pub fn with_flags(mut self, set: impl FnOnce(&mut Flags)) -> Self {
        set(&mut self.flags);
        self
    }

    /// The entity, with its names resolved to positions.
    ///
    /// # Errors
    /// As for [`DataStore::entity`].
    pub fn info(&self) -> Result<&'tx EntityInfo> {
        self.domain.check(self.entity, self.tx.schema())?;
        Ok(&self.tx.schema()[self.entity])
    }

    /// An empty query on the entity, with this store's flags.
    #[inline]
    pub fn query(&self) -> Query {
        Query { flags: self.flags.clone(), ..Query::new(self.domain.clone(), self.entity) }
    }

    #[inline]
    pub(crate) fn state(&self, key: Option<AnyKey>, values: Values) -> CallState {
        let mut state = CallState::new(self.query());
        (state.query.key, state.values) = (key, values);
        if let Some(params) = &self.params {
            state.params.clone_from(params);
        }

        state
    }

    /// The state of a call that changes a row, with this store's flags and parameters.
    ///
    /// # Errors
    /// If the row's ID is not a whole number.
    pub fn update_state(&self, target: impl Target<E>, values: Values) -> Result<CallState> {
        let (id, stamp, skips_lock) = target.into_key();
        let id = id.ok_or_else(|| {
            Error::invalid("only a row with a whole number for its ID can be updated")
        })?;
        let mut state = CallState { stamp, ..self.state(Some(id), values) };
        state.query.flags.skip_optimistic_lock |= skips_lock;
        Ok(state)
    }

    /// Runs a method that takes parameters only, and gives how the call ended.
    ///
    /// # Errors
    /// The method's and its handlers'.
    pub fn call_with(&self, method: &str, params: Map<String, Json>) -> Result<CallState> {
        let mut state = self.state(None, Values::default());
        for (key, value) in params {
            state.query.flags.set(&key, &value, true)?;
            state.params.insert(key, value);
        }

        self.tx.dispatch(method, &mut state, None)?;
        Ok(state)
    }
}

impl DataStore<'_, AnyEntity> {
    /// Inserts a row that is given as attribute names and values. For an entity with `key` the ID is 0.
    ///
    /// # Errors
    /// As for a typed insert, and if a name or value does not fit the entity.
    pub fn insert_named<K: AsRef<str>>(
        &self,
        row: impl IntoIterator<Item = (K, Value)>,
    ) -> Result<Id<AnyEntity>> {
        let (id, values) = named_values(self.info()?, row)?;
        let mut state = self.state(id.map(AnyKey::from), values);
        self.tx.dispatch("insert", &mut state, None)?;
        Ok(Id::new(state.query.id().unwrap_or_default()))
    }

    /// Updates the attributes that are given by name.
    ///
    /// # Errors
    /// As for a typed update, and if a name or value does not fit the entity.
    pub fn update_named<K: AsRef<str>>(
        &self,
        row: impl Target<AnyEntity>,
        changes: impl IntoIterator<Item = (K, Value)>,
    ) -> Result<()> {
        let info = self.info()?;
        let mut values = Values::default();
        for (name, value) in changes {
            values.set_named(info, name.as_ref(), value)?;
        }
        self.tx.dispatch("update", &mut self.update_state(row, values)?, None)
    }
}
