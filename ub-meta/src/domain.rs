//! The whole model: entities, connections, models and blob stores.

use crate::checkpoint::Checkpoint;
use crate::{Entity, is_default};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Every entity of an application, with the settings that shape their storage.
///
/// It holds no database address or password, since generated code embeds it in the program. Its
/// serialized form is for that and for checkpoints, and a release may add to it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Domain {
    /// The language in the unsuffixed column of a multi-language attribute.
    pub default_lang: String,
    /// The languages whose `.meta.<lang>` files are read.
    pub languages: Vec<String>,
    /// The connections; the default one is first.
    pub connections: Vec<Connection>,
    /// The stores for `Document` attributes; the default one is first.
    pub blob_stores: Vec<BlobStore>,
    /// The models, in load order.
    pub models: Vec<Model>,
    /// The entities, in load order.
    pub entities: Vec<Entity>,
    /// The codes of the enum groups that the build knows.
    pub enum_groups: BTreeMap<String, Vec<String>>,
    /// Whether rows belong to tenants.
    pub multitenancy: bool,
    /// Whether `domain.json` asks for the stricter defaults, in place of UnityBase's.
    #[serde(skip_serializing_if = "is_default")]
    pub strict: bool,
    /// The entity of the app's own users, in place of UnityBase's `uba_user`.
    #[serde(skip_serializing_if = "is_default")]
    pub user_entity: Option<String>,
    /// The folder that the paths of stores and models are relative to. It is not embedded.
    #[serde(skip)]
    pub root: PathBuf,
    /// The checkpoints of its migrations, in order. Generated code embeds them apart from the rest.
    #[doc(hidden)]
    #[serde(skip)]
    pub checkpoints: Vec<Checkpoint>,
}

impl Default for Domain {
    fn default() -> Self {
        Self {
            default_lang: "en".into(),
            languages: Vec::new(),
            connections: vec![Connection::new("main")],
            blob_stores: vec![BlobStore::new("default", "stores/default")],
            models: Vec::new(),
            entities: Vec::new(),
            enum_groups: BTreeMap::new(),
            multitenancy: false,
            strict: false,
            user_entity: None,
            root: PathBuf::new(),
            checkpoints: Vec::new(),
        }
    }
}

impl Domain {
    /// The entity of that exact name.
    pub fn entity(&self, name: &str) -> Option<&Entity> {
        self.entities.iter().find(|entity| entity.name == name)
    }

    /// The entity of that exact name, to change.
    pub fn entity_mut(&mut self, name: &str) -> Option<&mut Entity> {
        self.entities.iter_mut().find(|entity| entity.name == name)
    }

    /// The position in [`Domain::connections`] of an entity's connection. An entity that
    /// names none has the first.
    pub fn connection_of(&self, entity: &Entity) -> usize {
        let named = |name| self.connections.iter().position(|known| &known.name == name);
        entity.connection_name.as_ref().and_then(named).unwrap_or(0)
    }

    /// Whether the codes of an enum group come from an attribute's `values`. They are then no rows of
    /// `ubm_enum`.
    #[doc(hidden)]
    pub fn is_group_of_values(&self, group: &str) -> bool {
        let mut attributes = self.entities.iter().flat_map(|entity| &entity.attributes);
        attributes.any(|one| !one.values.is_empty() && one.enum_group.as_deref() == Some(group))
    }

    /// The languages that add a column to each of an entity's multi-language attributes.
    #[doc(hidden)]
    pub fn extra_languages(&self, entity: &Entity) -> impl Iterator<Item = &str> {
        let connection = self.connections.get(self.connection_of(entity));
        let languages = connection.into_iter().flat_map(|connection| &connection.support_lang);
        languages.filter(|lang| **lang != self.default_lang).map(String::as_str)
    }
}

/// A named database.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Connection {
    /// What an entity's `connectionName` calls it.
    pub name: String,
    /// The languages that it has columns for.
    pub support_lang: Vec<String>,
    /// SQL to run on each new connection, if it is of the database named in `dialect`.
    pub execute_when_connected: Vec<String>,
    /// The database that the config was written for.
    pub dialect: Option<String>,
}

impl Connection {
    /// A connection with the default language only.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

/// A folder of `.meta` files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Model {
    /// Its name.
    pub name: String,
    /// Its folder, relative to [`Domain::root`]. It is kept only if an entity stores rows in files.
    #[serde(skip_serializing_if = "is_default")]
    pub path: Option<String>,
}

/// A folder that keeps the files of `Document` attributes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct BlobStore {
    /// What an attribute's `storeName` calls it.
    pub name: String,
    /// Its folder, relative to [`Domain::root`].
    pub path: Option<String>,
    /// Where uploads wait to be saved, if not in `<path>/_temp`.
    pub temp_path: Option<String>,
    /// How files are spread over sub-folders.
    pub store_size: StoreSize,
    /// How many replaced revisions of a file are kept.
    pub history_depth: u32,
    /// Whether a file is stored under the name it came with.
    pub keep_original_file_names: bool,
    /// The number of the logical unit that new files go to; 0 for none.
    #[serde(rename = "LUCount")]
    pub lu_count: u32,
}

impl BlobStore {
    /// A store with no sub-folders and no history.
    pub fn new(name: impl Into<String>, path: impl Into<String>) -> Self {
        Self { name: name.into(), path: Some(path.into()), ..Self::default() }
    }
}

/// How a blob store spreads its files over sub-folders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum StoreSize {
    /// No sub-folders.
    #[default]
    Simple,
    /// One level of 400 folders.
    Medium,
    /// Two such levels.
    Large,
    /// `YYYYMM`.
    Monthly,
    /// `YYYYMM/DD`.
    Daily,
    /// `YYYYMM/DD/HH`.
    Hourly,
}
