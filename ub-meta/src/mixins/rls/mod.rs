//! The mixin `rls`, which hides rows by a rule written in Rust.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Hides rows by a rule written in Rust.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Rls {
    /// The rule's name.
    pub func: Option<String>,
    /// JavaScript for a UnityBase server; here, only the name of a rule.
    pub expression: Option<String>,
}

impl Config for Rls {
    const NAME: &'static str = "rls";
}

impl Rls {
    /// The name of UnityBase's own rule, which an app need not supply.
    pub const STOCK_RULE: &'static str = "RLS.allowForAdminOwnerAndAdmTable";
}
