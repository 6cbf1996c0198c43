//! The mixin `mStorage`, which keeps rows in a table, with stamps and soft deletion if asked.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Keeps rows in a table, and gives `select`, `addnew`, `insert`, `update` and `delete`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct MStorage {
    /// Stamps each row with who made and changed it, and when; turns the optimistic lock on.
    pub simple_audit: bool,
    /// Marks rows as deleted instead of removing them.
    pub safe_delete: bool,
    /// Whether every insert, update and delete is refused, as for a view.
    pub read_only: bool,
}

impl Config for MStorage {
    const NAME: &'static str = "mStorage";
}

impl MStorage {
    /// The attribute in which `safeDelete` keeps a row's time of deletion.
    pub const DELETE_DATE: &'static str = "mi_deleteDate";
}
