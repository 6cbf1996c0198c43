//! Completes the declared entities with all that is implicit in them.
//!
//! The steps run in this order, each over the whole domain:
//!
//! 1. Entities are added: the links of `Many` attributes, then what each mixin brings. After each
//!    group come the system entities that it refers to. Every entity gets its final list of mixins
//!    as it joins the domain.
//! 2. Attributes are added: `ID`, then those of the mixins. References get the type of their target's key.
//! 3. The mixins tell their facts.
//!
//! Generated code refers to entities and attributes by position, and tables get their columns in
//! the attributes' order. So the same files must always give the same order.
//!
//! Nothing here fails. What cannot be completed is left as it is, for the checks to report.

mod attributes;
mod entity_list;
mod facts;
mod keys;
mod links;
mod mixin_list;
mod system;
mod twins;
mod types;

pub use facts::renew_facts;

pub(crate) use entity_list::EntityList;
pub(super) use types::add_groups_of_values;

use super::config::Settings;
use super::registry::Registry;
use super::report::Report;
use crate::Entity;
use crate::extend::{Mixin, NewEntities, Shape};
use serde_json::{Map, Value};
use std::collections::HashSet;

/// A domain's entities while they are being completed.
pub(super) struct Completion<'a> {
    pub settings: &'a Settings,
    pub mixins: &'a Registry<'a>,
    /// The shape of a `.meta` file, for reading the definitions of system entities.
    pub meta_shape: &'a Shape,
    pub report: &'a mut Report,
    pub entities: EntityList,
}

/// Where an entity comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// A user's file or metadata hook.
    Declared,
    /// The loader or a mixin.
    Added,
}

impl Completion<'_> {
    pub(super) fn run(mut self, declared: Vec<Entity>) -> Vec<Entity> {
        self.add_group(declared, Origin::Declared);
        // Outside mixins go first, so that the entities that they bring can have built-in mixins
        // that bring more.
        let mixins = self.mixins;
        for mixin in mixins.outside().iter().chain(mixins.built_in()) {
            let brought = self.entities_of(*mixin);
            self.add_group(brought, Origin::Added);
        }
        self.add_attributes();
        self.add_facts();
        self.entities.into_vec()
    }

    /// Adds entities, then their links, then the system entities that either refer to.
    fn add_group(&mut self, group: Vec<Entity>, origin: Origin) {
        let start = self.entities.len();
        self.add_all(group, origin);
        for mixin in self
            .mixins
            .outside()
            .iter()
            .chain(self.mixins.built_in())
            .filter(|_| origin == Origin::Declared)
        {
            mixin.adjust(&mut self.entities, self.settings.domain.strict);
        }
        let links = self.links_from(start);
        self.add_all(links, Origin::Added);

        // System entities may refer to further ones.
        let mut unscanned = start;
        loop {
            let missing = self.missing_system_entities(unscanned);
            if missing.is_empty() {
                break;
            }
            unscanned = self.entities.len();
            self.add_all(missing, Origin::Added);
        }
    }

    fn add_all(&mut self, entities: Vec<Entity>, origin: Origin) {
        for mut entity in entities {
            if entity.model.is_empty()
                && let Some(last) = self.settings.models.last()
            {
                entity.model.clone_from(&last.name);
            }
            keys::settle(&mut entity);
            self.settle_mixins(&mut entity, origin);
            self.entities.push(entity);
        }
    }

    /// The new entities that `mixin` brings, each once.
    fn entities_of(&mut self, mixin: &dyn Mixin) -> Vec<Entity> {
        let mut brought = Vec::new();
        let mut brought_names = HashSet::new();
        for position in 0..self.entities.len() {
            let cause = &self.entities[position];
            if !mixin.applies_to(cause) {
                continue;
            }
            let mut new = NewEntities {
                known: &self.entities,
                mixins: self.mixins,
                added: Vec::new(),
                settings: Map::new(),
            };
            mixin.entities(cause, &mut new);
            let NewEntities { added, settings, .. } = new;

            for mut entity in added {
                if self.entities.contains(&entity.name)
                    || !brought_names.insert(entity.name.clone())
                {
                    continue;
                }
                if entity.model.is_empty() {
                    entity.model.clone_from(&cause.model);
                }
                self.report.declare_through(&entity.name, &cause.name, &["mixins", mixin.name()]);
                brought.push(entity);
            }
            if !settings.is_empty()
                && let Some(Value::Object(own)) =
                    self.entities[position].mixins.get_mut(mixin.name())
            {
                own.extend(settings);
            }
        }
        brought
    }
}
