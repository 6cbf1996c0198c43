//! The mixins and attributes that an entity has without declaring them.

use super::config::Settings;
use super::preprocess::expand_mapping;
use super::report::Report;
use crate::mixins::{ClobTruncate, Config, DataHistory, MStorage, Multitenancy, Tree, Unity};
use crate::{Attribute, DataType, DsType, Entity, Restrictions};
use serde_json::{Value, json};
use std::collections::HashSet;

/// Leaves exactly the mixins that are on, each with the config's defaults under its settings.
pub(super) fn settle_mixins(
    entity: &mut Entity,
    implicit: &[String],
    is_users_own: bool,
    settings: &Settings,
    report: &Report,
) {
    let declared =
        report.declarations.get(&entity.name).is_some_and(|node| node.get("mixins").is_some());
    if declared || !entity.mixins.is_empty() {
        for name in implicit {
            entity.mixins.entry(name).or_insert(json!({}));
        }
    }
    if !settings.domain.multitenancy {
        entity.mixins.shift_remove(Multitenancy::NAME);
    } else if !matches!(entity.ds_type, DsType::Virtual | DsType::External) {
        entity.mixins.entry(Multitenancy::NAME).or_insert(json!({}));
    }
    entity.mixins.retain(|name, own| {
        let Some(own) = own.as_object_mut() else { return true };
        // Rows of links and system entities are written past `mStorage`, so they get no stamps.
        let defaults =
            settings.mixin_defaults.get(name).filter(|_| is_users_own || name != MStorage::NAME);
        for (key, value) in defaults.and_then(Value::as_object).into_iter().flatten() {
            own.entry(key).or_insert_with(|| value.clone());
        }
        own.shift_remove("enabled") != Some(false.into())
    });
}

/// Adds the attributes of `ID` and of the mixins, and settles what a type overrules.
pub(super) fn add_attributes(entities: &mut [Entity], report: &mut Report) {
    let unity_parents: HashSet<String> =
        entities.iter().filter_map(Entity::mixin::<Unity>).map(|unity| unity.entity).collect();
    for entity in entities {
        if let Some(id) =
            entity.attributes.iter_mut().find(|one| one.name.eq_ignore_ascii_case("ID"))
        {
            id.name = "ID".into();
            id.allow_null = false;
        } else {
            entity.attributes.insert(0, Attribute::new("ID", DataType::Id));
        }
        for added in of_mixins(entity, unity_parents.contains(&entity.name)) {
            add(entity, added, report);
        }
        // The hash is enough to sign in with, whatever a file says or leaves out.
        if entity.name == "uba_user"
            && let Some(hash) = entity.attribute_mut("uPasswordHashHexa")
        {
            let Restrictions { select, insert, update, .. } = &mut hash.restrictions;
            [select, insert, update]
                .into_iter()
                .for_each(|role| _ = role.get_or_insert("Nobody".into()));
        }
        if entity.description_attribute.is_none() {
            entity.description_attribute = entity.attribute("caption").map(|one| one.name.clone());
        }
        for mapping in &mut entity.mapping {
            let texts =
                [&mut mapping.select_name, &mut mapping.exec_name, &mut mapping.pk_generator];
            texts.into_iter().flatten().for_each(|text| *text = expand_mapping(text, report));
        }
        entity.attributes.iter_mut().for_each(|attribute| settle(attribute, report));
    }
}

fn settle(attribute: &mut Attribute, report: &mut Report) {
    match attribute.data_type {
        DataType::Boolean | DataType::Id => attribute.allow_null = false,
        DataType::Text | DataType::Document | DataType::Many => attribute.allow_sort = false,
        _ => {}
    }
    for mapping in &mut attribute.mapping {
        mapping.expression = expand_mapping(&mapping.expression, report);
    }
}

/// A declared attribute of the same name and type stands in for the added one, and can so give it
/// another size or column.
fn add(entity: &mut Entity, added: Attribute, report: &mut Report) {
    let Some(own) = entity.attributes.iter_mut().find(|own| own.name == added.name) else {
        return entity.attributes.push(added);
    };
    if own.data_type == added.data_type {
        own.allow_null = added.allow_null;
        own.size = own.size.or(added.size);
        own.default_value = added.default_value;
        own.associated_entity = added.associated_entity;
        own.added_by = added.added_by;
        own.restrictions.select = own.restrictions.select.take().or(added.restrictions.select);
    } else {
        let mixin = added.added_by.unwrap_or_default();
        let message = format!("the mixin `{mixin}` adds `{}` as {}", added.name, added.data_type);
        report
            .error(&entity.name, &["attributes", &added.name], message)
            .help("remove or rename this attribute".to_owned());
    }
}

fn of_mixins(entity: &Entity, is_unity_parent: bool) -> Vec<Attribute> {
    let mut all = Vec::new();
    let mut add = |mixin: &str, caption: &str, mut attribute: Attribute| {
        attribute.added_by = Some(mixin.to_owned());
        attribute.default_view = false;
        attribute.texts.caption = caption.to_owned();
        all.push(attribute);
    };
    let user = |name| Attribute::reference(name, "uba_user");
    let time = |name, default: Option<&str>| Attribute {
        default_value: default.map(str::to_owned),
        ..Attribute::new(name, DataType::DateTime).not_null()
    };
    // Whoever may not read an attribute may not read what is made of it.
    let made_of = |source: &str, mut copy: Attribute| {
        if let Some(source) = entity.attribute(source) {
            copy.restrictions.select.clone_from(&source.restrictions.select);
            copy.restrictions.replace_by =
                source.restrictions.replace_by.clone().filter(|_| source.data_type.is_text());
        }
        copy
    };
    if entity.has_mixin(Tree::NAME) {
        let source = entity.mixin::<Tree>().unwrap_or_default().path_attr;
        add(
            Tree::NAME,
            "Path from the root",
            made_of(&source, Attribute::string("mi_treePath", 450).not_null()),
        );
    }
    if entity.has_mixin(DataHistory::NAME) {
        add(
            DataHistory::NAME,
            "Record",
            Attribute::reference("mi_data_id", &entity.name).not_null(),
        );
        add(DataHistory::NAME, "Valid from", time("mi_dateFrom", None));
        add(DataHistory::NAME, "Valid to", time("mi_dateTo", None));
    }
    let storage = entity.mixin::<MStorage>().unwrap_or_default();
    if storage.simple_audit {
        add(MStorage::NAME, "Owner", user("mi_owner").not_null());
        add(MStorage::NAME, "Created at", time("mi_createDate", Some("currentDate")));
        add(MStorage::NAME, "Created by", user("mi_createUser").not_null());
        add(MStorage::NAME, "Changed at", time("mi_modifyDate", Some("currentDate")));
        add(MStorage::NAME, "Changed by", user("mi_modifyUser").not_null());
    }
    if storage.safe_delete {
        add(MStorage::NAME, "Deleted at", time("mi_deleteDate", Some("maxDate")));
        add(MStorage::NAME, "Deleted by", user("mi_deleteUser"));
    }
    if is_unity_parent {
        add(Unity::NAME, "Child entity", Attribute::string("mi_unityEntity", 64).not_null());
    }
    for (name, cut) in entity.mixin::<ClobTruncate>().unwrap_or_default().attribute_list {
        let copy = made_of(&name, Attribute::string(format!("mi_tr_{name}"), cut.size));
        add(ClobTruncate::NAME, &format!("Start of {name}"), copy);
    }
    if entity.has_mixin(Multitenancy::NAME) {
        add(
            Multitenancy::NAME,
            "Tenant",
            Attribute::new("mi_tenantID", DataType::BigInt).not_null(),
        );
    }
    all
}
