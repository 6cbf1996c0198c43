//! The SQL functions that make SQLite compute as a database with exact numbers and Unicode does.

use super::arguments::Whole;
use super::{clock, like};
use crate::Timestamp;
use crate::value::letters::{fold, lower, upper};
use crate::value::{all_digits, coerce, time, without_exponent};
use chrono::{DateTime, TimeDelta};
use diesel::{QueryResult, SqliteConnection};
use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};
use serde_json::Value as Json;
use ub_meta::__private::{TimeSpelling, undated};
use ub_meta::DataType;

/// SQLite's own functions know ASCII only, or are not in every build.
#[allow(unreachable_pub, dead_code)]
mod declared {
    use diesel::sql_types::{BigInt, Double, Integer, Nullable, Text};

    #[diesel::declare_sql_function]
    extern "SQL" {
        fn ubrs_like(text: Nullable<Text>, folded_pattern: Text) -> Nullable<Integer>;
        fn ubrs_fraction(number: Nullable<Double>) -> Nullable<Text>;
        fn ubrs_double(number: Nullable<Double>) -> Nullable<Text>;
        fn ubrs_timestamp(stored: Nullable<Text>, shift: Nullable<Integer>) -> Nullable<Text>;
        fn ubrs_next_microsecond(stored: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_digits(quoted: Text) -> Nullable<Text>;
        fn ubrs_uuid(quoted: Text) -> Nullable<Text>;
        fn ubrs_time(stored: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_lower(text: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_upper(text: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_json_path(json: Nullable<Text>, keys: Text) -> Nullable<Text>;
        fn ubrs_plain_json(json: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_numeral(text: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_without_exponent(number: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_whole(number: Nullable<BigInt>) -> Nullable<BigInt>;
        fn ubrs_round(number: Nullable<Double>, places: Integer) -> Nullable<Double>;
        fn ubrs_floor(number: Nullable<Double>) -> Nullable<Double>;
        fn ubrs_ceiling(number: Nullable<Double>) -> Nullable<Double>;
    }
}

/// Whether a cast reads the text as a number. See `Form::Numeral`.
fn is_numeral(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    [whole, fraction]
        .iter()
        .all(|part| (1..=18).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit()))
}

/// Rounds the decimal that a float stands for, and not the float itself, so that 1.15 is a tie.
fn rounded(number: f64, places: u32, how: RoundingStrategy) -> Option<f64> {
    // Arithmetic leaves noise past the 15th digit. It is dropped, unless a wanted place is among it.
    let has_spare_digits = number.abs() < 10_f64.powi(14 - places.min(30) as i32);
    let text = if has_spare_digits { format!("{number:.14e}") } else { format!("{number:e}") };
    match Decimal::from_scientific(&text) {
        Ok(exact) if number.fract() != 0.0 => {
            crate::value::to_f64(exact.round_dp_with_strategy(places, how))
        }
        _ => Some(if number.abs() < 1.0 { 0.0 } else { number }),
    }
}

/// The number to six places, without trailing zeros. See `Form::FractionAsText`.
fn as_text(number: f64) -> String {
    // A float prints as the shortest decimal that stands for it.
    let shortest = number.to_string();
    let Ok(exact) = shortest.parse::<Decimal>() else { return shortest };
    exact.round_dp_with_strategy(6, RoundingStrategy::MidpointAwayFromZero).normalize().to_string()
}

/// Spells a number as PostgreSQL does. See `Form::DoubleAsText`.
fn double_as_text(number: f64) -> String {
    let scientific = format!("{number:e}");
    let parts = scientific.split_once('e');
    match parts.and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
        Some((digits, power @ (..-4 | 15..))) => format!("{digits}e{power:+03}"),
        _ => number.to_string(),
    }
}

/// Whole numbers of this size are milliseconds, up to the year 2286. As seconds they would be past the
/// year 5000, and the digits of a date with a time are more.
const SURE_MILLISECONDS: std::ops::Range<u64> = 10_u64.pow(11)..10_u64.pow(13);

/// A stored time in our spelling, which compares and sorts rightly. A number counts from 1970, and
/// its point is `shift` places to the left of microseconds. With no `shift`, only its size can tell
/// its unit. What is no time stays as it is, so that reading it fails.
fn timestamp(stored: String, shift: Option<i32>) -> String {
    let from_number = || {
        let by_size =
            || SURE_MILLISECONDS.contains(&stored.parse::<i64>().ok()?.unsigned_abs()).then_some(3);
        let unit = Decimal::from(10_i64.checked_pow(shift.or_else(by_size)?.unsigned_abs())?);
        let microseconds = stored.parse::<Decimal>().ok()?.checked_mul(unit)?.floor().to_i64()?;
        let instant = DateTime::from_timestamp_micros(microseconds)?;
        time::is_in_range(instant).then(|| Timestamp::new(instant))
    };
    match Timestamp::parse(&stored).or_else(from_number) {
        Some(instant) => instant.stored(TimeSpelling::OURS).to_string(),
        None => stored,
    }
}

/// What is no value of the type stays as it is, so that reading it fails.
fn in_our_spelling(stored: &str, data_type: DataType) -> String {
    coerce::to_type(stored.into(), data_type).map_or(stored.to_owned(), |value| value.to_string())
}

/// See `Form::PlainJson`.
fn plain_json(text: String) -> String {
    fn simplify(value: &mut Json) {
        match value {
            Json::Number(number) if number.is_f64() => {
                let whole = number.as_f64().filter(|own| own.fract() == 0.0 && own.abs() < 9e18);
                *number = whole.map_or(number.clone(), |whole| (whole as i64).into());
            }
            Json::Array(items) => items.iter_mut().for_each(simplify),
            Json::Object(members) => {
                members.sort_keys();
                members.values_mut().for_each(simplify);
            }
            _ => {}
        }
    }
    let Ok(mut value) = serde_json::from_str(&text) else { return text };
    simplify(&mut value);
    value.to_string()
}

fn in_time(text: Option<String>) -> Option<String> {
    text.filter(|text| !clock::is_late_for(text))
}

pub(super) fn register(connection: &mut SqliteConnection) -> QueryResult<()> {
    use RoundingStrategy::*;
    use declared::*;
    type Text = Option<String>;
    ubrs_like_utils::register_impl(connection, |text: Text, pattern: String| {
        like::matches(&fold(&in_time(text)?), &pattern).map(i32::from)
    })?;
    ubrs_fraction_utils::register_impl(connection, |number: Option<f64>| number.map(as_text))?;
    ubrs_double_utils::register_impl(connection, |number: Option<f64>| number.map(double_as_text))?;
    ubrs_timestamp_utils::register_impl(connection, |stored: Text, shift: Option<i32>| {
        in_time(stored).map(|stored| timestamp(stored, shift))
    })?;
    ubrs_next_microsecond_utils::register_impl(connection, |stored: Text| {
        let next = Timestamp::parse(&stored?)?.get() + TimeDelta::microseconds(1);
        Some(Timestamp::new(next).stored(TimeSpelling::OURS).to_string())
    })?;
    super::decimals::register(connection)?;
    super::doubles::register(connection)?;
    ubrs_whole_utils::register_impl(connection, |number: Option<Whole>| number)?;
    ubrs_without_exponent_utils::register_impl(connection, |number: Text| {
        in_time(number).map(|own| without_exponent(&own).unwrap_or(own))
    })?;
    ubrs_uuid_utils::register_impl(connection, |quoted: String| {
        let text = quoted.trim_start_matches('X').trim_matches('\'');
        (quoted != "NULL").then(|| in_our_spelling(text, DataType::Uuid))
    })?;
    ubrs_digits_utils::register_impl(connection, |quoted: String| {
        match quoted.strip_prefix('\'') {
            Some(text) => all_digits(text.trim_end_matches('\'')),
            // `quote` gives a float more digits than it takes to tell it from the next.
            None if quoted.contains(['.', 'e']) => {
                all_digits(&quoted.parse::<f64>().ok()?.to_string())
            }
            None => all_digits(&quoted),
        }
    })?;
    ubrs_time_utils::register_impl(connection, |stored: Text| {
        in_time(stored).map(|text| in_our_spelling(undated(&text), DataType::Time))
    })?;
    ubrs_lower_utils::register_impl(connection, |text: Text| -> Text {
        Some(in_time(text)?.chars().map(lower).collect())
    })?;
    ubrs_upper_utils::register_impl(connection, |text: Text| -> Text {
        Some(in_time(text)?.chars().map(upper).collect())
    })?;
    ubrs_json_path_utils::register_impl(connection, |json: Text, keys: String| {
        super::json_path::find(&in_time(json)?, &keys)
    })?;
    ubrs_plain_json_utils::register_impl(connection, |json: Text| in_time(json).map(plain_json))?;
    ubrs_numeral_utils::register_impl(connection, |text: Text| {
        text.filter(|text| is_numeral(text))
    })?;
    ubrs_floor_utils::register_impl(connection, |number: Option<f64>| {
        rounded(number?, 0, ToNegativeInfinity)
    })?;
    ubrs_round_utils::register_impl(connection, |number: Option<f64>, places: i32| {
        rounded(number?, places.unsigned_abs(), MidpointAwayFromZero)
    })?;
    ubrs_ceiling_utils::register_impl(connection, |number: Option<f64>| {
        rounded(number?, 0, ToPositiveInfinity)
    })
}
