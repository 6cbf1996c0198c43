//! The mixin `rls`, which hides rows by a rule, which is written in Rust or in the meta.

#[cfg(feature = "load")]
pub(crate) mod model;
mod parse;
pub mod rule;
#[cfg(feature = "load")]
mod types;

use crate::mixins::Config;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Hides rows by a rule, which is written in Rust or in the meta.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Rls {
    /// The rule's name.
    pub func: Option<String>,
    /// JavaScript for a UnityBase server; here, only the name of a rule.
    pub expression: Option<String>,
    /// The text of the [rule](rule::Condition) for each of [`Rls::METHODS`] that has one. It takes
    /// the place of a rule in Rust.
    pub allow: Option<BTreeMap<String, String>>,
    /// Whether inserted and updated rows must meet the rule in Rust. In a strict domain they must
    /// anyway.
    pub check_writes: bool,
}

impl Config for Rls {
    const NAME: &'static str = "rls";
}

impl Rls {
    /// The name of UnityBase's own rule, which an app need not supply.
    pub const STOCK_RULE: &'static str = "RLS.allowForAdminOwnerAndAdmTable";

    /// The methods that [`Rls::allow`] can have a rule for.
    pub const METHODS: &'static [&'static str] = &["select", "insert", "update", "delete"];
}
