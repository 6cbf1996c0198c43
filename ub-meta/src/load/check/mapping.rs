//! The checks of an attribute's column, or of the SQL that computes it, on every database.

use crate::extend::Check;
use crate::mapping::attribute_paths;
use crate::{Attribute, Dialect, DsType, Storage};
use std::collections::HashSet;

impl<'a> Check<'a> {
    pub(super) fn mapping(&mut self, attribute: &'a Attribute) {
        let name = attribute.name.as_str();
        if attribute.mapping.iter().any(|mapping| mapping.name.is_empty()) {
            self.unnamed_mapping(&["attributes", name, "mapping"]);
        }
        for &dialect in Dialect::ALL {
            let entry = dialect.choose(&attribute.mapping, |one| &one.name);
            let entry_name = entry.map_or("", |one| &one.name);
            let keys = ["attributes", name, "mapping", entry_name, "expression"];
            match attribute.storage(dialect) {
                Storage::Column("") | Storage::Computed("") => {
                    self.missing(&keys, "a mapping", "\"<column>\"");
                }
                Storage::Column(column) if entry.is_some() && !is_column_name(column) => {
                    self.error(&keys, format!("`{column}` is not a column name"))
                        .help(r#"for SQL, add "expressionType": "Expression""#);
                }
                Storage::Column(column) => self.column_length(&keys, attribute, column),
                Storage::Computed(sql) => {
                    for path in checked_paths(sql) {
                        self.path(&keys, path);
                    }
                    if self.is_computed_from_itself(attribute, dialect) {
                        self.error(&keys, format!("`{name}` is computed from itself"));
                    }
                }
                Storage::Link | Storage::Holders => {}
            }
        }
    }

    /// The name of a column that we make must fit, with the longest language suffix that it gets.
    fn column_length(&mut self, keys: &[&str], attribute: &Attribute, column: &str) {
        if self.entity.ds_type != DsType::Normal {
            return;
        }
        if attribute.is_multi_lang
            && let Some(lang) =
                self.domain.extra_languages(self.entity).max_by_key(|lang| lang.len())
        {
            self.identifier_length(keys, &format!("{column}_{lang}"));
        } else {
            self.identifier_length(keys, column);
        }
    }

    fn is_computed_from_itself(&self, attribute: &'a Attribute, dialect: Dialect) -> bool {
        let mut pending = vec![attribute];
        let mut sources = HashSet::new();
        while let Some(next) = pending.pop() {
            if let Storage::Computed(sql) = next.storage(dialect) {
                let new_sources = checked_paths(sql).filter(|name| sources.insert(*name));
                pending.extend(new_sources.filter_map(|name| self.entity.attribute(name)));
            }
        }
        sources.contains(attribute.name.as_str())
    }
}

fn is_column_name(text: &str) -> bool {
    let is_quoted = text.len() > 2 && text.starts_with('"') && text.ends_with('"');
    is_quoted || text.chars().all(|c| c.is_alphanumeric() || "_$#".contains(c))
}

/// The paths in a mapping's SQL that can be checked now. One that picks a language or casts to
/// another entity is checked when it is used.
fn checked_paths(sql: &str) -> impl Iterator<Item = &str> {
    attribute_paths(sql).filter(|path| !path.contains(['^', '@']))
}
