//! Adds our definitions of the system entities that a domain needs and does not declare.

use super::Completion;
use crate::data_type::Beyond;
use crate::load::read;
use crate::system_names::{ENUM_CODES, SECURITY, SystemEntity, definitions, is_system};
use crate::{Entity, Restrictions};
use std::collections::HashSet;
use std::path::Path;

/// The model that our definitions belong to.
const MODEL: &str = "system";

impl Completion<'_> {
    /// The system entities that the entities from position `start` on need, and the domain lacks.
    pub(super) fn missing_system_entities(&mut self, start: usize) -> Vec<Entity> {
        let mut needed = HashSet::new();
        for entity in &self.entities[start..] {
            self.note_references(entity, &mut needed);
        }
        let needs_security = (self.settings.with_users
            && self.settings.domain.user_entity.is_none())
            || SECURITY.iter().any(|one| needed.contains(one.name) && self.lacks(one));
        if needs_security {
            needed.extend(SECURITY.iter().map(|one| one.name.to_owned()));
        }
        let mut missing = Vec::new();
        for definition in definitions() {
            if needed.contains(definition.name) && self.lacks(definition) {
                missing.extend(self.read_definition(definition));
            }
        }
        missing
    }

    /// Adds to `names` the entities that the attributes and mixins of `entity` refer to.
    fn note_references(&self, entity: &Entity, names: &mut HashSet<String>) {
        for attribute in &entity.attributes {
            if let Some(target) = &attribute.associated_entity {
                names.insert(target.clone());
            }
            if let Beyond::SystemEntity(name) = attribute.beyond() {
                names.insert(name.to_owned());
            }
        }
        for mixin in self.mixins.all() {
            if mixin.applies_to(entity) {
                names.extend(mixin.refers_to(entity, &self.settings.domain));
            }
        }
    }

    /// An entity whose file could not be read is not lacking. Ours would hide the real mistake.
    fn lacks(&self, definition: &SystemEntity) -> bool {
        !self.entities.contains(definition.name) && !self.report.is_unreadable(definition.name)
    }

    fn read_definition(&mut self, definition: &SystemEntity) -> Option<Entity> {
        let path = format!("<built in>/{}.meta", definition.name);
        let file = self.report.add_file(Path::new(&path), definition.meta.to_owned());
        let node = read::parse_meta(file, self.meta_shape, self.report)?;
        let mut entity = read::entity(definition.name, MODEL, node, self.report)?;
        // No user of the app's writes these rows, so there is nobody for a stamp to name.
        if self.settings.domain.user_entity.is_some() && definition.name == ENUM_CODES.name {
            entity.mixins.insert("mStorage".into(), serde_json::json!({}));
        }
        Some(entity)
    }
}

/// Widens the columns of our definitions that hold an entity's or an attribute's name, so that the
/// longest one fits.
pub(super) fn widen_name_columns(entities: &mut [Entity], longest_attribute_name: usize) {
    let longest_entity_name =
        entities.iter().map(|entity| entity.name.chars().count()).max().unwrap_or(0);
    let ours =
        entities.iter_mut().filter(|entity| entity.model == MODEL && is_system(&entity.name));
    for attribute in ours.flat_map(|entity| &mut entity.attributes) {
        let longest = match attribute.name.as_str() {
            "entity" | "parentEntity" => longest_entity_name,
            "attribute" => longest_attribute_name,
            _ => 0,
        };
        if longest > 0 {
            attribute.size = attribute.size.max(Some(longest as u32));
        }
    }
}

/// Closes a user's password hash to all roles, unless the file names one. The hash is enough to
/// sign in with, so a file that says nothing must not leave it open.
pub(super) fn protect_password_hash(entity: &mut Entity) {
    if entity.name == "uba_user"
        && let Some(hash) = entity.attribute_mut("uPasswordHashHexa")
    {
        let Restrictions { select, insert, update, .. } = &mut hash.restrictions;
        for role in [select, insert, update] {
            role.get_or_insert("Nobody".into());
        }
    }
}
