//! `BLOB`: `Vec<u8>` in Rust, and base64 in JSON.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, mismatch};
use base64::prelude::{BASE64_STANDARD, Engine};
use std::fmt;
use ub_meta::DataType;

attr_type!(Vec<u8> as Blob in Bytes, placeholder: Vec::new());

impl Type for Vec<u8> {
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        match value {
            Value::Bytes(_) => Ok(value),
            Value::Text(text) => Ok(Value::Bytes(
                BASE64_STANDARD.decode(text).map_err(|_| "the text is not base64")?,
            )),
            _ => Err(mismatch(value.noun(), wanted)),
        }
    }

    /// A stored text reads as its own bytes.
    fn read(cell: Value, wanted: DataType) -> Result<Value, Problem> {
        match cell {
            Value::Text(text) => Ok(Value::Bytes(text.into_bytes())),
            other => Self::convert(other, wanted),
        }
    }

    fn noun(&self) -> &'static str {
        "bytes"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&BASE64_STANDARD.encode(self))
    }
}
