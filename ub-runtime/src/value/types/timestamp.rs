//! `Timestamp`: `DateTime<Utc>` in Rust, in microseconds.

use super::date_time::instant;
use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type};
use crate::value::time;
use chrono::{DateTime, Timelike, Utc};
use std::fmt;
use ub_meta::__private::{TimeSpelling, second_places};
use ub_meta::{Attribute, DataType};

const NANOSECONDS: u32 = 1_000_000_000;

/// An instant in whole microseconds, as a [`Value`] holds it. Generated structs have a `DateTime<Utc>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(DateTime<Utc>);

attr_type!(
    DateTime<Utc> as DateTime, placeholder: time::MAX,
    into: |own| Value::DateTime(own),
    from: Value::DateTime(own) | Value::Timestamp(Timestamp(own)) => Ok(own)
);

impl Timestamp {
    /// Drops the nanoseconds. It never rounds up, so an instant stays in its second and its day.
    pub fn new(instant: DateTime<Utc>) -> Self {
        Self::with_places(instant, 6)
    }

    /// The instant.
    pub fn get(self) -> DateTime<Utc> {
        self.0
    }

    /// The present, as exactly as the attribute's column keeps it.
    pub(crate) fn now_for(attribute: &Attribute) -> Self {
        Self(Utc::now()).kept_by(attribute)
    }

    /// The instant without the places that the attribute's column lacks.
    pub(crate) fn kept_by(self, attribute: &Attribute) -> Self {
        Self::with_places(self.0, second_places(attribute))
    }

    fn with_places(instant: DateTime<Utc>, places: u32) -> Self {
        // No database has leap seconds, so one becomes the end of the second before it.
        let fraction = instant.nanosecond().min(NANOSECONDS - 1);
        let kept = fraction - fraction % 10_u32.pow(9 - places);
        Self(instant.with_nanosecond(kept).unwrap_or(instant))
    }

    /// Reads what [`time::parse`] does, and keeps the fraction.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let second = time::parse(text)?;
        let digits = text.split_once('.').map_or("", |(_, rest)| rest).bytes();
        let digits = digits.take_while(u8::is_ascii_digit).chain(std::iter::repeat(b'0')).take(6);
        let fraction = digits.fold(0, |number, digit| number * 10 + u32::from(digit - b'0'));
        second.with_nanosecond(fraction * 1000).map(Self)
    }

    /// The text or the number that a column with that spelling holds.
    pub(crate) fn stored(self, spelling: TimeSpelling) -> Value {
        let (separator, places, zone) = match spelling {
            TimeSpelling::UnixSeconds => return Value::Int(self.0.timestamp()),
            TimeSpelling::UnixMilliseconds => return Value::Int(self.0.timestamp_millis()),
            TimeSpelling::Text { separator, places, zone } => (separator, places, zone),
        };
        let mut text = time::iso(self.0).replace('T', separator.encode_utf8(&mut [0; 4]));
        text.pop();
        let fraction = format!("{:09}", self.0.nanosecond());
        let places = places.written(fraction.trim_end_matches('0').len());
        if places > 0 {
            text.extend([".", &fraction[..places]]);
        }
        Value::Text(text + zone)
    }
}

/// RFC 3339 in UTC, with no zeros at the end of the fraction: `2021-05-03T08:00:35.25Z`.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&time::exact_iso(self.0))
    }
}

impl From<Timestamp> for Value {
    fn from(instant: Timestamp) -> Self {
        Value::Timestamp(instant)
    }
}

impl Type for Timestamp {
    fn convert(value: Value, _: DataType) -> Result<Value, Problem> {
        let exact = match value.as_str() {
            Some(text) => Self::parse(text.trim()),
            None => value.as_date_time().map(Self::new),
        };
        exact.map_or_else(|| instant(&value).map(Self), Ok).map(Value::Timestamp)
    }

    fn read(cell: Value, wanted: DataType) -> Result<Value, Problem> {
        match cell.as_str() {
            Some(text) => Ok(Self::parse(text).ok_or("the text is not a date")?.into()),
            None => Self::convert(cell, wanted),
        }
    }

    fn check(&self) -> Result<(), Problem> {
        self.0.check()
    }

    fn fit(&mut self, attribute: &Attribute) -> Result<(), Problem> {
        match second_places(attribute) {
            places if Self::with_places(self.0, places) == *self => Ok(()),
            0 => Err("its column keeps whole seconds, and the time has a fraction".into()),
            places => Err(format!(
                "its column keeps {places} decimal places of a second, and the time has more"
            )),
        }
    }

    fn noun(&self) -> &'static str {
        self.0.noun()
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
