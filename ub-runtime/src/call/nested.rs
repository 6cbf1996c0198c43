//! The calls that a mixin makes from inside a call. They take the whole road, as a user's do.

use super::{CallState, Extension, Origin};
use crate::driver::Reader;
use crate::query::Query;
use crate::schema::EntityInfo;
use crate::{AnyKey, Result, Tx, Value};

/// For mixins: see [`extend`](crate::extend).
impl Tx {
    /// An empty query on an entity.
    pub fn query(&self, entity: &EntityInfo) -> Query {
        Query::new(self.db().domain_ref(), entity.id)
    }

    /// The entity that a query is on.
    ///
    /// # Errors
    /// If the query was made for another domain than this database's.
    #[inline]
    pub fn entity_of(&self, query: &Query) -> Result<&EntityInfo> {
        query.domain.check(query.entity, self.schema())?;
        Ok(&self.schema()[query.entity])
    }

    /// Runs any method of the entity that the state's query names. If it fails, nothing of it stays.
    ///
    /// # Errors
    /// The method's and its handlers'.
    pub fn call(&self, method: &str, state: &mut CallState) -> Result<()> {
        self.dispatch(method, state, None)
    }

    /// The rows of a `select` call.
    ///
    /// # Errors
    /// Those of a select.
    pub fn select(&self, query: Query) -> Result<Vec<Vec<Value>>> {
        self.select_for(Origin::Caller, query)
    }

    /// As [`Tx::select`], on behalf of a write that has that origin.
    ///
    /// # Errors
    /// Those of a select.
    pub fn select_for(&self, origin: Origin, query: Query) -> Result<Vec<Vec<Value>>> {
        let mut rows = Vec::new();
        let mut gather = |row: &mut Reader<'_>| row.append_to(&mut rows);
        let mut state = CallState::new(query);
        state.origin = origin;
        self.dispatch("select", &mut state, Some(&mut gather))?;
        Ok(rows)
    }

    /// The whole numbers in the first column of a `select` call.
    ///
    /// # Errors
    /// Those of a select.
    pub fn select_ids(&self, query: Query) -> Result<Vec<i64>> {
        Ok(self.select(query)?.iter().filter_map(|row| row.first()?.as_i64()).collect())
    }

    /// The keys of the rows of a `select` call.
    ///
    /// # Errors
    /// Those of a select.
    pub fn select_keys(&self, query: Query) -> Result<Vec<AnyKey>> {
        let entity = self.entity_of(&query)?;
        Ok(self.select(query.selecting_key(entity))?.iter().map(|row| entity.key_of(row)).collect())
    }

    /// Whether a mixin or the app gives the entity that method.
    pub fn has_method(&self, entity: &EntityInfo, method: &str) -> bool {
        self.db().plan(entity.id).pipeline(method).is_some()
    }

    /// The entity's mixins that implement [`Extension`].
    pub fn extensions(
        &self,
        entity: &EntityInfo,
    ) -> impl Iterator<Item = &dyn Extension> + use<'_> {
        self.db().plan(entity.id).extensions.iter().map(|extension| &**extension)
    }
}
