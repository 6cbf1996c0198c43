//! `Json`: `serde_json::Value` in Rust.

use crate::value::rules::{Problem, Type};
use crate::{AttrType, Value};
use serde_json::Value as Json;
use std::fmt;
use ub_meta::{Attribute, DataType};

/// What is written must read back, and the JSON parser stops at 128 levels.
const MAX_LEVELS: usize = 100;

#[diagnostic::do_not_recommend]
impl AttrType for Json {
    const DATA_TYPE: Option<DataType> = Some(DataType::Json);

    fn into_value(self) -> Value {
        Value::Json(Box::new(self))
    }

    // A path into a Json attribute gives its scalars as plain values.
    fn from_value(value: Value) -> Result<Self, Value> {
        match value {
            Value::Null => Err(value),
            Value::Json(json) => Ok(*json),
            other => Ok(other.to_request_json()),
        }
    }
}

impl crate::value::attr_type::Placeholder for Json {
    fn placeholder() -> Self {
        Json::Null
    }
}

impl From<Json> for Value {
    fn from(json: Json) -> Self {
        json.into_value()
    }
}

impl Type for Json {
    const IS_COMPARABLE: bool = false;

    /// Text is taken for encoded JSON.
    fn convert(value: Value, _: DataType) -> Result<Value, Problem> {
        match value {
            Value::Json(_) => Ok(value),
            Value::Text(text) => serde_json::from_str::<Json>(&text)
                .map(Value::from)
                .map_err(|error| format!("the text is not JSON: {error}")),
            other => Ok(other.to_request_json().into()),
        }
    }

    fn check(&self) -> Result<(), Problem> {
        if is_deeper(self, MAX_LEVELS) {
            return Err(format!("JSON cannot be nested more than {MAX_LEVELS} levels deep"));
        }
        if has_nul(self) {
            return Err("JSON cannot hold a NUL character".into());
        }
        Ok(())
    }

    fn fit(&mut self, _: &Attribute) -> Result<(), Problem> {
        // SQLite would turn such a bare number into a float.
        if self.is_u64() && !self.is_i64() {
            return Err("the number does not fit 64 bits".into());
        }
        Ok(())
    }

    fn noun(&self) -> &'static str {
        "JSON"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }

    /// A reader takes text for encoded JSON, so a bare string has to be encoded.
    fn response_json(&self) -> Option<Json> {
        Some(if self.is_string() { self.to_string().into() } else { self.clone() })
    }
}

fn has_nul(json: &Json) -> bool {
    match json {
        Json::String(text) => text.contains('\0'),
        Json::Array(items) => items.iter().any(has_nul),
        Json::Object(members) => {
            members.iter().any(|(key, value)| key.contains('\0') || has_nul(value))
        }
        _ => false,
    }
}

fn is_deeper(json: &Json, levels: usize) -> bool {
    match json {
        Json::Array(items) => levels == 0 || items.iter().any(|item| is_deeper(item, levels - 1)),
        Json::Object(members) => {
            levels == 0 || members.values().any(|item| is_deeper(item, levels - 1))
        }
        _ => false,
    }
}
