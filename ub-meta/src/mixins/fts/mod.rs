//! The mixin `fts`, which keeps a full-text index.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Keeps a full-text index.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Fts {
    /// Whether searches across entities find it.
    pub scope: FtsScope,
    /// The name of the shared index.
    pub connection_name: String,
    /// Where the text comes from.
    pub data_provider: FtsProvider,
    /// The attributes and paths to index.
    pub indexed_attributes: Vec<String>,
    /// The attribute that stands for a row in search results.
    pub description_attribute: Option<String>,
    /// The attribute that searches can be limited by.
    pub date_attribute: Option<String>,
}

impl Default for Fts {
    fn default() -> Self {
        Self {
            scope: FtsScope::Connection,
            connection_name: "ftsDefault".into(),
            data_provider: FtsProvider::Mixin,
            indexed_attributes: Vec::new(),
            description_attribute: None,
            date_attribute: None,
        }
    }
}

impl Config for Fts {
    const NAME: &'static str = "fts";
}

/// Which searches an `fts` entity takes part in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum FtsScope {
    /// Its own, and those of the entity `fts_<connectionName>`.
    Connection,
    /// Its own.
    Entity,
    /// As `Entity`.
    Custom,
}

/// Where `fts` gets the text of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum FtsProvider {
    /// From `indexed_attributes`.
    Mixin,
    /// From the entity's method `getFTSData`.
    Entity,
}
