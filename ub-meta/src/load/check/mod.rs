//! The rules that a complete domain must keep. Each is a small function named after its subject.

mod attributes;
mod indexes;
mod mixins;

use super::diagnostic::Diagnostic;
use super::report::Report;
use crate::suggest::did_you_mean;
use crate::{Attribute, DataType, Domain, DsType, Entity};
use std::collections::HashMap;

/// PostgreSQL cuts longer names silently.
const MAX_NAME_BYTES: usize = 63;

/// PostgreSQL's limit of columns in a table.
const MAX_ATTRIBUTES: usize = 1600;

/// The checks of one entity.
struct Check<'a> {
    domain: &'a Domain,
    by_name: &'a HashMap<&'a str, &'a Entity>,
    entity: &'a Entity,
    report: &'a mut Report,
}

pub(super) fn domain(domain: &Domain, report: &mut Report) {
    languages(domain, report);
    let by_name = domain.entities.iter().map(|entity| (entity.name.as_str(), entity)).collect();
    let mut taken = HashMap::new();
    let mut objects = HashMap::new();
    for entity in &domain.entities {
        let mut check = Check { domain, by_name: &by_name, entity, report };
        if let Some(other) = taken.insert(entity.name.to_lowercase(), &entity.name) {
            check
                .error(&[], format!("`{}` and `{other}` differ only in letter case", entity.name))
                .help(
                    "to change an entity from another model, spell its file's name the same"
                        .to_owned(),
                );
        }
        let translated = entity.attributes.iter().filter(|one| one.is_multi_lang).count();
        if entity.attributes.len() + translated * domain.extra_languages(entity).count()
            > MAX_ATTRIBUTES
        {
            check.error(
                &["attributes"],
                format!("`{}` has more than the limit of {MAX_ATTRIBUTES} attributes, counting each language", entity.name),
            );
            continue;
        }
        check.entity_keys();
        check.attributes();
        check.indexes(&mut objects);
        check.mixins();
    }
}

fn languages(domain: &Domain, report: &mut Report) {
    if domain.connections.is_empty() {
        report.error_at(None, "the domain has no connection".into());
    }
    for connection in &domain.connections {
        for (at, lang) in connection.support_lang.iter().enumerate() {
            let is_code =
                !lang.is_empty() && lang.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
            if !is_code || connection.support_lang[..at].contains(lang) {
                report
                    .error_at(
                        None,
                        format!(
                            "the language `{lang}` of the connection `{}` is repeated or malformed",
                            connection.name
                        ),
                    )
                    .help("list each language once, as a code such as `en`".to_owned());
            }
        }
    }
}

impl<'a> Check<'a> {
    fn error(&mut self, keys: &[&str], message: String) -> &mut Diagnostic {
        self.report.error(&self.entity.name, keys, message)
    }

    fn warning(&mut self, keys: &[&str], message: String) -> &mut Diagnostic {
        self.report.warning(&self.entity.name, keys, message)
    }

    /// Whether the entity's files have these keys.
    fn declares(&self, keys: &[&str]) -> bool {
        self.report.declarations.get(&self.entity.name).is_some_and(|node| node.at(keys).is_some())
    }

    /// Reports that the last of `keys` is missing, unless its value was reported as wrong.
    fn missing(&mut self, keys: &[&str], owner: &str, example: &str) {
        let key = keys.last().copied().unwrap_or_default();
        if !self.report.has_error(&self.entity.name, keys) {
            self.error(keys, format!("{owner} needs `{key}`"))
                .help(format!("add \"{key}\": {example}"));
        }
    }

    fn entity_named(&mut self, keys: &[&str], name: &str) -> Option<&'a Entity> {
        let found = self.by_name.get(name).copied();
        if found.is_none() && !self.report.unreadable.contains(name) {
            let help = did_you_mean(name, self.domain.entities.iter().map(|one| one.name.as_str()))
                .unwrap_or_else(|| format!("add `{name}.meta`, or the model that has it"));
            self.error(keys, format!("unknown entity `{name}`")).help(help);
        }
        found
    }

    fn attribute_of(
        &mut self,
        entity: &'a Entity,
        keys: &[&str],
        name: &str,
    ) -> Option<&'a Attribute> {
        let found = entity.attribute(name);
        if found.is_none() {
            let help = did_you_mean(name, entity.attributes.iter().map(|one| one.name.as_str()));
            self.error(keys, format!("`{}` has no attribute `{name}`", entity.name)).help(help);
        }
        found
    }

    fn own_attribute(&mut self, keys: &[&str], name: &str) -> Option<&'a Attribute> {
        self.attribute_of(self.entity, keys, name)
    }

    /// Follows `a.b.c` from this entity as far as its references go.
    fn path(&mut self, keys: &[&str], path: &str) -> Option<&'a Attribute> {
        let mut steps = path.split('.');
        let mut attribute = self.own_attribute(keys, steps.next()?)?;
        for step in steps {
            let target = match attribute.data_type {
                DataType::Entity | DataType::Many => attribute.associated_entity.as_deref()?,
                DataType::Enum => "ubm_enum",
                DataType::Json | DataType::Id => return None,
                _ => {
                    self.error(
                        keys,
                        format!("`{}` in `{path}` is not a reference", attribute.name),
                    );
                    return None;
                }
            };
            attribute = self.attribute_of(self.by_name.get(target)?, keys, step)?;
        }
        Some(attribute)
    }

    /// Names become SQL identifiers and parts of UBQL paths.
    fn name(&mut self, keys: &[&str], name: &str) {
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '$') {
            self.error(keys, format!("`{name}` cannot be a name"))
                .help("use letters, digits and `_`".to_owned());
        }
    }

    fn identifier_length(&mut self, keys: &[&str], identifier: &str) {
        if identifier.replace('"', "").len() > MAX_NAME_BYTES {
            self.error(
                keys,
                format!(
                    "`{identifier}` is longer than PostgreSQL's limit of {MAX_NAME_BYTES} bytes"
                ),
            )
            .help(
                "shorten it, or give it a shorter name in the database with `mapping`".to_owned(),
            );
        }
    }

    fn entity_keys(&mut self) {
        let entity = self.entity;
        self.name(&[], &entity.name);
        if entity.ds_type == DsType::Normal {
            for table in crate::Dialect::ALL.iter().map(|&dialect| entity.exec_table(dialect)) {
                self.identifier_length(&["mapping"], table.rsplit('.').next().unwrap_or(table));
                if table.to_ascii_lowercase().starts_with("ubrs_") {
                    self.error(&[], "table names that start with `ubrs_` are reserved".into());
                }
            }
            if !entity.has_mixin("mStorage")
                && !self.report.has_error(&entity.name, &["mixins", "mStorage"])
            {
                self.warning(
                    &["mixins"],
                    format!("`{}` has a table, but no way to read or write it", entity.name),
                )
                .help(
                    r#"add "mixins": {"mStorage": {}}, or "dsType": "Virtual" if code serves it"#
                        .to_owned(),
                );
            }
        }
        if let Some(alias) = &entity.sql_alias {
            self.name(&["sqlAlias"], alias);
        }
        if let Some(name) = &entity.description_attribute {
            self.path(&["descriptionAttribute"], name);
        }
        if entity.mapping.iter().any(|mapping| mapping.name.is_empty()) {
            self.warning(&["mapping"], "a mapping without a known `name` is ignored".into())
                .help(r#"add "name": "AnsiSQL" to use it on every database"#.to_owned());
        }
        let connections = || self.domain.connections.iter().map(|one| one.name.as_str());
        if let Some(name) = entity
            .connection_name
            .as_deref()
            .filter(|name| connections().all(|known| known != *name))
        {
            let help = did_you_mean(name, connections()).unwrap_or_else(|| {
                format!(
                    "declare it in ubConfig.json, or with `.connection(\"{name}\")` in build.rs"
                )
            });
            self.error(&["connectionName"], format!("unknown connection `{name}`")).help(help);
        }
    }
}
