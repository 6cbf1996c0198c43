//! How entities and attributes map to tables, columns and SQL, per database.

use crate::is_default;
use crate::lexer::Syntax;
use serde::{Deserialize, Serialize};

/// One entry of an entity's `mapping`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct EntityMapping {
    /// The dialect that it is for, or `AnsiSQL` for any.
    pub name: String,
    /// The table or view to read.
    #[serde(skip_serializing_if = "is_default")]
    pub select_name: Option<String>,
    /// The table to write, if not the one read.
    #[serde(skip_serializing_if = "is_default")]
    pub exec_name: Option<String>,
    /// A sequence, or SQL ending in a `select`, that yields IDs.
    #[serde(skip_serializing_if = "is_default")]
    pub pk_generator: Option<String>,
}

/// One entry of an attribute's `mapping`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct AttributeMapping {
    /// The dialect that it is for, or `AnsiSQL` for any.
    pub name: String,
    /// What `expression` is.
    pub expression_type: ExpressionType,
    /// A column name or SQL.
    pub expression: String,
}

impl AttributeMapping {
    /// Stores the attribute in the column `name`, on every database.
    pub fn column(name: impl Into<String>) -> Self {
        Self { name: "AnsiSQL".into(), expression: name.into(), ..Self::default() }
    }

    /// Computes the attribute from `sql`, in which `[name]` stands for another attribute.
    pub fn computed(sql: impl Into<String>) -> Self {
        Self { expression_type: ExpressionType::Expression, ..Self::column(sql) }
    }
}

/// What an attribute's mapping holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ExpressionType {
    /// The name of a column.
    #[default]
    Field,
    /// SQL that computes the value.
    Expression,
}

/// A part of a mapping's SQL.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// SQL as written.
    Sql(&'a str),
    /// What stood between brackets.
    Attribute(&'a str),
}

/// Splits SQL at its `[attribute]` references. Quoted text and subscripts such as `[1]` stay SQL.
pub fn pieces(sql: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let (mut start, mut at) = (0, 0);
    while let Some(lexeme) = Syntax::QUOTES.first(&sql[at..]) {
        let name = sql[at..].strip_prefix('[').and_then(|rest| Some(rest.split_once(']')?.0));
        match name.filter(|name| name.starts_with(|c: char| c.is_alphabetic() || c == '_')) {
            Some(name) => {
                pieces.extend([Piece::Sql(&sql[start..at]), Piece::Attribute(name)]);
                at += name.len() + 2;
                start = at;
            }
            None => at += lexeme.text.len(),
        }
    }
    pieces.push(Piece::Sql(&sql[start..]));
    pieces
}

/// What stands between the brackets of each `[attribute]` reference in SQL.
#[cfg(feature = "load")]
pub(crate) fn attribute_paths(sql: &str) -> impl Iterator<Item = &str> {
    pieces(sql).into_iter().filter_map(|piece| match piece {
        Piece::Attribute(path) => Some(path),
        Piece::Sql(_) => None,
    })
}
