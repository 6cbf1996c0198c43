//! `unity`: each row of a child entity has a row with the same ID in its parent.
//!
//! Callers write only the child. [`Child`] repeats each write in the parent, by a full call with the
//! origin `Mirror`, and [`Parent`] refuses the writes that come any other way.

mod child;
mod migration;
mod mirror;
mod parent;
mod versions;

pub(super) use child::Child;
pub(super) use parent::{Parent, Shown, seen_through_children, stands_for_records};

use crate::extend::{AttrId, EntityId, EntityInfo, Schema};
use crate::{Result, Value};
use ub_meta::mixins::Unity;

/// The parent's attribute that holds the name of each row's child entity.
const CHILD_ENTITY: &str = "mi_unityEntity";

/// Kept with a child's delete that its parent's began, where that removes the row for good.
#[derive(Default)]
struct ParentIsRemoved(bool);

/// What a child gives its parent.
struct Link {
    parent: EntityId,
    /// Pairs of the child's attribute and the parent's.
    shared: Vec<(AttrId, AttrId)>,
    /// The parent's attributes that have the same value for every row of this child.
    constants: Vec<(AttrId, Value)>,
}

impl Link {
    fn of(child: &EntityInfo, schema: &Schema) -> Result<Self> {
        let config: Unity = child.mixin().unwrap_or_default();
        let parent = schema.entity(&config.entity)?;
        // Another mixin can ask that its attributes be the same in both rows.
        let of_mixins = child
            .facts
            .shared_with_parent
            .iter()
            .filter(|name| parent.facts.shared_with_parent.contains(name));
        let mut names: Vec<&String> =
            config.attribute_list.iter().chain(config.mapping.values()).chain(of_mixins).collect();
        names.sort_unstable();
        names.dedup();

        let mut link = Self { parent: parent.id, shared: Vec::new(), constants: Vec::new() };
        for name in names {
            link.shared.push((child.attr(config.source_of(name))?, parent.attr(name)?));
        }
        for (name, value) in &config.defaults {
            let attr = parent.attr(name)?;
            link.constants.push((attr, parent.convert(attr, Value::from_json(value.clone()))?));
        }
        link.constants.push((parent.attr(CHILD_ENTITY)?, child.name.as_str().into()));
        Ok(link)
    }
}
