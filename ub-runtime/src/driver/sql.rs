//! SQL text with its values kept apart from it.

use super::Bind;
use crate::Value;
use ub_meta::{DataType, Dialect};

/// A statement, or a part of one.
#[derive(Clone, Debug)]
pub(crate) struct Sql {
    pub dialect: Dialect,
    pub text: String,
    /// Each value with its place in `text`. Diesel writes the placeholders itself.
    binds: Vec<(usize, Bind)>,
}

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
