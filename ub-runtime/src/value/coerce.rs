//! Turns a value into an attribute's type without loss, and checks that it fits the column.
//! The checks are ours rather than the database's, so that both databases give the same error.

use super::{Value, time};
use base64::prelude::{BASE64_STANDARD, Engine};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::Value as Json;
use ub_meta::{Attribute, DataType};

/// What is wrong with a value, to follow the attribute's name in a message.
pub(crate) type Problem = String;

pub(crate) fn to_type(value: Value, wanted: DataType) -> Result<Value, Problem> {
    use DataType as T;
    let kind = value.kind();
    let converted = match (wanted, value) {
        (_, Value::Null) => Some(Value::Null),
        (T::String | T::Text | T::Enum, Value::Text(text)) => Some(Value::Text(text)),
        (
            T::String | T::Text | T::Enum,
            value @ (Value::Int(_) | Value::Float(_) | Value::Decimal(_)),
        ) => Some(Value::Text(value.to_string())),
        (T::Boolean, value) => flag(&value).map(Value::Bool),
        (T::Float, Value::Float(number)) => Some(Value::Float(number)),
        (T::Float, value) => decimal(&value).and_then(to_f64).map(Value::Float),
        (T::Currency, value) => decimal(&value).map(Value::Decimal),
        (T::DateTime, value) => Some(Value::DateTime(instant(&value)?)),
        (T::Date, Value::Text(text)) if text == "#currentdate" => {
            Some(Value::Date(time::now().date_naive()))
        }
        (T::Date, value) => match instant(&value)? {
            at if at == time::midnight(at.date_naive()) => Some(Value::Date(at.date_naive())),
            _ => return Err("a Date has no time of day; send midnight in UTC".into()),
        },
        (T::Json, Value::Text(text)) => {
            let json = serde_json::from_str(&text)
                .map_err(|error| format!("the text is not JSON: {error}"))?;
            Some(Value::Json(Box::new(json)))
        }
        (T::Json, Value::Json(json)) => Some(Value::Json(json)),
        (T::Json, value) => Some(Value::Json(Box::new(value.to_request_json()))),
        (T::Blob, Value::Bytes(bytes)) => Some(Value::Bytes(bytes)),
        (T::Blob, Value::Text(text)) => {
            Some(Value::Bytes(BASE64_STANDARD.decode(text).map_err(|_| "the text is not base64")?))
        }
        (T::Many, value) => ids(value).map(Value::Ids),
        (T::Document, Value::Document(document)) => Some(Value::Document(document)),
        (T::Document, Value::Text(text)) if text.is_empty() => Some(Value::Null),
        (T::Document, Value::Text(text)) => serde_json::from_str(&text).ok().map(Value::Document),
        (T::Document, Value::Json(json)) => serde_json::from_value(*json).ok().map(Value::Document),
        (_, Value::Int(number)) if wanted.is_integer() => Some(Value::Int(number)),
        (_, value) if wanted.is_integer() => decimal(&value)
            .filter(Decimal::is_integer)
            .and_then(|whole| whole.to_i64())
            .map(Value::Int),
        _ => None,
    };
    converted
        .ok_or_else(|| format!("expected a value of type {wanted}, but got {kind} that is not one"))
}

/// Like [`to_type`], but a whole number may be compared with a fraction, and a day with an instant.
pub(crate) fn to_operand(value: Value, other_side: DataType) -> Result<Value, Problem> {
    let value = match (other_side, value) {
        (DataType::Many, value) => to_type(value, DataType::Id)?,
        (DataType::Date, value) if value.as_str() != Some("#currentdate") => {
            to_type(value, DataType::DateTime)?
        }
        (kind, value @ (Value::Float(_) | Value::Decimal(_))) if kind.is_integer() => {
            to_type(value.clone(), kind).unwrap_or(value)
        }
        (kind, value) => to_type(value, kind)?,
    };
    check_any(&value).map(|()| value)
}

fn flag(value: &Value) -> Option<bool> {
    match value {
        Value::Bool(flag) => Some(*flag),
        Value::Int(number @ (0 | 1)) => Some(*number == 1),
        Value::Text(text) => match text.as_str() {
            "1" | "true" => Some(true),
            "0" | "false" => Some(false),
            _ => None,
        },
        _ => None,
    }
}

fn decimal(value: &Value) -> Option<Decimal> {
    match value {
        Value::Int(number) => Some((*number).into()),
        Value::Decimal(number) => Some(*number),
        // The shortest text that reads back as the float is the number that was meant.
        Value::Float(number) => Decimal::from_str_exact(&number.to_string()).ok(),
        Value::Text(text) if !text.contains('_') => Decimal::from_str_exact(text.trim()).ok(),
        _ => None,
    }
}

/// The nearest float.
pub(crate) fn to_f64(number: Decimal) -> Option<f64> {
    // Both parts are exact as floats, so the one division rounds correctly.
    if number.mantissa().abs() < 1 << 53 && number.scale() <= 18 {
        return Some(number.mantissa() as f64 / 10_u64.pow(number.scale()) as f64);
    }
    number.to_string().parse().ok()
}

fn instant(value: &Value) -> Result<chrono::DateTime<chrono::Utc>, Problem> {
    let instant = match value.as_str() {
        Some("#maxdate") => Some(time::MAX),
        Some("#currentdate") => Some(time::now()),
        Some(text) => time::parse(text.trim()),
        None => value.as_date_time().map(time::whole_seconds),
    };
    instant.ok_or_else(|| {
        format!(
            "expected a date such as 2021-05-03T08:00:35Z, but got {} that is not one",
            value.kind()
        )
    })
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

/// What no database takes, in a column or in a filter.
#[inline]
pub(crate) fn check_any(value: &Value) -> Result<(), Problem> {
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
    match value {
        Value::Text(text) if text.as_bytes().contains(&0) => {
            Err("text cannot hold a NUL character".into())
        }
        Value::Json(json) if is_deeper(json, 100) => {
            Err("JSON cannot be nested more than 100 levels deep".into())
        }
        Value::Json(json) if has_nul(json) => Err("JSON cannot hold a NUL character".into()),
        Value::Float(number) if !number.is_finite() => Err("the number is not finite".into()),
        Value::Date(_) | Value::DateTime(_)
            if value.as_date_time().is_some_and(|at| !time::is_in_range(at)) =>
        {
            Err("the year must be from 1 to 9999".into())
        }
        _ => Ok(()),
    }
}

/// What is written must read back, and the JSON parser stops at 128 levels.
fn is_deeper(json: &Json, levels: usize) -> bool {
    match json {
        Json::Array(items) => levels == 0 || items.iter().any(|item| is_deeper(item, levels - 1)),
        Json::Object(members) => {
            levels == 0 || members.values().any(|item| is_deeper(item, levels - 1))
        }
        _ => false,
    }
}

/// Checks a value that has the attribute's type already, and gives it the precision of the column.
#[inline]
pub(crate) fn fit(value: &mut Value, attribute: &Attribute) -> Result<(), Problem> {
    check_any(value)?;
    match value {
        Value::Null if !attribute.allow_null && attribute.data_type != DataType::Many => {
            return Err("a value is required".into());
        }
        Value::Text(text) => {
            let size = match attribute.data_type {
                DataType::String => attribute.size.unwrap_or(u32::MAX) as usize,
                DataType::Enum => 32,
                _ => usize::MAX,
            };
            if text.len() > size && text.chars().count() > size {
                return Err(format!(
                    "the text has {} characters, but at most {size} fit",
                    text.chars().count()
                ));
            }
        }
        Value::Int(number)
            if attribute.data_type == DataType::Int && i32::try_from(*number).is_err() =>
        {
            return Err("the number does not fit 32 bits".into());
        }
        Value::Float(number) => {
            if number.fract() != 0.0 {
                *number = format!("{number:.6}").parse().unwrap_or(*number);
            }
            if number.abs() >= 1e13 {
                return Err("the number has more than 13 digits before the point".into());
            }
        }
        Value::Decimal(number) => return fit_currency(number.normalize()),
        Value::DateTime(at) => *at = time::whole_seconds(*at),
        // SQLite would turn the bare number into a float.
        Value::Json(json) if json.is_u64() && !json.is_i64() => {
            return Err("the number does not fit 64 bits".into());
        }
        _ => {}
    }
    Ok(())
}

fn fit_currency(number: Decimal) -> Result<(), Problem> {
    let digits = number.mantissa().unsigned_abs();
    match number.scale() {
        3.. => Err("the amount has more than two decimal places".into()),
        0 if digits >= 10_u128.pow(17) => Err("the amount has more than 17 digits".into()),
        // SQLite keeps a fraction as a float, which is exact to 15 digits.
        1 | 2 if digits >= 10_u128.pow(15) => {
            Err("an amount with a fraction can have at most 15 digits".into())
        }
        _ => Ok(()),
    }
}
