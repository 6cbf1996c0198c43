//! The rules that a complete domain must keep. Each is a small function named after its subject.
//!
//! The rules here hold whichever mixins an entity has, and each mixin adds its own. All of them
//! report through [`Check`], and go on after a mistake, so that one load shows every mistake.

mod attributes;
mod defaults;
mod entity;
mod indexes;
mod keys;
mod mapping;
mod mixins;
mod types;

use super::domain_file::is_language_code;
use super::registry::Registry;
use super::report::Report;
use crate::extend::Check;
use crate::{Dialect, Domain};
use std::collections::HashMap;

pub(super) fn domain(domain: &Domain, mixins: &Registry<'_>, report: &mut Report) {
    connections(domain, report);
    keys::user_entity(domain, report);
    let by_name = domain.entities.iter().map(|entity| (entity.name.as_str(), entity)).collect();
    let mut by_lower_case_name = HashMap::new();
    let mut object_tables = HashMap::new();
    for entity in &domain.entities {
        let mut check = Check { domain, by_name: &by_name, entity, report };
        if let Some(other) = by_lower_case_name.insert(entity.name.to_lowercase(), &entity.name) {
            check
                .error(&[], format!("`{}` and `{other}` differ only in letter case", entity.name))
                .help("to change an entity from another model, spell its file's name the same");
        }
        // Some of the checks below are quadratic in the number of attributes.
        if !check.attribute_count() {
            continue;
        }
        check.entity_keys();
        check.key();
        check.attributes();
        check.mixins(mixins);
        check.indexes(&mut object_tables);
    }
}

fn connections(domain: &Domain, report: &mut Report) {
    if domain.connections.is_empty() {
        report.error_at(None, "the domain has no connection".into());
    }
    for connection in &domain.connections {
        for (position, lang) in connection.support_lang.iter().enumerate() {
            if !is_language_code(lang) || connection.support_lang[..position].contains(lang) {
                let message = format!(
                    "the language `{lang}` of the connection `{}` is repeated or malformed",
                    connection.name
                );
                report
                    .error_at(None, message)
                    .help("list each language once, as a code such as `en`");
            }
        }
    }
}

impl Check<'_> {
    /// Names become SQL identifiers and parts of UBQL paths, so few characters are allowed.
    fn name(&mut self, keys: &[&str], name: &str) {
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '$') {
            self.error(keys, format!("`{name}` cannot be a name"))
                .help("use letters, digits and `_`");
        }
    }

    fn identifier_length(&mut self, keys: &[&str], identifier: &str) {
        let limit = Dialect::MAX_NAME_BYTES;
        if identifier.len() > limit && identifier.replace('"', "").len() > limit {
            let database = Dialect::STRICTEST.name();
            let message =
                format!("`{identifier}` is longer than {database}'s limit of {limit} bytes");
            self.error(keys, message)
                .help("shorten it, or give it a shorter name in the database with `mapping`");
        }
    }

    fn unnamed_mapping(&mut self, keys: &[&str]) {
        self.warning(keys, "a mapping without a known `name` is ignored")
            .help(r#"add "name": "AnsiSQL" to use it on every database"#);
    }
}
