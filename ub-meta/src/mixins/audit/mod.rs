//! The mixin `audit`, which records every change in a trail.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Records every change in `uba_auditTrail`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Audit {
    /// The entity whose trail also shows these rows.
    pub parent_entity: Option<String>,
    /// The attribute that holds the parent's ID.
    pub parent_identifier: Option<String>,
}

impl Config for Audit {
    const NAME: &'static str = "audit";
}

/// The system entity that holds the trail.
pub(crate) const TRAIL: &str = "uba_auditTrail";
