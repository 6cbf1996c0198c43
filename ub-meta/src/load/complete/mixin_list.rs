//! Decides which mixins an entity has, and with which settings.

use super::{Completion, Origin};
use crate::Entity;
use crate::mixins::BUILT_IN;
use serde_json::{Map, Value, json};

impl Completion<'_> {
    /// Leaves exactly the mixins that are on, each with the config's defaults under its settings.
    pub(super) fn settle_mixins(&self, entity: &mut Entity, origin: Origin) {
        self.add_implicit_mixins(entity, origin);
        for mixin in self.mixins.all() {
            if mixin.applies_to(entity) {
                mixin.prepare(entity, &self.settings.domain);
            }
        }
        entity.mixins.retain(|name, settings| {
            let Some(settings) = settings.as_object_mut() else { return true };
            for (key, value) in self.defaults_of(name, origin).into_iter().flatten() {
                settings.entry(key).or_insert_with(|| value.clone());
            }
            settings.shift_remove("enabled") != Some(Value::Bool(false))
        });
    }

    /// As in UnityBase, only an entity with a `mixins` key gets the implicit mixins.
    fn add_implicit_mixins(&self, entity: &mut Entity, origin: Origin) {
        if entity.mixins.is_empty() && !self.report.declares(&entity.name, &["mixins"]) {
            return;
        }
        for name in &self.settings.implicit_mixins {
            // A user's mixin was written for the user's entities, not for links or system tables.
            if origin == Origin::Declared || BUILT_IN.contains(&name.as_str()) {
                entity.mixins.entry(name).or_insert(json!({}));
            }
        }
    }

    /// The config's defaults for a mixin's settings, if they hold for an entity of that origin.
    fn defaults_of(&self, name: &str, origin: Origin) -> Option<&Map<String, Value>> {
        let defaults = self.settings.mixin_defaults.get(name)?.as_object()?;
        let hold = origin == Origin::Declared
            || self.mixins.named(name).is_none_or(|mixin| mixin.defaults_reach_added_entities());
        hold.then_some(defaults)
    }
}
