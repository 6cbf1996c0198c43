//! Finds the key of a table, and the entity that a foreign key refers to.

use super::Importer;
use ub_runtime::__private::{Column, ForeignKey, SqlType, Table};

/// A migration gives this prefix to a unique index that serves as a table's primary key.
pub(super) const KEY_INDEX_PREFIX: &str = "ubrs_pk_";

pub(super) fn is_integer(column: &Column) -> bool {
    matches!(column.sql_type(), SqlType::Integer(_))
}

fn is_numbered(column: &Column) -> bool {
    let is_serial = column.default.as_ref().is_some_and(|sql| sql.starts_with("nextval("));
    !column.nullable && (column.is_counter || is_serial)
}

/// The column that can be the entity's ID: the table's key, if that is one integer column. Without a
/// key, it is a column that the database numbers.
pub(super) fn id_column(table: &Table) -> Option<&Column> {
    let key_index = table.indexes.iter().find(|index| index.name.starts_with(KEY_INDEX_PREFIX));
    let keys: Vec<&String> = match key_index {
        Some(index) => index.keys.iter().map(|(column, _)| column).collect(),
        None => table.primary_key.iter().collect(),
    };
    let column = match keys[..] {
        [key] => table.column(key),
        [] => table.columns.iter().find(|column| is_numbered(column)),
        _ => None,
    };
    column.filter(|column| is_integer(column) && !column.is_computed())
}

pub(super) fn foreign_key_on<'a>(table: &'a Table, column: &str) -> Option<&'a ForeignKey> {
    table.foreign_keys.iter().find(|key| key.column.eq_ignore_ascii_case(column))
}

impl Importer<'_> {
    /// The entity that a foreign key refers to, if the key points at that entity's ID.
    pub(super) fn target(&self, key: &ForeignKey) -> Option<&str> {
        let (table, entity) = self.tables.get(&key.table.to_ascii_lowercase())?;
        let id = id_column(table)?;
        // A foreign key that names no column points at the primary key.
        let points_at_id =
            key.references.is_empty() || id.name.eq_ignore_ascii_case(&key.references);
        points_at_id.then_some(entity)
    }

    /// The owner and the target, if the table is the link table of a Many attribute.
    pub(super) fn link_ends(&self, table: &Table) -> Option<(&str, &str)> {
        let columns =
            table.columns.iter().filter(|column| !column.name.eq_ignore_ascii_case("mi_tenantID"));
        if columns.count() != 2 {
            return None;
        }
        let owner = self.target(foreign_key_on(table, "sourceID")?)?;
        let target = self.target(foreign_key_on(table, "destID")?)?;
        Some((owner, target))
    }
}
