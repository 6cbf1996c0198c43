//! The mixin `fsStorage`, which keeps rows in files in the models' folders.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Keeps rows in files in the models' folders.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct FsStorage {
    /// The folder, under each model's `public` one.
    pub data_path: String,
    /// The attribute that names a row's file.
    pub natural_key: String,
    /// Whether each model has its own rows.
    pub model_based: bool,
    /// Whether a later model's row may replace an earlier one's.
    pub allow_override: bool,
}

impl Default for FsStorage {
    fn default() -> Self {
        Self {
            data_path: String::new(),
            natural_key: "code".into(),
            model_based: true,
            allow_override: false,
        }
    }
}

impl Config for FsStorage {
    const NAME: &'static str = "fsStorage";
}
