//! What `fts` adds to the model.

use super::{Fts, FtsProvider, FtsScope};
use crate::extend::{Capability, Check, Mixin, Need, NewAttributes, NewEntities, Shape};
use crate::mixins::{Config, MStorage};
use crate::{Attribute, DataType, Domain, DsType, Entity};

pub(crate) struct FtsMixin;

impl Mixin for FtsMixin {
    fn name(&self) -> &'static str {
        Fts::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("scope", Shape::one_of(&["Connection", "Entity", "Custom"])),
            ("connectionName", Shape::NAME),
            ("dataProvider", Shape::one_of(&["Mixin", "Entity"])),
            ("indexedAttributes", Shape::list(Shape::NAME)),
            ("descriptionAttribute", Shape::NAME),
            ("dateAttribute", Shape::NAME),
            ("attrNameBracket", Shape::TEXT),
        ])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn shows_settings(&self) -> bool {
        true
    }

    fn entities(&self, entity: &Entity, new: &mut NewEntities<'_>) {
        if let Some(fts) = entity.mixin::<Fts>()
            && fts.scope == FtsScope::Connection
        {
            new.add(search_entity(&fts.connection_name));
        }
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        if let Some(fts) = entity.mixin::<Fts>().filter(|_| !entity.has_id()) {
            let search = format!("fts_{}", fts.connection_name);
            new.add_to(&search, "Row's key", Attribute::new("key", DataType::Text));
        }
    }

    fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
        let Some(fts) = check.settings::<Fts>() else { return };
        check.needs_key(&["mixins", Fts::NAME], "`fts`");
        if fts.data_provider == FtsProvider::Mixin && fts.indexed_attributes.is_empty() {
            check.missing(&at("indexedAttributes"), "`fts`", r#"["name"]"#);
        }
        for path in &fts.indexed_attributes {
            let keys = ["mixins", Fts::NAME, "indexedAttributes", path];
            check.path(&keys, path);
            if check.is_restricted(path) {
                check.error(&keys, format!("`{path}` is restricted, and a search would reveal it"));
            }
        }
        if let Some(path) = &fts.description_attribute {
            check.path(&at("descriptionAttribute"), path);
        }
        if let Some(path) = &fts.date_attribute
            && let Some(date) = check.path(&at("dateAttribute"), path)
            && !date.data_type.is_date()
        {
            check.error(&at("dateAttribute"), format!("`{}` is not a date", date.name));
        }
    }

    fn needs(&self, entity: &Entity) -> Vec<Need> {
        match entity.mixin::<Fts>().unwrap_or_default().data_provider {
            FtsProvider::Mixin => Vec::new(),
            FtsProvider::Entity => vec![Need::Method("getFTSData".into())],
        }
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        vec![Capability::new("::ub_runtime::typed::has::Fts")]
    }
}

/// The key path of one of the settings.
fn at(key: &str) -> [&str; 3] {
    ["mixins", Fts::NAME, key]
}

/// The virtual entity that searches all the entities that share an index.
fn search_entity(index: &str) -> Entity {
    let mut search = Entity::new(format!("fts_{index}"));
    search.ds_type = DsType::Virtual;
    search.texts.caption = "Search results".into();
    search.attributes = vec![
        Attribute::new("entity", DataType::Text).not_null(),
        Attribute::new("entitydescr", DataType::Text).not_null(),
        Attribute::new("snippet", DataType::Text).not_null(),
        Attribute::new("rank", DataType::Float).not_null(),
        Attribute::new("date", DataType::DateTime),
    ];
    search
}
