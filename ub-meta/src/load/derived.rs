//! The entities that `Many` attributes, `aclRls` and `fts` bring with them.

use super::report::Report;
use crate::mixins::{AclRls, Config, Fts, FtsScope, MStorage, Multitenancy, Unity};
use crate::{Attribute, AttributeMapping, DataType, DsType, Entity, IndexKey, IndexKeys};
use serde_json::json;

/// An entity that is stored beside `owner`.
fn beside(owner: &Entity, name: &str, caption: String) -> Entity {
    let mut entity = Entity::new(name);
    entity.model.clone_from(&owner.model);
    entity.connection_name.clone_from(&owner.connection_name);
    entity.texts.caption = caption;
    entity.mixins.insert(MStorage::NAME.into(), json!({}));
    let tenancy = owner.mixins.get(Multitenancy::NAME).cloned();
    entity.mixins.insert(Multitenancy::NAME.into(), tenancy.unwrap_or(json!({"enabled": false})));
    entity
}

/// A reference to `owner` that goes when the owner's row is really removed.
fn owned_by(name: &str, owner: &Entity) -> Attribute {
    let is_removed = owner.mixin::<MStorage>().is_some_and(|storage| !storage.safe_delete);
    Attribute { cascade_delete: is_removed, ..Attribute::reference(name, &owner.name).not_null() }
}

pub(super) fn links(entities: &[Entity], report: &mut Report) -> Vec<Entity> {
    let mut links: Vec<Entity> = Vec::new();
    for owner in entities {
        for many in owner.attributes.iter().filter(|one| one.data_type == DataType::Many) {
            let (Some(name), Some(target)) = (&many.association_many_data, &many.associated_entity)
            else {
                continue;
            };
            let find = |wanted: &str| entities.iter().chain(&links).any(|one| one.name == wanted);
            let is_known = find(target) || crate::system_names::is_system(target);
            if find(name) || !is_known || report.unreadable.contains(name) {
                continue;
            }
            let mut link = beside(owner, name, format!("Links of {}.{}", owner.name, many.name));
            link.attributes = vec![
                Attribute {
                    mapping: vec![AttributeMapping::computed("[sourceID]*100+[destID]")],
                    ..Attribute::new("ID", DataType::Id)
                },
                owned_by("sourceID", owner),
                Attribute {
                    cascade_delete: many.cascade_delete,
                    ..Attribute::reference("destID", target).not_null()
                },
            ];
            if owner.has_mixin("audit") {
                let audit = json!({"parentEntity": owner.name, "parentIdentifier": "sourceID"});
                link.mixins.insert("audit".into(), audit);
            } else {
                link.mixins.insert("audit".into(), json!({"enabled": false}));
            }
            report.declare_through(
                name,
                &owner.name,
                &["attributes", &many.name, "associationManyData"],
            );
            links.push(link);
        }
    }
    links
}

/// Makes the grant entities, and writes each one's name into the settings that use it.
pub(super) fn grants(entities: &mut [Entity], report: &mut Report) -> Vec<Entity> {
    let mut grants: Vec<Entity> = Vec::new();
    for at in 0..entities.len() {
        let find = |name: &str| entities.iter().find(|one| one.name == name);
        let Some(own) = entities[at].mixin::<AclRls>() else { continue };
        let master = own.same_as.as_deref().map_or(Some(&entities[at]), find);
        let Some((master, acl)) = master.and_then(|one| Some((one, one.mixin::<AclRls>()?))) else {
            continue;
        };
        let parent = master
            .mixin::<Unity>()
            .filter(|_| acl.use_unity_name)
            .and_then(|unity| find(&unity.entity));
        let guarded = parent.unwrap_or(master);
        let name = format!("{}_acl", guarded.name);
        if own.same_as.is_none() && !entities.iter().chain(&grants).any(|one| one.name == name) {
            let mut grant = beside(guarded, &name, format!("Grants on {}", guarded.name));
            grant.sql_alias = Some(format!("{}acl", guarded.alias()));
            grant.attributes = vec![
                owned_by("instanceID", guarded),
                Attribute {
                    added_by: Some(AclRls::NAME.into()),
                    ..Attribute::new("valueID", DataType::BigInt).not_null()
                },
            ];
            let subjects = acl.on_entities.iter().filter_map(|subject| find(subject));
            grant.attributes.extend(
                subjects.map(|one| Attribute::reference(format!("{}ID", one.alias()), &one.name)),
            );
            let key = IndexKeys(vec![IndexKey::new("instanceID"), IndexKey::new("valueID")]);
            grant.db_keys.insert(format!("UIDX_{}_IIVI", grant.alias().to_uppercase()), key);
            report.declare_through(&name, &entities[at].name, &["mixins", AclRls::NAME]);
            grants.push(grant);
        }
        entities[at].mixins[AclRls::NAME]["aclEntity"] = name.into();
    }
    grants
}

/// Makes the virtual entity `fts_<connectionName>`, which searches all that share that index.
pub(super) fn searches(entities: &[Entity], report: &mut Report) -> Vec<Entity> {
    let mut searches: Vec<Entity> = Vec::new();
    for owner in entities {
        let Some(fts) = owner.mixin::<Fts>().filter(|fts| fts.scope == FtsScope::Connection) else {
            continue;
        };
        let name = format!("fts_{}", fts.connection_name);
        if entities.iter().chain(&searches).all(|one| one.name != name) {
            let mut search = Entity {
                model: owner.model.clone(),
                ds_type: DsType::Virtual,
                ..Entity::new(&name)
            };
            search.texts.caption = "Search results".into();
            search.attributes = vec![
                Attribute::new("entity", DataType::Text).not_null(),
                Attribute::new("entitydescr", DataType::Text).not_null(),
                Attribute::new("snippet", DataType::Text).not_null(),
                Attribute::new("rank", DataType::Float).not_null(),
                Attribute::new("date", DataType::DateTime),
            ];
            report.declare_through(&name, &owner.name, &["mixins", Fts::NAME]);
            searches.push(search);
        }
    }
    searches
}
