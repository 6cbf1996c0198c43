//! Finds out from its values what a column holds, where its type does not tell: SQLite has no type for
//! times or Uuids, and a column there may have no type at all.

use super::spelling::{default_has_time, fraction, places_of, spelling_of, spelling_of_default};
use std::collections::BTreeMap;
use ub_meta::__private::{TimeSpelling, undated};
use ub_meta::DataType;
use ub_runtime::__private::Column;
use ub_runtime::Value;
use ub_runtime::chrono::NaiveTime;
use ub_runtime::extend::time;
use ub_runtime::rust_decimal::Decimal;

/// As seconds, this is in the year 5138. As milliseconds, it is in 1973.
const FIRST_MILLISECONDS: u64 = 10_u64.pow(11);

/// As milliseconds, this is in the year 5138 too. A larger number counts something smaller.
const END_OF_MILLISECONDS: u64 = FIRST_MILLISECONDS * 1000;

/// What such a column holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Held {
    Times(TimeSpelling),
    /// Dates without a time of day.
    Days,
    TimesOfDay {
        /// Whether a date that means nothing stands before each.
        is_dated: bool,
    },
    /// Whole numbers, and fractions that a float keeps exactly as decimals.
    Decimals,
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

    /// For a `decimal` or a `numeric`. A Decimal could not write back a fraction of more than 15 digits.
    pub(super) fn for_decimals(values: &[Value]) -> Self {
        let is_decimal = |value: &Value| match value {
            Value::Float(number) => {
                format!("{number:.14e}").parse() == Ok(*number)
                    && Decimal::from_str_exact(&number.to_string()).is_ok()
            }
            _ => true,
        };
        let numbers = values.iter().filter(|own| matches!(own, Value::Int(_) | Value::Float(_)));
        if numbers.count() * 2 < values.len() {
            Self::Texts
        } else if values.iter().all(is_decimal) {
            Self::Decimals
        } else {
            Self::Fractions
        }
    }

    /// For a column that is declared for times of day: what most of `values` are.
    pub(super) fn for_times_of_day(column: &Column, values: &[Value]) -> Self {
        let texts = values.iter().filter_map(Value::as_str);
        let times: Vec<&str> =
            texts.filter(|text| undated(text).trim().parse::<NaiveTime>().is_ok()).collect();
        if times.len() * 2 < values.len() {
            // A small number may count the seconds of a day, so it is not taken for an instant.
            return match Self::for_times(column, values) {
                Self::Times(TimeSpelling::UnixSeconds) => Self::WholeNumbers,
                other => other,
            };
        }
        let dated = times.iter().filter(|&&text| undated(text) != text).count();
        Self::TimesOfDay { is_dated: dated * 2 > times.len() }
    }

    /// For a column of times: what most of `values` are. With no values, the column's default tells.
    pub(super) fn for_times(column: &Column, values: &[Value]) -> Self {
        let largest = values.iter().filter_map(Value::as_i64).map(i64::unsigned_abs).max();
        let texts = values.iter().filter_map(Value::as_str);
        let times: Vec<&str> = texts.filter(|text| time::parse(text).is_some()).collect();
        let places = places_of(&times);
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
                    Self::Times(spelling_of(text, places))
                }
                _ => Self::Texts,
            };
            *counts.entry(held).or_insert(0_usize) += 1;
        }
        let most = counts.into_iter().max_by_key(|&(_, count)| count).map(|(held, _)| held);
        let is_for_days = column.declared.eq_ignore_ascii_case("date");
        match most {
            None if is_for_days && !default_has_time(column) => Self::Days,
            None => Self::Times(spelling_of_default(column)),
            Some(Self::Times(TimeSpelling::Text { .. }))
                if is_for_days && times.iter().all(|text| is_day(text)) =>
            {
                Self::Days
            }
            Some(held) => held,
        }
    }

    pub(super) fn is_time(self) -> bool {
        matches!(self, Self::Times(_) | Self::Days | Self::TimesOfDay { .. })
    }

    pub(super) fn data_type(self) -> DataType {
        match self {
            Self::Times(_) => DataType::Timestamp,
            Self::Days => DataType::Date,
            Self::TimesOfDay { .. } => DataType::Time,
            Self::Decimals => DataType::Decimal,
            Self::WholeNumbers => DataType::BigInt,
            Self::Fractions => DataType::Double,
            Self::Texts => DataType::Text,
            Self::Bytes => DataType::Blob,
            Self::Uuids(_) => DataType::Uuid,
        }
    }
}

/// Whether a Date reads all of it. A Date takes no space but the one before the time.
fn is_day(text: &str) -> bool {
    time::parse(&text.replace(' ', "T")).is_some_and(|instant| instant.time() == NaiveTime::MIN)
        && fraction(text).bytes().all(|digit| digit == b'0')
}
