//! The tables that the metadata wants, in UnityBase's layout and with its names.

mod columns;
mod objects;

use super::model::{Column, Table, same_name};
use crate::schema::side_tables::{SuffixIndex, suffix_indexes};
use crate::schema::{EntityInfo, Schema, catalogue_name, short_name};
use std::collections::{HashMap, HashSet};
use ub_meta::{Attribute, Dialect, DsType};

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
