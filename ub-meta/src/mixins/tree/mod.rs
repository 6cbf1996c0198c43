//! The mixin `tree`, which keeps each row's path from its root.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Keeps each row's path from its root.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Tree {
    /// The reference to the parent row.
    pub parent_attr: String,
    /// The attribute that paths are made of.
    pub path_attr: String,
    /// What stands between the parts of a path, and at both ends.
    pub path_delimiter: String,
}

impl Default for Tree {
    fn default() -> Self {
        Self { parent_attr: String::new(), path_attr: "ID".into(), path_delimiter: "/".into() }
    }
}

impl Config for Tree {
    const NAME: &'static str = "tree";
}
