use serde::{Deserialize, Serialize};
use std::fmt;

/// An attribute's `dataType`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DataType {
    /// Text of at most `size` characters.
    String,
    /// Text of any length.
    Text,
    /// A 32-bit integer.
    Int,
    /// A 64-bit integer.
    BigInt,
    /// A number with six decimal places.
    Float,
    /// An exact number with two decimal places.
    Currency,
    /// True or false; never null.
    Boolean,
    /// A calendar day.
    Date,
    /// An instant in UTC, in whole seconds.
    DateTime,
    /// A time stored as a 64-bit integer.
    TimeLog,
    /// A row's identifier, with no foreign key; never null.
    #[serde(rename = "ID")]
    Id,
    /// A reference to one row of `associatedEntity`.
    Entity,
    /// References to any number of rows of `associatedEntity`, kept in a link table.
    Many,
    /// A code of the group `enumGroup`.
    Enum,
    /// Any JSON value.
    Json,
    /// The description of a file in a blob store.
    Document,
    /// Bytes kept in the database.
    #[serde(rename = "BLOB")]
    Blob,
}

impl DataType {
    pub(crate) const NAMES: &[&str] = &[
        "String", "Text", "Int", "BigInt", "Float", "Currency", "Boolean", "Date", "DateTime",
        "TimeLog", "ID", "Entity", "Many", "Enum", "Json", "Document", "BLOB",
    ];

    /// The name as a `.meta` file spells it.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Whether values are whole numbers. References are.
    #[inline]
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int | Self::BigInt | Self::TimeLog | Self::Id | Self::Entity)
    }

    /// Whether values are numbers, whole or not.
    pub fn is_number(self) -> bool {
        self.is_integer() || matches!(self, Self::Float | Self::Currency)
    }

    /// Whether values are plain text.
    #[inline]
    pub fn is_text(self) -> bool {
        matches!(self, Self::String | Self::Text | Self::Enum)
    }

    /// Whether values are days or instants.
    pub fn is_date(self) -> bool {
        matches!(self, Self::Date | Self::DateTime)
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
