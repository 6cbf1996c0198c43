//! One wanted table: its key, its indexes, its foreign keys and its checks.

use super::columns::{column_langs, column_of, columns, owners, table_of};
use crate::catalogue::{Check, Column, ForeignKey, Index, Table};
use crate::driver::Dialect;
use crate::migrate::database::Database;
use crate::quoting::{quote, short_name};
use crate::schema::{AttrId, EntityInfo};
use std::collections::HashSet;
use ub_meta::__private::{Piece, pieces};
use ub_meta::{Attribute, DataType, Definition, ExtensionKind, IndexKeys};

/// Each column of an index, and whether it descends.
type Keys = Vec<(String, bool)>;

/// Hands out the names of indexes and constraints. They are made from aliases, which should be
/// unique, but nothing makes them so.
pub(super) struct Names {
    dialect: &'static dyn Dialect,
    taken: HashSet<String>,
}

impl Names {
    pub(super) fn new(dialect: &'static dyn Dialect) -> Self {
        Self { dialect, taken: HashSet::new() }
    }

    fn take(&mut self, wanted: &str) -> String {
        let numbered = (2..).map(|number| format!("{wanted}_{number}"));
        std::iter::once(wanted.to_owned())
            .chain(numbered)
            .map(|name| {
                short_name(&self.dialect.catalogue_name(&name), self.dialect.longest_name())
            })
            .find(|name| self.taken.insert(name.to_ascii_lowercase()))
            .unwrap_or_default()
    }
}

pub(super) fn entity_table(
    database: Database<'_>,
    entity: &EntityInfo,
    name: String,
    names: &mut Names,
) -> Table {
    let (dialect, alias) = (database.dialect, entity.alias().to_uppercase());
    let table = Table {
        columns: columns(database, entity),
        primary_key: identity(entity, dialect),
        primary_key_name: names.take(&format!("PK_{alias}")),
        former_name: entity.renamed_from.as_ref().map(|old| dialect.catalogue_name(old)),
        entity: Some(entity.id),
        is_of_system: ub_meta::__private::is_system(&entity.name),
        name,
        ..Table::default()
    };
    let mut builder = Builder { database, entity, alias, table, names };
    builder.declared_objects();
    owners(entity, dialect).into_iter().for_each(|attribute| builder.objects_of(attribute));
    for reference in entity.attributes.iter().filter(|one| !one.via.is_empty()) {
        builder.objects_of_reference(reference);
    }
    builder.objects_of_mixins();
    builder.unique_index_for_key();
    builder.table
}

pub(super) fn side_table(
    entity: &EntityInfo,
    name: &str,
    columns: &[(String, AttrId)],
    names: &mut Names,
) -> Table {
    let dialect = names.dialect;
    let mut table = Table { name: dialect.catalogue_name(name), ..Table::default() };
    for (own, like) in columns {
        let column = dialect.catalogue_name(own);
        let index = names.take(&format!("IDX_{name}_{own}").to_uppercase());
        table.columns.push(Column::new(
            column.clone(),
            dialect.column_type(entity.meta(*like)),
            false,
            None,
        ));
        table.indexes.push(Index::new(index, vec![(column, false)], false));
    }
    table
}

/// The column of an attribute. An index may also name the column of one language, such as `name_uk`.
fn key_column(entity: &EntityInfo, name: &str, dialect: &dyn Dialect) -> String {
    let column = entity.attribute(name).and_then(|own| column_of(own, None, dialect));
    column.unwrap_or_else(|| dialect.catalogue_name(name))
}

/// The columns that tell an entity's rows apart.
fn identity(entity: &EntityInfo, dialect: &dyn Dialect) -> Vec<String> {
    if let Some(key) = &entity.key {
        return key.iter().map(|name| key_column(entity, name, dialect)).collect();
    }
    let id = entity.meta(entity.id_attr);
    let names: &[&str] = match entity.column_owner(id, dialect.name()) {
        Some(owner) if owner.name == id.name || owner.is_unique => &["ID"],
        None if entity.find("sourceID").and(entity.find("destID")).is_some() => {
            &["sourceID", "destID"]
        }
        _ => &[],
    };
    names.iter().map(|name| key_column(entity, name, dialect)).collect()
}

struct Builder<'a> {
    database: Database<'a>,
    entity: &'a EntityInfo,
    /// The entity's alias in upper case.
    alias: String,
    table: Table,
    names: &'a mut Names,
}

impl Builder<'_> {
    fn column(&self, name: &str) -> String {
        key_column(self.entity, name, self.database.dialect)
    }

    fn keys(&self, declared: &IndexKeys) -> Keys {
        declared.0.iter().map(|key| (self.column(&key.attribute), key.descending)).collect()
    }

    /// Adds an index on `keys`, and then on those of the `appended` attributes that it lacks.
    fn index(&mut self, name: &str, is_unique: bool, mut keys: Keys, appended: &[String]) {
        for column in appended.iter().map(|name| self.column(name)) {
            if keys.iter().all(|(key, _)| *key != column) {
                keys.push((column, false));
            }
        }
        self.table.indexes.push(Index::new(self.names.take(name), keys, is_unique));
    }

    fn check(&mut self, name: &str, condition: String) {
        self.table.checks.push(Check { name: self.names.take(name), condition });
    }

    /// Adds nothing if the target has no table here whose key has a column for each of the attributes.
    fn foreign_key(&mut self, name: Option<&str>, attributes: &[&str], target: &str) {
        let (dialect, target) = (self.database.dialect, self.database.schema().find(target));
        let Some(target) = target.filter(|target| target.connection == self.entity.connection)
        else {
            return;
        };
        let references = identity(target, dialect);
        let Some(table) =
            table_of(target, dialect).filter(|_| references.len() == attributes.len())
        else {
            return;
        };
        let columns: Vec<String> = attributes.iter().map(|name| self.column(name)).collect();
        let column = columns.join("_");
        let usual_name =
            format!("FK_{}_{column}_REF_{}", self.alias, target.alias()).to_uppercase();
        let name = self.names.take(name.unwrap_or(&usual_name));
        let key = ForeignKey { name, columns, table, references, cascades: false };
        if !self.table.has_foreign_key(&key) {
            self.table.foreign_keys.push(key);
        }
    }

    /// Adds what `dbKeys` and `dbExtensions` declare.
    fn declared_objects(&mut self) {
        let entity = self.entity;
        for (name, keys) in &entity.db_keys {
            self.index(name, true, self.keys(keys), &entity.facts.unique_with.keys);
        }
        for (name, extension) in &entity.db_extensions {
            let Some(definition) = &extension.definition else { continue };
            match (extension.kind, definition) {
                (
                    ExtensionKind::Index | ExtensionKind::Catalogue | ExtensionKind::Columnstore,
                    _,
                ) => {
                    let mut appended = Vec::new();
                    if definition.is_unique {
                        let unique_with = &entity.facts.unique_with;
                        appended.clone_from(&unique_with.extensions);
                        // A deleted row or another version then stands in the way of no value.
                        if self.database.schema().domain.strict {
                            appended.extend_from_slice(&unique_with.keys);
                        }
                    }
                    self.index(name, definition.is_unique, self.keys(&definition.keys), &appended);
                }
                (ExtensionKind::Check, Definition { check: Some(condition), .. }) => {
                    self.check(name, condition.clone())
                }
                (
                    ExtensionKind::Fk,
                    Definition { key: Some(key), references: Some(target), .. },
                ) => {
                    self.foreign_key(Some(name), &[key], target);
                }
                _ => {}
            }
        }
    }

    /// Adds what follows from an attribute's type, and from `isUnique`.
    fn objects_of(&mut self, attribute: &Attribute) {
        let (entity, dialect) = (self.entity, self.database.dialect);
        let column = self.column(&attribute.name);
        let stem = format!("{}_{}", self.alias, column.to_uppercase());
        if attribute.is_unique && !self.table.is_keyed_by(&column) {
            for lang in column_langs(entity, attribute) {
                let own = column_of(attribute, lang, dialect).unwrap_or_default();
                let name = format!("UIDX_{}_{}", self.alias, own.to_uppercase());
                self.index(&name, true, vec![(own, false)], &entity.facts.unique_with.attributes);
            }
        }
        if attribute.data_type == DataType::Boolean && attribute.column_type.is_none() {
            // The name is of use only where a check can be dropped by it.
            let name =
                dialect.alters_constraints().then(|| self.names.take(&format!("CHK_{stem}_BOOL")));
            let condition = format!("{} IN (0,1)", quote(&column));
            self.table.checks.push(Check { name: name.unwrap_or_default(), condition });
        }
        self.objects_of_reference(attribute);
    }

    fn objects_of_reference(&mut self, reference: &Attribute) {
        let Some(target) =
            reference.associated_entity.as_ref().filter(|_| reference.is_reference())
        else {
            return;
        };
        let mut holders: Vec<&str> = reference.via.iter().map(String::as_str).collect();
        if holders.is_empty() {
            holders.push(&reference.name);
        }
        if reference.generate_fk && reference.joins_on_key() {
            self.foreign_key(None, &holders, target);
        }
        let columns: Vec<String> = holders.iter().map(|name| self.column(name)).collect();
        if reference.generate_index && !self.starts_an_index(&columns[0]) {
            let name = format!("IDX_{}_{}", self.alias, columns.join("_").to_uppercase());
            self.index(
                &name,
                false,
                columns.into_iter().map(|column| (column, false)).collect(),
                &[],
            );
        }
    }

    fn starts_an_index(&self, column: &str) -> bool {
        let of_indexes = self.table.indexes.iter().filter_map(|index| Some(&index.keys.first()?.0));
        of_indexes.chain(self.table.primary_key.first()).any(|first| first == column)
    }

    fn objects_of_mixins(&mut self) {
        let (facts, dialect) = (&self.entity.facts, self.database.dialect);
        for index in &facts.indexes {
            self.index(&index.name, index.is_unique, Vec::new(), &index.attributes);
        }
        for check in facts.checks.iter().filter(|_| dialect.alters_constraints()) {
            let condition = pieces(&check.condition).into_iter().map(|piece| match piece {
                Piece::Sql(sql) => sql.to_owned(),
                Piece::Attribute(name) => quote(&self.column(name)),
            });
            self.check(&check.name, condition.collect());
        }
        if let Some(parent) = &facts.parent {
            self.foreign_key(None, &["ID"], parent);
        }
    }

    /// Where UnityBase would give the table no primary key, a unique index stands in for ours.
    fn unique_index_for_key(&mut self) {
        let key = &mut self.table.primary_key;
        if !key.is_empty()
            && self.entity.has_id()
            && self.entity.generated_id().is_none()
            && !self.database.dialect.has_primary_key(key)
        {
            let keys = key.drain(..).map(|column| (column, false)).collect();
            self.index(&format!("ubrs_pk_{}", self.entity.name), true, keys, &[]);
        }
    }
}

/// See [`SideTable::key_numbers`](crate::extend::SideTable::key_numbers).
pub(super) fn table_of_key_numbers(name: &str, names: &mut Names) -> Table {
    let dialect = names.dialect;
    let mut table = Table { name: dialect.catalogue_name(name), ..Table::default() };
    for (column, data_type) in [("row_key", DataType::Text), ("number", DataType::BigInt)] {
        let declared = dialect.column_type(&Attribute::new(column, data_type));
        table.columns.push(Column::new(column.into(), declared, false, None));
        let index = names.take(&format!("IDX_{name}_{column}").to_uppercase());
        table.indexes.push(Index::new(index, vec![(column.into(), false)], true));
    }
    table
}
