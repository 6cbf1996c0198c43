//! The tables that the metadata wants, in UnityBase's layout and with its names.

use super::model::{Check, Column, Fill, ForeignKey, Index, Table, same_name};
use crate::schema::short_name;
use crate::schema::side_tables::{SuffixIndex, suffix_indexes};
use crate::schema::{EntityInfo, Schema, catalogue_name, literal, quote};
use crate::session::{SYSTEM_TENANT, SYSTEM_USER};
use std::collections::{HashMap, HashSet};
use ub_meta::{Attribute, DataType, DefaultValue, Dialect, DsType, ExtensionKind, IndexKeys};

/// The table that migration keeps for an entity. One in another schema is left to its owner.
pub(super) fn table_of(entity: &ub_meta::Entity, dialect: Dialect) -> Option<String> {
    let name = entity.exec_table(dialect);
    (entity.ds_type == DsType::Normal && !name.contains(['.', '(']))
        .then(|| catalogue_name(name, dialect))
}

pub(super) fn column_of(
    attribute: &Attribute,
    lang: Option<&str>,
    dialect: Dialect,
) -> Option<String> {
    let column = catalogue_name(attribute.column(dialect)?, dialect);
    Some(lang.map_or_else(
        || column.clone(),
        |lang| format!("{column}_{}", catalogue_name(lang, dialect)),
    ))
}

/// No language for the plain column, then each that has a column of its own.
pub(super) fn column_langs<'a>(
    entity: &'a EntityInfo,
    attribute: &Attribute,
) -> Vec<Option<&'a str>> {
    std::iter::once(None)
        .chain(
            entity
                .extra_langs
                .iter()
                .filter(|_| attribute.is_multi_lang)
                .map(|lang| Some(lang.as_str())),
        )
        .collect()
}

pub(super) fn tables(schema: &Schema, connection: usize, dialect: Dialect) -> Vec<Table> {
    let mut builder = Builder { schema, dialect, taken: HashSet::new() };
    let (mut tables, mut positions) = (Vec::<Table>::new(), HashMap::new());
    let mut own: Vec<&EntityInfo> =
        schema.entities.iter().filter(|entity| entity.connection == connection).collect();
    // Of the entities that share a table, the one that is named like it defines it.
    own.sort_by_key(|entity| entity.exec_table(dialect) != entity.name);
    for entity in own {
        let Some(name) = table_of(entity, dialect) else { continue };
        match positions.get(&name.to_ascii_lowercase()) {
            None => {
                positions.insert(name.to_ascii_lowercase(), tables.len());
                tables.push(builder.table(entity, name));
                tables.extend(
                    suffix_indexes(entity).map(|index| builder.suffix_table(entity, &index)),
                );
            }
            Some(&at) => {
                let table: &mut Table = &mut tables[at];
                let more: Vec<Column> = builder
                    .columns(entity)
                    .into_iter()
                    .filter(|column| table.column(&column.name).is_none())
                    .collect();
                table.columns.extend(more.into_iter().map(|column| Column {
                    nullable: column.nullable || column.default.is_none(),
                    ..column
                }));
            }
        }
    }
    tables
}

struct Builder<'a> {
    schema: &'a Schema,
    dialect: Dialect,
    /// The names given so far. Aliases should be unique, but nothing makes them so.
    taken: HashSet<String>,
}

impl Builder<'_> {
    fn either<'a>(&self, sqlite: &'a str, postgres: &'a str) -> &'a str {
        if self.dialect == Dialect::Postgres { postgres } else { sqlite }
    }

    fn name(&mut self, wanted: &str) -> String {
        let most = if self.dialect == Dialect::Postgres { 63 } else { 128 };
        let candidates =
            (1..).map(
                |number| if number == 1 { wanted.to_owned() } else { format!("{wanted}_{number}") },
            );
        let mut names =
            candidates.map(|name| short_name(&catalogue_name(&name, self.dialect), most));
        names.find(|name| self.taken.insert(name.to_ascii_lowercase())).unwrap_or_default()
    }

    fn declared(&self, attribute: &Attribute) -> String {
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
            return Some(self.either("1", super::postgres::CURRENT_TENANT).to_owned());
        }
        Some(match attribute.default()? {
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
    fn owners<'e>(&self, entity: &'e EntityInfo) -> Vec<&'e Attribute> {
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

    fn columns(&self, entity: &EntityInfo) -> Vec<Column> {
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

    fn key_column(&self, entity: &EntityInfo, name: &str) -> String {
        entity
            .attribute(name)
            .and_then(|own| column_of(own, None, self.dialect))
            .unwrap_or_else(|| catalogue_name(name, self.dialect))
    }

    /// The columns that tell an entity's rows apart.
    fn identity(&self, entity: &EntityInfo) -> Vec<String> {
        let id = entity.meta(entity.id_attr);
        match entity.column_owner(id, self.dialect) {
            Some(owner) if owner.name == id.name || owner.is_unique => {
                vec![self.key_column(entity, "ID")]
            }
            None if entity.find("sourceID").and(entity.find("destID")).is_some() => {
                ["sourceID", "destID"].map(|name| self.key_column(entity, name)).into()
            }
            _ => Vec::new(),
        }
    }

    fn table(&mut self, entity: &EntityInfo, name: String) -> Table {
        let alias = entity.alias().to_uppercase();
        let mut table = Table {
            columns: self.columns(entity),
            primary_key: self.identity(entity),
            primary_key_name: self.name(&format!("PK_{alias}")),
            former_name: entity.renamed_from.as_ref().map(|old| catalogue_name(old, self.dialect)),
            entity: Some(entity.id),
            name,
            ..Table::default()
        };
        self.declared_indexes(entity, &mut table);
        for attribute in self.owners(entity) {
            self.attribute_objects(entity, attribute, &mut table);
        }
        self.mixin_objects(entity, &mut table);
        // On SQLite, UnityBase gives a key only to a column called ID. Ours is an index beside it.
        if self.dialect == Dialect::Sqlite
            && !table.primary_key.is_empty()
            && !matches!(&table.primary_key[..], [id] if same_name(id, "ID"))
        {
            let keys = std::mem::take(&mut table.primary_key);
            self.index(
                &mut table,
                &format!("ubrs_pk_{}", entity.name),
                true,
                keys.into_iter().map(|key| (key, false)).collect(),
            );
        }
        table
    }

    fn index(&mut self, table: &mut Table, name: &str, is_unique: bool, keys: Vec<(String, bool)>) {
        table.indexes.push(Index { name: self.name(name), keys, is_unique, sql: String::new() });
    }

    /// `keys`, then those of the mixins' `attributes` that the entity has and `keys` lacks.
    fn extended(
        &self,
        entity: &EntityInfo,
        mut keys: Vec<(String, bool)>,
        attributes: &[&str],
    ) -> Vec<(String, bool)> {
        for name in attributes
            .iter()
            .filter(|name| entity.attribute(name).is_some_and(|own| own.added_by.is_some()))
        {
            let column = self.key_column(entity, name);
            if keys.iter().all(|(key, _)| *key != column) {
                keys.push((column, false));
            }
        }
        keys
    }

    fn declared_indexes(&mut self, entity: &EntityInfo, table: &mut Table) {
        let columns = |builder: &Self, keys: &IndexKeys| {
            keys.0
                .iter()
                .map(|key| (builder.key_column(entity, &key.attribute), key.descending))
                .collect()
        };
        for (name, keys) in &entity.db_keys {
            let keys = self.extended(
                entity,
                columns(self, keys),
                &["mi_dateFrom", "mi_deleteDate", "mi_tenantID"],
            );
            self.index(table, name, true, keys);
        }
        for (name, extension) in &entity.db_extensions {
            let Some(definition) = &extension.definition else { continue };
            match (
                extension.kind,
                &definition.check,
                definition.key.as_ref().zip(definition.references.as_ref()),
            ) {
                (
                    ExtensionKind::Index | ExtensionKind::Catalogue | ExtensionKind::Columnstore,
                    ..,
                ) => {
                    let keys = self.extended(
                        entity,
                        columns(self, &definition.keys),
                        if definition.is_unique { &["mi_tenantID"] } else { &[] },
                    );
                    self.index(table, name, definition.is_unique, keys);
                }
                (ExtensionKind::Check, Some(condition), _) => {
                    table.checks.push(Check { name: self.name(name), condition: condition.clone() })
                }
                (ExtensionKind::Fk, _, Some((key, target))) => {
                    self.foreign_key(entity, table, Some(name), key, target)
                }
                _ => {}
            }
        }
    }

    fn foreign_key(
        &mut self,
        entity: &EntityInfo,
        table: &mut Table,
        name: Option<&str>,
        attribute: &str,
        target: &str,
    ) {
        let Some(target) =
            self.schema.find(target).filter(|target| target.connection == entity.connection)
        else {
            return;
        };
        let (Some(target_table), [references]) =
            (table_of(target, self.dialect), &self.identity(target)[..])
        else {
            return;
        };
        let column = self.key_column(entity, attribute);
        let own_name =
            format!("FK_{}_{column}_REF_{}", entity.alias(), target.alias()).to_uppercase();
        let key = ForeignKey {
            name: self.name(name.unwrap_or(&own_name)),
            column,
            table: target_table,
            references: references.clone(),
            cascades: false,
        };
        if !table.foreign_keys.iter().any(|known| known.is_same(&key)) {
            table.foreign_keys.push(key);
        }
    }

    fn attribute_objects(&mut self, entity: &EntityInfo, attribute: &Attribute, table: &mut Table) {
        let (alias, column) =
            (entity.alias().to_uppercase(), self.key_column(entity, &attribute.name));
        let stem = format!("{alias}_{}", column.to_uppercase());
        let is_key = table.primary_key == [column.clone()];
        for lang in
            column_langs(entity, attribute).into_iter().filter(|_| attribute.is_unique && !is_key)
        {
            let own = column_of(attribute, lang, self.dialect).unwrap_or_default();
            let keys = self.extended(
                entity,
                vec![(own.clone(), false)],
                &["mi_dateTo", "mi_deleteDate", "mi_tenantID"],
            );
            self.index(table, &format!("UIDX_{alias}_{}", own.to_uppercase()), true, keys);
        }
        if attribute.data_type == DataType::Boolean && attribute.column_type.is_none() {
            let name = if self.dialect == Dialect::Postgres {
                self.name(&format!("CHK_{stem}_BOOL"))
            } else {
                String::new()
            };
            table.checks.push(Check { name, condition: format!("{} IN (0,1)", quote(&column)) });
        }
        let Some(target) = attribute
            .associated_entity
            .as_ref()
            .filter(|_| attribute.data_type == DataType::Entity)
        else {
            return;
        };
        if attribute.generate_fk && attribute.joins_on() == "ID" {
            self.foreign_key(entity, table, None, &attribute.name, target);
        }
        let mut firsts = table
            .indexes
            .iter()
            .filter_map(|index| index.keys.first())
            .map(|(first, _)| first)
            .chain(table.primary_key.first());
        if !firsts.any(|first| *first == column) {
            self.index(table, &format!("IDX_{stem}"), false, vec![(column, false)]);
        }
    }

    fn mixin_objects(&mut self, entity: &EntityInfo, table: &mut Table) {
        let alias = entity.alias().to_uppercase();
        if entity.has_mixin("tree") {
            let keys = self.extended(entity, Vec::new(), &["mi_treePath"]);
            self.index(table, &format!("IDX_{alias}_TREEPATH"), false, keys);
        }
        if entity.has_mixin("dataHistory") {
            let keys = self.extended(entity, Vec::new(), &["mi_dateTo", "mi_deleteDate"]);
            self.index(table, &format!("IDX_{alias}_DTODD"), false, keys);
            let keys =
                self.extended(entity, Vec::new(), &["mi_dateFrom", "mi_data_id", "mi_deleteDate"]);
            self.index(table, &format!("UIDX_{alias}_HIST"), true, keys);
            if self.dialect == Dialect::Postgres {
                let [from, to] =
                    ["mi_dateFrom", "mi_dateTo"].map(|name| quote(&self.key_column(entity, name)));
                table.checks.push(Check {
                    name: self.name(&format!("CHK_{alias}_HIST")),
                    condition: format!("{from} <= {to}"),
                });
            }
        }
        if let Some(parent) = entity.unity_parent {
            self.foreign_key(entity, table, None, "ID", &self.schema[parent].name);
        }
    }

    fn suffix_table(&mut self, entity: &EntityInfo, index: &SuffixIndex) -> Table {
        let mut table =
            Table { name: catalogue_name(&index.table, self.dialect), ..Table::default() };
        for (name, like) in [("tail", index.attr), ("sourceID", entity.id_attr)] {
            let column = catalogue_name(name, self.dialect);
            table.columns.push(Column::new(
                column.clone(),
                self.declared(entity.meta(like)),
                false,
                None,
            ));
            self.index(
                &mut table,
                &format!("IDX_{}_{name}", index.table).to_uppercase(),
                false,
                vec![(column, false)],
            );
        }
        table
    }
}
