//! Instants in whole seconds, and UnityBase's spellings of them.
//!
//! The spellings are few and fixed, so reading and writing them directly is several times faster
//! than a general parser.

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, TimeDelta, Timelike, Utc};

/// `#maxdate`: the end of an open period, and the deletion date of a live row.
pub const MAX: DateTime<Utc> = match DateTime::from_timestamp(253_402_214_400, 0) {
    Some(instant) => instant,
    None => DateTime::<Utc>::MAX_UTC,
};

/// The step between two instants.
pub const SECOND: TimeDelta = TimeDelta::seconds(1);

/// The current second.
pub fn now() -> DateTime<Utc> {
    whole_seconds(Utc::now())
}

/// The instant without its fraction of a second.
pub fn whole_seconds(instant: DateTime<Utc>) -> DateTime<Utc> {
    match instant.timestamp_subsec_nanos() {
        0 => instant,
        _ => instant.with_nanosecond(0).unwrap_or(instant),
    }
}

pub(crate) fn midnight(day: NaiveDate) -> DateTime<Utc> {
    day.and_time(NaiveTime::MIN).and_utc()
}

pub(crate) fn is_in_range(instant: DateTime<Utc>) -> bool {
    (1..=9999).contains(&instant.naive_utc().year())
}

/// `2021-05-03T08:00:35Z`: how JSON spells it, and the spelling that sorts last in SQLite.
pub fn iso(instant: DateTime<Utc>) -> String {
    if !is_in_range(instant) {
        return instant.to_rfc3339_opts(chrono::SecondsFormat::Secs, true);
    }
    let at = instant.naive_utc();
    let year = at.year().unsigned_abs();
    let mut text = *b"0000-00-00T00:00:00Z";
    let pairs = [year / 100, year % 100, at.month(), at.day(), at.hour(), at.minute(), at.second()];
    for (place, pair) in [0, 2, 5, 8, 11, 14, 17].into_iter().zip(pairs) {
        text[place] += (pair / 10) as u8;
        text[place + 1] += (pair % 10) as u8;
    }
    std::str::from_utf8(&text).unwrap_or_default().to_owned()
}

/// As [`iso`], with the microseconds and no zeros at their end: `2021-05-03T08:00:35.25Z`.
pub(crate) fn exact_iso(instant: DateTime<Utc>) -> String {
    let fraction = format!(".{:06}", instant.timestamp_subsec_micros().min(999_999));
    iso(instant).replace('Z', fraction.trim_end_matches(['0', '.'])) + "Z"
}

/// How UnityBase writes it to SQLite: no zone, and the bare date at midnight. Of the spellings of
/// one instant, this sorts first.
pub(crate) fn stored(instant: DateTime<Utc>) -> String {
    let mut text = iso(instant);
    text.truncate(if instant.naive_utc().time() == NaiveTime::MIN { 10 } else { 19 });
    text
}

/// Reads `YYYY-MM-DD[(T| )HH:MM[:SS[.fraction]][Z|[ ]±HH[[:]MM]]]`, dropping the fraction. A time
/// with no zone is UTC.
pub fn parse(text: &str) -> Option<DateTime<Utc>> {
    fn pair(tens: u8, ones: u8) -> Option<u32> {
        (tens.is_ascii_digit() && ones.is_ascii_digit())
            .then(|| u32::from((tens - b'0') * 10 + (ones - b'0')))
    }
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2, ref rest @ ..] = text.as_bytes() else {
        return None;
    };
    let year = pair(y1, y2)? * 100 + pair(y3, y4)?;
    let day = NaiveDate::from_ymd_opt(year as i32, pair(m1, m2)?, pair(d1, d2)?)?;
    let (hour, minute, rest) = match *rest {
        [] => return Some(midnight(day)),
        [b'T' | b' ', h1, h2, b':', m1, m2, ref rest @ ..] => (pair(h1, h2)?, pair(m1, m2)?, rest),
        _ => return None,
    };
    let (second, rest) = match *rest {
        [b':', s1, s2] => return Some(day.and_hms_opt(hour, minute, pair(s1, s2)?)?.and_utc()),
        [b':', s1, s2, b'.', ref rest @ ..] => {
            (pair(s1, s2)?, &rest[rest.iter().take_while(|byte| byte.is_ascii_digit()).count()..])
        }
        [b':', s1, s2, ref rest @ ..] => (pair(s1, s2)?, rest),
        _ => (0, rest),
    };
    let instant = day.and_hms_opt(hour, minute, second)?.and_utc();
    let rest = if let [b' ', b'+' | b'-', ..] = rest { &rest[1..] } else { rest };
    let (sign, hours, minutes) = match *rest {
        [] | [b'Z'] => return Some(instant),
        [sign @ (b'+' | b'-'), h1, h2] => (sign, pair(h1, h2)?, 0),
        [sign @ (b'+' | b'-'), h1, h2, b':', m1, m2] | [sign @ (b'+' | b'-'), h1, h2, m1, m2] => {
            (sign, pair(h1, h2)?, pair(m1, m2)?)
        }
        _ => return None,
    };
    let offset = TimeDelta::minutes(i64::from(hours * 60 + minutes));
    (hours < 24 && minutes < 60)
        .then(|| if sign == b'+' { instant - offset } else { instant + offset })
}
