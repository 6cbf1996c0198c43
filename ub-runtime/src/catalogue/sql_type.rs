//! What matters of a column's type, whatever a database calls it.

use ub_meta::DataType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SqlType {
    /// With the most characters, if there is a limit.
    Text(Option<u32>),
    Boolean,
    /// With its bits.
    Integer(u32),
    /// With its digits before and after the point.
    Numeric(u32, u32),
    /// A float, or a numeric without limits.
    AnyNumber,
    Timestamp,
    /// An instant with six places of a second, as the column of a `Timestamp` attribute is declared.
    Microseconds,
    Json,
    Bytes,
    Uuid,
    Time,
    /// An exact number that is kept as its text, with its digits before and after the point.
    DecimalText(u32, u32),
    /// With the type of its items.
    Array(DataType),
    Other,
}

impl SqlType {
    /// Reads a type as any of the databases declares it.
    pub fn parse(declared: &str) -> Self {
        let declared = declared.to_ascii_lowercase();
        if let Some(item) = declared.strip_suffix("[]").or(declared.strip_suffix("_array")) {
            return Self::item_type(item).map_or(SqlType::Other, SqlType::Array);
        }
        let (name, rest) = declared.split_once('(').unwrap_or((&declared, ""));
        let sizes: Vec<u32> =
            rest.split([',', ')']).filter_map(|size| size.trim().parse().ok()).collect();
        match (name.trim().trim_end_matches(" unsigned"), &sizes[..]) {
            ("uuid" | "uuid_text", _) => SqlType::Uuid,
            ("time" | "time_text" | "time without time zone", _)
                if !declared.ends_with(" with time zone") =>
            {
                SqlType::Time
            }
            ("decimal_text", [digits, places]) => {
                SqlType::DecimalText(digits.saturating_sub(*places), *places)
            }
            (
                "varchar" | "nvarchar" | "character varying" | "char" | "character" | "text"
                | "clob",
                sizes,
            ) => SqlType::Text(sizes.first().copied()),
            ("smallint", [1]) | ("boolean" | "bool", _) => SqlType::Boolean,
            ("smallint" | "tinyint", _) => SqlType::Integer(16),
            ("int" | "integer" | "mediumint", _) => SqlType::Integer(32),
            ("bigint" | "int8", _) => SqlType::Integer(64),
            ("numeric" | "decimal" | "float", [digits, places]) => {
                SqlType::Numeric(digits.saturating_sub(*places), *places)
            }
            ("numeric" | "decimal", [digits]) => SqlType::Numeric(*digits, 0),
            ("numeric" | "decimal" | "float" | "real" | "double" | "double precision", _) => {
                SqlType::AnyNumber
            }
            ("timestamp", [6]) if !declared.contains("without") => SqlType::Microseconds,
            (name, _) if name.starts_with("timestamp") || name.starts_with("date") => {
                SqlType::Timestamp
            }
            ("json" | "jsonb", _) => SqlType::Json,
            ("blob" | "bytea", _) => SqlType::Bytes,
            _ => SqlType::Other,
        }
    }

    /// The data type of an array's items, from the type that it declares for them.
    fn item_type(declared: &str) -> Option<DataType> {
        Some(match Self::parse(declared) {
            Self::Text(_) => DataType::Text,
            Self::Boolean => DataType::Boolean,
            Self::Integer(..=32) => DataType::Int,
            Self::Integer(_) => DataType::BigInt,
            Self::AnyNumber if !matches!(declared, "numeric" | "decimal") => DataType::Double,
            Self::AnyNumber | Self::Numeric(..) => DataType::Decimal,
            Self::Timestamp if declared == "date" => DataType::Date,
            Self::Timestamp | Self::Microseconds => DataType::Timestamp,
            Self::Time => DataType::Time,
            Self::Uuid => DataType::Uuid,
            _ => return None,
        })
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Boolean | Self::Integer(_) | Self::Numeric(..) | Self::AnyNumber)
    }

    /// Whether a column of this type takes every value of `narrow`.
    pub(crate) fn holds(self, narrow: Self) -> bool {
        use SqlType::*;
        match (self, narrow) {
            (Text(wide), Text(narrow)) => wide.unwrap_or(u32::MAX) >= narrow.unwrap_or(u32::MAX),
            (Integer(wide), Integer(narrow)) => wide >= narrow,
            (Array(DataType::BigInt), Array(DataType::Int)) => true,
            (Numeric(digits, places), Numeric(own_digits, own_places)) => {
                digits >= own_digits && places >= own_places
            }
            // Each bit needs a little over 0.3 decimal digits.
            (Numeric(digits, _), Integer(bits)) => digits * 10 >= bits * 3 + 4,
            (Integer(_) | Numeric(..), Boolean)
            | (AnyNumber, Boolean | Integer(16 | 32) | Numeric(..)) => true,
            _ => false,
        }
    }
}
