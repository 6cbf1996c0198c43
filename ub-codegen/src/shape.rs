//! What an attribute is in Rust: its type, its marker, and whether a new row must give it.

use crate::Options;
use crate::names::Names;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;
use ub_meta::{Attribute, DataType, Dialect, DsType, Entity};

/// The attributes that a mixin adds and a caller may set all the same.
const OPEN_TO_CALLERS: [&str; 3] = ["mi_owner", "mi_dateFrom", "mi_dateTo"];

pub(crate) struct Field<'a> {
    pub attribute: &'a Attribute,
    pub name: &'a Ident,
    pub index: Literal,
    /// Without the `Option`.
    pub value_type: TokenStream,
    pub marker_kind: TokenStream,
    pub marker_type: TokenStream,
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
    let field = |(at, (attribute, name)): (usize, (&'a Attribute, &'a Ident))| {
        let index = Literal::usize_unsuffixed(at);
        let is_id = attribute.name == "ID" && attribute.data_type.is_integer();
        let is_reverse = entity.is_reverse_reference(attribute);
        let target = attribute.associated_entity.as_deref().and_then(type_of);
        let value_type = match attribute.data_type {
            _ if is_id || is_reverse => quote!(ub::Id<#own>),
            DataType::Entity if attribute.joins_on() == "ID" => quote!(ub::Id<#target>),
            DataType::Many => quote!(Vec<ub::Id<#target>>),
            DataType::Enum => attribute
                .enum_group
                .as_ref()
                .and_then(|group| names.enums.get(group))
                .map_or(quote!(String), |(name, _)| quote!(#name)),
            other => plain_type(other),
        };
        let is_kept =
            attribute.added_by.is_some() && !OPEN_TO_CALLERS.contains(&attribute.name.as_str());
        let access = match () {
            () if is_id => quote!(ub::Key),
            () if attribute.is_computed() || is_reverse => quote!(ub::Computed),
            () if is_kept => quote!(ub::KeptByMixin),
            () if attribute.is_multi_lang => quote!(ub::Translated),
            () => quote!(ub::Plain),
        };
        let null = if attribute.allow_null { quote!(ub::Nullable) } else { quote!(ub::NotNull) };
        // Defaults are left out of the types, which keeps the code and rustc's messages short.
        let tags = match (access.to_string().ends_with("Plain"), attribute.allow_null) {
            (true, false) => quote!(),
            (true, true) => quote!(, #null),
            (false, _) => quote!(, #null, #access),
        };
        let parent = entity
            .mixins
            .get("unity")
            .and_then(|unity| unity["entity"].as_str())
            .filter(|_| is_id)
            .and_then(type_of);
        let enum_rows = type_of("ubm_enum").filter(|_| attribute.data_type == DataType::Enum);
        let (marker_kind, arguments) = match (attribute.data_type, parent, enum_rows) {
            (_, Some(parent), _) => (quote!(ub::Ref), quote!(#parent, #null, #access, #value_type)),
            (_, _, Some(rows)) => {
                (quote!(ub::Ref), quote!(#rows, #null, #access, #value_type, ub::Nullable))
            }
            (DataType::Many, ..) => (quote!(ub::Many), quote!(#target)),
            (DataType::Entity, ..) if attribute.joins_on() == "ID" && !is_id => {
                (quote!(ub::Ref), quote!(#target #tags))
            }
            (DataType::Entity, ..) => {
                (quote!(ub::Ref), quote!(#target, #null, #access, #value_type))
            }
            _ => (quote!(ub::Attr), quote!(#value_type #tags)),
        };
        let owns_column = || {
            !has_mappings
                || entity
                    .column_owner(attribute, Dialect::Sqlite)
                    .is_some_and(|owner| owner.name == attribute.name)
        };
        let is_required = !attribute.allow_null
            && attribute.default().is_none()
            && attribute.added_by.is_none()
            && !(is_id
                || is_reverse
                || attribute.is_computed()
                || attribute.data_type == DataType::Many)
            && (entity.ds_type == DsType::Virtual || owns_column())
            && (options.filled.is_empty()
                || !options.filled.contains(&format!("{}.{}", entity.name, attribute.name)));
        let marker_type = quote!(#marker_kind<P, #index, #arguments>);
        Field {
            attribute,
            name,
            index,
            value_type,
            marker_kind,
            marker_type,
            is_in_row: entity.is_in_row(attribute),
            is_required,
        }
    };
    entity.attributes.iter().zip(field_names).enumerate().map(field).collect()
}

fn plain_type(data_type: DataType) -> TokenStream {
    match data_type {
        DataType::String | DataType::Text => quote!(String),
        DataType::Int => quote!(i32),
        DataType::Float => quote!(f64),
        DataType::Currency => quote!(ub::Decimal),
        DataType::Boolean => quote!(bool),
        DataType::Date => quote!(ub::NaiveDate),
        DataType::DateTime => quote!(ub::DateTime),
        DataType::Json => quote!(ub::Json),
        DataType::Document => quote!(ub::Document),
        DataType::Blob => quote!(Vec<u8>),
        _ => quote!(i64),
    }
}
