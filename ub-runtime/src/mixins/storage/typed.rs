//! The typed methods of `mStorage`.

use crate::typed::has;
use crate::{DataStore, Repository};

crate::extend::capability! {
    /// `mStorage` with `safeDelete`.
    SafeDelete: "`{Self}` has no soft deletion", "add `\"safeDelete\": true` to `mStorage` in its .meta file"
}

impl<E, R> Repository<E, R> {
    /// Includes soft-deleted rows, and in a strict domain also those that its paths lead to.
    pub fn allow_select_safe_deleted(self) -> Self
    where
        E: has::SafeDelete,
    {
        self.with_query(|query| query.flags.allow_select_safe_deleted = true)
    }
}

impl<E> DataStore<'_, E> {
    /// Makes this store's updates not load the old row. No row rule then applies, and handlers and
    /// the audit trail have no old values.
    #[must_use]
    pub fn skip_select_before_update(self) -> Self {
        self.with_flags(|flags| flags.skip_select_before_update = true)
    }
}
