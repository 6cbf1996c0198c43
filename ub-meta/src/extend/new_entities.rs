//! How a mixin adds entities.

use crate::Entity;
use crate::load::{EntityList, Registry};
use serde_json::{Map, Value};
use std::fmt;

/// Takes the entities that a mixin adds for one entity.
///
/// An added entity is completed and checked like a declared one, and its mistakes are shown at the
/// mixin's key. If the domain has an entity of its name already, that one stays and the new one is
/// dropped. So several entities can bring the same one, and a model can declare its own.
pub struct NewEntities<'a> {
    pub(crate) known: &'a EntityList,
    pub(crate) mixins: &'a Registry<'a>,
    pub(crate) added: Vec<Entity>,
    pub(crate) settings: Map<String, Value>,
}

impl<'a> NewEntities<'a> {
    /// The entity of that exact name, unless this mixin adds it. It lacks the attributes that
    /// mixins add, and `ID`.
    pub fn find(&self, name: &str) -> Option<&'a Entity> {
        self.known.find(name)
    }

    /// Adds an entity. If it names no model, it joins that of the entity that brings it.
    pub fn add(&mut self, entity: Entity) {
        self.added.push(entity);
    }

    /// Adds a side entity of `owner`. Its attribute named `reference` points to the owner's row.
    ///
    /// It gets the owner's model and connection, and what the mixins pass on: a table, the owner's
    /// tenants, and the removal of its rows with the owner's.
    ///
    /// If its name starts with the owner's, it is renamed when the owner is.
    pub fn add_beside(&mut self, owner: &Entity, reference: &str, mut entity: Entity) {
        if let Some((former, ending)) =
            owner.renamed_from.as_ref().zip(entity.name.strip_prefix(&owner.name))
        {
            entity.renamed_from.get_or_insert(format!("{former}{ending}"));
        }
        let side = SideEntity { owner, entity: &mut entity, reference, is_link: false };
        self.mixins.prepare_side(side);
        self.add(entity);
    }

    /// Writes a key into this mixin's settings, as to tell its other half an added entity's name.
    pub fn set_setting(&mut self, key: impl Into<String>, value: impl Into<Value>) {
        self.settings.insert(key.into(), value.into());
    }
}

impl fmt::Debug for NewEntities<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewEntities").field("added", &self.added).finish_non_exhaustive()
    }
}

/// A new entity each of whose rows belongs to a row of another, as a link or a grant does.
#[derive(Debug)]
#[non_exhaustive]
pub struct SideEntity<'a> {
    /// The entity that the rows belong to.
    pub owner: &'a Entity,
    /// The new entity.
    pub entity: &'a mut Entity,
    /// The name of the new entity's attribute that points to the owner's row.
    pub reference: &'a str,
    /// Whether it holds the links of one of the owner's `Many` attributes.
    pub is_link: bool,
}
