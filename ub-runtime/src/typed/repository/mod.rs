//! Builds a select.

mod children;
mod chunks;
mod cursor;
mod flags;
mod nested;
mod run;
mod subquery;

use crate::driver::{Read, Reader};
use crate::typed::{EntityType, Expression, Selection, Source};
pub(crate) use children::with_children;
pub use chunks::{Chunk, Chunks};
pub use cursor::{Cursor, CursorPage};
pub use nested::Nested;
pub use run::Page;
pub use subquery::{Correlated, Correlates, Subquery};

use crate::query::{Clause, Field, Node, OrderKey, Query};
use crate::{AnyEntity, Db, Entity, Error, Filter, Result, Tx, Value};
use serde_json::{Map, Value as Json};
use std::marker::PhantomData;

/// A query on the entity `E` whose rows read as `R`. [`Entity::repo`] starts one.
///
/// Building never fails; a mistake that only shows at run time is the error of the call that runs it.
#[must_use = "a repository does nothing until it is selected"]
pub struct Repository<E, R = E> {
    pub(crate) query: Query,
    read: Read<R>,
    request: Option<Box<Request>>,
    entity: PhantomData<fn() -> E>,
}

/// The parts of a request that few have.
#[derive(Clone, Debug, Default)]
struct Request {
    method: Option<String>,
    params: Map<String, Json>,
}

/// Which way to sort. Null sorts before every value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The least first.
    Asc,
    /// The greatest first.
    Desc,
}

impl<E, R> Clone for Repository<E, R> {
    fn clone(&self) -> Self {
        Self { query: self.query.clone(), request: self.request.clone(), ..*self }
    }
}

impl<E, R> std::fmt::Debug for Repository<E, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.ubql() {
            Ok(request) => write!(f, "Repository({request})"),
            Err(_) => self.query.fmt(f),
        }
    }
}

impl<E, R> Repository<E, R> {
    pub(crate) fn new(query: Query, read: Read<R>) -> Self {
        Self { query, read, request: None, entity: PhantomData }
    }

    pub(crate) fn reading<Other, Row>(self, read: Read<Row>) -> Repository<Other, Row> {
        Repository { query: self.query, read, request: self.request, entity: PhantomData }
    }

    /// Its untyped query, for a mixin to run. A method or parameters that were given are left out.
    pub fn untyped(self) -> Query {
        self.query
    }

    /// Changes its untyped query, for a mixin's own methods. The selected fields must stay as they are.
    pub fn with_query(mut self, change: impl FnOnce(&mut Query)) -> Self {
        change(&mut self.query);
        self
    }

    /// Keeps a mistake for when the query runs. No later call can clear it.
    fn mistaken(self, error: Error) -> Self {
        self.with_query(|query| query.guards.push(Node::from(error).into()))
    }

    fn method(&self) -> &str {
        self.request.as_ref().and_then(|request| request.method.as_deref()).unwrap_or("select")
    }

    /// Adds a predicate over named clauses, such as `"[mine] OR [shared]"`. The clauses that no
    /// predicate names must hold too.
    pub fn logic(self, predicate: impl Into<String>) -> Self {
        self.with_query(|query| query.logic.push(predicate.into()))
    }

    /// Moves a named clause into the `ON` of the join that it ends in, so that rows with no match stay.
    pub fn join(mut self, clause: &str) -> Self {
        let names = self.query.clause_names();
        match names.iter().position(|name| name == clause) {
            Some(at) => self.query.clauses[at].is_joined = true,
            None => {
                let unknown = Error::unknown("clause", clause, names.iter().map(|name| &**name));
                return self.mistaken(unknown);
            }
        }
        self
    }

    /// Drops the predicates, and the clauses but those in joins and those of [`Repository::where_kept`].
    pub fn clear_where_list(self) -> Self {
        self.with_query(|query| {
            query.logic.clear();
            query.clauses.retain(|clause| clause.is_joined || !clause.is_clearable);
        })
    }

    /// Drops the order.
    pub fn clear_order_list(self) -> Self {
        self.with_query(|query| query.order.clear())
    }

    /// Skips that many rows.
    pub fn start(self, rows: u64) -> Self {
        self.with_query(|query| query.start = rows)
    }

    /// Returns at most that many rows. As in UnityBase, 0 removes the limit.
    pub fn limit(self, rows: u64) -> Self {
        self.with_query(|query| query.limit = Some(rows).filter(|&rows| rows > 0))
    }

    /// Returns equal rows once.
    pub fn distinct(self) -> Self {
        self.with_query(|query| query.distinct = true)
    }

    /// Makes [`Repository::select_as_store`] and [`Repository::select_as_array`] count the rows
    /// before paging too.
    pub fn with_total(self) -> Self {
        self.with_query(|query| query.with_total = true)
    }

    /// Locks the rows until the transaction ends, so that what was read can be safely written back.
    pub fn for_update(self) -> Self {
        self.with_query(|query| query.for_update = true)
    }

    /// Calls that method in place of `select`.
    pub fn using(mut self, method: impl Into<String>) -> Self {
        self.request.get_or_insert_default().method = Some(method.into());
        self
    }

    /// The query as a UBQL request. [`Db::repo_from_ubql`] is the way back.
    ///
    /// # Errors
    /// If building it went wrong, or it has a subquery inside an expression.
    pub fn ubql(&self) -> Result<Json> {
        let mut request = crate::ubql::write_query(&self.query, self.method())?;
        request.extend(self.request.iter().flat_map(|own| own.params.clone()));
        Ok(request.into())
    }

    /// As [`Repository::ubql`], in the form that servers before UnityBase 5.10 read.
    ///
    /// # Errors
    /// As for [`Repository::ubql`].
    pub fn ubql_v1(&self) -> Result<Json> {
        self.ubql().map(crate::ubql::to_v1)
    }
}

impl<E: Source, R> Repository<E, R> {
    fn resolved(&self, mut node: Node) -> Node {
        if E::IS_UNTYPED
            && let Ok(schema) = self.query.domain.schema()
        {
            node.resolve(&schema[self.query.entity], schema, false);
        }
        node
    }

    fn fields<S: Selection<E>>(&self, selection: S) -> Vec<Field> {
        let mut fields = Vec::with_capacity(4);
        selection.add_fields(&mut fields);
        if E::IS_UNTYPED {
            fields = fields
                .into_iter()
                .map(|field| Field { value: self.resolved(field.value), ..field })
                .collect();
        }
        fields
    }

    /// Selects these attributes or expressions in place of whole rows, or of an earlier choice.
    pub fn attrs<S: Selection<E>>(
        mut self,
        selection: impl FnOnce(&'static E::Markers) -> S,
    ) -> Repository<E, S::Row> {
        self.query.fields = self.fields(selection(E::markers()));
        self.reading(S::read)
    }

    fn clause(
        mut self,
        filter: impl FnOnce(&'static E::Markers) -> Filter<E>,
        set: impl FnOnce(&mut Clause),
    ) -> Self {
        let mut clause = Clause::from(self.resolved(filter(E::markers()).0));
        set(&mut clause);
        let same_name = clause.name.as_ref().and_then(|name| {
            self.query.clauses.iter().position(|own| own.name.as_ref() == Some(name))
        });
        match same_name.map(|at| &mut self.query.clauses[at]) {
            Some(earlier) => {
                *earlier = Clause { is_joined: earlier.is_joined || clause.is_joined, ..clause }
            }
            None => self.query.clauses.push(clause),
        }
        self
    }

    /// Adds a clause that rows must meet.
    pub fn where_(self, filter: impl FnOnce(&'static E::Markers) -> Filter<E>) -> Self {
        self.clause(filter, |_| {})
    }

    /// Adds the clause only if `condition` holds.
    pub fn where_if(
        self,
        condition: bool,
        filter: impl FnOnce(&'static E::Markers) -> Filter<E>,
    ) -> Self {
        if condition { self.where_(filter) } else { self }
    }

    /// Adds the clause only if there is a value for it.
    pub fn where_some<T>(
        self,
        value: Option<T>,
        filter: impl FnOnce(&'static E::Markers, T) -> Filter<E>,
    ) -> Self {
        match value {
            Some(value) => self.where_(|markers| filter(markers, value)),
            None => self,
        }
    }

    /// Adds a clause with a name for [`Repository::logic`]. It replaces an earlier one of that name.
    pub fn where_named(
        self,
        name: impl Into<String>,
        filter: impl FnOnce(&'static E::Markers) -> Filter<E>,
    ) -> Self {
        self.clause(filter, |clause| clause.name = Some(name.into()))
    }

    /// Adds a named clause that [`Repository::clear_where_list`] leaves.
    pub fn where_kept(
        self,
        name: impl Into<String>,
        filter: impl FnOnce(&'static E::Markers) -> Filter<E>,
    ) -> Self {
        self.clause(filter, |clause| {
            (clause.name, clause.is_clearable) = (Some(name.into()), false)
        })
    }

    /// Adds a clause to the `ON` of the join that it ends in, so that rows with no match stay.
    pub fn join_condition(self, filter: impl FnOnce(&'static E::Markers) -> Filter<E>) -> Self {
        self.clause(filter, |clause| clause.is_joined = true)
    }

    /// Adds a sort key. For one that is listed already it changes the direction, or with `None`
    /// removes it.
    pub fn order<X: Expression<Entity = E>>(
        mut self,
        key: impl FnOnce(&'static E::Markers) -> X,
        order: impl Into<Option<Order>>,
    ) -> Self {
        let value = self.resolved(key(E::markers()).into_node());
        let keys = &mut self.query.order;
        match (
            keys.iter().position(|key| key.value == value),
            order.into().map(|order| order == Order::Desc),
        ) {
            (Some(at), Some(descending)) => keys[at].descending = descending,
            (Some(at), None) => drop(keys.remove(at)),
            (None, Some(descending)) => keys.push(OrderKey { value, descending }),
            (None, None) => {}
        }
        self
    }

    /// Sorts by it, the least first.
    pub fn order_by<X: Expression<Entity = E>>(
        self,
        key: impl FnOnce(&'static E::Markers) -> X,
    ) -> Self {
        self.order(key, Order::Asc)
    }

    /// Sorts by it, the greatest first.
    pub fn order_by_desc<X: Expression<Entity = E>>(
        self,
        key: impl FnOnce(&'static E::Markers) -> X,
    ) -> Self {
        self.order(key, Order::Desc)
    }

    /// Adds one key to group by, or a tuple of them.
    pub fn group_by<S: Selection<E>>(self, keys: impl FnOnce(&'static E::Markers) -> S) -> Self {
        let keys = self.fields(keys(E::markers()));
        self.with_query(|query| query.group.extend(keys.into_iter().map(|field| field.value)))
    }

    /// Adds a condition that groups must meet.
    pub fn having(self, filter: impl FnOnce(&'static E::Markers) -> Filter<E>) -> Self {
        let condition = self.resolved(filter(E::markers()).0);
        self.with_query(|query| query.having.push(condition))
    }
}

fn read_values(row: &mut Reader<'_>) -> Option<Vec<Value>> {
    Some(row.rest().collect())
}

impl Repository<AnyEntity, Vec<Value>> {
    /// Adds attributes by their paths, in UBQL's spelling. The first replaces the whole row.
    pub fn attrs_named(mut self, paths: impl IntoIterator<Item = impl Into<String>>) -> Self {
        for path in paths {
            let path = path.into();
            let value = self.resolved(Node::Named { path: path.clone(), from_master: false });
            self.query.fields.push(Field { name: Some(path), ..value.into() });
        }
        self
    }

    /// The same conditions and order as a typed query for whole rows of `E`.
    ///
    /// # Errors
    /// If it is a query on another entity.
    pub fn typed<E: EntityType>(mut self) -> Result<Repository<E>> {
        let schema = self.query.domain.schema()?;
        E::repo().query.domain.check(E::__KEY.index, schema)?;
        if self.query.entity != E::__KEY.index {
            return Err(Error::invalid(format!("the query is not on `{}`", E::NAME))
                .in_entity(&schema[self.query.entity].name));
        }
        self.query.fields.clear();
        Ok(self.reading(E::__read))
    }
}

impl Db {
    /// Starts a query on an entity that is known by name only.
    ///
    /// # Errors
    /// If the domain has no such entity.
    pub fn repo(&self, entity: &str) -> Result<Repository<AnyEntity, Vec<Value>>> {
        Ok(Repository::new(
            Query::new(self.domain_ref(), self.0.schema.entity(entity)?.id),
            read_values,
        ))
    }

    /// Restores a query from UBQL. The request is trusted as your own code is.
    ///
    /// # Errors
    /// If it is not a valid select.
    pub fn repo_from_ubql(&self, request: &Json) -> Result<Repository<AnyEntity, Vec<Value>>> {
        let (query, method, params) =
            crate::ubql::read_select(&self.0.domain, &self.0.wiring.functions, request)?;
        let request = Request { method: Some(method), params };
        Ok(Repository { request: Some(Box::new(request)), ..Repository::new(query, read_values) })
    }
}

impl Tx {
    /// The same as [`Db::repo`].
    ///
    /// # Errors
    /// If the domain has no such entity.
    pub fn repo(&self, entity: &str) -> Result<Repository<AnyEntity, Vec<Value>>> {
        self.db().repo(entity)
    }
}
