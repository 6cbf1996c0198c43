//! The mixin `multitenancy`, which gives each row to a tenant.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Gives each row to a tenant.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Multitenancy {
    /// Whose rows a tenant sees.
    pub rls_rule: TenantRule,
}

impl Default for Multitenancy {
    fn default() -> Self {
        Self { rls_rule: TenantRule::TenantOnly }
    }
}

impl Config for Multitenancy {
    const NAME: &'static str = "multitenancy";
}

/// Whose rows a tenant sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum TenantRule {
    /// Its own.
    TenantOnly,
    /// Its own and those of tenant 0.
    TenantAndCommon,
}
