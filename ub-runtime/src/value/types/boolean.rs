//! `Boolean`: `bool` in Rust. It is stored as 0 or 1, and responses spell it so too.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, mismatch};
use serde_json::Value as Json;
use std::fmt;
use ub_meta::DataType;

attr_type!(bool as Boolean in Bool, placeholder: false);

impl Type for bool {
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        match (&value, value.as_str()) {
            (Value::Bool(_), _) => Ok(value),
            (Value::Int(1), _) | (_, Some("1" | "true")) => Ok(Value::Bool(true)),
            (Value::Int(0), _) | (_, Some("0" | "false")) => Ok(Value::Bool(false)),
            _ => Err(mismatch(value.noun(), wanted)),
        }
    }

    fn noun(&self) -> &'static str {
        "a flag"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&u8::from(*self), f)
    }

    fn response_json(&self) -> Option<Json> {
        Some(i64::from(*self).into())
    }

    fn request_json(&self) -> Option<Json> {
        Some((*self).into())
    }
}
