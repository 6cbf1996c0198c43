//! PostgreSQL's name for each data type, and what its other types keep of a value.

use crate::Value;
use ub_meta::DataType;

/// The type that a value of `data_type` is computed in.
pub(super) fn computed_type(data_type: DataType) -> &'static str {
    match data_type {
        DataType::Float | DataType::Currency | DataType::Decimal => "numeric",
        DataType::Time => "time",
        DataType::Uuid => "uuid",
        DataType::TextArray => "text[]",
        DataType::IntArray => "integer[]",
        DataType::BigIntArray => "bigint[]",
        DataType::DoubleArray => "double precision[]",
        DataType::DecimalArray => "numeric[]",
        DataType::BooleanArray => "boolean[]",
        DataType::DateArray => "date[]",
        DataType::TimestampArray => "timestamp with time zone[]",
        DataType::TimeArray => "time[]",
        DataType::UuidArray => "uuid[]",
        DataType::Date | DataType::DateTime => "timestamp",
        DataType::Timestamp => "timestamp(6) with time zone",
        DataType::Double => "double precision",
        DataType::Boolean => "integer",
        DataType::Json => "jsonb",
        DataType::Blob => "bytea",
        kind if kind.is_integer() => "bigint",
        _ => "text",
    }
}

/// Whether a cast to that type would cut, pad or round the value.
pub(super) fn is_altered_by(column_type: &str, value: &Value) -> bool {
    let (name, sizes) = column_type.split_once('(').unwrap_or((column_type, ""));
    let last_size = sizes
        .trim_end_matches(')')
        .rsplit(',')
        .next()
        .and_then(|size| size.trim().parse::<i64>().ok());
    let length = || value.to_string().len() as i64;
    match (name, last_size) {
        _ if value.is_null() => false,
        ("bit", Some(bits)) => length() != bits,
        ("bit varying", Some(bits)) => length() > bits,
        ("name", None) => length() > 63,
        ("\"char\"", None) => length() > 1,
        ("money", None) => value.to_string().split_once('.').is_some_and(|(_, places)| {
            places.trim_end_matches('0').bytes().take_while(u8::is_ascii_digit).count() > 2
        }),
        // A scale below zero rounds to tens, hundreds and so on.
        ("numeric", Some(scale @ ..0)) => {
            let (digits, zeros) = (value.to_string(), "0".repeat(scale.unsigned_abs() as usize));
            digits != "0" && (digits.contains('.') || !digits.ends_with(&zeros))
        }
        _ => false,
    }
}
