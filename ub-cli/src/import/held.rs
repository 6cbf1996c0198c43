//! Finds out from its values what a column holds, where its type does not tell: SQLite has no type for
//! times or Uuids, and a column there may have no type at all.

use std::collections::BTreeMap;
use ub_meta::__private::TimeSpelling;
use ub_meta::DataType;
use ub_runtime::__private::{Column, bare};
use ub_runtime::Value;
use ub_runtime::extend::time;

/// As seconds, this is in the year 5138. As milliseconds, it is in 1973.
const FIRST_MILLISECONDS: u64 = 10_u64.pow(11);

/// As milliseconds, this is in the year 5138 too. A larger number counts something smaller.
const END_OF_MILLISECONDS: u64 = FIRST_MILLISECONDS * 1000;

/// What SQLite's `datetime()` and `CURRENT_TIMESTAMP` give.
const SQLITE_S_OWN: TimeSpelling = TimeSpelling::Text { separator: ' ', places: 0, zone: "" };

/// What such a column holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Held {
    Times(TimeSpelling),
    /// Numbers that are no Unix seconds or milliseconds, such as nanoseconds.
    WholeNumbers,
    /// Such as Julian days.
    Fractions,
    /// Texts that are no ISO dates.
    Texts,
    Bytes,
    /// With their `storedAs`.
    Uuids(&'static str),
}

impl Held {
    /// For a column without a type. It is taken for numbers only if all of `values` are.
    pub(super) fn without_type(values: &[Value]) -> Self {
        let all = |fits: fn(&Value) -> bool| !values.is_empty() && values.iter().all(fits);
        if all(|value| matches!(value, Value::Int(_))) {
            Self::WholeNumbers
        } else if all(|value| matches!(value, Value::Int(_) | Value::Float(_))) {
            Self::Fractions
        } else if all(|value| matches!(value, Value::Bytes(_))) {
            Self::Bytes
        } else {
            Self::Texts
        }
    }

    /// For a column that is declared for Uuids. It is taken for texts unless all of `values` are such.
    pub(super) fn for_uuids(values: &[Value]) -> Self {
        let is_uuid = |value: &Value| match value {
            Value::Bytes(bytes) => bytes.len() == 16,
            Value::Text(text) => {
                text.len() <= 36 && ub_runtime::uuid::Uuid::try_parse(text).is_ok()
            }
            _ => false,
        };
        let has_capitals =
            values.iter().filter_map(Value::as_str).any(|text| text.contains(char::is_uppercase));
        Self::Uuids(match (values.first(), has_capitals) {
            // A number is a Uuid that the column's type has spoilt.
            _ if !values
                .iter()
                .all(|own| is_uuid(own) || matches!(own, Value::Int(_) | Value::Float(_))) =>
            {
                return Self::Texts;
            }
            (Some(Value::Bytes(_)), _) => "bytes",
            (Some(Value::Text(text)), true) if text.len() == 32 => "upperHex",
            (Some(Value::Text(text)), false) if text.len() == 32 => "hex",
            (_, true) => "upperText",
            (_, false) => "text",
        })
    }

    /// For a column of times: what most of `values` are. With no values, the column's default tells.
    pub(super) fn for_times(column: &Column, values: &[Value]) -> Self {
        let largest = values.iter().filter_map(Value::as_i64).map(i64::unsigned_abs).max();
        // Some programs leave out a fraction that is zero, so only the shortest one is always there.
        let fewest_places = values.iter().filter_map(Value::as_str).map(places).min().unwrap_or(0);
        let mut counts = BTreeMap::new();
        for value in values {
            let held = match (value, largest) {
                (Value::Int(_), Some(END_OF_MILLISECONDS..)) => Self::WholeNumbers,
                (Value::Int(_), Some(FIRST_MILLISECONDS..)) => {
                    Self::Times(TimeSpelling::UnixMilliseconds)
                }
                (Value::Int(_), _) => Self::Times(TimeSpelling::UnixSeconds),
                (Value::Float(_), _) => Self::Fractions,
                (Value::Text(text), _) if time::parse(text).is_some() => {
                    Self::Times(spelling_of(text, fewest_places))
                }
                _ => Self::Texts,
            };
            *counts.entry(held).or_insert(0_usize) += 1;
        }
        let most = counts.into_iter().max_by_key(|&(_, count)| count).map(|(held, _)| held);
        most.unwrap_or_else(|| Self::Times(spelling_of_default(column)))
    }

    pub(super) fn is_iso_text(self) -> bool {
        matches!(self, Self::Times(TimeSpelling::Text { .. }))
    }

    pub(super) fn data_type(self) -> DataType {
        match self {
            Self::Times(_) => DataType::Timestamp,
            Self::WholeNumbers => DataType::BigInt,
            Self::Fractions => DataType::Double,
            Self::Texts => DataType::Text,
            Self::Bytes => DataType::Blob,
            Self::Uuids(_) => DataType::Uuid,
        }
    }
}

fn places(text: &str) -> usize {
    let fraction = text.split_once('.').map_or("", |(_, rest)| rest);
    fraction.bytes().take_while(u8::is_ascii_digit).take(9).count()
}

fn spelling_of(text: &str, places: usize) -> TimeSpelling {
    let time = text.get("YYYY-MM-DD".len()..).unwrap_or_default();
    let zone = match time {
        _ if time.ends_with('Z') => "Z",
        _ if time.contains(['+', '-']) => "+00:00",
        _ => "",
    };
    TimeSpelling::Text { separator: if time.starts_with('T') { 'T' } else { ' ' }, places, zone }
}

fn spelling_of_default(column: &Column) -> TimeSpelling {
    let default = bare(column.default.as_deref().unwrap_or_default());
    match (default.contains("unixepoch") || default.contains("'%s'"), default.contains("1000")) {
        (true, true) => TimeSpelling::UnixMilliseconds,
        (true, false) => TimeSpelling::UnixSeconds,
        (false, _) => {
            let places = if default.contains("%f") { 3 } else { 0 };
            match default.split_once("%Y-%m-%d").and_then(|(_, rest)| rest.split_once('\'')) {
                Some((time, _)) => spelling_of(&format!("YYYY-MM-DD{time}"), places),
                None => SQLITE_S_OWN,
            }
        }
    }
}
