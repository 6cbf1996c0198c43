//! The flags of UBQL that belong to no mixin, as methods.

use super::Repository;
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
        self.with_query(|query| query.flags.use_replica = true)
    }

    /// Tells a server to answer with rows whatever cache version it is sent.
    pub fn disable_cache(self) -> Self {
        self.with_query(|query| query.flags.disable_cache = true)
    }
}
