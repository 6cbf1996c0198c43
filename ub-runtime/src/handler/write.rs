//! The contexts of the methods that write.

use crate::driver::{Read, Reader};
use crate::schema::AttrId;
use crate::typed::{Assign, Attribute, EntityType, Nullability, Settable, ValueOf};
use crate::{AnyEntity, Call, Error, Id, KeyType, Result, Value};

/// The context of `addnew`, which proposes a row and stores nothing.
pub struct AddNew<'a, E = AnyEntity>(pub(crate) Call<'a, E>);

/// The context of `insert`.
pub struct Insert<'a, E = AnyEntity>(pub(crate) Call<'a, E>);

/// The context of `update`, and of `newversion`.
pub struct Update<'a, E = AnyEntity>(pub(crate) Call<'a, E>);

/// The context of `delete`.
pub struct Delete<'a, E = AnyEntity>(pub(crate) Call<'a, E>);

impl<E> Call<'_, E> {
    fn check_not_written(&self) -> Result<()> {
        if self.state.progress.is_done && self.method() != "addnew" {
            let error = Error::invalid("an after handler cannot change values; the row is written");
            return Err(error.in_entity(&self.info().name));
        }
        Ok(())
    }

    /// Reads `cells` with `read`, naming `attr` or the entity if they do not fit.
    fn typed<T>(&self, mut cells: Vec<Value>, attr: Option<AttrId>, read: Read<T>) -> Result<T> {
        let mut cells = &mut cells[..];
        Reader::new(&mut cells).read(read).map_err(|error| match attr {
            Some(attr) => self.info().blame(attr, error),
            None => self.tx.blame_column(&self.own_query(), error),
        })
    }

    fn old_row(&self) -> Result<&[Value]> {
        let missing =
            || Error::invalid("this call did not load the old row").in_entity(&self.info().name);
        self.state.old.as_deref().ok_or_else(missing)
    }
}

macro_rules! with_id {
    ($($context:ident),*) => {$(
        impl<E> $context<'_, E> {
            /// The row's ID. A new row has one before any handler runs. It is 0 for an entity with `key`.
            pub fn id(&self) -> Id<E> {
                Id::new(self.row_id())
            }
        }

        impl<E: EntityType> $context<'_, E> {
            /// The row's key, of whatever kind. None while a new row lacks a part of it.
            pub fn key(&self) -> Option<E::EntityKey> {
                self.state.query.key.as_ref()?.to()
            }
        }
    )*};
}

macro_rules! with_values {
    ($($context:ident),*) => {$(
        impl<E: EntityType> $context<'_, E> {
            /// The value that the call gives an attribute, if it gives one.
            pub fn get<A: Attribute<E>>(&self, attr: impl FnOnce(&'static E::Markers) -> A) -> Option<ValueOf<A>> {
                let marker = attr(E::markers());
                let value = self.state.values.get_in(A::INDEX, marker.language())?;
                self.typed(vec![value.clone()], Some(A::INDEX), A::Null::read).ok()
            }

            /// Gives an attribute a value. In an after handler that is too late, and fails the call.
            pub fn set<A: Settable<E>>(&mut self, attr: impl FnOnce(&'static E::Markers) -> A, value: impl Assign<A::Type, A::Null>) {
                let marker = attr(E::markers());
                self.state.progress.mistake = self.check_not_written().err();
                self.state.values.set_in(A::INDEX, marker.language(), value.into_value());
            }

            /// Leaves an attribute, or one language of it, out of the write.
            pub fn unset<A: Settable<E>>(&mut self, attr: impl FnOnce(&'static E::Markers) -> A) {
                self.state.progress.mistake = self.check_not_written().err();
                self.state.values.remove_in(A::INDEX, attr(E::markers()).language());
            }
        }

        impl $context<'_, AnyEntity> {
            /// The value that the call gives `name` or `name_uk^`, if it gives one.
            ///
            /// # Errors
            /// If the entity has no such attribute.
            pub fn get(&self, name: &str) -> Result<Option<&Value>> {
                let (attr, lang) = self.info().attr_and_lang(name)?;
                Ok(self.state.values.get_in(attr, lang))
            }

            /// Gives `name` or `name_uk^` a value.
            ///
            /// # Errors
            /// If the attribute does not exist, cannot be written or has another type, and in an
            /// after handler.
            pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
                self.check_not_written()?;
                let info = self.info();
                self.state.values.set_named(info, name, value.into())
            }

            /// Leaves an attribute, or one language of it, out of the write.
            ///
            /// # Errors
            /// If the entity has no such attribute, and in an after handler.
            pub fn unset(&mut self, name: &str) -> Result<()> {
                self.check_not_written()?;
                let (attr, lang) = self.info().attr_and_lang(name)?;
                self.state.values.remove_in(attr, lang);
                Ok(())
            }
        }

        impl<E> $context<'_, E> {
            /// Each attribute that the call gives, by name, with its value.
            pub fn values(&self) -> impl Iterator<Item = (String, &Value)> {
                self.state.values.iter().map(|entry| (entry.key(self.info()), &entry.value))
            }
        }
    )*};
}

macro_rules! with_stored_row {
    ($($context:ident),*) => {$(
        impl<E: EntityType> $context<'_, E> {
            /// Reads the row as it is stored now; in an after handler, with this write in it.
            ///
            /// # Errors
            /// `not_found` before an insert.
            pub fn stored(&self) -> Result<E> {
                self.typed(self.stored_row()?, None, E::__read)
            }
        }
    )*};
}

macro_rules! with_old_row {
    ($($context:ident),*) => {$(
        impl<E: EntityType> $context<'_, E> {
            /// The row as it was before this call.
            ///
            /// # Errors
            /// If the call skipped loading it, or the entity has no storage.
            pub fn old(&self) -> Result<E> {
                let old = self.old_row()?;
                self.typed(self.info().row.iter().map(|&attr| old[usize::from(attr)].clone()).collect(), None, E::__read)
            }

            /// One attribute of [`Self::old`], which may also be a Many attribute.
            ///
            /// # Errors
            /// As for [`Self::old`], and for a language other than the session's, which is not loaded.
            pub fn old_value<A: Attribute<E>>(&self, attr: impl FnOnce(&'static E::Markers) -> A) -> Result<ValueOf<A>> {
                if attr(E::markers()).language().is_some_and(|lang| lang != self.info().lang_of(self.session())) {
                    return Err(self.info().blame(A::INDEX, Error::invalid("the old row is in the session's language only")));
                }
                self.typed(vec![self.old_row()?[usize::from(A::INDEX)].clone()], Some(A::INDEX), A::Null::read)
            }
        }

        impl $context<'_, AnyEntity> {
            /// The value that an attribute had before this call.
            ///
            /// # Errors
            /// If the entity has no such attribute, or the call did not load the old row.
            pub fn old_value(&self, name: &str) -> Result<&Value> {
                Ok(&self.old_row()?[usize::from(self.info().attr(name)?)])
            }
        }
    )*};
}

with_id!(AddNew, Insert, Update, Delete);
with_values!(AddNew, Insert, Update);
with_stored_row!(Insert, Update);
with_old_row!(Update, Delete);

impl<E: EntityType> Insert<'_, E> {
    /// Gives the new row of an entity with `key` that key. In an after handler that is too late, and fails
    /// the call, as it does for an `ID`.
    pub fn set_key(&mut self, key: E::EntityKey) {
        let (info, key) = (self.info(), key.into_any());
        let given = self.check_not_written().and_then(|()| {
            let mut parts = info.key_attrs.iter().zip(key.values());
            parts.try_for_each(|(&attr, value)| {
                self.state.values.set_named(info, &info.meta(attr).name, value.clone())
            })
        });
        self.state.progress.mistake = given.err();
        self.state.query.key = Some(key);
    }
}
