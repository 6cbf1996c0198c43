//! What an attribute is in Rust: its type, its marker, and whether a new row must give it.
//!
//! A marker is the value that a closure such as `|o| o.total` returns. Its type tells the compiler
//! the attribute's position, its type, whether it may be null and who may write it, so that a wrong
//! call does not compile. Types are written as text, in which `ub` is the runtime.

use crate::Options;
use crate::names::Names;
use proc_macro2::Ident;
use ub_meta::__private::Beyond;
use ub_meta::{Attribute, DataType, Dialect, Domain, DsType, Entity, Generated};

/// One attribute, as generated code has it.
pub(crate) struct Field<'a> {
    pub attribute: &'a Attribute,
    pub name: &'a Ident,
    /// The attribute's position in its entity.
    pub index: usize,
    pub value_type: ValueType,
    pub marker: Marker,
    /// Whether the row struct has it.
    pub is_in_row: bool,
    /// Whether the `New…` struct has it.
    pub is_required: bool,
}

/// The type of an attribute's values, without the `Option`.
pub(crate) struct ValueType {
    pub text: String,
    pub is_copy: bool,
    /// Whether the runtime has a value of it to stand in for one that cannot be read.
    pub has_placeholder: bool,
}

/// The type of an attribute's marker.
pub(crate) struct Marker {
    pub kind: MarkerKind,
    /// The type arguments that follow the path and the position.
    pub arguments: String,
}

/// The runtime's marker types. Generated code spells them as `Debug` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MarkerKind {
    Attr,
    Ref,
    Many,
}

/// How an attribute is written. Generated code spells these as `Debug` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Access {
    Key,
    Computed,
    KeptByMixin,
    Translated,
    Plain,
}

pub(crate) fn fields<'a>(
    entity: &'a Entity,
    domain: &Domain,
    names: &'a Names,
    options: &Options,
) -> Vec<Field<'a>> {
    let has_mappings = entity.attributes.iter().any(|one| !one.mapping.is_empty());
    let field_names = &names.entities[&entity.name].members;
    let mut fields = Vec::with_capacity(field_names.len());
    for (index, (attribute, name)) in entity.attributes.iter().zip(field_names).enumerate() {
        let value_type = value_type(entity, attribute, domain, names);
        fields.push(Field {
            attribute,
            name,
            index,
            marker: marker(entity, attribute, &value_type.text, names),
            value_type,
            is_in_row: entity.is_in_row(attribute),
            is_required: needs_value(entity, attribute)
                && (!has_mappings || owns_column(entity, attribute))
                && !options.is_filled_by_handler(entity, attribute),
        });
    }
    fields
}

/// Whether it is the entity's `Id`. A virtual entity may have an `ID` of another type, which is not.
pub(crate) fn is_id(entity: &Entity, attribute: &Attribute) -> bool {
    entity.is_id(attribute) && attribute.data_type.is_integer()
}

/// The type of an entity's key.
pub(crate) fn key_type(entity: &Entity, domain: &Domain, names: &Names) -> ValueType {
    let name = names.of_entity(&entity.name);
    let parts: Vec<ValueType> = match &entity.key {
        None => {
            return ValueType {
                text: format!("ub::Id<{name}>"),
                is_copy: true,
                has_placeholder: true,
            };
        }
        Some(_) => {
            entity.key_attributes().iter().map(|own| plain_type(own, domain, names)).collect()
        }
    };
    let text = match &parts[..] {
        [only] => format!("ub::RowKey<{name}, {}>", only.text),
        _ => format!(
            "({})",
            parts.iter().map(|part| part.text.as_str()).collect::<Vec<_>>().join(", ")
        ),
    };
    ValueType { text, is_copy: parts.iter().all(|part| part.is_copy), has_placeholder: false }
}

/// Whether it alone is the key, and so has the key's type. A reference keeps its target's.
pub(crate) fn is_whole_key(entity: &Entity, attribute: &Attribute) -> bool {
    let is_only =
        entity.key.as_ref().is_some_and(|key| key.len() == 1) && entity.is_in_key(attribute);
    is_id(entity, attribute) || (is_only && !attribute.is_reference())
}

fn value_type(entity: &Entity, attribute: &Attribute, domain: &Domain, names: &Names) -> ValueType {
    if is_whole_key(entity, attribute) || entity.is_reverse_reference(attribute) {
        return key_type(entity, domain, names);
    }
    plain_type(attribute, domain, names)
}

/// The type that an attribute has unless it is its entity's key.
fn plain_type(attribute: &Attribute, domain: &Domain, names: &Names) -> ValueType {
    let other = attribute
        .associated_entity
        .as_ref()
        .filter(|_| attribute.keyed.is_some() && attribute.joins_on_key());
    match other.and_then(|name| domain.entity(name)) {
        // Its holders have the values, and it only leads on.
        Some(_) if !attribute.via.is_empty() => {
            ValueType { text: "()".into(), is_copy: true, has_placeholder: false }
        }
        Some(target) => key_type(target, domain, names),
        None => match &attribute.rust_type {
            Some(path) => {
                let text = if attribute.is_array { format!("Vec<{path}>") } else { path.clone() };
                ValueType { text, is_copy: false, has_placeholder: false }
            }
            None => base_type(attribute, names),
        },
    }
}

/// The type that an attribute has without `rustType`.
pub(crate) fn base_type(attribute: &Attribute, names: &Names) -> ValueType {
    let traits = attribute.data_type.traits();
    let group = attribute.enum_group.as_ref().and_then(|group| names.enums.get(group));
    let text = match (attribute.data_type, group) {
        (DataType::Enum, Some(group)) => {
            return ValueType {
                text: group.type_name.to_string(),
                is_copy: true,
                has_placeholder: true,
            };
        }
        (DataType::TextArray, Some(group)) => format!("Vec<{}>", group.type_name),
        (DataType::Entity, _) if attribute.joins_on_key() => {
            format!("ub::Id<{}>", target(attribute, names))
        }
        (DataType::Many, _) => format!("Vec<ub::Id<{}>>", target(attribute, names)),
        _ => traits.rust_type.to_owned(),
    };
    ValueType { text, is_copy: traits.is_copy, has_placeholder: !attribute.is_array }
}

/// The struct of the entity that a reference points to.
fn target<'n>(reference: &Attribute, names: &'n Names) -> &'n Ident {
    names.of_entity(reference.associated_entity.as_deref().expect("references were checked"))
}

fn access(entity: &Entity, attribute: &Attribute) -> Access {
    if is_id(entity, attribute) || (!entity.has_id() && entity.is_in_key(attribute)) {
        Access::Key
    } else if attribute.is_computed()
        || attribute.generated == Some(Generated::Always)
        || !attribute.via.is_empty()
        || entity.is_reverse_reference(attribute)
    {
        Access::Computed
    } else if attribute.added_by.is_some()
        && !entity.facts.open_to_callers.contains(&attribute.name)
    {
        Access::KeptByMixin
    } else if attribute.is_multi_lang {
        Access::Translated
    } else {
        Access::Plain
    }
}

fn marker(entity: &Entity, attribute: &Attribute, value_type: &str, names: &Names) -> Marker {
    let access = access(entity, attribute);
    let null = if attribute.allow_null { "ub::Nullable" } else { "ub::NotNull" };
    if is_id(entity, attribute)
        && let Some(parent) = &entity.facts.parent
    {
        // A path through the key leads to the parent's row.
        let arguments =
            format!("{}, {null}, ub::{access:?}, {value_type}", names.of_entity(parent));
        return Marker { kind: MarkerKind::Ref, arguments };
    }
    // Arguments that have their default are left out, which keeps the code and rustc's messages
    // short.
    let tail = if access != Access::Plain {
        format!(", {null}, ub::{access:?}")
    } else if attribute.allow_null {
        format!(", {null}")
    } else {
        String::new()
    };
    let (kind, arguments) = match attribute.beyond() {
        Beyond::AssociatedEntity => {
            let target = target(attribute, names);
            if attribute.data_type == DataType::Many {
                (MarkerKind::Many, target.to_string())
            } else if attribute.keyed.is_none()
                && attribute.joins_on() == "ID"
                && !is_id(entity, attribute)
            {
                (MarkerKind::Ref, format!("{target}{tail}"))
            } else {
                (MarkerKind::Ref, format!("{target}, {null}, ub::{access:?}, {value_type}"))
            }
        }
        // The last argument says that the join may find no row, as no foreign key guards it.
        Beyond::SystemEntity(name) if names.entities.contains_key(name) => {
            let rows = names.of_entity(name);
            (MarkerKind::Ref, format!("{rows}, {null}, ub::{access:?}, {value_type}, ub::Nullable"))
        }
        _ => (MarkerKind::Attr, format!("{value_type}{tail}")),
    };
    Marker { kind, arguments }
}

/// Whether an insert fails without a value for it.
fn needs_value(entity: &Entity, attribute: &Attribute) -> bool {
    // A Boolean is false unless it is given, which is no default for a key or a reference.
    let names_row = attribute.is_reference() || entity.is_in_key(attribute);
    !attribute.allow_null
        && (attribute.parsed_default().is_none()
            || (names_row && attribute.default_value.is_none()))
        && attribute.generated.is_none()
        && attribute.added_by.is_none()
        && !is_id(entity, attribute)
        && !attribute.is_computed()
        && entity.is_in_row(attribute)
}

/// Of several attributes in one column, a new row gives only the one that defines the column.
fn owns_column(entity: &Entity, attribute: &Attribute) -> bool {
    entity.ds_type == DsType::Virtual
        || entity
            .column_owner(attribute, Dialect::FOR_GENERATED_CODE)
            .is_some_and(|owner| owner.name == attribute.name)
}
