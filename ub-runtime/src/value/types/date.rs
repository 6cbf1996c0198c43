//! `Date`: `NaiveDate` in Rust. It is stored and spelt as its midnight in UTC.

use super::date_time::{instant, stored_instant};
use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type};
use crate::value::time;
use chrono::NaiveDate;
use std::fmt;
use ub_meta::DataType;

attr_type!(NaiveDate as Date in Date, placeholder: NaiveDate::MIN);

const TODAY: &str = "#currentdate";

impl Type for NaiveDate {
    fn convert(value: Value, _: DataType) -> Result<Value, Problem> {
        let instant = instant(&value)?;
        let day = instant.date_naive();
        if instant != time::midnight(day) && value.as_str() != Some(TODAY) {
            return Err("a Date has no time of day; send midnight in UTC".into());
        }
        Ok(Value::Date(day))
    }

    /// A day may be compared with an instant.
    fn operand(value: Value, wanted: DataType) -> Result<Value, Problem> {
        if value.as_str() == Some(TODAY) {
            Self::convert(value, wanted)
        } else {
            instant(&value).map(Value::DateTime)
        }
    }

    /// A time of day that another program stored with the date is dropped.
    fn read(cell: Value, _: DataType) -> Result<Value, Problem> {
        stored_instant(&cell).map(|instant| Value::Date(instant.date_naive()))
    }

    fn check(&self) -> Result<(), Problem> {
        time::midnight(*self).check()
    }

    fn noun(&self) -> &'static str {
        "a date"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        time::midnight(*self).spell(f)
    }
}
