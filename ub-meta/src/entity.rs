//! An entity of the model.

use crate::mixins::Config;
use crate::{
    Attribute, DataType, Dialect, EntityMapping, Extension, Facts, IndexKeys, Texts, Translation,
    is_default,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::BTreeMap;

/// One entity: its `.meta` files merged, with what its mixins add.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Entity {
    /// The stem of its file's name.
    #[serde(skip_serializing_if = "is_default")]
    pub name: String,
    /// The model whose file came first.
    #[serde(rename = "modelName", skip_serializing_if = "is_default")]
    pub model: String,
    /// Caption and descriptions.
    #[serde(flatten)]
    pub texts: Texts,
    /// The attribute that stands for a row in pick lists.
    #[serde(skip_serializing_if = "is_default")]
    pub description_attribute: Option<String>,
    /// Its connection, if not the default one.
    #[serde(skip_serializing_if = "is_default")]
    pub connection_name: Option<String>,
    /// The stem of its index and constraint names.
    #[serde(skip_serializing_if = "is_default")]
    pub sql_alias: Option<String>,
    /// Who keeps its rows.
    #[serde(skip_serializing_if = "is_default")]
    pub ds_type: DsType,
    /// How clients may cache it.
    #[serde(skip_serializing_if = "is_default")]
    pub cache_type: CacheType,
    /// The attributes that tell its rows apart, in place of `ID`. An empty list says that nothing does.
    #[serde(skip_serializing_if = "is_default")]
    pub key: Option<Vec<String>>,
    /// Its attributes, in order.
    pub attributes: Vec<Attribute>,
    /// Other table names, per database.
    #[serde(skip_serializing_if = "is_default")]
    pub mapping: Vec<EntityMapping>,
    /// Settings by mixin name. Once loaded, it holds exactly the mixins that are on.
    #[serde(skip_serializing_if = "is_default")]
    pub mixins: Map<String, Value>,
    /// Unique indexes by name.
    #[serde(skip_serializing_if = "is_default")]
    pub db_keys: BTreeMap<String, IndexKeys>,
    /// Other database objects by name.
    #[serde(skip_serializing_if = "is_default")]
    pub db_extensions: BTreeMap<String, Extension>,
    /// Free-form settings that clients see.
    #[serde(skip_serializing_if = "is_default")]
    pub custom_settings: Map<String, Value>,
    /// Free-form settings that clients never see.
    #[serde(skip_serializing_if = "is_default")]
    pub private_settings: Map<String, Value>,
    /// Its former name. A migration renames its table, and what else holds the name.
    #[serde(skip_serializing_if = "is_default")]
    pub renamed_from: Option<String>,
    /// Texts by language.
    #[serde(skip_serializing_if = "is_default")]
    pub translations: BTreeMap<String, Translation>,
    /// What its mixins tell about it. The loader fills it.
    #[serde(skip_serializing_if = "is_default")]
    pub facts: Facts,
}

/// Who keeps an entity's rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DsType {
    /// A table that migration makes.
    #[default]
    Normal,
    /// A table or view that somebody else makes.
    External,
    /// Code supplies the rows.
    Virtual,
    /// A UnityBase server makes the table.
    System,
}

/// How clients may cache an entity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CacheType {
    /// Not at all.
    #[default]
    None,
    /// Across sessions, checking the version on each read.
    Entity,
    /// For one session.
    Session,
    /// Across sessions, checking the version once in each.
    SessionEntity,
}

impl Entity {
    /// An entity with no attributes and no mixins.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The attribute of that exact name.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.name == name)
    }

    /// The attribute of that exact name, to change.
    pub fn attribute_mut(&mut self, name: &str) -> Option<&mut Attribute> {
        self.attributes.iter_mut().find(|attribute| attribute.name == name)
    }

    /// The settings of a mixin, if it is on and they fit `C`.
    pub fn mixin<C: Config>(&self) -> Option<C> {
        C::deserialize(self.settings_of(C::NAME)?).ok()
    }

    /// Whether the mixin of that name is on.
    pub fn has_mixin(&self, name: &str) -> bool {
        self.settings_of(name).is_some()
    }

    pub(crate) fn settings_of(&self, mixin: &str) -> Option<&Value> {
        // An entity has few mixins, so comparing their names is faster than hashing one.
        for (name, settings) in &self.mixins {
            if name == mixin {
                return Some(settings);
            }
        }
        None
    }

    /// Its `sqlAlias`, else its name.
    pub fn alias(&self) -> &str {
        self.sql_alias.as_deref().unwrap_or(&self.name)
    }

    /// Its mapping for the given database.
    #[doc(hidden)]
    pub fn mapping_for(&self, dialect: Dialect) -> Option<&EntityMapping> {
        dialect.choose(&self.mapping, |mapping| &mapping.name)
    }

    /// The table or view that is read.
    pub fn select_table(&self, dialect: Dialect) -> &str {
        self.mapping_for(dialect)
            .and_then(|mapping| mapping.select_name.as_deref())
            .unwrap_or(&self.name)
    }

    /// The table that is written.
    pub fn exec_table(&self, dialect: Dialect) -> &str {
        let own = self.mapping_for(dialect).and_then(|mapping| mapping.exec_name.as_deref());
        own.unwrap_or_else(|| self.select_table(dialect))
    }

    /// The table that is written, for making a name that must be the same on every database.
    pub fn common_table(&self) -> &str {
        self.exec_table(Dialect::STRICTEST)
    }

    /// Whether its key is UnityBase's `ID`.
    pub fn has_id(&self) -> bool {
        self.key.is_none()
    }

    /// Whether `attribute` is that `ID`. An entity with `key` may have another of this name.
    pub fn is_id(&self, attribute: &Attribute) -> bool {
        self.has_id() && attribute.name == "ID"
    }

    /// The attributes of its key, in order.
    pub fn key_attributes(&self) -> Vec<&Attribute> {
        match &self.key {
            Some(names) => names.iter().filter_map(|name| self.attribute(name)).collect(),
            None => Vec::from_iter(self.attribute("ID")),
        }
    }

    /// Whether `attribute` is its `ID`, or in its `key`.
    pub fn is_in_key(&self, attribute: &Attribute) -> bool {
        self.key.as_ref().map_or(attribute.name == "ID", |key| key.contains(&attribute.name))
    }

    /// Whether `attribute` leads from this row to the rows that point at it. Such a reference is
    /// mapped to the column of the key, and joins on another attribute than the target's key.
    pub fn is_reverse_reference(&self, attribute: &Attribute) -> bool {
        if !attribute.is_reference() || attribute.joins_on_key() {
            return false;
        }
        let [key] = self.key_attributes()[..] else { return false };
        (self.has_id() || key.name != attribute.name)
            && Dialect::ALL.iter().any(|&dialect| attribute.shares_column_with(key, dialect))
    }

    /// Whether a whole row includes `attribute`. Many attributes, reverse references and references
    /// with `via` are left out.
    #[doc(hidden)]
    pub fn is_in_row(&self, attribute: &Attribute) -> bool {
        attribute.data_type != DataType::Many
            && attribute.via.is_empty()
            && !self.is_reverse_reference(attribute)
    }

    /// The attribute that defines the column that `attribute` is stored in, if it has a column.
    ///
    /// Mappings can put several attributes in one column. Its owner is then the one that is named
    /// like the column, else the first.
    pub fn column_owner(&self, attribute: &Attribute, dialect: Dialect) -> Option<&Attribute> {
        let column = attribute.column(dialect)?;
        let mut sharing =
            self.attributes.iter().filter(|other| other.shares_column_with(attribute, dialect));
        let namesake = sharing.clone().find(|other| other.name.eq_ignore_ascii_case(column));
        namesake.or_else(|| sharing.next())
    }

    /// Its texts in a language, with those of the `.meta` file where the translation has none.
    pub fn texts_in(&self, lang: &str) -> Texts {
        self.translations.get(lang).map_or(&self.texts, |own| &own.texts).over(&self.texts)
    }

    /// An attribute's texts in a language, as in [`Entity::texts_in`].
    pub fn attribute_texts_in(&self, attribute: &Attribute, lang: &str) -> Texts {
        let own = self.translations.get(lang).and_then(|own| own.attributes.get(&attribute.name));
        own.unwrap_or(&attribute.texts).over(&attribute.texts)
    }
}
