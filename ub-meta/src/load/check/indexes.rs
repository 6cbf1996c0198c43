use super::Check;
use crate::{DataType, DsType, Extension, ExtensionKind, IndexKeys};
use std::collections::HashMap;

impl Check<'_> {
    /// `taken` maps each connection's object names to the table that has them.
    pub(super) fn indexes(&mut self, taken: &mut HashMap<(usize, String), String>) {
        let entity = self.entity;
        for (name, keys) in &entity.db_keys {
            self.index_keys(&["dbKeys", name], keys);
        }
        for (name, extension) in &entity.db_extensions {
            self.extension(name, extension);
        }
        let made = entity
            .db_extensions
            .iter()
            .filter(|(_, one)| one.definition.is_some() || one.attribute.is_some());
        let names = entity
            .db_keys
            .keys()
            .map(|name| ("dbKeys", name))
            .chain(made.map(|(name, _)| ("dbExtensions", name)));
        let table = entity.exec_table(crate::Dialect::Postgres);
        for (key, name) in names.filter(|_| entity.ds_type == DsType::Normal) {
            self.name(&[key, name], name);
            let other = taken
                .insert((self.domain.connection_of(entity), name.to_lowercase()), table.to_owned());
            if let Some(other) = other.filter(|other| other != table) {
                self.error(
                    &[key, name],
                    format!("the table `{other}` also has an object named `{name}`"),
                )
                .help("these names are shared by the whole database".to_owned());
            }
        }
    }

    fn index_keys(&mut self, at: &[&str], keys: &IndexKeys) {
        if keys.0.is_empty() {
            self.error(at, "an index needs at least one attribute".into())
                .help(r#"write {"code": {}}"#.to_owned());
        }
        for key in &keys.0 {
            self.column(&[at, &[&key.attribute]].concat(), &key.attribute);
        }
    }

    /// An attribute with a column, or the column of one of its languages.
    fn column(&mut self, keys: &[&str], name: &str) {
        let is_language = name.rsplit_once('_').is_some_and(|(stem, lang)| {
            self.entity.attribute(stem).is_some_and(|one| one.is_multi_lang)
                && self.domain.extra_languages(self.entity).any(|known| known == lang)
        });
        let attribute = if is_language { None } else { self.own_attribute(keys, name) };
        if attribute.is_some_and(|one| one.is_computed() || one.data_type == DataType::Many) {
            self.error(keys, format!("`{name}` has no column to index"));
        }
    }

    fn extension(&mut self, name: &str, extension: &Extension) {
        let at = |key| ["dbExtensions", name, "definition", key];
        match (extension.kind, &extension.definition) {
            (ExtensionKind::Suffixes, _) => {
                let keys = ["dbExtensions", name, "attribute"];
                let Some(attribute) = &extension.attribute else {
                    return self.missing(&keys, "a SUFFIXES index", "\"code\"");
                };
                let found = self.own_attribute(&keys, attribute);
                if found.is_some_and(|one| one.data_type != DataType::String || one.is_computed()) {
                    self.error(
                        &keys,
                        format!(
                            "a SUFFIXES index needs a stored String, which `{attribute}` is not"
                        ),
                    );
                }
            }
            (ExtensionKind::Other, Some(_)) if !self.declares(&["dbExtensions", name, "type"]) => {
                self.warning(
                    &["dbExtensions", name],
                    format!("`{name}` has no `type`, so nothing is made for it"),
                )
                .help(r#"add "type": "INDEX", "CHECK" or "FK""#.to_owned())
            }
            (ExtensionKind::Other, _) => {}
            // Without a definition it is made by hand, unless the definition's keys are just misplaced.
            (_, None) => {
                let mut keys = ["keys", "isUnique", "check", "key", "references"].into_iter();
                if let Some(key) = keys.find(|key| self.declares(&["dbExtensions", name, key])) {
                    self.warning(
                        &["dbExtensions", name, key],
                        format!("`{key}` is ignored here, so nothing is made for `{name}`"),
                    )
                    .help(r#"put it inside "definition": {…}"#.to_owned());
                }
            }
            (ExtensionKind::Check, Some(definition)) => {
                if definition.check.is_none() {
                    self.missing(&at("check"), "a CHECK", "\"total >= 0\"");
                }
            }
            (ExtensionKind::Fk, Some(definition)) => {
                match &definition.key {
                    Some(key) => self.column(&at("key"), key),
                    None => self.missing(&at("key"), "a foreign key", "\"<attribute>\""),
                }
                match &definition.references {
                    Some(target) => _ = self.entity_named(&at("references"), target),
                    None => self.missing(&at("references"), "a foreign key", "\"<entity>\""),
                }
            }
            (_, Some(definition)) => self.index_keys(&at("keys"), &definition.keys),
        }
    }
}
