//! What inserts and updates take.

use super::entity::KeyOf;
use super::fields::{Out, show_each};
use super::{Assign, Entity, Expression, Settable, Takes, has};
use crate::query::Formula;
use crate::schema::Values;
use crate::typed::EntityType;
use crate::{AnyKey, Id, KeyType, SkipLock};
use chrono::{DateTime, Utc};
use std::fmt;
use std::marker::PhantomData;

/// A row to insert, whatever its entity's key is: a generated `New…` struct, which holds the required
/// attributes, or a [`Draft`]. [`NewRow`] and [`NewKeyedRow`] have its functions.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a new row",
    label = "expected a generated `New…` struct"
)]
pub trait Insertable: Sized {
    /// The entity that it is a row of.
    type ForEntity: EntityType;

    #[doc(hidden)]
    fn __write(self, out: &mut Out<'_>);

    #[doc(hidden)]
    fn __draft(self) -> Draft<Self::ForEntity> {
        let mut values = Values::with_capacity(8);
        self.__write(&mut Out::Values(&mut values));
        Draft { key: None, change: Change(values, PhantomData) }
    }
}

/// `Debug` for a generated `New…` struct.
pub fn show_new(
    f: &mut fmt::Formatter<'_>,
    names: &str,
    row: &(impl Insertable + Clone),
) -> fmt::Result {
    show_each(f, names, |show| row.clone().__write(&mut Out::Show(show)))
}

/// A row to insert, of an entity that has UnityBase's `ID`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a new row",
    label = "expected a generated `New…` struct"
)]
pub trait NewRow: Insertable<ForEntity = <Self as NewRow>::Entity> {
    /// The entity that it is a row of.
    type Entity: Entity;

    /// The row as a type that does not change as attributes are set.
    fn into_draft(self) -> Draft<Self::Entity> {
        self.__draft()
    }

    /// Sets a further attribute.
    fn set<A: Settable<Self::Entity>>(
        self,
        attr: impl FnOnce(&'static <Self::Entity as super::Source>::Markers) -> A,
        value: impl Assign<A::Type, A::Null>,
    ) -> Draft<Self::Entity> {
        let draft = self.__draft();
        Draft { change: draft.change.set(attr, value), ..draft }
    }

    /// Gives the row an ID that was generated beforehand.
    fn with_id(self, id: Id<Self::Entity>) -> Draft<Self::Entity> {
        Draft { key: Some(id.into_any()), ..self.__draft() }
    }
}

#[diagnostic::do_not_recommend]
impl<N: Insertable<ForEntity: Entity>> NewRow for N {
    type Entity = N::ForEntity;
}

/// A row to insert, of an entity that has `key`. The prelude brings its functions into scope.
pub trait NewKeyedRow: Insertable {
    /// The row as a type that does not change as attributes are set.
    fn into_draft(self) -> Draft<Self::ForEntity> {
        self.__draft()
    }

    /// Sets a further attribute.
    fn set<A: Settable<Self::ForEntity>>(
        self,
        attr: impl FnOnce(&'static <Self::ForEntity as super::Source>::Markers) -> A,
        value: impl Assign<A::Type, A::Null>,
    ) -> Draft<Self::ForEntity> {
        let draft = self.__draft();
        Draft { change: draft.change.set(attr, value), ..draft }
    }

    /// Gives the row a key in place of one that would be generated.
    fn with_id(self, key: <Self::ForEntity as EntityType>::EntityKey) -> Draft<Self::ForEntity> {
        Draft { key: Some(key.into_any()), ..self.__draft() }
    }
}

#[diagnostic::do_not_recommend]
impl<N: Insertable<ForEntity: has::OwnKey>> NewKeyedRow for N {}

/// A new row of `E` that has its required attributes, and perhaps more.
#[derive(Clone)]
#[must_use]
pub struct Draft<E> {
    pub(super) key: Option<AnyKey>,
    pub(super) change: Change<E>,
}

impl<E: EntityType> fmt::Debug for Draft<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Draft");
        match &self.key {
            Some(key) if key.id().is_none() => fields.field("key", &key.values()),
            key => fields.field("id", &key.as_ref().and_then(AnyKey::id)),
        };
        fields.field("values", &self.change).finish()
    }
}

impl<E> Draft<E> {
    pub(crate) fn into_parts(self) -> (Option<AnyKey>, Values) {
        (self.key, self.change.0)
    }
}

impl<E: EntityType> Insertable for Draft<E> {
    type ForEntity = E;

    fn __write(self, out: &mut Out<'_>) {
        if let Out::Values(values) = out {
            **values = self.change.0;
        }
    }

    fn __draft(self) -> Self {
        self
    }
}

/// The attributes that an update sets. The others keep their values.
#[derive(Clone)]
#[must_use]
pub struct Change<E>(pub(crate) Values, PhantomData<fn() -> E>);

impl<E: EntityType> fmt::Debug for Change<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct(E::NAME);
        let Ok(schema) = (E::__KEY.domain)().schema() else {
            return fields.finish_non_exhaustive();
        };
        for entry in self.0.iter() {
            fields.field(&entry.key(&schema[E::__KEY.index]), &entry.value);
        }
        for (computed, formula) in self.0.formulas() {
            fields.field(&schema[E::__KEY.index].meta(computed.attr).name, formula);
        }
        fields.finish()
    }
}

impl<E> Change<E> {
    pub(crate) fn of(values: Values) -> Self {
        Self(values, PhantomData)
    }
}

impl<E> Default for Change<E> {
    fn default() -> Self {
        Self(Values::default(), PhantomData)
    }
}

impl<E: EntityType> Change<E> {
    /// Sets an attribute. `None` clears one that allows null.
    pub fn set<A: Settable<E>>(
        mut self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        value: impl Assign<A::Type, A::Null>,
    ) -> Self {
        let marker = attr(E::markers());
        if !self.0.computed.is_empty() {
            self.0.forget(A::INDEX, marker.language());
        }
        self.0.set_in(A::INDEX, marker.language(), value.into_value());
        self
    }

    /// Sets an attribute to a value that is computed from the row: `set_with(|b| b.stock, |b| b.stock + 1)`.
    ///
    /// The expression reads the row as it was before this change, under its lock. Handlers and the
    /// trail get the result, which must fit the attribute as any value must.
    pub fn set_with<A, X>(
        mut self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        value: impl FnOnce(&'static E::Markers) -> X,
    ) -> Self
    where
        A: Settable<E, Type: Takes<X::Type>>,
        X: Expression<Entity = E>,
    {
        let formula = Formula::Expression(value(E::markers()).into_node());
        self.0.compute(A::INDEX, attr(E::markers()).language(), formula);
        self
    }

    /// Whether it sets nothing.
    pub fn is_empty(&self) -> bool {
        self.0.len() + self.0.computed.len() == 0
    }
}

/// A row's key, its stamp, and whether to skip the lock.
pub type Addressed = (Option<AnyKey>, Option<DateTime<Utc>>, bool);

/// The row that an update is for: the row as it was read, its ID and `mi_modify_date`,
/// [`Id::skip_lock`], or on an entity without the optimistic lock, its ID. A key serves as an ID does.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not name a row of `{E}` to update",
    label = "expected `&row`, `(id, mi_modify_date)` or `id.skip_lock()`"
)]
pub trait Target<E> {
    #[doc(hidden)]
    fn into_key(self) -> Addressed;
}

#[diagnostic::do_not_recommend]
impl<E: EntityType> Target<E> for &E {
    fn into_key(self) -> Addressed {
        let (id, stamp) = self.__key();
        (id.map(KeyType::into_any), stamp, false)
    }
}

impl<E: has::OptimisticLock> Target<E> for (Id<E>, DateTime<Utc>) {
    fn into_key(self) -> Addressed {
        (Some(self.0.into_any()), Some(self.1), false)
    }
}

impl<E: has::NoOptimisticLock> Target<E> for Id<E> {
    fn into_key(self) -> Addressed {
        (Some(self.into_any()), None, false)
    }
}

#[diagnostic::do_not_recommend]
impl<E, K: KeyOf<E>> Target<E> for SkipLock<E, K> {
    fn into_key(self) -> Addressed {
        (Some(self.0.into_any()), None, true)
    }
}

/// Lets `$key` name a row of `$entity`, which has `key`. A tuple can have no impl for all entities, as
/// one with a stamp would overlap it.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_key {
    ($entity:ty, $key:ty $(, with $stamp:ident)?) => {
        #[diagnostic::do_not_recommend]
        impl $crate::typed::KeyOf<$entity> for $key {}
        $crate::__impl_key!(@target $entity, $key $(, $stamp)?);
    };
    (@target $entity:ty, $key:ty) => {
        impl $crate::typed::Target<$entity> for $key {
            fn into_key(self) -> $crate::__private::Addressed {
                (Some($crate::KeyType::into_any(self)), None, false)
            }
        }
    };
    (@target $entity:ty, $key:ty, $stamp:ident) => {
        impl $crate::typed::Target<$entity> for ($key, $crate::__private::DateTime) {
            fn into_key(self) -> $crate::__private::Addressed {
                (Some($crate::KeyType::into_any(self.0)), Some(self.1), false)
            }
        }
    };
}
