//! The checks of `dbKeys` and `dbExtensions`.

use crate::extend::Check;
use crate::{Definition, Dialect, DsType, Extension, ExtensionKind, IndexKeys};
use std::collections::HashMap;

/// The name of an index or constraint, in the form in which no two may be equal.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct ObjectName {
    connection: usize,
    lower_case: String,
}

impl Check<'_> {
    /// `tables` holds the table of each object that earlier entities declared.
    pub(super) fn indexes(&mut self, tables: &mut HashMap<ObjectName, String>) {
        let entity = self.entity;
        for (name, keys) in &entity.db_keys {
            self.index_keys(&["dbKeys", name], keys);
        }
        for (name, extension) in &entity.db_extensions {
            self.extension(name, extension);
        }
        if entity.ds_type != DsType::Normal {
            return;
        }
        for name in entity.db_keys.keys() {
            self.object_name("dbKeys", name, tables);
        }
        for (name, extension) in &entity.db_extensions {
            if extension.definition.is_some() || extension.attribute.is_some() {
                self.object_name("dbExtensions", name, tables);
            }
        }
    }

    fn object_name(&mut self, section: &str, name: &str, tables: &mut HashMap<ObjectName, String>) {
        let keys = [section, name];
        self.name(&keys, name);
        let table = self.entity.exec_table(Dialect::STRICTEST);
        let object = ObjectName {
            connection: self.domain.connection_of(self.entity),
            lower_case: name.to_lowercase(),
        };
        if let Some(other) = tables.insert(object, table.to_owned())
            && other != table
        {
            self.error(&keys, format!("the table `{other}` also has an object named `{name}`"))
                .help("these names are shared by the whole database");
        }
    }

    fn index_keys(&mut self, at: &[&str], keys: &IndexKeys) {
        if keys.0.is_empty() {
            self.error(at, "an index needs at least one attribute").help(r#"write {"code": {}}"#);
        }
        for key in &keys.0 {
            self.indexed_column(&[at, &[&key.attribute]].concat(), &key.attribute);
        }
    }

    /// `name` must be an attribute with a column, or the column of one of its languages.
    fn indexed_column(&mut self, keys: &[&str], name: &str) {
        if let Some((stem, lang)) = name.rsplit_once('_')
            && self.entity.attribute(stem).is_some_and(|one| one.is_multi_lang)
            && self.domain.extra_languages(self.entity).any(|known| known == lang)
        {
            return;
        }
        if let Some(attribute) = self.attribute(keys, name)
            && !attribute.has_column()
        {
            self.error(keys, format!("`{name}` has no column to index"));
        }
    }

    fn extension(&mut self, name: &str, extension: &Extension) {
        let at = |key| ["dbExtensions", name, "definition", key];
        match (extension.kind, &extension.definition) {
            (ExtensionKind::Other, Some(_)) if !self.declares(&["dbExtensions", name, "type"]) => {
                let message = format!("`{name}` has no `type`, so nothing is made for it");
                self.warning(&["dbExtensions", name], message)
                    .help(r#"add "type": "INDEX", "CHECK" or "FK""#);
            }
            (kind, _) if !kind.has_definition() => {}
            (_, None) => self.misplaced_definition(name),
            (ExtensionKind::Check, Some(definition)) => {
                if definition.check.is_none() {
                    self.missing(&at("check"), "a CHECK", "\"total >= 0\"");
                }
            }
            (ExtensionKind::Fk, Some(definition)) => self.foreign_key(name, definition),
            (_, Some(definition)) => self.index_keys(&at("keys"), &definition.keys),
        }
    }

    /// An extension without a `definition` is made by hand, which is no mistake. But if it has the
    /// keys of a definition, the user meant it to be made.
    fn misplaced_definition(&mut self, name: &str) {
        let mut keys = ["keys", "isUnique", "check", "key", "references"].into_iter();
        if let Some(key) = keys.find(|key| self.declares(&["dbExtensions", name, key])) {
            let message = format!("`{key}` is ignored here, so nothing is made for `{name}`");
            self.warning(&["dbExtensions", name, key], message)
                .help(r#"put it inside "definition": {…}"#);
        }
    }

    fn foreign_key(&mut self, name: &str, definition: &Definition) {
        let keys = ["dbExtensions", name, "definition", "key"];
        match &definition.key {
            Some(attribute) => self.indexed_column(&keys, attribute),
            None => self.missing(&keys, "a foreign key", "\"<attribute>\""),
        }
        let keys = ["dbExtensions", name, "definition", "references"];
        match &definition.references {
            Some(target) => {
                self.entity_named(&keys, target);
            }
            None => self.missing(&keys, "a foreign key", "\"<entity>\""),
        }
    }
}
