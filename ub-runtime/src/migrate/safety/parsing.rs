//! Finds the texts that would not keep their meaning as JSON, a Uuid or a time.
//!
//! SQL cannot tell that, so the texts are read. Those that we can parse then go through the very SQL
//! that will convert them, and its outcome must mean the same.

use crate::catalogue::{SqlType, Table};
use crate::driver::dialect::Cast;
use crate::migrate::database::Database;
use crate::quoting::literal;
use crate::value::{coerce, json_numbers, time};
use crate::{Result, Timestamp, Value};
use serde_json::Value as Json;
use ub_meta::DataType;

/// The SQL for the converted value, and the texts that do not fit. A time becomes a Timestamp.
pub(super) fn parse(
    database: Database<'_>,
    table: &Table,
    old: &str,
    to: SqlType,
) -> Result<(String, Vec<String>)> {
    let (meaning, cast): (fn(&str) -> Option<Value>, _) = match to {
        SqlType::Json => (json, Cast::TextToJson),
        SqlType::Uuid => (uuid, Cast::TextToUuid),
        SqlType::Time => (time_of_day, Cast::TextToTime),
        _ => (timestamp, Cast::ToTimestamp),
    };
    let value = database.dialect.cast(old, cast);
    let from = format!("FROM {} WHERE {old} IS NOT NULL", table.stored());
    let texts = database.scan(&format!("SELECT DISTINCT {old} {from}"))?;
    let texts = texts.iter().map(|row| row[0].to_string());
    let mut unfit: Vec<String> = texts.filter(|text| meaning(text).is_none()).collect();

    let as_text = match cast {
        Cast::ToTimestamp => database.dialect.cast(&value, Cast::TimestampToText),
        _ => format!("CAST({value} AS text)"),
    };
    let mut pairs = format!("SELECT DISTINCT {old}, {as_text} {from}");
    if !unfit.is_empty() {
        let list: Vec<String> = unfit.iter().map(|text| literal(text)).collect();
        pairs += &format!(" AND {old} NOT IN ({})", list.join(", "));
    }
    for row in database.scan(&pairs)? {
        let [before, after] = [0, 1].map(|at| row[at].to_string());
        // JSON is kept whole, though a database may spell its numbers in another way.
        if to != SqlType::Json && meaning(&before) != meaning(&after) {
            unfit.push(before);
        }
    }
    Ok((value, unfit))
}

/// None for JSON that has a key twice, or a number with more digits than can be read.
fn json(text: &str) -> Option<Value> {
    let parsed: Json = serde_json::from_str(text).ok().filter(|_| !text.contains("\\u0000"))?;
    let has_all_members = count_members(text) == count_members(&parsed.to_string());
    // A column of SQLite's keeps a number that stands alone as a number of its own.
    let is_too_large = parsed.is_u64() && !parsed.is_i64();
    let is_whole = has_all_members && !is_too_large && json_numbers::check(text).is_ok();
    is_whole.then(|| Value::from_json(parsed))
}

/// Each member of an object has the one colon that is outside the strings.
fn count_members(json: &str) -> usize {
    let without_escapes = json.replace("\\\\", "").replace("\\\"", "");
    without_escapes.split('"').step_by(2).map(|code| code.matches(':').count()).sum()
}

fn uuid(text: &str) -> Option<Value> {
    uuid::Uuid::try_parse(text).ok().filter(|_| text.len() <= 36).map(Value::Uuid)
}

fn time_of_day(text: &str) -> Option<Value> {
    timestamp(&format!("2000-01-01 {text}")).filter(|_| !text.contains(['Z', '+', '-']))?;
    coerce::to_type(text.into(), DataType::Time).ok()
}

/// None if it has a seventh decimal place, or a zone that no place has and PostgreSQL refuses.
fn timestamp(text: &str) -> Option<Value> {
    let instant = Timestamp::parse(text).filter(|own| time::is_in_range(own.get()))?;
    let fraction = text.split_once('.').map_or("", |(_, rest)| rest);
    let is_exact =
        fraction.bytes().take_while(u8::is_ascii_digit).skip(6).all(|digit| digit == b'0');
    let zone = text.get(10..).and_then(|rest| rest.split_once(['+', '-'])).map(|(_, zone)| zone);
    (is_exact && zone.is_none_or(|zone| zone < "16")).then(|| instant.into())
}
