//! What an entity's mixins tell the rest of `ub` about it.
//!
//! The core never asks which mixins an entity has. Each mixin writes its answers here while the
//! domain is loaded, and the code generator, the query writer and the migration read only these.

use crate::{Attribute, is_default};
use serde::{Deserialize, Serialize};

/// What an entity's mixins tell about it. Attributes and entities are given by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Facts {
    /// Whether its rows are in a table that SQL reads and writes.
    #[serde(skip_serializing_if = "is_default")]
    pub is_stored: bool,
    /// The attribute that the optimistic lock compares.
    #[serde(skip_serializing_if = "is_default")]
    pub stamp: Option<String>,
    /// The attribute that holds a row's time of deletion, which is 9999-12-31 while it lives.
    #[serde(skip_serializing_if = "is_default")]
    pub deleted_at: Option<String>,
    /// Whether a delete only sets that attribute. An entity may also have it just to read it.
    #[serde(skip_serializing_if = "is_default")]
    pub deletes_softly: bool,
    /// The attribute that holds a row's owner. An untrusted caller cannot give it in an insert.
    #[serde(skip_serializing_if = "is_default")]
    pub owner: Option<String>,
    /// The attribute that is the same in all the rows that are versions of one record.
    #[serde(skip_serializing_if = "is_default")]
    pub record: Option<String>,
    /// The two attributes that hold the first and the last second at which a version is valid.
    #[serde(skip_serializing_if = "is_default")]
    pub period: Option<[String; 2]>,
    /// Whether the newest version keeps a record's ID, so that a reference by ID means the record.
    #[serde(skip_serializing_if = "is_default")]
    pub id_names_record: bool,
    /// The entity in which each row has a row with the same ID. A path through `ID` leads there.
    #[serde(skip_serializing_if = "is_default")]
    pub parent: Option<String>,
    /// The attributes that a row and its parent's row have in common, if both entities list them.
    #[serde(skip_serializing_if = "is_default")]
    pub shared_with_parent: Vec<String>,
    /// The attributes that a mixin added, and that callers may set all the same.
    #[serde(skip_serializing_if = "is_default")]
    pub open_to_callers: Vec<String>,
    /// The attributes that do not allow null, and get their value only as the row is written.
    #[serde(skip_serializing_if = "is_default")]
    pub filled_on_write: Vec<String>,
    /// Whether a mixin may hide some of its rows from some sessions.
    #[serde(skip_serializing_if = "is_default")]
    pub hides_rows: bool,
    /// Whether a mixin says who may select, insert, update and delete its rows. In a domain with
    /// `userEntity`, untrusted callers reach only such entities.
    #[serde(skip_serializing_if = "is_default")]
    pub judges_each_method: bool,
    /// How each of its rows names the row of any other entity that it is about.
    #[serde(skip_serializing_if = "is_default")]
    pub about: Vec<About>,
    /// The attributes that are appended to the unique indexes that its `.meta` file declares.
    #[serde(skip_serializing_if = "is_default")]
    pub unique_with: UniqueWith,
    /// The indexes that mixins add to its table.
    #[serde(skip_serializing_if = "is_default")]
    pub indexes: Vec<AddedIndex>,
    /// The checks that mixins add to its table.
    #[serde(skip_serializing_if = "is_default")]
    pub checks: Vec<AddedCheck>,
    /// The mixins whose settings clients may see. One whose settings are empty is not listed.
    #[serde(skip_serializing_if = "is_default")]
    pub shown_settings: Vec<String>,
    /// Whether the running program reads the models' folders for it. Only then does the domain
    /// keep their paths.
    #[serde(skip_serializing_if = "is_default")]
    pub uses_model_folders: bool,
    /// Whether a mixin that is not built in had a say in these facts.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) has_outside_source: bool,
}

/// The pair of attributes by which a row names another row, as a log's entry does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct About {
    /// The attribute that holds the other entity's name.
    pub entity: String,
    /// The attribute that holds the other row's ID.
    pub id: String,
    /// The attribute that holds the other row's key as text, if its entity has `key`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub key: Option<String>,
}

impl About {
    /// The pair of those two attributes.
    pub fn new(entity: impl Into<String>, id: impl Into<String>) -> Self {
        Self { entity: entity.into(), id: id.into(), key: None }
    }

    /// The same, with that attribute for the key, if there is one.
    #[must_use]
    pub fn with_key(self, key: Option<&Attribute>) -> Self {
        Self { key: key.map(|own| own.name.clone()), ..self }
    }
}

/// The attributes that are appended to each kind of unique index, in this order. A value is then
/// unique only among the rows that agree in them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct UniqueWith {
    /// For an attribute with `isUnique`.
    #[serde(skip_serializing_if = "is_default")]
    pub attributes: Vec<String>,
    /// For an entry of `dbKeys`.
    #[serde(skip_serializing_if = "is_default")]
    pub keys: Vec<String>,
    /// For a unique index in `dbExtensions`.
    #[serde(skip_serializing_if = "is_default")]
    pub extensions: Vec<String>,
}

/// An index that a mixin adds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AddedIndex {
    /// Its name. A migration shortens or numbers it if need be.
    pub name: String,
    /// Its attributes, in order.
    pub attributes: Vec<String>,
    /// Whether no two rows may agree in all of them.
    pub is_unique: bool,
}

impl AddedIndex {
    /// An index that is not unique.
    pub fn new(
        name: impl Into<String>,
        attributes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let attributes = attributes.into_iter().map(Into::into).collect();
        Self { name: name.into(), attributes, is_unique: false }
    }

    /// The same index, unique.
    #[must_use]
    pub fn unique(self) -> Self {
        Self { is_unique: true, ..self }
    }
}

/// A check constraint that a mixin adds. It is left out on a database that would have to rebuild
/// the table for it, so the mixin must keep the rule in its own code too.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AddedCheck {
    /// Its name. A migration shortens or numbers it if need be.
    pub name: String,
    /// Its SQL, in which `[name]` stands for an attribute's column.
    pub condition: String,
}

impl AddedCheck {
    /// A check with that name and condition.
    pub fn new(name: impl Into<String>, condition: impl Into<String>) -> Self {
        Self { name: name.into(), condition: condition.into() }
    }
}
