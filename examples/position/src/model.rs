//! What the mixin adds to the model.

use crate::Settings;
use ub_meta::extend::{Capability, Check, Mixin, NewAttributes, Shape};
use ub_meta::mixins::{Config, MStorage};
use ub_meta::{AddedIndex, Attribute, DataType, Domain, Entity, Facts};

/// The half for the build script: `Builder::new("models").mixin(position::Model)`.
#[derive(Clone, Copy, Debug)]
pub struct Model;

impl Mixin for Model {
    fn name(&self) -> &'static str {
        Settings::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([("within", Shape::NAME), ("attribute", Shape::NAME)])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        let settings: Settings = entity.mixin().unwrap_or_default();
        new.add("Position", Attribute::new(settings.attribute, DataType::Int).not_null());
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        let settings: Settings = entity.mixin().unwrap_or_default();
        // A caller may give a position, and so a copy of a row, such as a new version, keeps its own.
        facts.open_to_callers.push(settings.attribute.clone());
        // If `within` is wrong, `check` says so.
        if let Some(parent) =
            settings.within.and_then(|name| entity.attribute(&name)).filter(|one| is_reference(one))
        {
            let name = format!("IDX_{}_POSITION", entity.alias().to_uppercase());
            facts.indexes.push(AddedIndex::new(name, [&parent.name, &settings.attribute]));
        }
    }

    fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
        let Some(settings) = check.settings::<Settings>() else { return };
        // The mixin would take the attribute over, and read its values as positions.
        if check.declares(&["attributes", &settings.attribute]) {
            let message = format!("the entity has an attribute `{}` already", settings.attribute);
            check
                .error(&["mixins", Settings::NAME, "attribute"], message)
                .help("choose another name in `attribute`");
        }
        let keys = ["mixins", Settings::NAME, "within"];
        let Some(within) = &settings.within else {
            return check.missing(&keys, "`position`", "\"<the reference to the parent>\"");
        };
        if check.attribute(&keys, within).is_some_and(|parent| !is_reference(parent)) {
            check
                .error(&keys, format!("`{within}` cannot name a row's parent"))
                .help("name an attribute of the type Entity that this file declares");
        }
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        vec![Capability::new("::position::HasPosition")]
    }
}

/// A reference that another mixin adds will not do, as it may get its value after this mixin has run.
fn is_reference(attribute: &Attribute) -> bool {
    attribute.data_type == DataType::Entity
        && attribute.added_by.is_none()
        && !attribute.is_computed()
}
