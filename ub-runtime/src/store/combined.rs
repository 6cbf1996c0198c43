//! The typed writes that are made of others: upserts, writes by filter, `undelete` and single links.

use super::DataStore;
use super::typed::typed_key;
use crate::call::table::Shape;
use crate::call::{CallState, OnMatch, Upsert};
use crate::query::Formula;
use crate::schema::{AttrId, Values};
use crate::typed::attributes::{Named, named};
use crate::typed::{Attributes, EntityType, HasKey, Insertable, KeyOf, Many, Root, has};
use crate::{AnyKey, Change, Error, Filter, Id, Result};

impl<E: EntityType> DataStore<'_, E> {
    /// Updates the row that has the same `unique` values as `row`, or else inserts `row`. It gives the ID
    /// or key. `unique` names the key or the attributes of one unique index.
    ///
    /// An update sets the attributes that `row` gives, but for the key and the owner, and needs no stamp.
    /// A null among the unique values matches no row, and nor does a deleted row.
    ///
    /// # Errors
    /// Those of an insert and of an update. It is `unique` if a row that the session may not see has the
    /// values, and `invalid` if no unique index has these attributes.
    pub fn upsert<U: Attributes<E>>(
        &self,
        unique: impl FnOnce(&'static E::Markers) -> U,
        row: impl Insertable<ForEntity = E>,
    ) -> Result<E::EntityKey> {
        let unique = named(unique(E::markers()));
        typed_key::<E>(self.upsert_one(unique, self.insert_state(row), OnMatch::Overwrite)?)
    }

    /// As [`DataStore::upsert`], and a row that is there gets `change` in place of the values of `row`.
    ///
    /// # Errors
    /// As for [`DataStore::upsert`].
    pub fn upsert_with<U: Attributes<E>>(
        &self,
        unique: impl FnOnce(&'static E::Markers) -> U,
        row: impl Insertable<ForEntity = E>,
        change: Change<E>,
    ) -> Result<E::EntityKey> {
        let unique = named(unique(E::markers()));
        typed_key::<E>(self.upsert_one(
            unique,
            self.insert_state(row),
            OnMatch::Change(change.0),
        )?)
    }

    /// Inserts `row` and gives its ID or key, unless a row has the same `unique` values. That row stays
    /// as it is, whether or not the session may see it.
    ///
    /// # Errors
    /// Those of an insert, and `invalid` if no unique index has these attributes.
    pub fn insert_if_absent<U: Attributes<E>>(
        &self,
        unique: impl FnOnce(&'static E::Markers) -> U,
        row: impl Insertable<ForEntity = E>,
    ) -> Result<Option<E::EntityKey>> {
        let key =
            self.upsert_one(named(unique(E::markers())), self.insert_state(row), OnMatch::Keep)?;
        key.map(|key| typed_key::<E>(Some(key))).transpose()
    }

    /// Upserts many rows in few statements, and gives their IDs in order. If one row fails, none stays.
    ///
    /// # Errors
    /// As for [`DataStore::upsert`], and `value` if two of the rows have the same unique values.
    pub fn upsert_many<U: Attributes<E>, N: Insertable<ForEntity = E>>(
        &self,
        unique: impl FnOnce(&'static E::Markers) -> U,
        rows: impl IntoIterator<Item = N>,
    ) -> Result<Vec<E::EntityKey>> {
        let mut rows = rows.into_iter().map(|row| row.__draft().into_parts());
        let keys = self.upsert_all(named(unique(E::markers())), &mut rows)?;
        keys.into_iter().map(|key| typed_key::<E>(Some(key))).collect()
    }

    /// Updates each row that a select with this filter finds, and gives their number. `Filter::all()` says
    /// "every row". It needs no stamp, and moves that of each row. If one row fails, none is changed.
    ///
    /// # Errors
    /// Those of a select and of an update.
    pub fn update_where(
        &self,
        filter: impl FnOnce(&'static E::Markers) -> Filter<E>,
        change: Change<E>,
    ) -> Result<u64> {
        self.by_filter("update", filter(E::markers()), change.0)
    }

    /// Deletes each row that a select with this filter finds, and gives their number. If one row fails,
    /// none is deleted.
    ///
    /// # Errors
    /// Those of a select and of a delete.
    pub fn delete_where(
        &self,
        filter: impl FnOnce(&'static E::Markers) -> Filter<E>,
    ) -> Result<u64> {
        self.by_filter("delete", filter(E::markers()), Values::default())
    }

    /// Links a row to `targets` as well. Its other links stay. This is an update that needs no stamp.
    ///
    /// # Errors
    /// Those of an update.
    pub fn link<const I: u16, To>(
        &self,
        id: Id<E>,
        attr: impl FnOnce(&'static E::Markers) -> Many<Root<E>, I, To>,
        targets: impl IntoIterator<Item = Id<To>>,
    ) -> Result<()> {
        attr(E::markers());
        self.change_links(id, I, targets.into_iter().map(Id::get).collect(), Vec::new())
    }

    /// The opposite of [`DataStore::link`]. A target that is not linked makes no difference.
    ///
    /// # Errors
    /// Those of an update.
    pub fn unlink<const I: u16, To>(
        &self,
        id: Id<E>,
        attr: impl FnOnce(&'static E::Markers) -> Many<Root<E>, I, To>,
        targets: impl IntoIterator<Item = Id<To>>,
    ) -> Result<()> {
        attr(E::markers());
        self.change_links(id, I, Vec::new(), targets.into_iter().map(Id::get).collect())
    }
}

impl<E> DataStore<'_, E> {
    /// Brings a softly deleted row back, with the rows that its delete cascaded to. For each of them this
    /// is an update that needs no stamp.
    ///
    /// # Errors
    /// `not_found` unless the row is deleted, `unique` if another row has taken one of its values, and
    /// `reference` if a row that it depends on is still deleted. Also those of an update.
    pub fn undelete<K: KeyOf<E>>(&self, id: K) -> Result<()>
    where
        E: has::SafeDelete + HasKey<K>,
    {
        let (info, mut state) = (self.info()?, self.state(Some(id.into_any()), Values::default()));
        if !info.facts.deletes_softly {
            return Err(Error::invalid("it has no soft deletion").in_entity(&info.name));
        }
        if self.tx.db().is_remote() {
            return self.tx.call_remotely("undelete", Some(Shape::Update), &mut state, None);
        }
        (state.is_undelete, state.query.flags.skip_optimistic_lock) = (true, true);
        self.tx.dispatch("update", &mut state, None)
    }

    fn unique_attrs(&self, unique: Vec<Named>) -> Result<Vec<AttrId>> {
        let info = self.info()?;
        let whole = |named: Named| match named.lang {
            None => Ok(named.attr),
            Some(_) => Err(info.blame(
                named.attr,
                Error::invalid("an upsert finds its row in the session's language"),
            )),
        };
        unique.into_iter().map(whole).collect()
    }

    /// None if a row was there and was kept.
    fn upsert_one(
        &self,
        unique: Vec<Named>,
        new: CallState,
        on_match: OnMatch,
    ) -> Result<Option<AnyKey>> {
        let info = self.info()?;
        match on_match {
            _ if !self.tx.db().is_remote() => {}
            OnMatch::Overwrite => {
                return Ok(self
                    .upsert_all(unique, &mut std::iter::once((new.query.key, new.values)))?
                    .pop());
            }
            _ => {
                return Err(Error::invalid("a remote server has only the plain upsert")
                    .in_entity(&info.name));
            }
        }
        let call =
            Upsert::new(self.tx, info, self.unique_attrs(unique)?, on_match)?.one(&new)?.call;
        Ok(call.map(|call| call.query.key.unwrap_or_else(|| AnyKey::new([]))))
    }

    fn upsert_all(
        &self,
        unique: Vec<Named>,
        rows: &mut dyn Iterator<Item = (Option<AnyKey>, Values)>,
    ) -> Result<Vec<AnyKey>> {
        let (info, unique) = (self.info()?, self.unique_attrs(unique)?);
        if !self.tx.db().is_remote() {
            return Upsert::new(self.tx, info, unique, OnMatch::Overwrite)?
                .many(&self.state(None, Values::default()), rows);
        }
        let names: serde_json::Value =
            unique.iter().map(|&attr| info.meta(attr).name.as_str()).collect();
        let mut requests = rows.map(|(key, values)| {
            let mut state = self.state(key, values);
            state.params.insert("conflictKey".into(), names.clone());
            state
        });
        self.tx.insert_many_remotely("upsert", info, &mut requests)
    }

    fn by_filter(&self, method: &str, filter: Filter<E>, values: Values) -> Result<u64> {
        let mut call = self.state(None, values);
        call.query.clauses.push(filter.0.into());
        match self.tx.db().is_remote() {
            true => self.tx.write_by_filter_remotely(method, call),
            false => self.tx.write_by_filter(method, &call),
        }
    }

    fn change_links(
        &self,
        id: Id<E>,
        attr: AttrId,
        added: Vec<i64>,
        removed: Vec<i64>,
    ) -> Result<()> {
        let mut values = Values::default();
        values.compute(attr, None, Formula::Links { added, removed: removed.clone() });
        let mut state = self.update_state(id.skip_lock(), values)?;
        state.unlinked = removed;
        self.tx.dispatch("update", &mut state, None)
    }
}
