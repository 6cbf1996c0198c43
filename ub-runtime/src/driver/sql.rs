//! SQL text with its values kept apart from it.

use super::{Bind, Dialect, Form};
use crate::Value;
use ub_meta::DataType;

/// A statement, or a part of one. Values are bound, and never become part of its text.
#[derive(Clone)]
pub struct Sql {
    pub(crate) dialect: &'static dyn Dialect,
    pub(crate) text: String,
    /// Each value with its place in `text`. Diesel writes the placeholders itself.
    binds: Vec<(usize, Bind)>,
}

impl Sql {
    pub(crate) fn new(dialect: &'static dyn Dialect) -> Self {
        Self::with_capacity(dialect, 0)
    }

    pub(crate) fn with_capacity(dialect: &'static dyn Dialect, bytes: usize) -> Self {
        Self { dialect, text: String::with_capacity(bytes), binds: Vec::new() }
    }

    pub(crate) fn from_text(dialect: &'static dyn Dialect, text: impl Into<String>) -> Self {
        Self { dialect, text: text.into(), binds: Vec::new() }
    }

    /// Adds SQL as it is written. It must never come from a user's input.
    #[inline]
    pub fn push(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    /// Adds `inner` in the way that the database spells `form`.
    pub(crate) fn wrap(&mut self, form: Form<'_>, inner: Sql) -> &mut Self {
        let spelling = self.dialect.spell(form);
        let (before, after) = Form::halves(&spelling);
        self.push(before).append(inner).push(after)
    }

    #[inline]
    pub(crate) fn bind(&mut self, bind: Bind) -> &mut Self {
        self.binds.push((self.text.len(), bind));
        self
    }

    /// Binds a whole number.
    pub fn int(&mut self, number: i64) -> &mut Self {
        self.bind(Bind::Int(Some(number)))
    }

    /// Binds a text.
    pub fn string(&mut self, text: impl Into<String>) -> &mut Self {
        self.bind(Bind::Text(Some(text.into())))
    }

    /// Binds any value. A null needs the type of the column that it is for.
    pub fn value(&mut self, value: &Value, data_type: Option<DataType>) -> &mut Self {
        let (dialect, data_type) = (self.dialect, value.data_type().or(data_type));
        self.bind(dialect.bind(value, data_type))
            .push(data_type.map_or("", |own| dialect.cast_of(own)))
    }

    /// Writes the test that what stands before it is among these IDs. The list may have any length.
    pub fn in_ids(&mut self, ids: impl IntoIterator<Item = i64>) -> &mut Self {
        self.dialect.in_list(ids.into_iter().map(|id| Bind::Int(Some(id))).collect(), self);
        self
    }

    /// Adds another part, with its values.
    pub fn append(&mut self, other: Sql) -> &mut Self {
        let start = self.text.len();
        self.text.push_str(&other.text);
        self.binds.extend(other.binds.into_iter().map(|(at, bind)| (start + at, bind)));
        self
    }

    pub(crate) fn into_binds(self) -> impl Iterator<Item = Bind> {
        self.binds.into_iter().map(|(_, bind)| bind)
    }

    /// Its text, without the values.
    pub(crate) fn text(&self) -> &str {
        &self.text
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

// The values may be secrets, so only the text is shown.
impl std::fmt::Debug for Sql {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Sql").field(&self.text).finish()
    }
}
