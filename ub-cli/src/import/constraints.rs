//! Turns a table's indexes and constraints into an entity's `dbExtensions`.

use super::Importer;
use super::keys::KEY_INDEX_PREFIX;
use ub_meta::{DataType, Definition, Entity, Extension, ExtensionKind, IndexKey};
use ub_runtime::__private::{Check, Table};

/// A table, with the attribute name that each of its columns was given.
pub(super) struct NamedColumns<'a> {
    pub table: &'a Table,
    pub names: &'a [String],
}

impl NamedColumns<'_> {
    pub(super) fn attribute_of(&self, column: &str) -> Option<&str> {
        let at = self.table.columns.iter().position(|one| one.name.eq_ignore_ascii_case(column))?;
        Some(&self.names[at])
    }

    /// None if the key is an expression or a generated column, which the metadata cannot index.
    fn index_key(&self, column: &str, descending: bool) -> Option<IndexKey> {
        if self.table.column(column)?.is_computed() {
            return None;
        }
        let mut key = IndexKey::new(self.attribute_of(column)?);
        key.descending = descending;
        Some(key)
    }

    /// Whether a migration makes this check by itself, to keep a Boolean attribute to 0 and 1.
    fn is_boolean_check(&self, check: &Check, entity: &Entity) -> bool {
        let checked = self.table.columns.iter().filter(|column| check.is_flag_of(&column.name));
        checked.filter_map(|column| entity.attribute(self.attribute_of(&column.name)?)).any(
            |attribute| attribute.data_type == DataType::Boolean && attribute.column_type.is_none(),
        )
    }
}

/// An extension, with the name that the database has for it.
type Found<'a> = (&'a str, Extension);

impl Importer<'_> {
    pub(super) fn add_constraints(&self, columns: &NamedColumns<'_>, entity: &mut Entity) {
        let mut found = indexes(columns);
        found.extend(checks(columns, entity));
        found.extend(self.foreign_keys_on_id(columns));
        let named = found.into_iter().zip(1..).map(|((stored, extension), number)| {
            if is_usable_name(stored) {
                (stored.to_owned(), extension)
            } else {
                (format!("{}_{number}", entity.name), extension)
            }
        });
        entity.db_extensions.extend(named);
    }

    /// A foreign key on another column makes a reference attribute, but the ID cannot be one.
    fn foreign_keys_on_id<'a>(&self, columns: &NamedColumns<'a>) -> Vec<Found<'a>> {
        let mut found = Vec::new();
        for key in &columns.table.foreign_keys {
            if let Some(id) = self.id_column(columns.table)
                && key.has_column(&id.name)
                && let Some(target) = self.target(columns.table, key).filter(|target| target.has_id)
            {
                let mut definition = Definition::default();
                definition.key = Some("ID".into());
                definition.references = Some(target.entity.to_owned());
                found.push((key.name.as_str(), extension(ExtensionKind::Fk, definition)));
            }
        }
        found
    }
}

fn indexes<'a>(columns: &NamedColumns<'a>) -> Vec<Found<'a>> {
    let mut found = Vec::new();
    for index in &columns.table.indexes {
        if index.keys.is_empty() || index.name.starts_with(KEY_INDEX_PREFIX) {
            continue;
        }
        let keys =
            index.keys.iter().map(|(column, descending)| columns.index_key(column, *descending));
        let Some(keys) = keys.collect() else { continue };
        let mut definition = Definition::default();
        definition.keys = keys;
        definition.is_unique = index.is_unique;
        found.push((index.name.as_str(), extension(ExtensionKind::Index, definition)));
    }
    found
}

fn checks<'a>(columns: &NamedColumns<'a>, entity: &Entity) -> Vec<Found<'a>> {
    let mut found = Vec::new();
    for check in &columns.table.checks {
        if !columns.is_boolean_check(check, entity) {
            let mut definition = Definition::default();
            definition.check = Some(check.condition.clone());
            found.push((check.name.as_str(), extension(ExtensionKind::Check, definition)));
        }
    }
    found
}

fn extension(kind: ExtensionKind, definition: Definition) -> Extension {
    let mut extension = Extension::default();
    extension.kind = kind;
    extension.definition = Some(definition);
    extension
}

/// Whether a migration could make an object of this name. A database reserves a prefix for the
/// indexes that it names itself.
fn is_usable_name(name: &str) -> bool {
    !name.is_empty()
        && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        && !name.starts_with("sqlite_")
}
