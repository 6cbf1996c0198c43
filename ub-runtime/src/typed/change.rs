//! What inserts and updates take.

use super::fields::Out;
use super::{Assign, Entity, Settable, has};
use crate::schema::Values;
use crate::{Id, SkipLock};
use chrono::{DateTime, Utc};
use std::fmt;
use std::marker::PhantomData;

/// A row to insert: a generated `New…` struct, which holds the required attributes, or a [`Draft`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a new row",
    label = "expected a generated `New…` struct"
)]
pub trait NewRow: Sized {
    /// The entity that it is a row of.
    type Entity: Entity;

    #[doc(hidden)]
    fn __write(self, out: &mut Out<'_>);

    /// The row as a type that does not change as attributes are set.
    fn into_draft(self) -> Draft<Self::Entity> {
        let mut values = Values::with_capacity(8);
        self.__write(&mut Out::Values(&mut values));
        Draft { id: None, change: Change(values, PhantomData) }
    }

    /// Sets a further attribute.
    fn set<A: Settable<Self::Entity>>(
        self,
        attr: impl FnOnce(&'static <Self::Entity as super::Source>::Markers) -> A,
        value: impl Assign<A::Type, A::Null>,
    ) -> Draft<Self::Entity> {
        let draft = self.into_draft();
        Draft { change: draft.change.set(attr, value), ..draft }
    }

    /// Gives the row an ID that was generated beforehand.
    fn with_id(self, id: Id<Self::Entity>) -> Draft<Self::Entity> {
        Draft { id: Some(id.get()), ..self.into_draft() }
    }
}

/// A new row of `E` that has its required attributes, and perhaps more.
#[derive(Clone)]
#[must_use]
pub struct Draft<E> {
    id: Option<i64>,
    change: Change<E>,
}

impl<E: Entity> fmt::Debug for Draft<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Draft").field("id", &self.id).field("values", &self.change).finish()
    }
}

impl<E> Draft<E> {
    pub(crate) fn into_parts(self) -> (Option<i64>, Values) {
        (self.id, self.change.0)
    }
}

impl<E: Entity> NewRow for Draft<E> {
    type Entity = E;

    fn __write(self, out: &mut Out<'_>) {
        if let Out::Values(values) = out {
            **values = self.change.0;
        }
    }

    fn into_draft(self) -> Self {
        self
    }
}

/// The attributes that an update sets. The others keep their values.
#[derive(Clone)]
#[must_use]
pub struct Change<E>(pub(crate) Values, PhantomData<fn() -> E>);

impl<E: Entity> fmt::Debug for Change<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct(E::NAME);
        let Ok(schema) = (E::__KEY.domain)().schema() else {
            return fields.finish_non_exhaustive();
        };
        for entry in self.0.iter() {
            fields.field(&entry.key(&schema[E::__KEY.index]), &entry.value);
        }
        fields.finish()
    }
}

impl<E> Default for Change<E> {
    fn default() -> Self {
        Self(Values::default(), PhantomData)
    }
}

impl<E: Entity> Change<E> {
    /// Sets an attribute. `None` clears one that allows null.
    pub fn set<A: Settable<E>>(
        mut self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        value: impl Assign<A::Type, A::Null>,
    ) -> Self {
        self.0.set_in(A::INDEX, attr(E::markers()).language(), value.into_value());
        self
    }

    /// Whether it sets nothing.
    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }
}

/// The row that an update is for: the row as it was read, its ID and `mi_modify_date`,
/// [`Id::skip_lock`], or on an entity without the optimistic lock, its ID.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not name a row of `{E}` to update",
    label = "expected `&row`, `(id, mi_modify_date)` or `id.skip_lock()`"
)]
pub trait Target<E> {
    /// The ID, the stamp, and whether to skip the lock.
    #[doc(hidden)]
    fn into_key(self) -> (Option<i64>, Option<DateTime<Utc>>, bool);
}

#[diagnostic::do_not_recommend]
impl<E: Entity> Target<E> for &E {
    fn into_key(self) -> (Option<i64>, Option<DateTime<Utc>>, bool) {
        let (id, stamp) = self.__key();
        (id, stamp, false)
    }
}

impl<E: has::OptimisticLock> Target<E> for (Id<E>, DateTime<Utc>) {
    fn into_key(self) -> (Option<i64>, Option<DateTime<Utc>>, bool) {
        (Some(self.0.get()), Some(self.1), false)
    }
}

impl<E: has::NoOptimisticLock> Target<E> for Id<E> {
    fn into_key(self) -> (Option<i64>, Option<DateTime<Utc>>, bool) {
        (Some(self.get()), None, false)
    }
}

#[diagnostic::do_not_recommend]
impl<E> Target<E> for SkipLock<E> {
    fn into_key(self) -> (Option<i64>, Option<DateTime<Utc>>, bool) {
        (Some(self.0.get()), None, true)
    }
}
