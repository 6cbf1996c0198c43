//! What `fsStorage` adds to the model.

use super::FsStorage;
use crate::extend::{Check, Mixin, Shape};
use crate::mixins::Config;
use crate::{DsType, Entity, Facts};

pub(crate) struct FsStorageMixin;

impl Mixin for FsStorageMixin {
    fn name(&self) -> &'static str {
        FsStorage::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("dataPath", Shape::NAME),
            ("naturalKey", Shape::NAME),
            ("modelBased", Shape::FLAG),
            ("allowOverride", Shape::FLAG),
        ])
    }

    /// The settings name the server's folders.
    fn shows_settings(&self) -> bool {
        false
    }

    fn facts(&self, _entity: &Entity, facts: &mut Facts) {
        facts.uses_model_folders = true;
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        let Some(storage) = check.settings::<FsStorage>() else { return };
        check.lacks_id(FsStorage::NAME, entity);
        if storage.data_path.is_empty() {
            check.missing(&["mixins", FsStorage::NAME, "dataPath"], "`fsStorage`", "\"forms\"");
        }
        check.attribute(&["mixins", FsStorage::NAME, "naturalKey"], &storage.natural_key);
        if entity.ds_type != DsType::Virtual || entity.facts.is_stored {
            check
                .error(&["mixins", FsStorage::NAME], "`fsStorage` takes the place of a table")
                .help(r#"set "dsType": "Virtual" and leave `mStorage` out"#);
        }
    }
}
