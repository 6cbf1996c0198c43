//! The checks of the keys at the top of a `.meta` file.

use crate::extend::Check;
use crate::suggest::did_you_mean;
use crate::{Dialect, DsType};

impl Check<'_> {
    /// Whether the entity's columns fit in a table. If not, that is reported.
    pub(super) fn attribute_count(&mut self) -> bool {
        let entity = self.entity;
        let translated = entity.attributes.iter().filter(|one| one.is_multi_lang).count();
        let languages = self.domain.extra_languages(entity).count();
        let fits = entity.attributes.len() + translated * languages <= Dialect::MAX_COLUMNS;
        if !fits {
            let message = format!(
                "`{}` has more than the limit of {} attributes, counting each language",
                entity.name,
                Dialect::MAX_COLUMNS
            );
            self.error(&["attributes"], message);
        }
        fits
    }

    pub(super) fn entity_keys(&mut self) {
        let entity = self.entity;
        self.name(&[], &entity.name);
        if entity.ds_type == DsType::Normal {
            for &dialect in Dialect::ALL {
                self.table_name(entity.exec_table(dialect));
            }
        }
        if let Some(alias) = &entity.sql_alias {
            self.name(&["sqlAlias"], alias);
        }
        if let Some(name) = &entity.description_attribute {
            self.path(&["descriptionAttribute"], name);
        }
        if entity.mapping.iter().any(|mapping| mapping.name.is_empty()) {
            self.unnamed_mapping(&["mapping"]);
        }
        if let Some(name) = &entity.connection_name {
            self.connection_name(name);
        }
    }

    fn table_name(&mut self, table: &str) {
        let without_schema = table.rsplit('.').next().unwrap_or(table);
        self.identifier_length(&["mapping"], without_schema);
        if table.to_ascii_lowercase().starts_with("ubrs_") {
            self.error(&[], "table names that start with `ubrs_` are reserved");
        }
    }

    fn connection_name(&mut self, name: &str) {
        let known: Vec<&str> =
            self.domain.connections.iter().map(|one| one.name.as_str()).collect();
        if known.contains(&name) {
            return;
        }
        let help = did_you_mean(name, known).unwrap_or_else(|| {
            format!("declare it in ubConfig.json, or with `.connection(\"{name}\")` in build.rs")
        });
        self.error(&["connectionName"], format!("unknown connection `{name}`")).help(help);
    }
}
