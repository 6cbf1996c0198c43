//! Gathers each entity's [`Facts`] from the mixins.
//!
//! The code generator and the runtime trust the facts, and look up the names in them without a
//! check. A built-in mixin tells only names that it adds or checks itself. What any other mixin
//! tells is verified here, right after it was asked, so that a mistake is blamed on the right one.

use super::{Completion, EntityList};
use crate::load::{Registry, Report};
use crate::mapping::attribute_paths;
use crate::mixins::BUILT_IN;
use crate::{DataType, Domain, Entity, Facts};
use serde_json::Value;

impl Completion<'_> {
    pub(super) fn add_facts(&mut self) {
        for position in 0..self.entities.len() {
            self.entities[position].facts = built_in_facts(self.mixins, &self.entities[position]);
        }
        for mixin in self.mixins.outside() {
            for position in 0..self.entities.len() {
                let entity = &self.entities[position];
                if !mixin.applies_to(entity) {
                    continue;
                }
                let mut facts = entity.facts.clone();
                let earlier = mistakes(entity, &facts, &self.entities);
                mixin.facts(entity, &mut facts);
                for mistake in mistakes(entity, &facts, &self.entities) {
                    if !earlier.contains(&mistake) {
                        let message = format!("the mixin `{}` {mistake}", mixin.name());
                        self.report.defer_error(&entity.name, mixin.name(), message);
                    }
                }
                // No mixin may take back what another one relies on to keep rows hidden.
                facts.hides_rows |= entity.facts.hides_rows;
                facts.has_outside_source = true;
                self.entities[position].facts = facts;
            }
        }
    }
}

/// Makes the facts fit a domain that a program has built or changed after it was loaded.
pub fn renew_facts(domain: &mut Domain) {
    let mixins = Registry::new(&[], &mut Report::default());
    for entity in &mut domain.entities {
        let facts = built_in_facts(&mixins, entity);
        if entity.facts.has_outside_source {
            // That mixin cannot be asked again, so what it told stays.
            entity.facts.hides_rows |= facts.hides_rows;
        } else {
            entity.facts = facts;
        }
    }
}

fn built_in_facts(mixins: &Registry<'_>, entity: &Entity) -> Facts {
    let mut facts = Facts::default();
    for mixin in mixins.built_in() {
        if mixin.applies_to(entity) {
            mixin.facts(entity, &mut facts);
        }
    }
    for (name, settings) in &entity.mixins {
        // The loader cannot see whether the other half of a user's mixin filters rows.
        if !BUILT_IN.contains(&name.as_str()) {
            facts.hides_rows = true;
        }
        // Empty settings look the same shown or hidden, and listing them would only make the
        // embedded domain larger.
        let is_empty = matches!(settings, Value::Object(keys) if keys.is_empty());
        if !is_empty && mixins.named(name).is_some_and(|mixin| mixin.shows_settings()) {
            facts.shown_settings.push(name.clone());
        }
    }
    facts
}

/// What is wrong with `facts`, each as the end of a sentence that starts with a mixin's name.
fn mistakes(entity: &Entity, facts: &Facts, entities: &EntityList) -> Vec<String> {
    let mut mistakes = Vec::new();
    let in_columns = column_names(facts);
    for name in other_names(facts).into_iter().chain(in_columns.iter().copied()) {
        if entity.attribute(name).is_none() {
            let owner = &entity.name;
            mistakes.push(format!("names the attribute `{name}`, which `{owner}` does not have"));
        }
    }
    for attribute in in_columns.iter().filter_map(|name| entity.attribute(name)) {
        if !attribute.has_column() {
            mistakes.push(format!("needs a column for `{}`, which has none", attribute.name));
        }
    }
    if let Some(stamp) = facts.stamp.as_ref().and_then(|name| entity.attribute(name))
        && (!matches!(stamp.data_type, DataType::DateTime | DataType::Timestamp)
            || stamp.allow_null)
    {
        mistakes
            .push(format!("makes `{}` the stamp, which must be a required DateTime", stamp.name));
    }
    if facts.indexes.iter().any(|index| index.name.is_empty() || index.attributes.is_empty()) {
        mistakes.push("adds an index that has no name or no attributes".into());
    }
    if facts.checks.iter().any(|check| check.name.is_empty() || check.condition.is_empty()) {
        mistakes.push("adds a check that has no name or no condition".into());
    }
    if let Some(parent) = &facts.parent {
        mistakes.extend(mistake_in_parent(entity, parent, entities));
    }
    mistakes
}

/// The names in `facts` of the attributes that must have a column.
fn column_names(facts: &Facts) -> Vec<&str> {
    let unique = &facts.unique_with;
    let in_unique = unique.attributes.iter().chain(&unique.keys).chain(&unique.extensions);
    let in_indexes = facts.indexes.iter().flat_map(|index| &index.attributes);
    let in_checks = facts.checks.iter().flat_map(|check| attribute_paths(&check.condition));
    in_unique.chain(in_indexes).map(String::as_str).chain(in_checks).collect()
}

/// The names in `facts` of the attributes that need only exist.
fn other_names(facts: &Facts) -> Vec<&str> {
    let single =
        [&facts.stamp, &facts.deleted_at, &facts.owner, &facts.record].into_iter().flatten();
    let listed = facts.open_to_callers.iter().chain(&facts.filled_on_write);
    let in_pairs = facts
        .about
        .iter()
        .flat_map(|about| [&about.entity, &about.id].into_iter().chain(&about.key));
    single
        .chain(facts.period.iter().flatten())
        .chain(listed)
        .chain(in_pairs)
        .map(String::as_str)
        .collect()
}

fn mistake_in_parent(entity: &Entity, parent: &str, entities: &EntityList) -> Option<String> {
    let Some(first) = entities.find(parent) else {
        return Some(format!("names the entity `{parent}`, which the domain does not have"));
    };
    let ancestors =
        std::iter::successors(Some(first), |one| entities.find(one.facts.parent.as_ref()?));
    // The bound ends the walk in a cycle that this entity is not part of.
    let is_cycle = ancestors.take(entities.len()).any(|ancestor| ancestor.name == entity.name);
    is_cycle.then(|| format!("makes `{}` its own ancestor", entity.name))
}
