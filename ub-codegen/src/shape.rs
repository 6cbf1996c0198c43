//! What an attribute is in Rust: its type, its marker, and whether a new row must give it.

use crate::Options;
use crate::names::Names;
use proc_macro2::Ident;
use ub_meta::__private::OPEN_TO_CALLERS;
use ub_meta::{Attribute, DataType, Dialect, DsType, Entity};

/// The runtime's marker types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MarkerKind {
    Attr,
    Ref,
    Many,
}

pub(crate) struct Field<'a> {
    pub attribute: &'a Attribute,
    pub name: &'a Ident,
    pub index: usize,
    /// Without the `Option`.
    pub value_type: String,
    pub is_copy: bool,
    pub marker_kind: MarkerKind,
    /// The marker's type arguments after the path and the position.
    pub marker_arguments: String,
    pub is_in_row: bool,
    pub is_required: bool,
}

pub(crate) fn fields<'a>(
    entity: &'a Entity,
    names: &'a Names,
    options: &Options,
) -> Vec<Field<'a>> {
    let (own, field_names) = &names.entities[&entity.name];
    let type_of = |name: &str| names.entities.get(name).map(|(name, _)| name);
    let has_mappings = entity.attributes.iter().any(|one| !one.mapping.is_empty());
    let field = |(index, (attribute, name)): (usize, (&'a Attribute, &'a Ident))| {
        let is_id = attribute.name == "ID" && attribute.data_type.is_integer();
        let is_reverse = entity.is_reverse_reference(attribute);
        let target = attribute
            .associated_entity
            .as_deref()
            .and_then(type_of)
            .map(Ident::to_string)
            .unwrap_or_default();
        let value_type = match attribute.data_type {
            _ if is_id || is_reverse => format!("ub::Id<{own}>"),
            DataType::Entity if attribute.joins_on() == "ID" => format!("ub::Id<{target}>"),
            DataType::Many => format!("Vec<ub::Id<{target}>>"),
            DataType::Enum => attribute
                .enum_group
                .as_ref()
                .and_then(|group| names.enums.get(group))
                .map_or("String".into(), |(name, _)| name.to_string()),
            other => plain_type(other).into(),
        };
        let is_kept =
            attribute.added_by.is_some() && !OPEN_TO_CALLERS.contains(&attribute.name.as_str());
        let access = match () {
            () if is_id => "ub::Key",
            () if attribute.is_computed() || is_reverse => "ub::Computed",
            () if is_kept => "ub::KeptByMixin",
            () if attribute.is_multi_lang => "ub::Translated",
            () => "ub::Plain",
        };
        let null = if attribute.allow_null { "ub::Nullable" } else { "ub::NotNull" };
        // Defaults are left out of the types, which keeps the code and rustc's messages short.
        let tags = match (access == "ub::Plain", attribute.allow_null) {
            (true, false) => String::new(),
            (true, true) => format!(", {null}"),
            (false, _) => format!(", {null}, {access}"),
        };
        let parent = entity
            .mixins
            .get("unity")
            .and_then(|unity| unity["entity"].as_str())
            .filter(|_| is_id)
            .and_then(type_of);
        let enum_rows = type_of("ubm_enum").filter(|_| attribute.data_type == DataType::Enum);
        let (marker_kind, arguments) = match (attribute.data_type, parent, enum_rows) {
            (_, Some(parent), _) => {
                (MarkerKind::Ref, format!("{parent}, {null}, {access}, {value_type}"))
            }
            (_, _, Some(rows)) => {
                (MarkerKind::Ref, format!("{rows}, {null}, {access}, {value_type}, ub::Nullable"))
            }
            (DataType::Many, ..) => (MarkerKind::Many, target),
            (DataType::Entity, ..) if attribute.joins_on() == "ID" && !is_id => {
                (MarkerKind::Ref, format!("{target}{tags}"))
            }
            (DataType::Entity, ..) => {
                (MarkerKind::Ref, format!("{target}, {null}, {access}, {value_type}"))
            }
            _ => (MarkerKind::Attr, format!("{value_type}{tags}")),
        };
        let owns_column = || {
            !has_mappings
                || entity
                    .column_owner(attribute, Dialect::Sqlite)
                    .is_some_and(|owner| owner.name == attribute.name)
        };
        let is_required = !attribute.allow_null
            && attribute.parsed_default().is_none()
            && attribute.added_by.is_none()
            && !(is_id
                || is_reverse
                || attribute.is_computed()
                || attribute.data_type == DataType::Many)
            && (entity.ds_type == DsType::Virtual || owns_column())
            && (options.filled.is_empty()
                || !options.filled.contains(&format!("{}.{}", entity.name, attribute.name)));

        Field {
            attribute,
            name,
            index,
            is_copy: is_copy(&value_type),
            value_type,
            marker_kind,
            marker_arguments: arguments,
            is_in_row: entity.is_in_row(attribute),
            is_required,
        }
    };
    entity.attributes.iter().zip(field_names).enumerate().map(field).collect()
}

fn plain_type(data_type: DataType) -> &'static str {
    match data_type {
        DataType::String | DataType::Text => "String",
        DataType::Int => "i32",
        DataType::Float => "f64",
        DataType::Currency => "ub::Decimal",
        DataType::Boolean => "bool",
        DataType::Date => "ub::NaiveDate",
        DataType::DateTime => "ub::DateTime",
        DataType::Json => "ub::Json",
        DataType::Document => "ub::Document",
        DataType::Blob => "Vec<u8>",
        _ => "i64",
    }
}

fn is_copy(value_type: &str) -> bool {
    !matches!(value_type, "String" | "ub::Json" | "ub::Document") && !value_type.starts_with("Vec<")
}
