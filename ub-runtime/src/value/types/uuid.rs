//! `Uuid`: `uuid::Uuid` in Rust, and lower-case text in JSON.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, mismatch};
use std::fmt;
use ub_meta::DataType;
use uuid::Uuid;

attr_type!(Uuid as Uuid in Uuid, placeholder: Uuid::nil());

impl Type for Uuid {
    #[inline]
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        let uuid = match &value {
            Value::Uuid(uuid) => Some(*uuid),
            Value::Text(text) => Uuid::try_parse(text).ok(),
            Value::Bytes(bytes) => Uuid::from_slice(bytes).ok(),
            _ => None,
        };
        uuid.map(Value::Uuid).ok_or_else(|| mismatch(value.noun(), wanted))
    }

    fn noun(&self) -> &'static str {
        "a Uuid"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.hyphenated().encode_lower(&mut Uuid::encode_buffer()))
    }
}
