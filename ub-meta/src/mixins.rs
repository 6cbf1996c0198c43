//! The settings of the built-in mixins, read with [`Entity::mixin`](crate::Entity::mixin).

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::collections::BTreeMap;

mod sealed {
    pub trait Sealed {}
}

/// The settings of a built-in mixin.
pub trait Config: DeserializeOwned + sealed::Sealed {
    /// Its key under `mixins`.
    const NAME: &'static str;
}

/// Declares each mixin's settings with their defaults, and the list of all their names.
macro_rules! configs {
    ($($(#[$doc:meta])* $name:literal => $config:ident {
        $($(#[$field_doc:meta])* $field:ident: $type:ty = $default:expr,)*
    })*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
            #[serde(default, rename_all = "camelCase")]
            #[non_exhaustive]
            pub struct $config { $($(#[$field_doc])* pub $field: $type,)* }

            impl Default for $config {
                fn default() -> Self {
                    Self { $($field: $default,)* }
                }
            }

            impl sealed::Sealed for $config {}

            impl Config for $config {
                const NAME: &'static str = $name;
            }
        )*

        /// The names of the mixins that `ub` ships.
        pub const BUILT_IN: &[&str] = &[$($name),*];

        /// Why `settings` do not fit the built-in mixin `name`, if they do not.
        #[cfg(feature = "load")]
        pub(crate) fn misfit(name: &str, settings: &Value) -> Option<serde_json::Error> {
            match name {
                $($name => $config::deserialize(settings).err(),)*
                _ => None,
            }
        }
    };
}

configs! {
    /// Keeps rows in a table, and gives `select`, `addnew`, `insert`, `update` and `delete`.
    "mStorage" => MStorage {
        /// Stamps each row with who made and changed it, and when; turns the optimistic lock on.
        simple_audit: bool = false,
        /// Marks rows as deleted instead of removing them.
        safe_delete: bool = false,
    }
    /// Records every change in `uba_auditTrail`.
    "audit" => Audit {
        /// The entity whose trail also shows these rows.
        parent_entity: Option<String> = None,
        /// The attribute that holds the parent's ID.
        parent_identifier: Option<String> = None,
    }
    /// Keeps dated versions of each record.
    "dataHistory" => DataHistory {
        /// Which version keeps the ID.
        history_type: HistoryType = HistoryType::NewBecomesActual,
    }
    /// Gives each row a row with the same ID in a parent entity.
    "unity" => Unity {
        /// The parent.
        entity: String = String::new(),
        /// The parent's attributes that are copied from the child.
        attribute_list: Vec<String> = Vec::new(),
        /// Child's name to parent's name, where they differ.
        mapping: BTreeMap<String, String> = BTreeMap::new(),
        /// Constants for the parent's attributes.
        defaults: Map<String, Value> = Map::new(),
    }
    /// Keeps each row's path from its root.
    "tree" => Tree {
        /// The reference to the parent row.
        parent_attr: String = String::new(),
        /// The attribute that paths are made of.
        path_attr: String = "ID".into(),
        /// What stands between the parts of a path, and at both ends.
        path_delimiter: String = "/".into(),
    }
    /// Hides rows by a rule written in Rust.
    "rls" => Rls {
        /// The rule's name.
        func: Option<String> = None,
        /// JavaScript for a UnityBase server; here, only the name of a rule.
        expression: Option<String> = None,
    }
    /// Hides rows that were not granted to the user.
    "aclRls" => AclRls {
        /// The entities whose rows can be given a grant.
        on_entities: Vec<String> = Vec::new(),
        /// The entity whose grants are used instead of its own.
        same_as: Option<String> = None,
        /// The attribute that grants point to.
        entity_connect_attr: String = "ID".into(),
        /// Whether the grants belong to the unity parent.
        use_unity_name: bool = false,
        /// The rule that says whom no filter binds.
        skip_if_fn: Option<String> = None,
        /// The rule that gives a session's subjects.
        #[serde(rename = "subjectIDsFn")]
        subject_ids_fn: Option<String> = None,
        /// The entity that holds the grants. The loader fills it.
        acl_entity: String = String::new(),
    }
    /// Allows attributes by the row's state and the user's roles.
    "als" => Als {
        /// The attribute that holds the state.
        state_attr_name: Option<String> = None,
        /// The enum group that lists the states.
        state_enum_group: Option<String> = None,
        /// Whether everything is allowed while the entity has no rules.
        optimistic: bool = true,
    }
    /// Lets a user hold a row while editing it.
    "softLock" => SoftLock {
        /// The entity whose rows are locked, if not this one.
        lock_entity: Option<String> = None,
        /// The attribute that holds the locked row's ID.
        lock_identifier: String = "ID".into(),
    }
    /// Keeps a full-text index.
    "fts" => Fts {
        /// Whether searches across entities find it.
        scope: FtsScope = FtsScope::Connection,
        /// The name of the shared index.
        connection_name: String = "ftsDefault".into(),
        /// Where the text comes from.
        data_provider: FtsProvider = FtsProvider::Mixin,
        /// The attributes and paths to index.
        indexed_attributes: Vec<String> = Vec::new(),
        /// The attribute that stands for a row in search results.
        description_attribute: Option<String> = None,
        /// The attribute that searches can be limited by.
        date_attribute: Option<String> = None,
    }
    /// Keeps rows in files in the models' folders.
    "fsStorage" => FsStorage {
        /// The folder, under each model's `public` one.
        data_path: String = String::new(),
        /// The attribute that names a row's file.
        natural_key: String = "code".into(),
        /// Whether each model has its own rows.
        model_based: bool = true,
        /// Whether a later model's row may replace an earlier one's.
        allow_override: bool = false,
    }
    /// Keeps a short plain-text copy of long texts.
    "clobTruncate" => ClobTruncate {
        /// The size of each attribute's copy.
        attribute_list: BTreeMap<String, Truncation> = BTreeMap::new(),
    }
    /// Gives each row to a tenant.
    "multitenancy" => Multitenancy {
        /// Whose rows a tenant sees.
        rls_rule: TenantRule = TenantRule::TenantOnly,
    }
}

impl Unity {
    /// The child's attribute that fills the parent's attribute `parent_name`.
    #[doc(hidden)]
    pub fn source_of<'a>(&'a self, parent_name: &'a str) -> &'a str {
        let mapped = self.mapping.iter().find(|(_, parent)| *parent == parent_name);
        mapped.map_or(parent_name, |(child, _)| child)
    }
}

/// Which version of a record keeps its ID when a new one is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum HistoryType {
    /// The old version; the new one is a new row.
    NewBecomesActual,
    /// The new version, so that references keep pointing at current data.
    OriginalRemainsActual,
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

/// Whose rows a tenant sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum TenantRule {
    /// Its own.
    TenantOnly,
    /// Its own and those of tenant 0.
    TenantAndCommon,
}

/// How `clobTruncate` cuts one attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Truncation {
    /// The most characters that are kept.
    pub size: u32,
}
