//! `Document`: the description of a file. It is stored, and spelt in JSON, as the text of an object.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, mismatch};
use serde::{Deserialize, Serialize};
use std::fmt;
use ub_meta::DataType;

/// The value of a `Document` attribute: the description of a file in a blob store.
///
/// [`DataStore::put_document`](crate::DataStore::put_document) makes one from a file's bytes, and
/// [`DataStore::open_document`](crate::DataStore::open_document) reads them back.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Document {
    /// The version of this description; UnityBase 4 wrote none.
    #[serde(rename = "v", skip_serializing_if = "Option::is_none")]
    pub version: Option<u32>,
    /// The blob store.
    pub store: String,
    /// The file's name in the store.
    #[serde(rename = "fName")]
    pub file_name: String,
    /// The name that it was uploaded with.
    #[serde(rename = "origName")]
    pub original_name: String,
    /// Its folder in the store.
    #[serde(rename = "relPath", skip_serializing_if = "Option::is_none")]
    pub folder: Option<String>,
    /// Its media type.
    #[serde(rename = "ct")]
    pub content_type: String,
    /// Its length in bytes.
    pub size: u64,
    /// The MD5 of its bytes, in hex.
    pub md5: String,
    /// 1 for the first file of the attribute, and one more for each that replaced it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revision: Option<u32>,
    /// Whether it is kept when the store's history is full.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_permanent: bool,
    /// Whether it is an upload that no row has saved yet.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_dirty: bool,
    /// How UnityBase's clients ask to clear the attribute.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) deleting: bool,
}

impl Document {
    /// Whether it is a client's request to clear the attribute, and describes no file.
    pub fn is_deleting(&self) -> bool {
        self.deleting
    }

    /// The description as an object, with UnityBase's keys.
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_default()
    }
}

attr_type!(
    Document as Document, placeholder: Document::default(),
    into: |own| Value::Document(Box::new(own)),
    from: Value::Document(own) => Ok(*own)
);

impl Type for Document {
    const IS_COMPARABLE: bool = false;

    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        let noun = value.noun();
        let document = match value {
            Value::Document(document) => Some(document),
            Value::Text(text) if text.is_empty() => return Ok(Value::Null),
            Value::Text(text) => serde_json::from_str(&text).ok(),
            Value::Json(json) => serde_json::from_value(*json).ok(),
            _ => None,
        };
        document.map(Value::Document).ok_or_else(|| mismatch(noun, wanted))
    }

    fn noun(&self) -> &'static str {
        "a document"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.to_json(), f)
    }
}
