//! `Many`: `Vec<Id<E>>` in Rust, and `"1,2"` in JSON.

use crate::value::rules::{Problem, Type, mismatch};
use crate::{AttrType, Id, Value};
use serde_json::Value as Json;
use std::fmt;
use ub_meta::DataType;

#[diagnostic::do_not_recommend]
impl<E> AttrType for Vec<Id<E>> {
    const DATA_TYPE: Option<DataType> = Some(DataType::Many);

    fn into_value(self) -> Value {
        Value::Ids(self.into_iter().map(Id::get).collect())
    }

    fn from_value(value: Value) -> Result<Self, Value> {
        match crate::value::coerce::to_type(value.clone(), DataType::Many) {
            Ok(Value::Ids(ids)) => Ok(ids.into_iter().map(Id::new).collect()),
            Ok(Value::Null) => Ok(Vec::new()),
            _ => Err(value),
        }
    }
}

impl Type for Vec<i64> {
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        let noun = value.noun();
        ids(value).map(Value::Ids).ok_or_else(|| mismatch(noun, wanted))
    }

    /// A filter compares each of the links with one ID.
    fn operand(value: Value, _: DataType) -> Result<Value, Problem> {
        i64::convert(value, DataType::Id)
    }

    fn noun(&self) -> &'static str {
        "a list of IDs"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
    }

    fn response_json(&self) -> Option<Json> {
        self.is_empty().then_some(Json::Null)
    }
}

fn ids(value: Value) -> Option<Vec<i64>> {
    match value {
        Value::Ids(ids) => Some(ids),
        Value::Int(id) => Some(vec![id]),
        Value::Text(text) if text.trim().is_empty() => Some(Vec::new()),
        Value::Text(text) if text.starts_with('[') => serde_json::from_str(&text).ok(),
        Value::Text(text) => text.split(',').map(|id| id.trim().parse().ok()).collect(),
        Value::Json(json) => serde_json::from_value(*json).ok(),
        _ => None,
    }
}
