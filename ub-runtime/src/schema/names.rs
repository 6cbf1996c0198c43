//! Names and texts as SQL spells them.

use ub_meta::Dialect;

/// An identifier as each database needs it.
pub(crate) struct Quoted([Box<str>; 2]);

impl Quoted {
    pub(super) fn new(quote: impl Fn(Dialect) -> String) -> Self {
        Self([quote(Dialect::Sqlite).into(), quote(Dialect::Postgres).into()])
    }

    pub(crate) fn on(&self, dialect: Dialect) -> &str {
        &self.0[usize::from(dialect == Dialect::Postgres)]
    }
}

/// A name as the database's catalogue has it. UnityBase never quotes, so PostgreSQL has its names
/// in lower case; a mapping in double quotes keeps its own.
pub(crate) fn catalogue_name(name: &str, dialect: Dialect) -> String {
    match name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(exact) => exact.replace("\"\"", "\""),
        None if dialect == Dialect::Postgres => name.to_ascii_lowercase(),
        None => name.to_owned(),
    }
}

/// Quotes a name that is spelt as in the catalogue.
pub(crate) fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Quotes text as an SQL literal.
pub(crate) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// A mapping may name a table in another schema, or be a query in parentheses.
pub(super) fn quote_table(name: &str, dialect: Dialect) -> String {
    if name.starts_with('(') || name.contains('"') {
        return name.to_owned();
    }
    name.split('.').map(|part| quote(&catalogue_name(part, dialect))).collect::<Vec<_>>().join(".")
}

/// `name`, or its start and a checksum of it if it has more than `bytes`.
pub(crate) fn short_name(name: &str, bytes: usize) -> String {
    if name.len() <= bytes {
        return name.to_owned();
    }
    let end = (0..=bytes - 9).rev().find(|&end| name.is_char_boundary(end)).unwrap_or(0);
    format!("{}_{:08x}", &name[..end], crc32fast::hash(name.as_bytes()))
}
