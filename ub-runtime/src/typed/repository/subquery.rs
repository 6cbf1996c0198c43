//! Queries inside queries, and those that refer to the row of the one around them.

use super::Repository;
use super::nested::{Nested, Pair, first_of};
use crate::query::{Comparison, Node, Query};
use crate::typed::{Expression, Selection, Source};
use crate::{AttrType, Error, Filter, Id};
use std::marker::PhantomData;
use ub_meta::DataType;

/// A query that can stand inside a query on `Master`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a subquery for a query on `{Master}`",
    label = "expected a repository, or one correlated with `{Master}`"
)]
pub trait Subquery<Master> {
    #[doc(hidden)]
    fn into_query(self) -> Box<Query>;
}

/// The types that a correlation can pair with `T`: itself, and for a Many attribute, an ID of its target.
#[diagnostic::on_unimplemented(
    message = "an attribute of type `{Self}` cannot be correlated with one of type `{T}`",
    label = "the two sides have different types"
)]
pub trait Correlates<T> {}

#[diagnostic::do_not_recommend]
impl<T> Correlates<T> for T {}
#[diagnostic::do_not_recommend]
impl<E> Correlates<Vec<Id<E>>> for Id<E> {}
#[diagnostic::do_not_recommend]
impl<E> Correlates<Id<E>> for Vec<Id<E>> {}

/// A subquery on `E` that refers to the row of the enclosing query on `Master`.
#[derive(Debug)]
#[must_use]
pub struct Correlated<Master, E, R> {
    repository: Repository<E, R>,
    pairs: Vec<Pair>,
    master: PhantomData<fn() -> Master>,
}

#[diagnostic::do_not_recommend]
impl<Master, E, R> Subquery<Master> for Repository<E, R> {
    fn into_query(self) -> Box<Query> {
        match self.method() {
            "select" => Box::new(self.query),
            _ => Box::new(
                self.mistaken(Error::invalid("a subquery cannot use another method than `select`"))
                    .query,
            ),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<Master, E, R> Subquery<Master> for Correlated<Master, E, R> {
    fn into_query(self) -> Box<Query> {
        let mut query = Subquery::<Master>::into_query(self.repository);

        query.clauses.extend(self.pairs.into_iter().map(|pair| pair.into_condition().into()));
        query
    }
}

impl Pair {
    fn into_condition(self) -> Node {
        let master = match self.master {
            Node::Named { path, .. } => Node::Named { path, from_master: true },
            other => other.map_path("be the master's side of a correlation", |mut path| {
                path.from_master = true;
                Ok(path)
            }),
        };
        // A Many attribute is compared from the left.
        match self.master_is_many {
            true => master.compare(self.comparison, self.own),
            false => self.own.compare(self.comparison, master),
        }
    }
}

impl<E: Source, R> Repository<E, R> {
    /// Keeps the rows for which a subquery finds any row. Its closure gets this query's
    /// attributes, for [`Repository::correlation`].
    pub fn exists<S: Subquery<E>>(self, subquery: impl FnOnce(&'static E::Markers) -> S) -> Self {
        self.where_(|markers| Filter::exists(subquery(markers)))
    }

    /// Keeps the rows for which a subquery finds none.
    pub fn not_exists<S: Subquery<E>>(
        self,
        subquery: impl FnOnce(&'static E::Markers) -> S,
    ) -> Self {
        self.where_(|markers| !Filter::exists(subquery(markers)))
    }

    /// The filter that this query finds any row, for a query on any entity.
    pub fn any<Master>(self) -> Filter<Master> {
        Filter::exists(self)
    }

    /// Makes this a subquery whose rows have `own` equal to the attribute `master` of the
    /// enclosing query's row. If one side is a Many attribute, it must link to the other.
    pub fn correlation<X, M>(
        self,
        own: impl FnOnce(&'static E::Markers) -> X,
        master: M,
    ) -> Correlated<M::Entity, E, R>
    where
        X: Expression<Entity = E>,
        M: Expression<Type: Correlates<X::Type>>,
    {
        Correlated::new(self).with_pair(own, Comparison::Eq, master)
    }

    /// As [`Repository::correlation`], with another comparison.
    pub fn correlation_by<X, M>(
        self,
        own: impl FnOnce(&'static E::Markers) -> X,
        comparison: Comparison,
        master: M,
    ) -> Correlated<M::Entity, E, R>
    where
        X: Expression<Entity = E>,
        M: Expression<Type = X::Type>,
    {
        Correlated::new(self).with_pair(own, comparison, master)
    }
}

impl<Master, E: Source, R> Correlated<Master, E, R> {
    fn new(repository: Repository<E, R>) -> Self {
        Self { repository, pairs: Vec::new(), master: PhantomData }
    }

    fn with_pair<X: Expression, M: Expression>(
        mut self,
        own: impl FnOnce(&'static E::Markers) -> X,
        comparison: Comparison,
        master: M,
    ) -> Self {
        let own = self.repository.resolved(own(E::markers()).into_node());
        let master_is_many = M::Type::DATA_TYPE == Some(DataType::Many);
        self.pairs.push(Pair { own, comparison, master: master.into_node(), master_is_many });
        self
    }

    fn with<Row>(
        self,
        change: impl FnOnce(Repository<E, R>) -> Repository<E, Row>,
    ) -> Correlated<Master, E, Row> {
        Correlated { repository: change(self.repository), pairs: self.pairs, master: PhantomData }
    }

    /// Adds a further pair that must be equal.
    pub fn correlation<X, M>(self, own: impl FnOnce(&'static E::Markers) -> X, master: M) -> Self
    where
        X: Expression<Entity = E>,
        M: Expression<Entity = Master, Type = X::Type>,
    {
        self.with_pair(own, Comparison::Eq, master)
    }

    /// Adds a further pair, with another comparison.
    pub fn correlation_by<X, M>(
        self,
        own: impl FnOnce(&'static E::Markers) -> X,
        comparison: Comparison,
        master: M,
    ) -> Self
    where
        X: Expression<Entity = E>,
        M: Expression<Entity = Master, Type = X::Type>,
    {
        self.with_pair(own, comparison, master)
    }

    /// As [`Repository::attrs`].
    pub fn attrs<S: Selection<E>>(
        self,
        selection: impl FnOnce(&'static E::Markers) -> S,
    ) -> Correlated<Master, E, S::Row> {
        self.with(|own| own.attrs(selection))
    }

    /// As [`Repository::where_`].
    ///
    /// Every attribute in it is one of this query's row, even if it was taken from a master of the same
    /// entity. Compare with the master's row through [`Correlated::correlation_by`].
    pub fn where_(self, filter: impl FnOnce(&'static E::Markers) -> Filter<E>) -> Self {
        self.with(|own| own.where_(filter))
    }

    /// As [`Repository::where_if`].
    pub fn where_if(
        self,
        condition: bool,
        filter: impl FnOnce(&'static E::Markers) -> Filter<E>,
    ) -> Self {
        self.with(|own| own.where_if(condition, filter))
    }

    /// As [`Repository::where_some`].
    pub fn where_some<T>(
        self,
        value: Option<T>,
        filter: impl FnOnce(&'static E::Markers, T) -> Filter<E>,
    ) -> Self {
        self.with(|own| own.where_some(value, filter))
    }

    /// As [`Repository::order_by`].
    pub fn order_by<X: Expression<Entity = E>>(
        self,
        key: impl FnOnce(&'static E::Markers) -> X,
    ) -> Self {
        self.with(|own| own.order_by(key))
    }

    /// As [`Repository::order_by_desc`].
    pub fn order_by_desc<X: Expression<Entity = E>>(
        self,
        key: impl FnOnce(&'static E::Markers) -> X,
    ) -> Self {
        self.with(|own| own.order_by_desc(key))
    }

    /// Skips that many rows for each row of the master.
    pub fn start(self, rows: u64) -> Self {
        self.with(|own| own.start(rows))
    }

    /// Takes at most that many rows for each row of the master. 0 removes the limit.
    pub fn limit(self, rows: u64) -> Self {
        self.with(|own| own.limit(rows))
    }

    /// The filter that it finds any row. Combine it with `&`, `|` and `!`.
    pub fn any(self) -> Filter<Master> {
        Filter::exists(self)
    }
}

impl<Master, E: Source + 'static, R: 'static> Correlated<Master, E, R> {
    /// Its rows, as a value that the master's query can select. They cost one more statement, however
    /// many rows the master has.
    pub fn list(self) -> Nested<Master, Vec<R>> {
        Nested::new(self.repository, self.pairs, std::convert::identity)
    }

    /// As [`Correlated::list`], for only the first of its rows.
    pub fn first(self) -> Nested<Master, Option<R>> {
        Nested::new(self.repository.limit(1), self.pairs, first_of)
    }
}
