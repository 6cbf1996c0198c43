//! Finds the key of a table, and the entity that a foreign key refers to.

use super::Importer;
use ub_meta::DataType;
use ub_runtime::__private::{Column, ForeignKey, Index, SqlType, Table};

/// A migration gives this prefix to a unique index that serves as a table's primary key.
pub(super) const KEY_INDEX_PREFIX: &str = "ubrs_pk_";

/// The most attributes that the metadata takes in a key.
const MOST_IN_KEY: usize = 12;

fn is_integer(column: &Column) -> bool {
    matches!(column.sql_type(), SqlType::Integer(_))
}

fn columns_named<'a, 'n>(
    table: &'a Table,
    names: impl IntoIterator<Item = &'n String>,
) -> Vec<&'a Column> {
    names.into_iter().filter_map(|name| table.column(name)).collect()
}

/// The columns that tell a table's rows apart: its primary key, or else a unique index on required columns.
fn key_columns(table: &Table) -> Vec<&Column> {
    let unique = table.indexes.iter().filter(|index| index.is_unique && !index.keys.is_empty());
    let of_index = |index: &Index| columns_named(table, index.keys.iter().map(|(name, _)| name));
    if let Some(index) = unique.clone().find(|index| index.name.starts_with(KEY_INDEX_PREFIX)) {
        return of_index(index);
    }
    if !table.primary_key.is_empty() {
        return columns_named(table, &table.primary_key);
    }

    // A migration would add a second index for a key that descends.
    let ascending = unique.filter(|index| index.keys.iter().all(|(_, descends)| !descends));
    ascending
        .map(of_index)
        .find(|key| key.iter().all(|column| !column.nullable))
        .unwrap_or_default()
}

/// The table's key, if that is one integer column.
pub(super) fn integer_key(table: &Table) -> Option<&Column> {
    let [only] = key_columns(table)[..] else { return None };
    (is_integer(only) && !only.is_computed()).then_some(only)
}

pub(super) fn foreign_key_on<'a>(table: &'a Table, column: &str) -> Option<&'a ForeignKey> {
    table.foreign_keys.iter().find(|key| key.columns.len() == 1 && key.has_column(column))
}

/// Where a foreign key leads.
pub(super) struct Target<'a> {
    pub entity: &'a str,
    pub has_id: bool,
    /// The foreign key's own columns, in the order of the target's key.
    pub holders: Vec<&'a Column>,
}

impl Importer<'_> {
    /// The table of a foreign key and the name of its entity, unless that table is left out.
    fn referred_to(&self, key: &ForeignKey) -> Option<&(&Table, String)> {
        let is_left_out = self.database.catalogue.twins.contains(&key.table);
        self.tables.get(&key.table.to_ascii_lowercase()).filter(|_| !is_left_out)
    }

    /// The column that becomes the entity's ID. An integer key that holds another table's becomes a
    /// reference instead, unless it is named `ID` or the references go in a circle.
    pub(super) fn id_column<'t>(&self, table: &'t Table) -> Option<&'t Column> {
        let id = integer_key(table)?;
        let parent = |own: &&Table| {
            let key = foreign_key_on(own, &integer_key(own)?.name)?;
            Some(self.referred_to(key)?.0)
        };
        let chain = std::iter::successors(parent(&table), parent).take(self.tables.len()).count();
        let is_reference =
            (1..self.tables.len()).contains(&chain) && !id.name.eq_ignore_ascii_case("ID");
        (!is_reference).then_some(id)
    }

    /// The columns of the entity's key. It has none if the metadata cannot take one of them for that.
    pub(super) fn key<'t>(&self, table: &'t Table) -> Vec<&'t Column> {
        let fits = |column: &&Column| {
            let own = self.attribute(String::new(), column, table);
            own.has_column()
                && !own.is_array
                && !matches!(own.data_type, DataType::Float | DataType::Double | DataType::Json)
        };
        let key = key_columns(table);
        if key.len() <= MOST_IN_KEY && key.iter().all(fits) { key } else { Vec::new() }
    }

    /// None unless the foreign key points at the key of an entity, with columns of the same kinds.
    pub(super) fn target<'t>(&'t self, table: &'t Table, key: &ForeignKey) -> Option<Target<'t>> {
        let (other, entity) = self.referred_to(key)?;
        let parts = self.key(other);
        let holder = |(at, part): (usize, &&Column)| {
            // A foreign key that names no column points at the primary key.
            let is_part = |(own, name): (usize, &String)| {
                if name.is_empty() { own == at } else { name.eq_ignore_ascii_case(&part.name) }
            };
            let holder =
                table.column(&key.columns[key.references.iter().enumerate().position(is_part)?])?;
            let [own, theirs] = [(holder, table), (*part, *other)]
                .map(|(column, of)| self.attribute(String::new(), column, of).data_type);
            let is_alike = own == theirs
                || (own.is_integer() && theirs.is_integer())
                || (own.is_text() && theirs.is_text());
            is_alike.then_some(holder)
        };
        let holders: Vec<&Column> = parts.iter().enumerate().map(holder).collect::<Option<_>>()?;
        let is_stored = holders.len() == 1 || holders.iter().all(|column| !column.is_computed());
        (holders.len() == key.columns.len() && is_stored).then(|| Target {
            entity,
            has_id: self.id_column(other).is_some(),
            holders,
        })
    }

    /// The owner and the target, if the table is the link table of a Many attribute.
    pub(super) fn link_ends<'t>(&'t self, table: &'t Table) -> Option<(&'t str, &'t str)> {
        let columns =
            table.columns.iter().filter(|column| !column.name.eq_ignore_ascii_case("mi_tenantID"));
        if columns.count() != 2 || table.schema.is_some() {
            return None;
        }
        let end =
            |column| self.target(table, foreign_key_on(table, column)?).filter(|end| end.has_id);
        Some((end("sourceID")?.entity, end("destID")?.entity))
    }
}
