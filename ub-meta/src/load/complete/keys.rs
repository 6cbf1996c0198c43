//! What follows from `key`, for an entity and for the references to it.

use super::EntityList;
use crate::attribute::KeyedReference;
use crate::{Attribute, DataType, Entity};

/// Makes the attributes of a key required. A key that is only a whole number named `ID` is the usual one.
pub(super) fn settle(entity: &mut Entity) {
    let Some(key) = &entity.key else { return };
    let is_number = |id: &Attribute| matches!(id.data_type, DataType::Id | DataType::BigInt);
    if *key == ["ID"] && entity.attribute("ID").is_none_or(is_number) {
        entity.key = None;
        return;
    }
    for attribute in entity.attributes.iter_mut().filter(|one| key.contains(&one.name)) {
        attribute.allow_null = false;
    }
}

/// Gives each reference the type of the attribute that it joins on.
pub(super) fn type_references(entities: &mut EntityList, is_strict: bool) {
    // A key can itself be a reference, so a type may take several rounds to arrive.
    for _ in 0..entities.iter().filter(|entity| is_strict || !entity.has_id()).count() * 2 {
        let mut has_changed = false;
        for position in 0..entities.len() {
            for at in 0..entities[position].attributes.len() {
                let entity = &entities[position];
                let own = &entity.attributes[at];
                if let Some(typed) =
                    typed(own, entity, entities, is_strict).filter(|typed| typed != own)
                {
                    entities[position].attributes[at] = typed;
                    has_changed = true;
                }
            }
        }
        if !has_changed {
            break;
        }
    }
}

/// None if the reference is an ordinary one, or has a mistake that the checks will report.
fn typed(
    reference: &Attribute,
    owner: &Entity,
    entities: &EntityList,
    is_strict: bool,
) -> Option<Attribute> {
    let target = reference.associated_entity.as_ref().filter(|_| reference.is_reference());
    let target = entities.find(target?)?;
    // UnityBase takes every reference for a whole number, be it joined on a code.
    let is_by_code = || {
        let joined = target.attribute(reference.joins_on());
        joined.is_some_and(|own| !own.data_type.is_integer())
            && reference.via.is_empty()
            && !owner.is_reverse_reference(reference)
    };
    if target.has_id() && owner.has_id() && !(is_strict && is_by_code()) {
        return None;
    }
    if !reference.via.is_empty() {
        let mut holders = reference.via.iter().filter_map(|name| owner.attribute(name));
        return Some(Attribute {
            keyed: Some(KeyedReference::ToKey),
            allow_null: holders.any(|holder| holder.allow_null),
            allow_sort: false,
            ..reference.clone()
        });
    }
    let key = match target.key_attributes()[..] {
        [only] => Some(only),
        _ => None,
    };
    let joined = reference.association_attr.as_ref().map_or(key, |name| target.attribute(name))?;
    let keyed = match key.is_some_and(|key| key.name == joined.name) {
        _ if target.is_id(joined) || !joined.has_column() => return None,
        true => KeyedReference::ToKey,
        false => KeyedReference::ToAttribute,
    };
    Some(Attribute {
        keyed: Some(keyed),
        association_attr: Some(joined.name.clone()),
        data_type: joined.data_type,
        size: reference.size.or(joined.size),
        precision: joined.precision,
        scale: joined.scale,
        enum_group: joined.enum_group.clone(),
        values: joined.values.clone(),
        // A foreign key holds only if both columns spell their values alike.
        stored_as: reference.stored_as.clone().or(joined.stored_as.clone()),
        ..reference.clone()
    })
}
