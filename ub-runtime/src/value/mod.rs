//! Values of any attribute type, as they travel behind the typed API.

mod attr_type;
pub(crate) mod coerce;
pub(crate) mod json_numbers;
mod key;
pub(crate) mod letters;
pub(crate) mod newtype;
mod numeral;
mod rules;
pub mod time;
mod types;

pub use attr_type::{AttrType, Placeholder};
pub use key::{AnyKey, KeyType, RowKey};
pub use newtype::Newtype;
pub(crate) use numeral::{all_digits, without_exponent};
pub use types::{ArrayItem, Document, ExactDecimal, Timestamp};
pub(crate) use types::{to_f64, to_six_places};

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use rules::Type;
use rust_decimal::Decimal;
use serde_json::Value as Json;
use std::fmt;
use types::with_value;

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
    /// A `Float` or a `Double`.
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
    /// A `Timestamp`.
    Timestamp(Timestamp),
    /// A `Decimal`.
    ExactDecimal(ExactDecimal),
    /// A `Time`.
    Time(NaiveTime),
    /// A `Uuid`.
    Uuid(uuid::Uuid),
    /// Any type with `isArray`.
    Array(Vec<Value>),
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

    /// The number, if it is a `Currency` or a `Decimal`.
    pub fn as_decimal(&self) -> Option<Decimal> {
        match self {
            Value::Decimal(number) => Some(*number),
            Value::ExactDecimal(number) => Some(number.get()),
            _ => None,
        }
    }

    /// The instant, if it is one or a day, which counts as its midnight in UTC.
    pub fn as_date_time(&self) -> Option<DateTime<Utc>> {
        match self {
            Value::DateTime(instant) => Some(*instant),
            Value::Timestamp(instant) => Some(instant.get()),
            Value::Date(day) => Some(time::midnight(*day)),
            _ => None,
        }
    }

    /// The value as UnityBase's responses spell it: flags as 0 and 1, dates as ISO text, a `Many`
    /// as `"1,2"`, a document as JSON text, bytes in base64.
    pub fn to_json(&self) -> Json {
        let special = with_value!(self, own => own.response_json(), null => Some(Json::Null));
        special.unwrap_or_else(|| self.to_string().into())
    }

    /// The value as a request spells it: as [`Value::to_json`] does, but with `true` and `false` for
    /// flags, text for amounts that a JSON number would round, and the fraction of a second.
    pub fn to_request_json(&self) -> Json {
        let special = with_value!(self, own => own.request_json(), null => None);
        special.unwrap_or_else(|| self.to_json())
    }

    /// Reads JSON with no attribute to say what it is. Only arrays and objects stay JSON.
    pub fn from_json(json: Json) -> Self {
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

    /// About how many bytes it takes in JSON. Each value counts as 16 beside its text, and the parts
    /// of a Json value as more.
    pub(crate) fn json_bytes(&self) -> usize {
        ITEM_BYTES
            + match self {
                Value::Text(text) => escaped_bytes(text),
                Value::Bytes(bytes) => bytes.len() / 3 * 4,
                Value::Ids(ids) => ids.len() * ITEM_BYTES,
                Value::Json(json) => bytes_inside(json),
                Value::Array(items) => {
                    items.iter().map(|item| ITEM_BYTES + item.json_bytes()).sum()
                }
                Value::Document(_) => escaped_bytes(&self.to_string()),
                _ => 0,
            }
    }

    /// What a message calls it. The value itself may be a secret, and stays out of messages.
    pub(crate) fn noun(&self) -> &'static str {
        with_value!(self, own => own.noun(), null => "null")
    }
}

/// Null prints as nothing, and the rest as in [`Value::to_json`], without quotes.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_value!(self, own => own.spell(f), null => Ok(()))
    }
}

const ITEM_BYTES: usize = 16;

/// JSON spells a control character with up to six bytes.
fn escaped_bytes(text: &str) -> usize {
    text.len() + 5 * text.bytes().filter(|&byte| byte < b' ').count()
}

fn bytes_inside(json: &Json) -> usize {
    // A list or an object counts as half of the memory that it takes, which is far more than its text.
    match json {
        Json::String(text) => escaped_bytes(text),
        Json::Array(items) => {
            6 * ITEM_BYTES
                + items.iter().map(|item| 3 * ITEM_BYTES + bytes_inside(item)).sum::<usize>()
        }
        Json::Object(members) => {
            let sizes = members.iter().map(|(key, value)| escaped_bytes(key) + bytes_inside(value));
            9 * ITEM_BYTES + sizes.map(|size| 4 * ITEM_BYTES + size).sum::<usize>()
        }
        _ => 0,
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}

impl crate::sealed::Sealed for Value {}

/// As [`Value::to_json`] spells it.
impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Value::Null, Into::into)
    }
}
