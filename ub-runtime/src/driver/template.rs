//! Statements whose text is written once and run many times.
//!
//! Diesel finds a prepared statement by the `TypeId` of its Rust type. If that has none, diesel writes
//! out the statement's text and hashes it, on every call. Our statements are known only at run time,
//! and all have the same Rust type. So the first 256 templates of a database each borrow the ID of a
//! type from a stock, which stands for nothing else.
//!
//! The trick stays because of its figure. In `benches/run sqlite/by_id`, a select of one row takes
//! 1.03 times as long as diesel's own with the stock, and 1.11 times without it, where the goal is
//! 1.1. These are the medians of five runs each.
//!
//! Diesel asks for the ID without the statement at hand, so the ID waits in a thread-local. If diesel
//! did not ask, it would use the text, and only be slower. Two templates that run on one connection
//! must never have the same ID, or one would run the other's statement.

use super::{Bind, Dialect, Sql};
use diesel::query_builder::{Query, QueryId};
use std::any::TypeId;
use std::cell::Cell;
use std::fmt;
use std::mem::{Discriminant, discriminant};

/// The text of a statement, in pieces around its values.
pub(crate) struct Template {
    dialect: &'static dyn Dialect,
    /// Whether values of other kinds make it another prepared statement.
    is_typed: bool,
    /// The text before each value, and the kind of value that it was written for.
    pieces: Box<[(Box<str>, Discriminant<Bind>)]>,
    rest: Box<str>,
    key: Option<TypeId>,
}

impl Template {
    /// No two templates that run on one connection may have the same `number`.
    pub(crate) fn new(example: &Sql, number: Option<u8>) -> Self {
        let (pieces, rest) = example.pieces();
        Self {
            dialect: example.dialect,
            is_typed: example.dialect.prepares_with_types(),
            pieces: pieces.map(|(text, bind)| (text.into(), discriminant(bind))).collect(),
            rest: rest.into(),
            key: number.map(type_id),
        }
    }

    /// Its key, unless these values need another prepared statement.
    fn key_for(&self, binds: &[Bind]) -> Option<TypeId> {
        let kinds = self.pieces.iter().map(|(_, kind)| *kind);
        self.key.filter(|_| !self.is_typed || kinds.eq(binds.iter().map(discriminant)))
    }
}

fn type_id(number: u8) -> TypeId {
    struct Key<const HIGH: u8, const LOW: u8>;

    macro_rules! by_digit {
        ($digit:expr, $name:ident => $id:expr) => {
            by_digit!($digit, $name => $id; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14)
        };
        ($digit:expr, $name:ident => $id:expr; $($value:literal)*) => {
            match $digit {
                $($value => { const $name: u8 = $value; $id })*
                _ => { const $name: u8 = 15; $id }
            }
        };
    }

    fn with_high<const HIGH: u8>(low: u8) -> TypeId {
        by_digit!(low, LOW => TypeId::of::<Key<HIGH, LOW>>())
    }

    by_digit!(number >> 4, HIGH => with_high::<HIGH>(number & 15))
}

/// A statement with its values, as a connection runs it.
#[derive(Clone, Copy)]
pub(crate) enum Statement<'a> {
    Written(&'a Sql),
    Filled(&'a Template, &'a [Bind]),
}

impl<'a> From<&'a Sql> for Statement<'a> {
    fn from(sql: &'a Sql) -> Self {
        Self::Written(sql)
    }
}

thread_local! {
    /// The key of the statement that this thread is handing to diesel.
    static KEY: Cell<Option<TypeId>> = const { Cell::new(None) };
}

/// A statement for diesel. It must be run before this thread makes another.
pub(crate) struct Announced<'a>(Statement<'a>);

impl<'a> Statement<'a> {
    /// A copy that borrows nothing.
    pub(crate) fn to_sql(self) -> Sql {
        let mut sql = Sql::new(self.dialect());
        let Ok(rest) = Announced(self).walk(|text, bind| {
            sql.push(text).bind(bind.clone());
            Ok::<_, std::convert::Infallible>(())
        });
        sql.push(rest);
        sql
    }

    pub(crate) fn dialect(self) -> &'static dyn Dialect {
        match self {
            Self::Written(sql) => sql.dialect,
            Self::Filled(template, _) => template.dialect,
        }
    }

    /// The bytes of its text. A template is short, and counts as none.
    pub(crate) fn text_bytes(self) -> usize {
        if let Self::Written(sql) = self { sql.text.len() } else { 0 }
    }

    pub(crate) fn bind_count(self) -> usize {
        match self {
            Self::Written(sql) => sql.bind_count(),
            Self::Filled(_, binds) => binds.len(),
        }
    }

    #[inline]
    pub(crate) fn announce(self) -> Announced<'a> {
        KEY.set(match self {
            Self::Written(_) => None,
            Self::Filled(template, binds) => template.key_for(binds),
        });
        Announced(self)
    }
}

impl<'a> Announced<'a> {
    /// Hands over each value with the text before it, and gives the text after the last.
    #[inline(always)]
    pub(crate) fn walk<E>(
        &self,
        mut each: impl FnMut(&'a str, &'a Bind) -> Result<(), E>,
    ) -> Result<&'a str, E> {
        match self.0 {
            Statement::Written(sql) => {
                let (mut pieces, rest) = sql.pieces();
                pieces.try_for_each(|(text, bind)| each(text, bind)).map(|()| rest)
            }
            Statement::Filled(template, binds) => {
                for ((text, _), bind) in template.pieces.iter().zip(binds) {
                    each(text, bind)?;
                }
                Ok(&template.rest)
            }
        }
    }
}

/// The text with placeholders. The values may be secrets, and are left out.
impl fmt::Display for Statement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut number = 0;
        let rest = Announced(*self).walk(|text, bind| {
            if let Bind::Clock = bind {
                return write!(f, "{text}<clock>");
            }
            number += 1;
            write!(f, "{text}{}", self.dialect().placeholder(number))
        })?;
        f.write_str(rest)
    }
}

impl QueryId for Announced<'_> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;

    fn query_id() -> Option<TypeId> {
        KEY.take()
    }
}

impl Query for Announced<'_> {
    type SqlType = diesel::sql_types::Untyped;
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_number_has_a_type_of_its_own() {
        let ids: std::collections::HashSet<_> = (0..=u8::MAX).map(super::type_id).collect();
        assert_eq!(ids.len(), 256);
    }
}
