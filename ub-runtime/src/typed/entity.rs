use super::attributes::named;
use super::json::Names;
use super::{Change, Expr, Filter, JsonBody, NotNull, Root, SettableAttributes};
use crate::driver::Reader;
use crate::query::{Node, Query};
use crate::{AnyEntity, Id, KeyType, Repository, Result, Value};

use crate::call::table::EntityKey;
use chrono::{DateTime, Utc};

/// A generated entity, whatever its key is. The type itself is one whole row.
///
/// Generic code that needs no `Id<E>` asks for this. [`Entity`] has the functions.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an entity",
    label = "expected a struct that `ub-codegen` generated"
)]
pub trait EntityType:
    Source<Markers = <Self as EntityType>::__Attrs<Root<Self>>> + Sized + 'static
{
    /// What names one of its rows: an [`Id`], a [`RowKey`](crate::RowKey), a tuple, or with no key, `()`.
    type EntityKey: KeyType;

    #[doc(hidden)]
    type __Attrs<P: 'static>: 'static;

    #[doc(hidden)]
    const __KEY: EntityKey;

    /// The Rust name of each attribute, with spaces between.
    #[doc(hidden)]
    const __FIELDS: &'static str;

    #[doc(hidden)]
    fn __attrs<P: 'static>() -> &'static Self::__Attrs<P>;

    #[doc(hidden)]
    fn __read(row: &mut Reader<'_>) -> Option<Self>;

    /// The row's key and its stamp for the optimistic lock, as far as it has them.
    #[doc(hidden)]
    fn __key(&self) -> (Option<Self::EntityKey>, Option<DateTime<Utc>>);
}

/// A key that names a row of the entity `E`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the key of `{E}`",
    label = "another entity's key, or no key"
)]
pub trait KeyOf<E>: KeyType {}

#[diagnostic::do_not_recommend]
impl<E> KeyOf<E> for Id<E> {}

/// The same as [`KeyOf`], seen from the entity. With both, either type is inferred from the other.
#[diagnostic::on_unimplemented(
    message = "`{K}` is not the key of `{Self}`",
    label = "another entity's key, or no key"
)]
pub trait HasKey<K> {}

// Code that is generic over any `E` can pass an `Id<E>`. For an entity with `key` the call then fails.
#[diagnostic::do_not_recommend]
impl<E> HasKey<Id<E>> for E {}

#[diagnostic::do_not_recommend]
impl<E: EntityType> Entity<E::EntityKey> for E {
    type Attrs<P: 'static> = E::__Attrs<P>;

    fn __attrs_beyond<P: 'static>() -> &'static E::__Attrs<P> {
        E::__attrs()
    }
}

/// A generated entity whose key is `K`. A plain `E: Entity` is one that has UnityBase's `ID`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an entity whose key is `{K}`",
    label = "expected a struct that `ub-codegen` generated"
)]
pub trait Entity<K = Id<Self>>:
    EntityType<EntityKey = K, __Attrs<Root<Self>> = <Self as Entity<K>>::Attrs<Root<Self>>>
{
    /// Its name in the metadata.
    const NAME: &'static str = Self::__KEY.name;

    /// The markers of its attributes, as reached by the path `P`.
    type Attrs<P: 'static>: 'static;

    #[doc(hidden)]
    fn __attrs_beyond<P: 'static>() -> &'static Self::Attrs<P>;

    /// Starts a query for whole rows.
    fn repo() -> Repository<Self> {
        Repository::new(Query::new(Self::__KEY.domain(), Self::__KEY.index), Self::__read)
    }

    /// Makes a filter outside a query: for a row rule, or to use in several queries.
    fn filter(condition: impl FnOnce(&'static Self::Markers) -> Filter<Self>) -> Filter<Self> {
        condition(Self::markers())
    }

    /// Starts the changes of an update.
    fn change() -> Change<Self> {
        Change::default()
    }

    /// The change that a client asks for with a JSON object, as in an HTTP `PATCH`. An attribute that is
    /// absent stays, null clears one, and a key that `allowed` does not name is refused.
    ///
    /// # Errors
    /// `invalid` for such a key, and `value` for a value that does not fit. Both name the attribute.
    fn change_from_json<A: SettableAttributes<Self>>(
        body: impl JsonBody,
        allowed: impl FnOnce(&'static Self::Markers) -> A,
    ) -> Result<Change<Self>> {
        Names::of(Self::__KEY, Self::__FIELDS)?
            .read_patch(body.into_json(), &named(allowed(Self::markers())))
            .map(Change::of)
    }
}

/// What a query or a context can be about: a generated [`Entity`], or [`AnyEntity`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an entity",
    label = "expected a generated entity, or `AnyEntity`"
)]
pub trait Source {
    /// What closures such as `|o| o.name` get.
    type Markers: 'static;

    #[doc(hidden)]
    const IS_UNTYPED: bool;

    #[doc(hidden)]
    fn markers() -> &'static Self::Markers;
}

#[diagnostic::do_not_recommend]
impl<E: EntityType> Source for E {
    type Markers = E::__Attrs<Root<E>>;

    const IS_UNTYPED: bool = false;

    fn markers() -> &'static Self::Markers {
        E::__attrs()
    }
}

impl AnyEntity {
    /// Makes a filter outside a query, as [`Entity::filter`] does.
    pub fn filter(condition: impl FnOnce(&'static AnyAttrs) -> Filter<Self>) -> Filter<Self> {
        condition(&AnyAttrs)
    }
}

/// What closures get for [`AnyEntity`].
#[derive(Debug)]
#[non_exhaustive]
pub struct AnyAttrs;

impl AnyAttrs {
    /// The attribute at a path in UBQL's spelling, such as `customer.name`. It is never SQL.
    pub fn attr(&self, path: impl Into<String>) -> Expr<AnyEntity, Value, NotNull> {
        Expr::new(Node::Named { path: path.into(), from_master: false })
    }
}

#[diagnostic::do_not_recommend]
impl Source for AnyEntity {
    type Markers = AnyAttrs;

    const IS_UNTYPED: bool = true;

    fn markers() -> &'static AnyAttrs {
        &AnyAttrs
    }
}
