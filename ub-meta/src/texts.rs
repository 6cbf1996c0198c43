//! Captions and descriptions, and their translations.

use crate::is_default;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What people read about an entity or an attribute. A missing text is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[derive(Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Texts {
    /// A short label; plural for an entity.
    #[serde(skip_serializing_if = "is_default")]
    pub caption: String,
    /// The label of one row of an entity.
    #[serde(skip_serializing_if = "is_default")]
    pub caption_singular: String,
    /// A sentence about it.
    #[serde(skip_serializing_if = "is_default")]
    pub description: String,
    /// Longer notes for developers.
    #[serde(skip_serializing_if = "is_default")]
    pub documentation: String,
}

impl Texts {
    /// These texts, with the missing ones taken from `base`.
    pub(crate) fn over(&self, base: &Texts) -> Texts {
        Texts {
            caption: first_given(&[&self.caption, &base.caption]),
            caption_singular: first_given(&[
                &self.caption_singular,
                &self.caption,
                &base.caption_singular,
                &base.caption,
            ]),
            description: first_given(&[&self.description, &base.description]),
            documentation: first_given(&[&self.documentation, &base.documentation]),
        }
    }
}

fn first_given(texts: &[&String]) -> String {
    texts.iter().copied().find(|text| !text.is_empty()).cloned().unwrap_or_default()
}

/// The texts of an entity's `.meta.<lang>` files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Translation {
    /// The entity's own texts.
    pub texts: Texts,
    /// Texts by attribute name.
    pub attributes: BTreeMap<String, Texts>,
}
