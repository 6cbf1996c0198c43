//! What `aclRls` adds to the model.
//!
//! Grants are rows of an entity `<guarded>_acl`. The guarded entity is usually the one that has the
//! mixin. With `useUnityName` it is the unity parent, so that all its children share the grants,
//! and with `sameAs` an entity has no grants of its own and uses another's.

use super::AclRls;
use crate::extend::{Capability, Check, Mixin, Need, NewEntities, Shape};
use crate::mixins::{Config, Rls, Unity};
use crate::{Attribute, DataType, Domain, Entity, Facts, IndexKey};

/// A grant's reference to the row that it opens.
const INSTANCE: &str = "instanceID";
/// The ID of a grant's subject, whichever entity that is a row of.
const VALUE: &str = "valueID";

pub(crate) struct AclRlsMixin;

impl Mixin for AclRlsMixin {
    fn name(&self) -> &'static str {
        AclRls::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("onEntities", Shape::list(Shape::NAME)),
            ("sameAs", Shape::NAME),
            ("entityConnectAttr", Shape::NAME),
            ("useUnityName", Shape::FLAG),
            ("selectionRule", Shape::one_of(&["Exists", "Exist", "In"])),
            ("skipIfFn", Shape::NAME),
            ("subjectIDsFn", Shape::NAME),
            ("model", Shape::NAME),
            ("exprMethod", Shape::NAME),
        ])
    }

    fn shows_settings(&self) -> bool {
        true
    }

    fn refers_to(&self, entity: &Entity, _domain: &Domain) -> Vec<String> {
        entity.mixin::<AclRls>().unwrap_or_default().on_entities
    }

    fn entities(&self, entity: &Entity, new: &mut NewEntities<'_>) {
        let Some(acl) = entity.mixin::<AclRls>() else { return };
        let master = match &acl.same_as {
            Some(name) => new.find(name),
            None => Some(entity),
        };
        let Some(guarded) = master.and_then(|master| guarded_entity(master, new)) else { return };
        let name = format!("{}_acl", guarded.name);
        if acl.same_as.is_none() {
            let subjects = acl.on_entities.iter().filter_map(|subject| new.find(subject));
            let grants = grants_entity(&name, guarded, subjects);
            new.add_beside(guarded, INSTANCE, grants);
        }
        new.set_setting("aclEntity", name);
    }

    fn facts(&self, _entity: &Entity, facts: &mut Facts) {
        facts.hides_rows = true;
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        let Some(acl) = check.settings::<AclRls>() else { return };
        check.needs_built_in_users(AclRls::NAME);
        if check.lacks_id(AclRls::NAME, entity) {
            return;
        }
        check.id_attribute(&at("entityConnectAttr"), &acl.entity_connect_attr);
        for name in &acl.on_entities {
            if let Some(subjects) =
                check.entity_named(&["mixins", AclRls::NAME, "onEntities", name], name)
            {
                check.lacks_id(AclRls::NAME, subjects);
            }
        }
        if let Some(master) = &acl.same_as {
            return check_has_own_grants(master, check);
        }
        if acl.use_unity_name && !entity.has_mixin(Unity::NAME) {
            check.error(&at("useUnityName"), "`useUnityName` needs the mixin `unity`");
        }
        if acl.on_entities.is_empty() {
            check.missing(&at("onEntities"), "`aclRls`", r#"["uba_subject"]"#);
        }
    }

    fn needs(&self, entity: &Entity) -> Vec<Need> {
        let acl = entity.mixin::<AclRls>().unwrap_or_default();
        let rules = acl.skip_if_fn.into_iter().chain(acl.subject_ids_fn);
        rules.filter(|name| !is_stock(name)).map(Need::Rule).collect()
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        vec![Capability::new("::ub_runtime::typed::has::AclRls")]
    }
}

/// The key path of one of the settings.
fn at(key: &str) -> [&str; 3] {
    ["mixins", AclRls::NAME, key]
}

/// The entity whose rows the grants of `master` point to, if `master` has the mixin.
fn guarded_entity<'e, 'a: 'e>(master: &'e Entity, new: &NewEntities<'a>) -> Option<&'e Entity> {
    if master.mixin::<AclRls>()?.use_unity_name
        && let Some(unity) = master.mixin::<Unity>()
        && let Some(parent) = new.find(&unity.entity)
    {
        return Some(parent);
    }
    Some(master)
}

fn grants_entity<'a>(
    name: &str,
    guarded: &Entity,
    subjects: impl Iterator<Item = &'a Entity>,
) -> Entity {
    let mut grants = Entity::new(name);
    grants.texts.caption = format!("Grants on {}", guarded.name);
    grants.sql_alias = Some(format!("{}acl", guarded.alias()));

    let mut value = Attribute::new(VALUE, DataType::BigInt).not_null();
    value.added_by = Some(AclRls::NAME.into());
    grants.attributes = vec![Attribute::reference(INSTANCE, &guarded.name).not_null(), value];
    for subject in subjects {
        let name = format!("{}ID", subject.alias());
        let mut reference = Attribute::reference(name, &subject.name);
        // Without an alias, the attribute is named after the entity.
        let former = subject.renamed_from.as_ref().filter(|_| subject.sql_alias.is_none());
        reference.renamed_from = former.map(|former| format!("{former}ID"));
        grants.attributes.push(reference);
    }

    let key_name = format!("UIDX_{}_IIVI", grants.alias().to_uppercase());
    grants.db_keys.insert(key_name, [INSTANCE, VALUE].into_iter().map(IndexKey::new).collect());
    grants
}

fn check_has_own_grants(name: &str, check: &mut Check<'_>) {
    let Some(master) = check.entity_named(&at("sameAs"), name) else { return };
    if master.mixin::<AclRls>().is_none_or(|acl| acl.same_as.is_some()) {
        check
            .error(&at("sameAs"), format!("`{name}` has no grants of its own"))
            .help("name an entity that has `aclRls` without `sameAs`");
    }
}

/// Whether it names one of UnityBase's own rules, with or without the parentheses of a call.
fn is_stock(name: &str) -> bool {
    [Rls::STOCK_RULE, AclRls::STOCK_SKIP_IF, AclRls::STOCK_SUBJECTS]
        .contains(&name.trim_end_matches("()"))
}
