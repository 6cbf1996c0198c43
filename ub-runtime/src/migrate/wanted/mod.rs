//! The tables that the metadata and the mixins want, in UnityBase's layout and with its names.

mod columns;
mod on_the_way;
mod table;

pub(super) use columns::{column_langs, column_of, stand_in, table_of};
pub(super) use on_the_way::Newer;

use super::database::Database;
use crate::call::SideKind;
use crate::catalogue::{Column, Table, same_name};
use crate::schema::{EntityId, EntityInfo};
use std::collections::HashMap;
use table::{Names, entity_table, side_table};

#[derive(Default)]
pub(super) struct Wanted {
    pub tables: Vec<Table>,
    /// The name of each text index, and the first entity that wants it. The dialect lays these out.
    pub text_indexes: Vec<(String, EntityId)>,
}

impl Wanted {
    pub(super) fn new(database: Database<'_>) -> Self {
        let mut wanted = Self { tables: Vec::new(), text_indexes: Vec::new() };
        let (mut names, mut positions) = (Names::new(database.dialect), HashMap::new());
        let mut entities: Vec<&EntityInfo> = database.entities().collect();
        // Of the entities that share a table, the one that is named like it defines it.
        entities.sort_by_key(|entity| entity.exec_table(database.dialect.name()) != entity.name);
        for entity in entities {
            let Some(name) = table_of(entity, database.dialect) else { continue };
            if let Some(&at) = positions.get(&name.to_ascii_lowercase()) {
                share(&mut wanted.tables[at], columns::columns(database, entity));
                continue;
            }
            positions.insert(name.to_ascii_lowercase(), wanted.tables.len());
            wanted.tables.push(entity_table(database, entity, name, &mut names));
            for side in database.tx.extensions(entity).flat_map(|own| own.side_tables(entity)) {
                if let SideKind::Columns(columns) = &side.kind {
                    wanted.tables.push(side_table(entity, &side.name, columns, &mut names));
                }
            }
        }
        // A text index is also kept for an entity whose own table is somebody else's.
        for entity in database.entities() {
            for side in database.tx.extensions(entity).flat_map(|own| own.side_tables(entity)) {
                if matches!(side.kind, SideKind::KeyNumbers) && wanted.table(&side.name).is_none() {
                    wanted.tables.push(table::table_of_key_numbers(&side.name, &mut names));
                }
                if matches!(side.kind, SideKind::TextIndex) && !wanted.has_text_index(&side.name) {
                    wanted.text_indexes.push((side.name, entity.id));
                }
            }
        }
        wanted
    }

    pub(super) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| same_name(&table.name, name))
    }

    pub(super) fn has_text_index(&self, name: &str) -> bool {
        self.text_indexes.iter().any(|(own, _)| own == name)
    }
}

/// Adds the columns of a further entity to a table. The first entity's inserts give them no value.
fn share(table: &mut Table, mut columns: Vec<Column>) {
    columns.retain(|column| table.column(&column.name).is_none());
    columns.iter_mut().for_each(|column| column.nullable |= column.default.is_none());
    table.columns.extend(columns);
}
