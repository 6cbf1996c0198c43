//! `Time`: `NaiveTime` in Rust, in microseconds.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type};
use chrono::{NaiveTime, Timelike};
use std::fmt;
use ub_meta::{Attribute, DataType};

attr_type!(NaiveTime as Time in Time, placeholder: NaiveTime::MIN);

/// Drops the nanoseconds. No database has leap seconds, so one becomes the end of the second before it.
fn in_microseconds(time: NaiveTime) -> NaiveTime {
    time.with_nanosecond(time.nanosecond().min(999_999_999) / 1000 * 1000).unwrap_or(time)
}

impl Type for NaiveTime {
    fn convert(value: Value, _: DataType) -> Result<Value, Problem> {
        let time = match &value {
            Value::Time(time) => Some(*time),
            other => other.as_str().and_then(|text| text.trim().parse().ok()),
        };
        let problem = || {
            format!("expected a time such as 10:11:12.5, but got {} that is not one", value.noun())
        };
        time.map(in_microseconds).map(Value::Time).ok_or_else(problem)
    }

    fn fit(&mut self, attribute: &Attribute) -> Result<(), Problem> {
        *self = in_microseconds(*self);
        let declared = attribute.column_type.as_deref().and_then(|own| own.strip_prefix("time("));
        match declared.and_then(|rest| rest.chars().next()?.to_digit(10)) {
            Some(places) if !self.nanosecond().is_multiple_of(10_u32.pow(9 - places)) => {
                Err(format!(
                    "its column keeps {places} decimal places of a second, and the time has more"
                ))
            }
            _ => Ok(()),
        }
    }

    fn noun(&self) -> &'static str {
        "a time of day"
    }

    /// With no zeros at the end of the fraction, the texts are unique and sort as the times do.
    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fraction = format!(".{:06}", in_microseconds(*self).nanosecond() / 1000);
        let (hour, minute, second) = (self.hour(), self.minute(), self.second());
        f.pad(&format!(
            "{hour:02}:{minute:02}:{second:02}{}",
            fraction.trim_end_matches(['0', '.'])
        ))
    }
}
