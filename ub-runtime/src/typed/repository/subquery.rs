use super::Repository;
use crate::query::{Comparison, Node, Query};
use crate::typed::{Expression, Source};
use crate::{Error, Filter};
use std::marker::PhantomData;

/// A query that can stand inside a query on `Master`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a subquery for a query on `{Master}`",
    label = "expected a repository, or one correlated with `{Master}`"
)]
pub trait Subquery<Master> {
    #[doc(hidden)]
    fn into_query(self) -> Box<Query>;
}

/// A subquery on `E` that refers to the row of the enclosing query on `Master`.
#[derive(Debug)]
#[must_use]
pub struct Correlated<Master, E, R>(Repository<E, R>, PhantomData<fn() -> Master>);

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
        Subquery::<Master>::into_query(self.0)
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

    /// Makes this a subquery whose rows have `own` equal to the attribute `master` of the
    /// enclosing query's row. Call it last.
    pub fn correlation<X, M>(
        self,
        own: impl FnOnce(&'static E::Markers) -> X,
        master: M,
    ) -> Correlated<M::Entity, E, R>
    where
        X: Expression<Entity = E>,
        M: Expression<Type = X::Type>,
    {
        self.correlation_by(own, Comparison::Eq, master)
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
        let master = match master.into_node() {
            Node::Named { path, .. } => Node::Named { path, from_master: true },
            other => other.map_path("be the master's side of a correlation", |mut path| {
                path.from_master = true;
                Ok(path)
            }),
        };
        Correlated(
            self.where_(|markers| {
                Filter::new(own(markers).into_node().compare(comparison, master))
            }),
            PhantomData,
        )
    }
}

impl<Master, E: Source, R> Correlated<Master, E, R> {
    /// Adds a further pair that must be equal.
    pub fn correlation<X, M>(self, own: impl FnOnce(&'static E::Markers) -> X, master: M) -> Self
    where
        X: Expression<Entity = E>,
        M: Expression<Entity = Master, Type = X::Type>,
    {
        self.0.correlation(own, master)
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
        self.0.correlation_by(own, comparison, master)
    }
}
