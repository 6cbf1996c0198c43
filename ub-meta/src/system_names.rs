//! The system entities: those tables of UnityBase's platform that `ub` itself reads and writes.
//!
//! A domain that has the platform's models uses their definitions. Any other gets the small ones
//! listed here. Their columns are a subset of the platform's, so both can use one database.

use crate::Entity;
use crate::mixins::SYSTEM_ENTITIES;

/// Our definition of a system entity.
pub(crate) struct SystemEntity {
    pub name: &'static str,
    /// The text of its `.meta` file.
    pub meta: &'static str,
}

macro_rules! definition {
    ($name:literal) => {
        SystemEntity { name: $name, meta: include_str!(concat!("../system/", $name, ".meta")) }
    };
}

/// Users, roles and their rights, which are added together.
pub(crate) const SECURITY: &[SystemEntity] = &[
    definition!("uba_subject"),
    definition!("uba_user"),
    definition!("uba_role"),
    definition!("uba_userrole"),
    definition!("uba_group"),
    definition!("uba_usergroup"),
    definition!("uba_grouprole"),
    definition!("uba_els"),
];

/// The codes of all enum groups.
pub(crate) const ENUM_CODES: SystemEntity = definition!("ubm_enum");

/// Every definition, in the order in which they are added to a domain.
pub(crate) fn definitions() -> impl Iterator<Item = &'static SystemEntity> {
    SECURITY.iter().chain(SYSTEM_ENTITIES)
}

/// Whether it is one of the system entities, be it ours or the platform's.
pub fn is_system(name: &str) -> bool {
    definitions().any(|definition| definition.name == name)
}

/// The names of the system entities and of their attributes, in their proper letter case.
pub fn system_names() -> Vec<String> {
    let mut names = Vec::new();
    for definition in definitions() {
        let entity: Entity = serde_json::from_str(definition.meta).unwrap_or_default();
        names.extend(entity.attributes.into_iter().map(|attribute| attribute.name));
        names.push(definition.name.to_owned());
    }
    names
}

/// The names of the attributes that built-in mixins add to an entity, in their proper letter case.
/// A name that is made from another attribute's name is not among them.
#[cfg(feature = "load")]
pub fn added_attribute_names() -> Vec<String> {
    crate::mixins::ADDED_ATTRIBUTES.concat().into_iter().map(str::to_owned).collect()
}
