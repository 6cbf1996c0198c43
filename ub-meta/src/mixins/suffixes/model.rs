//! The checks of `SUFFIXES` indexes.

use crate::extend::{Check, Mixin};
use crate::{DataType, Entity, Extension, ExtensionKind};

pub(crate) struct SuffixesMixin;

impl Mixin for SuffixesMixin {
    fn name(&self) -> &'static str {
        "suffixes"
    }

    fn applies_to(&self, entity: &Entity) -> bool {
        entity.db_extensions.values().any(|extension| extension.kind == ExtensionKind::Suffixes)
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        for (name, extension) in &entity.db_extensions {
            if extension.kind == ExtensionKind::Suffixes {
                check_index(name, extension, check);
                if !entity.has_id() {
                    check.error(
                        &["dbExtensions", name],
                        "a SUFFIXES index needs an `ID`, and the entity has `key` instead",
                    );
                }
            }
        }
    }
}

fn check_index(name: &str, index: &Extension, check: &mut Check<'_>) {
    let keys = ["dbExtensions", name, "attribute"];
    let Some(indexed) = &index.attribute else {
        return check.missing(&keys, "a SUFFIXES index", "\"code\"");
    };
    check.known_before_insert(&keys, indexed);
    if let Some(attribute) = check.attribute(&keys, indexed)
        && (attribute.data_type != DataType::String || attribute.is_computed())
    {
        let message = format!("a SUFFIXES index needs a stored String, which `{indexed}` is not");
        check.error(&keys, message);
    }
}
