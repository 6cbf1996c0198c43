//! The attributes that an entity has without declaring them, and what a type overrules.

use super::{Completion, keys, system, twins, types};
use crate::extend::NewAttributes;
use crate::load::macros::expand_mapping;
use crate::load::report::Report;
use crate::mixins::BUILT_IN;
use crate::{Attribute, DataType, Entity};

impl Completion<'_> {
    pub(super) fn add_attributes(&mut self) {
        self.entities.iter_mut().filter(|entity| entity.has_id()).for_each(add_id);
        // What a mixin derives from a twin must be restricted too.
        self.entities.iter_mut().for_each(twins::share_restrictions);

        // Every mixin is asked before anything is added, so none depends on what another adds.
        let mut added = vec![Vec::new(); self.entities.len()];
        let mut longest_name = 0;
        for mixin in self.mixins.all() {
            for (position, entity) in self.entities.iter().enumerate() {
                if !mixin.applies_to(entity) {
                    continue;
                }
                let mut new = NewAttributes {
                    mixin: mixin.name(),
                    entity,
                    domain: &self.settings.domain,
                    known: &self.entities,
                    own: &mut added[position],
                    for_others: Vec::new(),
                    longest_name: &mut longest_name,
                };
                mixin.attributes(entity, &mut new);
                for (name, attribute) in new.for_others {
                    if let Some(other) = self.entities.position(&name) {
                        added[other].push(attribute);
                    }
                }
            }
        }
        system::widen_name_columns(&mut self.entities, longest_name);

        for (entity, added) in self.entities.iter_mut().zip(added) {
            for attribute in added {
                add(entity, attribute, self.report);
            }
            system::protect_password_hash(entity);
            twins::share_restrictions(entity);
            if entity.description_attribute.is_none() && entity.attribute("caption").is_some() {
                entity.description_attribute = Some("caption".into());
            }
            for attribute in &mut entity.attributes {
                let allows_null_flag = self.settings.domain.strict
                    && attribute.data_type == DataType::Boolean
                    && self
                        .report
                        .declares(&entity.name, &["attributes", &attribute.name, "allowNull"]);
                types::apply(attribute, allows_null_flag);
                // UnityBase takes an empty default for none.
                let default = ["attributes", &attribute.name, "defaultValue"];
                if self.settings.domain.strict
                    && matches!(attribute.data_type, DataType::String | DataType::Text)
                    && self.report.declares_blank(&entity.name, &default)
                {
                    attribute.default_value.get_or_insert_default();
                }
            }
            expand_macros(entity, self.report);
        }
        keys::type_references(&mut self.entities, self.settings.domain.strict);
    }
}

fn add_id(entity: &mut Entity) {
    match entity.attributes.iter_mut().find(|one| one.name.eq_ignore_ascii_case("ID")) {
        Some(id) => {
            id.name = "ID".into();
            id.allow_null = false;
        }
        None => entity.attributes.insert(0, Attribute::new("ID", DataType::Id)),
    }
}

/// Adds a mixin's attribute. A declared attribute of the same name and type stands in for it, and
/// can so give it another size or column.
fn add(entity: &mut Entity, added: Attribute, report: &mut Report) {
    let mixin = added.added_by.as_deref().unwrap_or_default();
    let keys = ["attributes", &added.name];
    // A mixin from another crate may take the attribute's name from its settings.
    if !BUILT_IN.contains(&mixin) {
        let is_declared = report.declares(&entity.name, &keys);
        // `ID` and the attributes of other mixins cannot stand in.
        let is_taken = entity.attribute(&added.name).is_some_and(|own| match &own.added_by {
            Some(other) => other != mixin,
            None => !is_declared,
        });
        if is_taken {
            let message =
                format!("the mixin `{mixin}` adds `{}`, which the entity has already", added.name);
            report.error(&entity.name, &["mixins", mixin], message);
            return;
        }
        if !is_declared {
            report.blame_mixin_for(&entity.name, &added.name, mixin);
        }
    }
    let Some(own) = entity.attribute_mut(&added.name) else {
        return entity.attributes.push(added);
    };
    // A table that UnityBase made keeps its stamps in whole seconds.
    let is_coarser = (own.data_type, added.data_type) == (DataType::DateTime, DataType::Timestamp);
    if own.data_type != added.data_type && !is_coarser {
        let message = format!("the mixin `{mixin}` adds `{}` as {}", added.name, added.data_type);
        return report.error(&entity.name, &keys, message).help("remove or rename this attribute");
    }
    own.allow_null = added.allow_null;
    own.size = own.size.or(added.size);
    own.default_value = added.default_value;
    own.associated_entity = added.associated_entity;
    own.added_by = added.added_by;
    own.restrictions.select = own.restrictions.select.take().or(added.restrictions.select);
}

/// Replaces the macros in the mappings of the entity and of its attributes.
fn expand_macros(entity: &mut Entity, report: &mut Report) {
    for mapping in &mut entity.mapping {
        let texts = [&mut mapping.select_name, &mut mapping.exec_name, &mut mapping.pk_generator];
        for text in texts.into_iter().flatten() {
            *text = expand_mapping(text, report);
        }
    }
    for attribute in &mut entity.attributes {
        for mapping in &mut attribute.mapping {
            mapping.expression = expand_mapping(&mapping.expression, report);
        }
    }
}
