//! The mixin `softLock`, which lets a user hold a row while editing it.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Lets a user hold a row while editing it.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct SoftLock {
    /// The entity whose rows are locked, if not this one.
    pub lock_entity: Option<String>,
    /// The attribute that holds the locked row's ID.
    pub lock_identifier: String,
}

impl Default for SoftLock {
    fn default() -> Self {
        Self { lock_entity: None, lock_identifier: "ID".into() }
    }
}

impl Config for SoftLock {
    const NAME: &'static str = "softLock";
}

/// The system entity that holds the locks.
pub(crate) const LOCKS: &str = "ubs_softLock";
