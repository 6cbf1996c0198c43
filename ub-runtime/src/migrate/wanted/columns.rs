//! The columns of a wanted table.

use super::{Builder, column_langs, column_of};
use crate::migrate::model::{Column, Fill};
use crate::schema::{EntityInfo, literal};
use crate::session::{SYSTEM_TENANT, SYSTEM_USER};
use ub_meta::{Attribute, DataType, DefaultValue, Dialect};

impl Builder<'_> {
    fn either<'a>(&self, sqlite: &'a str, postgres: &'a str) -> &'a str {
        if self.dialect == Dialect::Postgres { postgres } else { sqlite }
    }

    pub(super) fn declared(&self, attribute: &Attribute) -> String {
        let varchar = |size: u32| format!("{}({size})", self.either("VARCHAR", "varchar"));
        match (
            attribute.data_type,
            attribute.column_type.as_ref().filter(|_| self.dialect == Dialect::Postgres),
        ) {
            (_, Some(own)) => return own.clone(),
            (DataType::String, _) => return varchar(attribute.size.unwrap_or(4000)),
            (DataType::Enum, _) => return varchar(32),
            (DataType::Document, _) => return varchar(4000),
            (DataType::Text, _) => self.either("TEXT", "text"),
            (DataType::Int, _) => self.either("INTEGER", "integer"),
            (DataType::Float, _) => self.either("FLOAT(19, 6)", "numeric(19,6)"),
            (DataType::Currency, _) => self.either("NUMERIC(19, 2)", "numeric(19,2)"),
            (DataType::Boolean, _) => self.either("SMALLINT(1)", "smallint"),
            (DataType::Date | DataType::DateTime, _) => self.either("DATETIME", "timestamp"),
            (DataType::Json, _) => self.either("JSON(4000)", "jsonb"),
            (DataType::Blob, _) => self.either("BLOB", "bytea"),
            _ => self.either("BIGINT", "bigint"),
        }
        .to_owned()
    }

    fn default(&self, attribute: &Attribute) -> Option<String> {
        if attribute.name == "mi_tenantID" && attribute.added_by.is_some() {
            return Some(self.either("1", crate::migrate::postgres::CURRENT_TENANT).to_owned());
        }
        Some(match attribute.parsed_default()? {
            DefaultValue::Text(text) => literal(text),
            DefaultValue::Number(number) => number.to_owned(),
            DefaultValue::Boolean(flag)
                if attribute.column_type.is_some() && self.dialect == Dialect::Postgres =>
            {
                flag.to_string()
            }
            DefaultValue::Boolean(flag) => u8::from(flag).to_string(),
            DefaultValue::CurrentDate => self
                .either("strftime('%Y-%m-%dT%H:%M:%SZ', 'now')", "timezone('utc', now())")
                .to_owned(),
            _ => self.either("'9999-12-31'", "'9999-12-31 00:00:00'").to_owned(),
        })
    }

    /// What a mixin's column holds in the rows that were there before the mixin.
    fn fill(&self, entity: &EntityInfo, attribute: &Attribute) -> Option<Fill> {
        let date = |day: &str| format!("'{day}'{}", self.either("", "::timestamp"));
        let copy = |name: &str, otherwise: String| match entity
            .attribute(name)
            .and_then(|source| column_of(source, None, self.dialect))
        {
            Some(source) => Fill::Copy(source, otherwise),
            None => Fill::Sql(otherwise),
        };
        Some(match attribute.added_by.as_ref().map(|_| attribute.name.as_str())? {
            "mi_owner" | "mi_createUser" | "mi_modifyUser" => Fill::Sql(SYSTEM_USER.to_string()),
            "mi_tenantID" => Fill::Sql(SYSTEM_TENANT.to_string()),
            "mi_data_id" => copy("ID", "0".into()),
            "mi_dateFrom" => copy("mi_createDate", date("1970-01-01")),
            "mi_dateTo" => Fill::Sql(date("9999-12-31")),
            // A later step gives these their values.
            "mi_treePath" => Fill::Sql("''".into()),
            "mi_unityEntity" => Fill::Sql(literal(&entity.name)),
            _ => return None,
        })
    }

    /// The attributes that define a column.
    pub(super) fn owners<'e>(&self, entity: &'e EntityInfo) -> Vec<&'e Attribute> {
        let is_simple = entity.attributes.iter().all(|one| one.mapping.is_empty());
        let owns = |one: &&Attribute| {
            is_simple
                || entity
                    .column_owner(one, self.dialect)
                    .is_some_and(|owner| owner.name == one.name)
        };
        entity
            .attributes
            .iter()
            .filter(|one| one.column(self.dialect).is_some())
            .filter(owns)
            .collect()
    }

    pub(super) fn columns(&self, entity: &EntityInfo) -> Vec<Column> {
        let mut columns = Vec::new();
        for attribute in self.owners(entity) {
            for lang in column_langs(entity, attribute) {
                let (Some(name), Some(plain)) = (
                    column_of(attribute, lang, self.dialect),
                    column_of(attribute, None, self.dialect),
                ) else {
                    continue;
                };
                let default = self.default(attribute);
                let former = attribute
                    .renamed_from
                    .as_ref()
                    .map(|old| Attribute::new(old, attribute.data_type));
                columns.push(Column {
                    former_name: former.and_then(|former| column_of(&former, lang, self.dialect)),
                    fill: if lang.is_some() {
                        Some(Fill::Copy(plain, String::new()))
                    } else {
                        self.fill(entity, attribute)
                    },
                    keeps_type: attribute.column_type.is_some(),
                    ..Column::new(name, self.declared(attribute), attribute.allow_null, default)
                });
            }
        }
        columns
    }
}
