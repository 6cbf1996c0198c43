//! PostgreSQL's name for each data type.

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
