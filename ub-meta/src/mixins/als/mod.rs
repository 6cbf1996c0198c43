//! The mixin `als`, which allows attributes by the row's state and the user's roles.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Allows attributes by the row's state and the user's roles.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Als {
    /// The attribute that holds the state.
    pub state_attr_name: Option<String>,
    /// The enum group that lists the states.
    pub state_enum_group: Option<String>,
    /// Whether everything is allowed while the entity has no rules.
    pub optimistic: bool,
}

impl Default for Als {
    fn default() -> Self {
        Self { state_attr_name: None, state_enum_group: None, optimistic: true }
    }
}

impl Config for Als {
    const NAME: &'static str = "als";
}

/// The system entity that holds the rights of roles on attributes.
pub(crate) const RIGHTS: &str = "uba_als";
