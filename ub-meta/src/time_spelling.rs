//! How a column that another program made holds a `Timestamp`.

use crate::Attribute;
use std::fmt;

/// What an attribute's `storedAs` says.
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
        /// The digits that always follow the seconds. A value that needs more gets six.
        places: usize,
        /// What follows the time: nothing, `Z` or `+00:00`.
        zone: &'static str,
    },
}

impl TimeSpelling {
    /// The spelling of the columns that a migration makes. Its width is fixed, so it sorts by time.
    pub const OURS: Self = Self::Text { separator: 'T', places: 6, zone: "Z" };

    /// Reads the value of `storedAs`.
    pub fn parse(text: &str) -> Option<Self> {
        let rest = match text {
            "unixSeconds" => return Some(Self::UnixSeconds),
            "unixMilliseconds" => return Some(Self::UnixMilliseconds),
            _ => text.strip_prefix("YYYY-MM-DD")?,
        };
        let separator = rest.chars().next().filter(|own| matches!(own, ' ' | 'T'))?;
        let rest = rest[1..].strip_prefix("HH:MM:SS")?;
        let zone = ["Z", "+00:00", ""].into_iter().find(|zone| rest.ends_with(zone))?;
        let places = match rest.strip_suffix(zone)? {
            "" => 0,
            fraction => {
                let digits = fraction.strip_prefix('.')?;
                let is_right = digits.bytes().all(|own| own == b'f');
                Some(digits.len()).filter(|count| is_right && (1..=9).contains(count))?
            }
        };
        Some(Self::Text { separator, places, zone })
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
                let point = if places == 0 { "" } else { "." };
                write!(f, "YYYY-MM-DD{separator}HH:MM:SS{point}{}{zone}", "f".repeat(places))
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
