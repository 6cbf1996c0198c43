//! `dbKeys` and `dbExtensions`: database objects beyond an entity's own table.

use crate::is_default;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// The attributes of an index, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Map<String, Value>", into = "Map<String, Value>")]
#[non_exhaustive]
pub struct IndexKeys(pub Vec<IndexKey>);

impl FromIterator<IndexKey> for IndexKeys {
    fn from_iter<I: IntoIterator<Item = IndexKey>>(keys: I) -> Self {
        Self(keys.into_iter().collect())
    }
}

/// One attribute of an index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexKey {
    /// The attribute's name.
    pub attribute: String,
    /// Whether it is sorted in descending order.
    pub descending: bool,
}

impl IndexKey {
    /// An ascending key.
    pub fn new(attribute: impl Into<String>) -> Self {
        Self { attribute: attribute.into(), descending: false }
    }
}

impl From<Map<String, Value>> for IndexKeys {
    fn from(keys: Map<String, Value>) -> Self {
        keys.into_iter()
            .map(|(attribute, options)| IndexKey {
                attribute,
                descending: options["sort"] == "DESC",
            })
            .collect()
    }
}

impl From<IndexKeys> for Map<String, Value> {
    fn from(keys: IndexKeys) -> Self {
        let mut map = Map::new();
        for key in keys.0 {
            let options = if key.descending { json!({"sort": "DESC"}) } else { json!({}) };
            map.insert(key.attribute, options);
        }
        map
    }
}

/// One entry of `dbExtensions`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Extension {
    /// What kind of object it is.
    #[serde(rename = "type")]
    pub kind: ExtensionKind,
    /// The object itself. Without it, only `SUFFIXES` creates anything.
    #[serde(skip_serializing_if = "is_default")]
    pub definition: Option<Definition>,
    /// `SUFFIXES`: the attribute to index.
    #[serde(skip_serializing_if = "is_default")]
    pub attribute: Option<String>,
    /// `SUFFIXES`: the characters after which a suffix starts.
    #[serde(skip_serializing_if = "is_default")]
    pub split_chars: Option<String>,
    /// `SUFFIXES`: whether the part after the last separator is a suffix too.
    #[serde(skip_serializing_if = "is_default")]
    pub include_last: bool,
}

/// The `type` of a database extension.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum ExtensionKind {
    /// An index.
    Index,
    /// An index meant for text search; a plain index here.
    Catalogue,
    /// A columnar index; a plain index here.
    Columnstore,
    /// A check constraint.
    Check,
    /// A foreign key.
    Fk,
    /// A table of an attribute's suffixes, for substring search.
    Suffixes,
    /// Something made by hand.
    #[default]
    Other,
}

impl ExtensionKind {
    /// Whether such an object is made from its `definition`.
    #[cfg(feature = "load")]
    pub(crate) fn has_definition(self) -> bool {
        matches!(self, Self::Index | Self::Catalogue | Self::Columnstore | Self::Check | Self::Fk)
    }
}

/// The `definition` of a database extension.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Definition {
    /// An index's attributes.
    #[serde(skip_serializing_if = "is_default")]
    pub keys: IndexKeys,
    /// Whether an index is unique.
    #[serde(skip_serializing_if = "is_default")]
    pub is_unique: bool,
    /// A check's SQL condition.
    #[serde(skip_serializing_if = "is_default")]
    pub check: Option<String>,
    /// A foreign key's attribute.
    #[serde(skip_serializing_if = "is_default")]
    pub key: Option<String>,
    /// The entity that a foreign key points to.
    #[serde(skip_serializing_if = "is_default")]
    pub references: Option<String>,
}
