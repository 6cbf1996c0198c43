//! Finds the spelling of times from their texts, or from a column's default.

use ub_meta::__private::{Places, TimeSpelling};
use ub_runtime::__private::{Column, bare};
use ub_runtime::Value;

/// What SQLite's `datetime()` and `CURRENT_TIMESTAMP` give.
const SQLITE_S_OWN: TimeSpelling =
    TimeSpelling::Text { separator: ' ', places: Places::Usually(0), zone: "" };

/// The digits after the seconds.
pub(super) fn fraction(text: &str) -> &str {
    let rest = text.split_once('.').map_or("", |(_, rest)| rest);
    &rest[..rest.bytes().take_while(u8::is_ascii_digit).take(9).count()]
}

fn has_places(text: &str, places: Places) -> bool {
    let digits = fraction(text);
    places.written(digits.trim_end_matches('0').len()) == digits.len()
}

/// The rule that gives each text its places. If none does, it is that of the shortest fraction.
pub(super) fn places_of(texts: &[&str]) -> Places {
    let fewest = Places::Usually(texts.iter().map(|text| fraction(text).len()).min().unwrap_or(0));
    [fewest, Places::InGroups(3), Places::InGroups(1)]
        .into_iter()
        .find(|&places| texts.iter().all(|text| has_places(text, places)))
        .unwrap_or(fewest)
}

pub(super) fn spelling_of(text: &str, places: Places) -> TimeSpelling {
    let time = text.get("YYYY-MM-DD".len()..).unwrap_or_default();
    let zone = match time {
        _ if time.ends_with('Z') => "Z",
        _ if time.contains(" +") || time.contains(" -") => " +00:00",
        _ if time.contains(['+', '-']) => "+00:00",
        _ => "",
    };
    TimeSpelling::Text { separator: if time.starts_with('T') { 'T' } else { ' ' }, places, zone }
}

/// Whether its instant would be written just so.
pub(super) fn is_spelt_as(value: &Value, spelling: TimeSpelling) -> bool {
    match (value, spelling) {
        (Value::Text(text), TimeSpelling::Text { places, zone, .. }) => {
            let has_seconds = text.as_bytes().get("YYYY-MM-DD HH:MM".len()) == Some(&b':');
            has_seconds
                && has_places(text, places)
                && text.ends_with(zone)
                && spelling_of(text, places) == spelling
        }
        (Value::Int(_), TimeSpelling::UnixSeconds | TimeSpelling::UnixMilliseconds) => true,
        _ => false,
    }
}

pub(super) fn spelling_of_default(column: &Column) -> TimeSpelling {
    let default = bare(column.default.as_deref().unwrap_or_default());
    match (default.contains("unixepoch") || default.contains("'%s'"), default.contains("1000")) {
        (true, true) => TimeSpelling::UnixMilliseconds,
        (true, false) => TimeSpelling::UnixSeconds,
        (false, _) => {
            let places = Places::Usually(if default.contains("%f") { 3 } else { 0 });
            match default.split_once("%Y-%m-%d").and_then(|(_, rest)| rest.split_once('\'')) {
                Some((time, _)) => spelling_of(&format!("YYYY-MM-DD{time}"), places),
                None => SQLITE_S_OWN,
            }
        }
    }
}

/// Whether the column's default gives the present with its time of day.
pub(super) fn default_has_time(column: &Column) -> bool {
    let default = bare(column.default.as_deref().unwrap_or_default());
    ["current_timestamp", "datetime", "unixepoch", "%s", "%H"]
        .iter()
        .any(|own| default.contains(own))
}
