//! What `unity` adds to the model.

use super::Unity;
use crate::extend::{Capability, Check, Mixin, NewAttributes, Shape};
use crate::mixins::{Config, MStorage};
use crate::{Attribute, Domain, Entity, Facts};
use std::collections::HashSet;

/// The parent's attribute that holds the name of each row's child entity.
const CHILD_ENTITY: &str = "mi_unityEntity";

pub(crate) const ATTRIBUTES: &[&str] = &[CHILD_ENTITY];

pub(crate) struct UnityMixin;

impl Mixin for UnityMixin {
    fn name(&self) -> &'static str {
        Unity::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("entity", Shape::NAME),
            ("attributeList", Shape::list(Shape::NAME)),
            ("mapping", Shape::map(Shape::NAME)),
            ("defaults", Shape::map(Shape::ANY)),
        ])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn shows_settings(&self) -> bool {
        true
    }

    /// A child that is only marked as deleted keeps its row in the parent. For that row to be gone for
    /// every reader, the parent must mark it too.
    fn adjust(&self, entities: &mut [Entity], is_strict: bool) {
        let is_soft =
            |entity: &Entity| entity.mixin::<MStorage>().is_some_and(|own| own.safe_delete);
        let soft = entities.iter().filter(|entity| is_strict && is_soft(entity));
        let mut parents: Vec<String> = soft.filter_map(parent_name).collect();
        while let Some(name) = parents.pop() {
            if let Some(parent) = entities.iter_mut().find(|one| one.name == name && !is_soft(one))
                && let Some(storage) =
                    parent.mixins.get_mut(MStorage::NAME).and_then(|own| own.as_object_mut())
            {
                storage.insert("safeDelete".into(), true.into());
                parents.extend(parent_name(parent));
            }
        }
    }

    fn refers_to(&self, entity: &Entity, _domain: &Domain) -> Vec<String> {
        parent_name(entity).into_iter().collect()
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        if let Some(parent) = parent_name(entity) {
            new.add_to(&parent, "Child entity", Attribute::string(CHILD_ENTITY, 64).not_null());
        }
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        facts.parent = parent_name(entity);
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        let Some(unity) = check.settings::<Unity>() else { return };
        let keys = ["mixins", Unity::NAME, "entity"];
        if unity.entity.is_empty() {
            return check.missing(&keys, "`unity`", "\"<parent entity>\"");
        }
        let Some(parent) = check.entity_named(&keys, &unity.entity) else { return };
        if check.lacks_id(Unity::NAME, entity) || check.lacks_id(Unity::NAME, parent) {
            return;
        }
        check_attributes_exist(&unity, parent, check);
        check_generated(&unity, [entity, parent], check);
        check_copies_are_restricted(&unity, parent, check);
        if check.domain().connection_of(parent) != check.domain().connection_of(entity) {
            let message = format!("the unity parent `{}` is in another connection", parent.name);
            check.error(&keys, message);
        }
        if is_own_ancestor(entity, check) {
            check.error(&keys, format!("`{}` is its own unity ancestor", entity.name));
        }
    }

    fn capabilities(&self, entity: &Entity, domain: &Domain) -> Vec<Capability> {
        let mut capabilities = Vec::new();
        let mut next = entity.facts.parent.as_deref();
        while let Some(ancestor) = next {
            capabilities
                .push(Capability::new("::ub_runtime::typed::has::UnityAncestor").of(ancestor));
            next = domain.entity(ancestor).and_then(|one| one.facts.parent.as_deref());
        }
        capabilities
    }
}

fn parent_name(entity: &Entity) -> Option<String> {
    entity.mixin::<Unity>().map(|unity| unity.entity)
}

fn check_attributes_exist(unity: &Unity, parent: &Entity, check: &mut Check<'_>) {
    for name in &unity.attribute_list {
        let keys = ["mixins", Unity::NAME, "attributeList", name];
        if check.attribute_of(parent, &keys, name).is_some() && unity.source_of(name) == name {
            check.attribute(&keys, name);
        }
    }
    for (name_in_child, name_in_parent) in &unity.mapping {
        let keys = ["mixins", Unity::NAME, "mapping", name_in_child];
        check.attribute(&keys, name_in_child);
        check.attribute_of(parent, &keys, name_in_parent);
    }
    for name in unity.defaults.keys() {
        check.attribute_of(parent, &["mixins", Unity::NAME, "defaults", name], name);
    }
}

/// A child and its parent share their IDs, so the counter of one table cannot number them.
fn check_generated(unity: &Unity, both: [&Entity; 2], check: &mut Check<'_>) {
    for entity in both {
        if entity.attribute("ID").is_some_and(|id| id.generated.is_some()) {
            let message = format!(
                "`unity` shares IDs between tables, but the ID of `{}` is `generated`",
                entity.name
            );
            check.error(&["mixins", Unity::NAME, "entity"], message);
        }
    }
    for name in unity.attribute_list.iter().chain(unity.mapping.values()) {
        check.known_before_insert(
            &["mixins", Unity::NAME, "attributeList", name],
            unity.source_of(name),
        );
    }
}

/// A restricted attribute of the child must not be readable through its copy in the parent.
fn check_copies_are_restricted(unity: &Unity, parent: &Entity, check: &mut Check<'_>) {
    for name in unity.attribute_list.iter().chain(unity.mapping.values()) {
        let source = unity.source_of(name);
        let is_open = parent.attribute(name).is_some_and(|copy| copy.restrictions.select.is_none());
        if is_open && check.is_restricted(source) {
            let parent = &parent.name;
            let message = format!("`{source}` is restricted, and its copy in `{parent}` is not");
            check
                .error(&["mixins", Unity::NAME, "attributeList", name], message)
                .help(format!("give `{parent}.{name}` the same `restrictions`"));
        }
    }
}

fn is_own_ancestor(entity: &Entity, check: &Check<'_>) -> bool {
    // The chain may run into a cycle that this entity is not part of.
    let mut seen = HashSet::new();
    let mut next = entity.facts.parent.as_deref();
    while let Some(ancestor) = next
        && seen.insert(ancestor)
    {
        next = check.find(ancestor).and_then(|one| one.facts.parent.as_deref());
    }
    seen.contains(entity.name.as_str())
}
