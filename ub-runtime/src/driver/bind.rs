use crate::Value;
use ub_meta::DataType;

/// A value as a database takes it. A null keeps its type, as a database may insist on one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Bind {
    Int(Option<i64>),
    Real(Option<f64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
    // A dialect makes those below only if its database has such types.
    Numeric(Option<rust_decimal::Decimal>),
    /// Microseconds since the database's own epoch.
    Time(Option<i64>),
    /// Microseconds since midnight.
    TimeOfDay(Option<i64>),
    Uuid(Option<[u8; 16]>),
    /// The server's own time, as the statement comes to it. It is SQL, and takes no placeholder.
    Clock,
    /// Values of one of the kinds above.
    Array(Vec<Bind>),
}

impl Bind {
    /// The form that any database can keep a value in. A dialect falls back on it for the types
    /// that it has no better form for. `data_type` matters for a null only.
    pub(crate) fn plain(value: &Value, data_type: Option<DataType>) -> Self {
        match value {
            Value::Null => match data_type {
                Some(DataType::Blob) => Bind::Bytes(None),
                Some(kind) if kind.is_integer() || kind == DataType::Boolean => Bind::Int(None),
                _ => Bind::Text(None),
            },
            Value::Bool(flag) => Bind::Int(Some((*flag).into())),
            Value::Int(number) => Bind::Int(Some(*number)),
            Value::Float(number) => Bind::Real(Some(*number)),
            Value::Bytes(bytes) => Bind::Bytes(Some(bytes.clone())),
            Value::Text(text) => Bind::Text(Some(text.clone())),
            other => Bind::Text(Some(other.to_string())),
        }
    }

    /// Binds a whole number, a text or bytes, which every database takes as they are. It moves the
    /// text or the bytes out in place of copying them.
    #[inline]
    pub(crate) fn take(value: &mut Value) -> Option<Self> {
        match value {
            Value::Int(number) => Some(Bind::Int(Some(*number))),
            Value::Text(text) => Some(Bind::Text(Some(std::mem::take(text)))),
            Value::Bytes(bytes) => Some(Bind::Bytes(Some(std::mem::take(bytes)))),
            _ => None,
        }
    }

    /// Roughly how many bytes it takes.
    pub(crate) fn size(&self) -> usize {
        match self {
            Bind::Text(Some(text)) => text.len() + 8,
            Bind::Bytes(Some(bytes)) => bytes.len() + 8,
            Bind::Array(items) => items.iter().map(Bind::size).sum(),
            _ => 8,
        }
    }
}
