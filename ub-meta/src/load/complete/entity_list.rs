//! A list of entities that finds one by name without a search.

use crate::Entity;
use std::collections::HashMap;
use std::ops::{Deref, DerefMut};

/// Entities in load order. An entity's name must not change while it is in the list.
#[derive(Default)]
pub(crate) struct EntityList {
    entities: Vec<Entity>,
    positions: HashMap<String, usize>,
}

impl EntityList {
    pub(super) fn push(&mut self, entity: Entity) {
        self.positions.entry(entity.name.clone()).or_insert(self.entities.len());
        self.entities.push(entity);
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    pub(crate) fn find(&self, name: &str) -> Option<&Entity> {
        Some(&self.entities[self.position(name)?])
    }

    pub(super) fn into_vec(self) -> Vec<Entity> {
        self.entities
    }
}

impl Deref for EntityList {
    type Target = [Entity];

    fn deref(&self) -> &[Entity] {
        &self.entities
    }
}

impl DerefMut for EntityList {
    fn deref_mut(&mut self) -> &mut [Entity] {
        &mut self.entities
    }
}
