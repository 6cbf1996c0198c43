//! `DateTime`: `DateTime<Utc>` in Rust, in whole seconds. It shares that type with `Timestamp`, whose
//! file implements `AttrType` for both.

use crate::Value;
use crate::value::rules::{Problem, Type};
use crate::value::time;
use chrono::{DateTime, Utc};
use std::fmt;
use ub_meta::{Attribute, DataType};

impl Type for DateTime<Utc> {
    fn convert(value: Value, _: DataType) -> Result<Value, Problem> {
        instant(&value).map(Value::DateTime)
    }

    #[inline]
    fn read(cell: Value, _: DataType) -> Result<Value, Problem> {
        stored_instant(&cell).map(Value::DateTime)
    }

    fn check(&self) -> Result<(), Problem> {
        if time::is_in_range(*self) {
            Ok(())
        } else {
            Err("the year must be from 1 to 9999".into())
        }
    }

    fn fit(&mut self, _: &Attribute) -> Result<(), Problem> {
        *self = time::whole_seconds(*self);
        Ok(())
    }

    fn noun(&self) -> &'static str {
        "a date and time"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&time::iso(*self))
    }

    /// The fraction is sent along, since the attribute may be a Timestamp.
    fn request_json(&self) -> Option<serde_json::Value> {
        Some(time::exact_iso(*self).into())
    }
}

/// The instant that a caller's value stands for.
pub(super) fn instant(value: &Value) -> Result<DateTime<Utc>, Problem> {
    let instant = match value.as_str() {
        Some("#maxdate") => Some(time::MAX),
        Some("#currentdate") => Some(time::now()),
        Some(text) => time::parse(text.trim()),
        None => value.as_date_time().map(time::whole_seconds),
    };
    instant.ok_or_else(|| {
        format!(
            "expected a date such as 2021-05-03T08:00:35Z, but got {} that is not one",
            value.noun()
        )
    })
}

/// The instant in a cell. Unlike a caller's text, a stored one cannot be `#currentdate`.
#[inline]
pub(super) fn stored_instant(cell: &Value) -> Result<DateTime<Utc>, Problem> {
    match cell.as_str() {
        Some(text) => time::parse(text).ok_or_else(|| "the text is not a date".into()),
        None => instant(cell),
    }
}
