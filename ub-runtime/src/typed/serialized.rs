//! Serde's traits for changes and drafts.

use super::json::Names;
use super::{Change, Draft, EntityType};
use crate::AnyKey;
use crate::schema::Values;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::Value as Json;

fn serialize<E: EntityType, S: Serializer>(
    key: Option<&AnyKey>,
    values: &Values,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    Names::of(E::__KEY, E::__FIELDS)
        .and_then(|names| names.write(key, values))
        .map_err(ser::Error::custom)?
        .serialize(serializer)
}

/// An object with the attributes that it sets. One with [`Change::set_with`] cannot be serialized.
impl<E: EntityType> Serialize for Change<E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize::<E, S>(None, &self.0, serializer)
    }
}

/// It takes any attribute that can be set. For a client's JSON, use [`Entity::change_from_json`](crate::Entity::change_from_json).
impl<'de, E: EntityType> Deserialize<'de> for Change<E> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let body = Json::deserialize(deserializer)?;
        let (_, values) = Names::of(E::__KEY, E::__FIELDS)
            .and_then(|names| names.read_all(body, false))
            .map_err(de::Error::custom)?;
        Ok(Self::of(values))
    }
}

/// An object with the attributes that it has, and its key if it was given one.
impl<E: EntityType> Serialize for Draft<E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize::<E, S>(self.key.as_ref(), &self.change.0, serializer)
    }
}

/// It takes the key and any attribute that can be set, so it is not for a client's JSON. One that is
/// required and missing fails the insert.
impl<'de, E: EntityType> Deserialize<'de> for Draft<E> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let body = Json::deserialize(deserializer)?;
        let (key, values) = Names::of(E::__KEY, E::__FIELDS)
            .and_then(|names| names.read_all(body, true))
            .map_err(de::Error::custom)?;
        Ok(Self { key, change: Change::of(values) })
    }
}
