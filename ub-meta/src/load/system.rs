//! Small definitions of the system entities, for domains without UnityBase's platform models.
//! Their columns are a subset of the platform's, so both can use one database.

use super::read;
use super::report::Report;
use crate::mixins::{AclRls, Als, MStorage, SoftLock, Unity};
use crate::system_names::{OTHERS, SECURITY, is_system};
use crate::{DataType, Domain, Entity};
use std::collections::HashSet;
use std::path::Path;

/// The model that they belong to.
const MODEL: &str = "system";

/// The system entities that `domain` needs and lacks. They may need more in turn.
pub(super) fn missing(
    domain: &Domain,
    entities: &[Entity],
    with_users: bool,
    report: &mut Report,
) -> Vec<Entity> {
    let mut needed: HashSet<String> =
        entities.iter().flat_map(|entity| needs(domain, entity)).collect();
    let lacks = |name: &str, report: &Report| {
        !report.unreadable.contains(name) && !entities.iter().any(|entity| entity.name == name)
    };
    if with_users || SECURITY.iter().any(|(name, _)| needed.contains(*name) && lacks(name, report))
    {
        needed.extend(SECURITY.iter().map(|(name, _)| (*name).to_owned()));
    }
    let mut added = Vec::new();
    for (name, text) in SECURITY.iter().chain(OTHERS) {
        if needed.contains(*name) && lacks(name, report) {
            let file =
                report.add_file(Path::new(&format!("<built in>/{name}.meta")), (*text).to_owned());
            added.extend(
                read::shaped(file, report).and_then(|node| read::entity(name, MODEL, node, report)),
            );
        }
    }
    added
}

fn needs(domain: &Domain, entity: &Entity) -> Vec<String> {
    let has = |wanted| entity.attributes.iter().any(|one| one.data_type == wanted);
    let keeps_revisions = domain.blob_stores.iter().any(|store| store.history_depth > 0);
    let stamps = entity.mixin::<MStorage>().is_some_and(|one| one.simple_audit || one.safe_delete);
    let causes = [
        ("uba_user", stamps),
        ("uba_auditTrail", entity.has_mixin("audit")),
        ("ubm_enum", has(DataType::Enum)),
        ("ub_blobHistory", has(DataType::Document) && keeps_revisions),
        ("ubs_softLock", entity.mixin::<SoftLock>().is_some()),
        ("uba_als", entity.mixin::<Als>().is_some()),
    ];
    let mut names: Vec<String> =
        causes.iter().filter(|(_, holds)| *holds).map(|(name, _)| (*name).into()).collect();
    names.extend(entity.attributes.iter().filter_map(|one| one.associated_entity.clone()));
    names.extend(entity.mixin::<Unity>().map(|unity| unity.entity));
    names.extend(entity.mixin::<AclRls>().into_iter().flat_map(|acl| acl.on_entities));
    names
}

/// Widens the columns of ours that hold an entity's or attribute's name to fit the longest one.
pub(super) fn fit_names(entities: &mut [Entity]) {
    let length = |name: &String| name.chars().count() as u32;
    let longest_entity = entities.iter().map(|entity| length(&entity.name)).max();
    let named_in_rows = entities.iter().flat_map(|entity| {
        entity
            .attributes
            .iter()
            .filter(|one| one.data_type == DataType::Document || entity.has_mixin("als"))
    });
    let longest_attribute = named_in_rows.map(|one| length(&one.name)).max();
    let ours =
        entities.iter_mut().filter(|entity| entity.model == MODEL && is_system(&entity.name));
    for attribute in ours.flat_map(|entity| &mut entity.attributes) {
        match attribute.name.as_str() {
            "entity" | "parentEntity" => attribute.size = attribute.size.max(longest_entity),
            "attribute" => attribute.size = attribute.size.max(longest_attribute),
            _ => {}
        }
    }
}
