//! UBQL's flags and the mixins' filters, as methods.

use super::Repository;
use crate::query::{Function, LockType, Node, OrderKey};
use crate::typed::{Assign, Source, has};
use crate::{Filter, Id};
use chrono::{DateTime, Utc};
use serde_json::Value as Json;

impl<E, R> Repository<E, R> {
    /// Sets a top-level key of the request: a flag by its UBQL name, or anything for handlers to
    /// read. A null or `false` removes it.
    pub fn misc(mut self, key: &str, value: impl Into<Json>) -> Self {
        let value = value.into();
        match self.query.flags.set(key, &value, true) {
            Err(error) => return self.mistaken(error),
            Ok(true) => {}
            Ok(false) if crate::ubql::QUERY_KEYS.contains(&key) => {
                return self.mistaken(crate::Error::invalid(format!(
                    "`{key}` has a method of its own, and is not for `misc`"
                )));
            }
            Ok(false) if value.is_null() || value == false => {
                drop(self.request.get_or_insert_default().params.shift_remove(key))
            }
            Ok(false) => {
                drop(self.request.get_or_insert_default().params.insert(key.to_owned(), value))
            }
        }
        self
    }

    /// Sets the key only if `condition` holds.
    pub fn misc_if(self, condition: bool, key: &str, value: impl Into<Json>) -> Self {
        if condition { self.misc(key, value) } else { self }
    }

    /// Reads from the replica, if there is one that works and this transaction has not written.
    pub fn use_replica(self) -> Self {
        self.with(|query| query.flags.use_replica = true)
    }

    /// Leaves out the entity's `rls` rule.
    pub fn skip_rls(self) -> Self {
        self.with(|query| query.flags.skip_rls = true)
    }

    /// Leaves out the entity's `aclRls` filter.
    pub fn skip_acl_rls(self) -> Self {
        self.with(|query| query.flags.skip_acl_rls = true)
    }

    /// Tells a server to answer with rows whatever cache version it is sent.
    pub fn disable_cache(self) -> Self {
        self.with(|query| query.flags.disable_cache = true)
    }

    /// Includes soft-deleted rows.
    pub fn allow_select_safe_deleted(self) -> Self
    where
        E: has::SafeDelete,
    {
        self.with(|query| query.flags.allow_select_safe_deleted = true)
    }

    /// Reads the versions that were valid at that instant, not those that are now.
    pub fn on_date(self, instant: impl Assign<DateTime<Utc>>) -> Self
    where
        E: has::DataHistory,
    {
        self.with(|query| query.flags.on_date = instant.into_value().as_date_time())
    }

    /// Reads every version of the record that has a version with this ID.
    pub fn record_history(self, id: Id<E>) -> Self
    where
        E: has::DataHistory,
    {
        self.with(|query| (query.id, query.flags.record_history) = (Some(id.get()), true))
    }

    /// Reads every version of every record.
    pub fn record_history_all(self) -> Self
    where
        E: has::DataHistory,
    {
        self.with(|query| query.flags.record_history_all = true)
    }

    /// Takes a soft lock on the one row that is selected by ID. [`Repository::select_as_array`]
    /// shows the outcome; [`DataStore::lock`](crate::DataStore::lock) is the direct way.
    pub fn lock_type(self, lock: LockType) -> Self
    where
        E: has::SoftLock,
    {
        self.with(|query| query.flags.lock_type = Some(lock))
    }

    /// Adds `resultAls` to [`Repository::select_as_array`] for the one row that is selected by ID.
    pub fn als_need(self) -> Self
    where
        E: has::Als,
    {
        self.with(|query| query.flags.als_need = true)
    }
}

impl<E: Source, R> Repository<E, R> {
    /// Keeps the rows that a full-text search finds; see [`Filter::matches`].
    pub fn matches(self, text: impl AsRef<str>) -> Self
    where
        E: has::Fts,
    {
        self.where_(|_| Filter::matches(text))
    }

    /// Sorts by how well rows match a full-text search, the best first.
    pub fn order_by_rank(self, text: impl AsRef<str>) -> Self
    where
        E: has::Fts,
    {
        let value = Node::Call(Function::Rank, vec![Node::Value(text.as_ref().into())]);
        self.with(|query| query.order.push(OrderKey { value, descending: true }))
    }

    /// Keeps a node of a tree and everything below it.
    pub fn subtree_of(self, node: Id<E>) -> Self
    where
        E: has::Tree,
    {
        self.where_(|_| Filter::subtree_of(node))
    }

    /// Keeps the nodes above a node of a tree. Order by `mi_tree_path` to get the root first.
    pub fn ancestors_of(self, node: Id<E>) -> Self
    where
        E: has::Tree,
    {
        self.where_(|_| Filter::ancestors_of(node))
    }
}
