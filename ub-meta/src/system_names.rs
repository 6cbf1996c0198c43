//! The system entities that mixins need, each with the text of our own definition.

macro_rules! definitions {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../system/", $name, ".meta")))),*]
    };
}

/// Users, roles and their rights, which are added together.
pub(crate) const SECURITY: &[(&str, &str)] = definitions![
    "uba_subject",
    "uba_user",
    "uba_role",
    "uba_userrole",
    "uba_group",
    "uba_usergroup",
    "uba_grouprole",
    "uba_els"
];

pub(crate) const OTHERS: &[(&str, &str)] =
    definitions!["uba_auditTrail", "uba_als", "ubm_enum", "ubs_softLock", "ub_blobHistory"];

/// Whether it is one of the system entities, be it ours or the platform's.
pub fn is_system(name: &str) -> bool {
    SECURITY.iter().chain(OTHERS).any(|(known, _)| *known == name)
}

/// The names of the system entities and of their attributes, in their proper letter case.
pub fn system_names() -> Vec<String> {
    let attributes = |text: &str| {
        let entity: crate::Entity = serde_json::from_str(text).unwrap_or_default();
        entity.attributes.into_iter().map(|attribute| attribute.name)
    };
    SECURITY
        .iter()
        .chain(OTHERS)
        .flat_map(|(name, text)| attributes(text).chain([(*name).to_owned()]))
        .collect()
}

/// The attributes that a mixin adds, and that a caller may set all the same.
pub const OPEN_TO_CALLERS: [&str; 3] = ["mi_owner", "mi_dateFrom", "mi_dateTo"];
