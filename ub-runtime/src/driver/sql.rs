//! SQL text with its values kept apart from it.

use crate::Value;
use crate::value::{coerce, time};
use chrono::{DateTime, Utc};
use diesel::query_builder::{Query, QueryId};
use rust_decimal::prelude::ToPrimitive;
use std::fmt;
use ub_meta::{DataType, Dialect};

/// A statement, or a part of one.
#[derive(Clone, Debug)]
pub(crate) struct Sql {
    pub dialect: Dialect,
    pub text: String,
    /// Each value with its place in `text`. Diesel writes the placeholders itself.
    binds: Vec<(usize, Bind)>,
}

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
                    None => Bind::Real(coerce::to_f64(*number)),
                }
            }
            Value::Date(day) => Bind::instant(time::midnight(*day), dialect),
            Value::DateTime(instant) => Bind::instant(*instant, dialect),
            Value::Bytes(bytes) => Bind::Bytes(Some(bytes.clone())),
            Value::Text(text) => Bind::Text(Some(text.clone())),
            other => Bind::Text(Some(other.to_string())),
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

impl Sql {
    pub(crate) fn new(dialect: Dialect) -> Self {
        Self::with_capacity(dialect, 0)
    }

    pub(crate) fn with_capacity(dialect: Dialect, bytes: usize) -> Self {
        Self { dialect, text: String::with_capacity(bytes), binds: Vec::new() }
    }

    pub(crate) fn from_text(dialect: Dialect, text: impl Into<String>) -> Self {
        Self { dialect, text: text.into(), binds: Vec::new() }
    }

    pub(crate) fn reserve_binds(&mut self, count: usize) {
        self.binds.reserve(count);
    }

    pub(crate) fn is_postgres(&self) -> bool {
        self.dialect == Dialect::Postgres
    }

    #[inline]
    pub(crate) fn push(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    /// Adds the text for this database.
    pub(crate) fn either(&mut self, sqlite: &str, postgres: &str) -> &mut Self {
        self.push(if self.is_postgres() { postgres } else { sqlite })
    }

    #[inline]
    pub(crate) fn bind(&mut self, bind: Bind) -> &mut Self {
        self.binds.push((self.text.len(), bind));
        self
    }

    pub(crate) fn int(&mut self, number: i64) -> &mut Self {
        self.bind(Bind::Int(Some(number)))
    }

    pub(crate) fn string(&mut self, text: impl Into<String>) -> &mut Self {
        self.bind(Bind::Text(Some(text.into())))
    }

    pub(crate) fn value(&mut self, value: &Value, data_type: Option<DataType>) -> &mut Self {
        self.bind(Bind::new(value, data_type, self.dialect));
        let is_json = matches!(value, Value::Json(_))
            || (value.is_null() && data_type == Some(DataType::Json));
        if is_json { self.either("", "::jsonb") } else { self }
    }

    /// Writes ` IN (…)` for a list of any length, bound as one value.
    pub(crate) fn in_list(&mut self, items: Vec<Bind>) -> &mut Self {
        if self.is_postgres() {
            return self.push("=ANY(").bind(Bind::Array(items)).push(")");
        }
        let json = |item| match item {
            Bind::Int(number) => serde_json::Value::from(number),
            Bind::Real(number) => number.into(),
            Bind::Text(text) => text.into(),
            _ => serde_json::Value::Null,
        };
        let list = items.into_iter().map(json).collect::<serde_json::Value>();
        self.push(" IN (SELECT value FROM json_each(").string(list.to_string()).push("))")
    }

    pub(crate) fn in_ids(&mut self, ids: impl IntoIterator<Item = i64>) -> &mut Self {
        self.in_list(ids.into_iter().map(|id| Bind::Int(Some(id))).collect())
    }

    pub(crate) fn append(&mut self, other: Sql) -> &mut Self {
        let start = self.text.len();
        self.text.push_str(&other.text);
        self.binds.extend(other.binds.into_iter().map(|(at, bind)| (start + at, bind)));
        self
    }

    pub(crate) fn bind_count(&self) -> usize {
        self.binds.len()
    }

    pub(crate) fn size(&self) -> usize {
        self.text.len() + self.binds.iter().map(|(_, bind)| bind.size()).sum::<usize>()
    }

    /// Each value with the text before it, and the text after the last.
    #[inline]
    pub(super) fn pieces(&self) -> (impl Iterator<Item = (&str, &Bind)>, &str) {
        let mut start = 0;
        let pieces = self
            .binds
            .iter()
            .map(move |(end, bind)| (&self.text[std::mem::replace(&mut start, *end)..*end], bind));
        (pieces, &self.text[self.binds.last().map_or(0, |(at, _)| *at)..])
    }
}

/// The text with placeholders. The values may be secrets, and are left out.
impl fmt::Display for Sql {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (pieces, rest) = self.pieces();
        pieces.zip(1..).try_for_each(|((text, _), number)| match self.is_postgres() {
            true => write!(f, "{text}${number}"),
            false => write!(f, "{text}?"),
        })?;
        f.write_str(rest)
    }
}

impl QueryId for Sql {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl Query for Sql {
    type SqlType = diesel::sql_types::Untyped;
}
