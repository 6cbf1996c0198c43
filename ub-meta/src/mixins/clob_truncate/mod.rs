//! The mixin `clobTruncate`, which keeps a short plain-text copy of long texts.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Keeps a short plain-text copy of long texts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct ClobTruncate {
    /// The size of each attribute's copy.
    pub attribute_list: BTreeMap<String, Truncation>,
}

impl Config for ClobTruncate {
    const NAME: &'static str = "clobTruncate";
}

/// How `clobTruncate` cuts one attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Truncation {
    /// The most characters that are kept.
    pub size: u32,
}
