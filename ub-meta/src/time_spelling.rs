//! How a column that another program made holds a `Timestamp` or a `Time`.

use crate::Attribute;
use std::fmt;

/// The `storedAs` of a `Time` that stands after a date which means nothing, as Rails writes it.
pub const DATED_TIME: &str = "2000-01-01 HH:MM:SS";

/// The time of day in a text, without the date of [`DATED_TIME`].
pub fn undated(text: &str) -> &str {
    text.strip_prefix(DATED_TIME.trim_end_matches("HH:MM:SS")).unwrap_or(text)
}

/// How many digits follow the seconds in a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Places {
    /// That many. A value that needs more gets six.
    Usually(usize),
    /// As few groups of that many as the value needs.
    InGroups(usize),
}

impl Places {
    /// The digits that are written of a fraction which needs that many.
    pub fn written(self, needed: usize) -> usize {
        match self {
            Self::Usually(places) if needed > places => 6,
            Self::Usually(places) => places,
            Self::InGroups(size) => needed.next_multiple_of(size),
        }
    }

    /// Reads nothing, `.fff`, `[.fff]` or `[.f]`.
    fn parse(text: &str) -> Option<Self> {
        match text {
            "" => Some(Self::Usually(0)),
            "[.f]" => Some(Self::InGroups(1)),
            "[.fff]" => Some(Self::InGroups(3)),
            _ => {
                let digits = text.strip_prefix('.')?;
                (digits.bytes().all(|own| own == b'f') && (1..=9).contains(&digits.len()))
                    .then_some(Self::Usually(digits.len()))
            }
        }
    }
}

impl fmt::Display for Places {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Usually(0) => Ok(()),
            Self::Usually(places) => write!(f, ".{}", "f".repeat(places)),
            Self::InGroups(size) => write!(f, "[.{}]", "f".repeat(size)),
        }
    }
}

/// What the `storedAs` of a `Timestamp` says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeSpelling {
    /// Whole seconds since 1970.
    UnixSeconds,
    /// Whole milliseconds since 1970.
    UnixMilliseconds,
    /// A date and a time of day in UTC.
    Text {
        /// What stands between the date and the time: a space or `T`.
        separator: char,
        /// The digits that follow the seconds.
        places: Places,
        /// What follows the time: nothing, `Z`, or `+00:00` with or without a space before it.
        zone: &'static str,
    },
}

impl TimeSpelling {
    /// The spelling of the columns that a migration makes. Its width is fixed, so it sorts by time.
    pub const OURS: Self = Self::Text { separator: 'T', places: Places::Usually(6), zone: "Z" };

    /// Reads the value of `storedAs`.
    pub fn parse(text: &str) -> Option<Self> {
        let rest = match text {
            "unixSeconds" => return Some(Self::UnixSeconds),
            "unixMilliseconds" => return Some(Self::UnixMilliseconds),
            _ => text.strip_prefix("YYYY-MM-DD")?,
        };
        let separator = rest.chars().next().filter(|own| matches!(own, ' ' | 'T'))?;
        let rest = rest[1..].strip_prefix("HH:MM:SS")?;
        let zone = ["Z", " +00:00", "+00:00", ""].into_iter().find(|zone| rest.ends_with(zone))?;
        Some(Self::Text { separator, places: Places::parse(rest.strip_suffix(zone)?)?, zone })
    }

    /// The spelling of an attribute's column, on a database that has no type for instants.
    pub fn of(attribute: &Attribute) -> Self {
        attribute.stored_as.as_deref().and_then(Self::parse).unwrap_or(Self::OURS)
    }
}

/// As `storedAs` has it.
impl fmt::Display for TimeSpelling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::UnixSeconds => f.write_str("unixSeconds"),
            Self::UnixMilliseconds => f.write_str("unixMilliseconds"),
            Self::Text { separator, places, zone } => {
                write!(f, "YYYY-MM-DD{separator}HH:MM:SS{places}{zone}")
            }
        }
    }
}

/// The decimal places of a second that a `Timestamp`'s column keeps.
pub fn second_places(attribute: &Attribute) -> u32 {
    match TimeSpelling::of(attribute) {
        TimeSpelling::UnixSeconds => 0,
        TimeSpelling::UnixMilliseconds => 3,
        TimeSpelling::Text { .. } if attribute.stored_as.is_some() => 6,
        TimeSpelling::Text { .. } => declared_places(attribute).map_or(6, |places| places.min(6)),
    }
}

/// The number in a `columnType` such as `timestamp(3) with time zone`.
fn declared_places(attribute: &Attribute) -> Option<u32> {
    let (_, rest) = attribute.column_type.as_ref()?.split_once('(')?;
    rest.split_once(')')?.0.trim().parse().ok()
}
