//! The columns that an entity wants.

use crate::call;
use crate::catalogue::{Column, Content, Fill, SqlType, Table};
use crate::driver::Dialect;
use crate::migrate::database::Database;
use crate::quoting::literal;
use crate::schema::EntityInfo;
use ub_meta::{Attribute, DataType, DefaultValue, DsType};

/// The table that a migration keeps for an entity. One in another schema is left to its owner.
pub(in crate::migrate) fn table_of(entity: &EntityInfo, dialect: &dyn Dialect) -> Option<String> {
    let name = entity.exec_table(dialect.name());
    (entity.ds_type == DsType::Normal && !name.contains(['.', '(']))
        .then(|| dialect.catalogue_name(name))
}

/// An attribute's column for one of [`column_langs`].
pub(in crate::migrate) fn column_of(
    attribute: &Attribute,
    lang: Option<&str>,
    dialect: &dyn Dialect,
) -> Option<String> {
    let column = dialect.catalogue_name(attribute.column(dialect.name())?);
    Some(match lang {
        Some(lang) => format!("{column}_{}", dialect.catalogue_name(lang)),
        None => column,
    })
}

/// No language for the plain column, and then each language that has a column of its own.
pub(in crate::migrate) fn column_langs<'a>(
    entity: &'a EntityInfo,
    attribute: &Attribute,
) -> Vec<Option<&'a str>> {
    let extra = entity.extra_langs.iter().filter(|_| attribute.is_multi_lang);
    std::iter::once(None).chain(extra.map(|lang| Some(lang.as_str()))).collect()
}

/// The SQL for a value that is required and missing. A reference has nothing to stand in for it.
pub(in crate::migrate) fn stand_in(
    column: &Column,
    table: &Table,
    dialect: &dyn Dialect,
) -> Option<String> {
    column.default.clone().or(match column.sql_type() {
        _ if table.foreign_keys.iter().any(|key| key.has_column(&column.name)) => None,
        SqlType::Text(_) => Some("''".into()),
        own @ SqlType::Timestamp => Some(dialect.typed_literal("1970-01-01", own)),
        own @ SqlType::Microseconds => {
            Some(dialect.typed_literal("1970-01-01T00:00:00.000000Z", own))
        }
        own @ SqlType::Json => Some(dialect.typed_literal("null", own)),
        own @ SqlType::Bytes => Some(dialect.typed_literal("", own)),
        own @ SqlType::Uuid => Some(dialect.typed_literal(&uuid::Uuid::nil().to_string(), own)),
        own @ SqlType::Time => Some(dialect.typed_literal("00:00:00", own)),
        SqlType::Array(_) => Some(literal(dialect.empty_array())),
        SqlType::Other => None,
        _ => Some("0".into()),
    })
}

/// The attributes that define a column.
pub(super) fn owners<'a>(entity: &'a EntityInfo, dialect: &dyn Dialect) -> Vec<&'a Attribute> {
    let has_mappings = entity.attributes.iter().any(|one| !one.mapping.is_empty());
    let mut owners: Vec<_> =
        entity.attributes.iter().filter(|one| one.column(dialect.name()).is_some()).collect();
    if has_mappings {
        owners.retain(|one| {
            entity.column_owner(one, dialect.name()).is_some_and(|owner| owner.name == one.name)
        });
    }
    owners
}

pub(super) fn columns(database: Database<'_>, entity: &EntityInfo) -> Vec<Column> {
    let mut columns = Vec::new();
    for attribute in owners(entity, database.dialect) {
        let langs = column_langs(entity, attribute).into_iter();
        columns.extend(langs.filter_map(|lang| column(database, entity, attribute, lang)));
    }
    columns
}

fn column(
    database: Database<'_>,
    entity: &EntityInfo,
    attribute: &Attribute,
    lang: Option<&str>,
) -> Option<Column> {
    let dialect = database.dialect;
    let name = column_of(attribute, lang, dialect)?;
    let former =
        attribute.renamed_from.as_ref().map(|old| Attribute::new(old, attribute.data_type));
    let mixins = || database.tx.extensions(entity).filter(|_| attribute.added_by.is_some());
    let generated = (attribute.generated.is_some() && attribute.data_type == DataType::Timestamp)
        .then_some(DefaultValue::CurrentDate);
    let default =
        mixins().find_map(|mixin| mixin.column_default(attribute, database.spelling())).or_else(
            || Some(dialect.column_default(attribute, attribute.parsed_default().or(generated)?)),
        );
    // Where constraints cannot be added, a table numbers only the one column of its key.
    let is_numbered = entity.is_id(attribute)
        || (matches!(attribute.data_type, DataType::Int | DataType::BigInt)
            && entity.is_in_key(attribute)
            && (entity.key_attrs.len() == 1 || dialect.alters_constraints()));
    let fill = match lang {
        // A new language starts as a copy of the default one.
        Some(_) => {
            Some(Fill::Copy { column: column_of(attribute, None, dialect)?, otherwise: None })
        }
        None if attribute.generated.is_some() && attribute.data_type == DataType::Uuid => {
            Some(Fill::Sql(dialect.random_uuid().into()))
        }
        None => mixins()
            .find_map(|mixin| mixin.fill(entity, attribute, database.spelling()))
            .map(|fill| in_columns(fill, entity, dialect)),
    };
    Some(Column {
        former_name: former.and_then(|former| column_of(&former, lang, dialect)),
        fill,
        keeps_type: attribute.column_type.is_some() || attribute.stored_as.is_some(),
        keeps_default: attribute.generated.is_some() && attribute.default_value.is_none(),
        content: content(attribute),
        is_of_mixin: attribute.added_by.is_some(),
        is_counter: attribute.generated.is_some() && is_numbered,
        ..Column::new(name, dialect.column_type(attribute), attribute.allow_null, default)
    })
}

fn content(attribute: &Attribute) -> Option<Content> {
    match attribute.data_type {
        _ if attribute.column_type.is_some() || attribute.stored_as.is_some() => None,
        DataType::Date => Some(Content::Days),
        DataType::Document => Some(Content::Documents),
        DataType::Enum if !attribute.values.is_empty() => {
            Some(Content::Codes(attribute.values.clone()))
        }
        _ => None,
    }
}

/// A mixin's fill, with a column in place of an attribute.
fn in_columns(fill: call::Fill, entity: &EntityInfo, dialect: &dyn Dialect) -> Fill {
    match fill {
        call::Fill::Sql(sql) => Fill::Sql(sql),
        call::Fill::Placeholder(sql) => Fill::Placeholder(sql),
        call::Fill::Copy(source, sql) => match column_of(entity.meta(source), None, dialect) {
            Some(column) => Fill::Copy { column, otherwise: Some(sql) },
            None => Fill::Sql(sql),
        },
    }
}
