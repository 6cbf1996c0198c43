//! The mixin `unity`, which gives each row a row with the same ID in a parent entity.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;
use serde_json::{Map, Value};
use std::collections::BTreeMap;

/// Gives each row a row with the same ID in a parent entity.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Unity {
    /// The parent.
    pub entity: String,
    /// The parent's attributes that are copied from the child.
    pub attribute_list: Vec<String>,
    /// Child's name to parent's name, where they differ.
    pub mapping: BTreeMap<String, String>,
    /// Constants for the parent's attributes.
    pub defaults: Map<String, Value>,
}

impl Config for Unity {
    const NAME: &'static str = "unity";
}

impl Unity {
    /// The name of the child's attribute that fills the parent's attribute `parent_name`.
    pub fn source_of<'a>(&'a self, parent_name: &'a str) -> &'a str {
        let mapped = self.mapping.iter().find(|(_, parent)| *parent == parent_name);
        mapped.map_or(parent_name, |(child, _)| child)
    }
}
