//! What `clobTruncate` adds to the model.

use super::ClobTruncate;
use crate::extend::{Check, Mixin, NewAttributes, Shape};
use crate::mixins::{Config, MStorage};
use crate::{Attribute, Entity};

pub(crate) struct ClobTruncateMixin;

impl Mixin for ClobTruncateMixin {
    fn name(&self) -> &'static str {
        ClobTruncate::NAME
    }

    fn shape(&self) -> Shape {
        let truncation = Shape::object([("size", Shape::COUNT)]);
        Shape::object([("attributeList", Shape::map(truncation))])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn shows_settings(&self) -> bool {
        true
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        let settings = entity.mixin::<ClobTruncate>().unwrap_or_default();
        for (name, truncation) in &settings.attribute_list {
            let copy = Attribute::string(format!("mi_tr_{name}"), truncation.size);
            new.add_derived(name, &format!("Start of {name}"), copy);
        }
    }

    fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
        let Some(settings) = check.settings::<ClobTruncate>() else { return };
        for name in settings.attribute_list.keys() {
            let keys = ["mixins", ClobTruncate::NAME, "attributeList", name];
            check.known_before_insert(&keys, name);
            if check.attribute(&keys, name).is_some_and(|one| !one.data_type.is_text()) {
                check.error(&keys, format!("`{name}` is not text"));
            }
        }
    }
}
