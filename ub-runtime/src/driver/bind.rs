use crate::Value;
use crate::value::{coerce, time};
use chrono::{DateTime, Utc};
use rust_decimal::prelude::ToPrimitive;
use ub_meta::{DataType, Dialect};

/// A value as a driver takes it. A null keeps its type, which PostgreSQL insists on.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "postgres"), expect(dead_code))]
pub(crate) enum Bind {
    Int(Option<i64>),
    Real(Option<f64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
    /// PostgreSQL only, as are those below.
    Numeric(Option<rust_decimal::Decimal>),
    /// Microseconds since 2000.
    Time(Option<i64>),
    /// Values of one of the kinds above.
    Array(Vec<Bind>),
}

impl Bind {
    /// `data_type` matters for a null only.
    pub(crate) fn new(value: &Value, data_type: Option<DataType>, dialect: Dialect) -> Self {
        let is_postgres = dialect == Dialect::Postgres;
        match value {
            Value::Null => match data_type {
                Some(DataType::Float | DataType::Currency) if is_postgres => Bind::Numeric(None),
                Some(DataType::Date | DataType::DateTime) if is_postgres => Bind::Time(None),
                Some(DataType::Blob) => Bind::Bytes(None),
                Some(kind) if kind.is_integer() || kind == DataType::Boolean => Bind::Int(None),
                _ => Bind::Text(None),
            },
            Value::Bool(flag) => Bind::Int(Some((*flag).into())),
            Value::Int(number) => Bind::Int(Some(*number)),
            // PostgreSQL's Float is a numeric; as a float, the value would be cut to 15 digits.
            Value::Float(number) => {
                match is_postgres.then(|| coerce::to_type(value.clone(), DataType::Currency)) {
                    Some(Ok(Value::Decimal(exact))) => Bind::Numeric(Some(exact)),
                    _ => Bind::Real(Some(*number)),
                }
            }
            Value::Decimal(number) if is_postgres => Bind::Numeric(Some(*number)),
            Value::Decimal(number) => {
                match number.is_integer().then(|| number.to_i64()).flatten() {
                    Some(whole) => Bind::Int(Some(whole)),
                    None => Bind::Real(crate::value::to_f64(*number)),
                }
            }
            Value::Date(day) => Bind::instant(time::midnight(*day), dialect),
            Value::DateTime(instant) => Bind::instant(*instant, dialect),
            Value::Bytes(bytes) => Bind::Bytes(Some(bytes.clone())),
            Value::Text(text) => Bind::Text(Some(text.clone())),
            other => Bind::Text(Some(other.to_string())),
        }
    }

    /// As [`Bind::new`], and takes text and bytes out of `value` in place of copying them.
    #[inline]
    pub(crate) fn take(value: &mut Value, data_type: Option<DataType>, dialect: Dialect) -> Self {
        match value {
            Value::Int(number) => Bind::Int(Some(*number)),
            Value::Text(text) => Bind::Text(Some(std::mem::take(text))),
            Value::Bytes(bytes) => Bind::Bytes(Some(std::mem::take(bytes))),
            other => Bind::new(other, data_type, dialect),
        }
    }

    /// The lowest stored form of the second that `instant` is in.
    fn instant(instant: DateTime<Utc>, dialect: Dialect) -> Self {
        match dialect {
            Dialect::Postgres => {
                Bind::Time(Some((instant.timestamp() - POSTGRES_EPOCH) * 1_000_000))
            }
            _ => Bind::Text(Some(time::stored(time::whole_seconds(instant)))),
        }
    }

    /// The highest stored form of that second. Column defaults write a zone on SQLite and
    /// microseconds on PostgreSQL, so `=` alone would miss their rows.
    pub(crate) fn end_of_second(instant: DateTime<Utc>, dialect: Dialect) -> Self {
        match Bind::instant(instant, dialect) {
            Bind::Time(Some(start)) => Bind::Time(Some(start + 999_999)),
            _ => Bind::Text(Some(time::iso(instant))),
        }
    }

    pub(crate) fn size(&self) -> usize {
        match self {
            Bind::Text(Some(text)) => text.len() + 8,
            Bind::Bytes(Some(bytes)) => bytes.len() + 8,
            Bind::Array(items) => items.iter().map(Bind::size).sum(),
            _ => 8,
        }
    }
}

/// 2000-01-01, in Unix seconds.
pub(super) const POSTGRES_EPOCH: i64 = 946_684_800;
