//! A type with `isArray`: `Vec<T>` in Rust, and an array in JSON.

use crate::value::coerce;
use crate::value::rules::{Problem, Type, mismatch};
use crate::{AttrType, Value};
use serde_json::Value as Json;
use std::fmt;
use ub_meta::{Attribute, DataType};

/// A Rust type that the items of an array can have.
#[diagnostic::on_unimplemented(message = "no array has items of the type `{Self}`")]
pub trait ArrayItem: AttrType {}

macro_rules! items {
    ($($type:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl ArrayItem for $type {}
    )*};
}

items!(String, i32, i64, f64, bool, rust_decimal::Decimal, uuid::Uuid);
items!(chrono::NaiveDate, chrono::NaiveTime, chrono::DateTime<chrono::Utc>);

#[diagnostic::do_not_recommend]
impl<T: ArrayItem> AttrType for Vec<T> {
    const DATA_TYPE: Option<DataType> = match T::DATA_TYPE {
        Some(item) => item.array(),
        None => None,
    };

    fn into_value(self) -> Value {
        Value::Array(self.into_iter().map(T::into_value).collect())
    }

    fn from_value(value: Value) -> Result<Self, Value> {
        match value {
            Value::Array(items) => items.into_iter().map(T::from_value).collect(),
            other => Err(other),
        }
    }
}

fn in_item(at: usize, problem: &str) -> Problem {
    format!("in item {}: {problem}", at + 1)
}

fn converted(
    value: Value,
    wanted: DataType,
    convert: fn(Value, DataType) -> Result<Value, Problem>,
) -> Result<Value, Problem> {
    let noun = value.noun();
    let of_json = |json: Vec<Json>| json.into_iter().map(Value::from_json).collect();
    let items: Option<Vec<Value>> = match value {
        Value::Array(items) => Some(items),
        Value::Json(json) => serde_json::from_value(*json).ok().map(of_json),
        Value::Text(text) => serde_json::from_str(&text).ok().map(of_json),
        _ => None,
    };
    let (items, item_type) = items.zip(wanted.item()).ok_or_else(|| mismatch(noun, wanted))?;
    let items = items.into_iter().enumerate().map(|(at, item)| match item {
        Value::Null => Ok(item),
        Value::Json(_) => Err("an array can have only one dimension".into()),
        _ => convert(item, item_type).map_err(|problem| in_item(at, &problem)),
    });
    items.collect::<Result<_, _>>().map(Value::Array)
}

impl Type for Vec<Value> {
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        converted(value, wanted, coerce::to_type)
    }

    /// A filter takes a whole array, or an item to look for.
    fn operand(value: Value, wanted: DataType) -> Result<Value, Problem> {
        match wanted.item() {
            Some(item) if !matches!(value, Value::Array(_) | Value::Json(_)) => {
                coerce::to_type(value, item)
            }
            _ => Self::convert(value, wanted),
        }
    }

    fn read(cell: Value, wanted: DataType) -> Result<Value, Problem> {
        converted(cell, wanted, |item, item_type| {
            // PostgreSQL gives each item as its text, which can be that of a number that is not finite.
            let text = item.as_str().filter(|_| item_type == DataType::Double);
            match text.and_then(|text| text.parse().ok()) {
                Some(number) => Ok(Value::Float(number)),
                None => coerce::from_cell(item, Some(item_type)),
            }
        })
    }

    fn check(&self) -> Result<(), Problem> {
        let mut items = self.iter().enumerate();
        items.try_for_each(|(at, item)| {
            coerce::check_any(item).map_err(|problem| in_item(at, &problem))
        })
    }

    fn fit(&mut self, attribute: &Attribute) -> Result<(), Problem> {
        let mut of_item = attribute.clone();
        of_item.allow_null = true;
        of_item.column_type =
            attribute.column_type.as_ref().map(|own| own.trim_end_matches("[]").to_owned());
        of_item.data_type = match attribute.data_type.item() {
            Some(DataType::Text) => DataType::String,
            item => item.ok_or_else(|| mismatch(self.noun(), attribute.data_type))?,
        };
        let mut items = self.iter_mut().enumerate();
        items.try_for_each(|(at, item)| {
            coerce::fit(item, &of_item).map_err(|problem| in_item(at, &problem))
        })
    }

    fn noun(&self) -> &'static str {
        "an array"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.request_json().unwrap_or_default(), f)
    }

    fn response_json(&self) -> Option<Json> {
        Some(self.iter().map(Value::to_json).collect())
    }

    fn request_json(&self) -> Option<Json> {
        Some(self.iter().map(Value::to_request_json).collect())
    }
}
