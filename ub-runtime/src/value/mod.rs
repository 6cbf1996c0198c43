//! Values of any attribute type, as they travel behind the typed API.

mod attr_type;
pub(crate) mod coerce;
mod document;
pub(crate) mod text;
pub(crate) mod time;

pub use attr_type::AttrType;
pub use document::Document;

use crate::Id;
use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{DateTime, NaiveDate, Utc};
use rust_decimal::Decimal;
use serde_json::Value as Json;
use std::fmt;

/// A value of any attribute, for code that does not know the entity at compile time.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    #[default]
    Null,
    /// A `Boolean`.
    Bool(bool),
    /// An `Int`, `BigInt`, `TimeLog`, `ID` or `Entity`.
    Int(i64),
    /// A `Float`.
    Float(f64),
    /// A `Currency`.
    Decimal(Decimal),
    /// A `String`, `Text` or `Enum`.
    Text(String),
    /// A `Date`.
    Date(NaiveDate),
    /// A `DateTime`.
    DateTime(DateTime<Utc>),
    /// A `Json`.
    Json(Box<Json>),
    /// A `BLOB`.
    Bytes(Vec<u8>),
    /// A `Many`.
    Ids(Vec<i64>),
    /// A `Document`.
    Document(Box<Document>),
}

impl Value {
    /// Whether it is [`Value::Null`].
    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    /// The text, if it is one.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The whole number or ID, if it is one.
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Value::Int(number) => Some(*number),
            _ => None,
        }
    }

    /// The flag, if it is one.
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Value::Bool(flag) => Some(*flag),
            _ => None,
        }
    }

    /// The bytes, if it is a `BLOB`.
    pub fn as_bytes(&self) -> Option<&[u8]> {
        match self {
            Value::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// The instant, if it is one or a day, which counts as its midnight in UTC.
    pub fn as_date_time(&self) -> Option<DateTime<Utc>> {
        match self {
            Value::DateTime(instant) => Some(*instant),
            Value::Date(day) => Some(time::midnight(*day)),
            _ => None,
        }
    }

    /// The value as UnityBase's responses spell it: flags as 0 and 1, dates as ISO text, a `Many`
    /// as `"1,2"`, a document as JSON text, bytes in base64.
    pub fn to_json(&self) -> Json {
        match self {
            Value::Null => Json::Null,
            Value::Bool(flag) => i64::from(*flag).into(),
            Value::Int(number) => (*number).into(),
            Value::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                (*number as i64).into()
            }
            Value::Float(number) => (*number).into(),
            Value::Decimal(number) => number.normalize().to_string().parse().unwrap_or(Json::Null),
            Value::Ids(ids) if ids.is_empty() => Json::Null,
            // A reader takes text for encoded JSON, so a bare string has to be encoded.
            Value::Json(json) if json.is_string() => json.to_string().into(),
            Value::Json(json) => (**json).clone(),
            other => other.to_string().into(),
        }
    }

    /// The value as a request spells it, which differs only in flags.
    pub(crate) fn to_request_json(&self) -> Json {
        match self {
            Value::Bool(flag) => (*flag).into(),
            // A JSON number would round it.
            Value::Decimal(number) if number.normalize().mantissa().abs() >= 10_i128.pow(15) => {
                number.to_string().into()
            }
            other => other.to_json(),
        }
    }

    /// A JSON value with no attribute to say what it is.
    pub(crate) fn from_json(json: Json) -> Self {
        match json {
            Json::Null => Value::Null,
            Json::Bool(flag) => Value::Bool(flag),
            Json::String(text) => Value::Text(text),
            Json::Number(number) => match number.as_i64() {
                Some(whole) => Value::Int(whole),
                None => Value::Float(number.as_f64().unwrap_or(f64::NAN)),
            },
            other => Value::Json(Box::new(other)),
        }
    }

    /// What it is, for messages. The value itself may be a secret and stays out of them.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Value::Null => "null",
            Value::Bool(_) => "a flag",
            Value::Int(_) => "a whole number",
            Value::Float(_) | Value::Decimal(_) => "a number",
            Value::Text(_) => "text",
            Value::Date(_) => "a date",
            Value::DateTime(_) => "a date and time",
            Value::Json(_) => "JSON",
            Value::Bytes(_) => "bytes",
            Value::Ids(_) => "a list of IDs",
            Value::Document(_) => "a document",
        }
    }
}

/// Null prints as nothing, and the rest as in [`Value::to_json`], without quotes.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Null => Ok(()),
            Value::Bool(flag) => u8::from(*flag).fmt(f),
            Value::Int(number) => number.fmt(f),
            Value::Float(number) => number.fmt(f),
            Value::Decimal(number) => number.fmt(f),
            Value::Text(text) => text.fmt(f),
            Value::Date(day) => time::iso(time::midnight(*day)).fmt(f),
            Value::DateTime(instant) => time::iso(*instant).fmt(f),
            Value::Json(json) => json.fmt(f),
            Value::Bytes(bytes) => BASE64_STANDARD.encode(bytes).fmt(f),
            Value::Ids(ids) => ids.iter().map(i64::to_string).collect::<Vec<_>>().join(",").fmt(f),
            Value::Document(document) => document.to_json().fmt(f),
        }
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}

macro_rules! from_attr_types {
    ($($type:ty),*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                value.into_value()
            }
        }
    )*};
}

from_attr_types!(
    bool,
    i32,
    i64,
    f64,
    Decimal,
    String,
    NaiveDate,
    DateTime<Utc>,
    Json,
    Vec<u8>,
    Document
);

impl crate::sealed::Sealed for Value {}

/// As [`Value::to_json`] spells it.
impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}

impl From<&String> for Value {
    fn from(text: &String) -> Self {
        Value::Text(text.clone())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::Text(text.to_owned())
    }
}

impl<E> From<Id<E>> for Value {
    fn from(id: Id<E>) -> Self {
        Value::Int(id.get())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Value::Null, Into::into)
    }
}
