//! SQL of the user's own, with named, positional and inline parameters.

use super::DataStore;
use crate::driver::{Reader, Reading, Sql};
use crate::error::excerpt;
use crate::query::token;
use crate::value::coerce;
use crate::{DataSet, Error, Result, Value};
use ub_meta::Dialect;

/// The values for the `:name:` and `?` in SQL. `()`, an array of [`Value`]s and a JSON object or
/// array convert to it. As in UnityBase, the members of an object that the SQL does not name are
/// for its `?`, in their order.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Params(Vec<Param>);

#[derive(Clone, Debug)]
struct Param {
    name: Option<String>,
    /// Whether it serves a `?` unless the SQL names it, as UnityBase has it for a JSON object.
    is_positional: bool,
    value: Value,
}

impl Param {
    fn positional(name: Option<String>, value: Value) -> Self {
        Self { name, is_positional: true, value }
    }
}

impl Params {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the value for `:name:`.
    pub fn named(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.0.push(Param { name: Some(name.into()), is_positional: false, value: value.into() });
        self
    }

    /// Adds the value for the next `?`.
    pub fn positional(mut self, value: impl Into<Value>) -> Self {
        self.0.push(Param::positional(None, value.into()));
        self
    }
}

impl From<()> for Params {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl<const N: usize> From<[Value; N]> for Params {
    fn from(values: [Value; N]) -> Self {
        Self(values.into_iter().map(|value| Param::positional(None, value)).collect())
    }
}

impl From<serde_json::Value> for Params {
    fn from(json: serde_json::Value) -> Self {
        match json {
            serde_json::Value::Null => Self::new(),
            serde_json::Value::Object(named) => Self(
                named
                    .into_iter()
                    .map(|(name, value)| Param::positional(Some(name), Value::from_json(value)))
                    .collect(),
            ),
            serde_json::Value::Array(values) => Self(
                values
                    .into_iter()
                    .map(|value| Param::positional(None, Value::from_json(value)))
                    .collect(),
            ),
            single => Self::new().positional(Value::from_json(single)),
        }
    }
}

enum Piece<'a> {
    Sql(&'a str),
    /// A comment, or white space.
    Blank(&'a str),
    Named(&'a str),
    Positional,
    Inline(Value),
}

/// The piece that `sql` starts with, and the rest.
fn piece(sql: &str, dialect: Dialect) -> Result<(Piece<'_>, &str)> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let unclosed = || Error::invalid(format!("nothing closes `{}`", excerpt(sql)));
    let through = |start: usize, end: &str| {
        sql[start..].find(end).map(|at| start + at + end.len()).ok_or_else(unclosed)
    };
    let word = |from: usize| {
        &sql[from..sql[from..].find(|c| !is_word(c)).map_or(sql.len(), |at| from + at)]
    };
    let is_postgres = dialect == Dialect::Postgres;
    let length = match sql.as_bytes() {
        [b'-', b'-', ..] => return Ok(blank(sql, through(2, "\n").unwrap_or(sql.len()))),
        [b'/', b'*', ..] => return Ok(blank(sql, through(2, "*/")?)),
        [first, ..] if first.is_ascii_whitespace() => return Ok(blank(sql, 1)),
        [b'\'', ..] => through(1, "'")?,
        [b'"', ..] => through(1, "\"")?,
        [b'E' | b'e', b'\'', rest @ ..] if is_postgres => {
            let mut is_escaped = false;
            let mut closes = |&byte: &u8| {
                let was_escaped = is_escaped;
                is_escaped = byte == b'\\' && !was_escaped;
                byte == b'\'' && !was_escaped
            };
            rest.iter().position(&mut closes).ok_or_else(unclosed)? + 3
        }
        [b'$', ..] if is_postgres && sql[1 + word(1).len()..].starts_with('$') => {
            let tag = &sql[..word(1).len() + 2];
            through(tag.len(), tag)?
        }
        // PostgreSQL's own `?` operator is written twice.
        [b'?', b'?', ..] if is_postgres => return Ok((Piece::Sql("?"), &sql[2..])),
        [b'?', ..] => return Ok((Piece::Positional, &sql[1..])),
        [b':', b':', ..] => 2,
        [b':', b'(', ..] => {
            let malformed = || {
                Error::invalid(format!(
                    "expected a value such as :(10): or :('text'): at `{}`",
                    excerpt(sql)
                ))
            };
            return token::inline_value(sql)
                .map(|(value, rest)| (Piece::Inline(value), rest))
                .ok_or_else(malformed);
        }
        [b':', ..] if !word(1).is_empty() && sql[1 + word(1).len()..].starts_with(':') => {
            return Ok((Piece::Named(word(1)), &sql[word(1).len() + 2..]));
        }
        _ => word(0).len().max(sql.chars().next().map_or(0, char::len_utf8)),
    };
    Ok((Piece::Sql(&sql[..length]), &sql[length..]))
}

fn blank(sql: &str, length: usize) -> (Piece<'_>, &str) {
    (Piece::Blank(&sql[..length]), &sql[length..])
}

pub(crate) fn bind(text: &str, params: Params, dialect: Dialect) -> Result<Sql> {
    if text.contains('\0') {
        return Err(Error::value("SQL cannot hold a NUL character"));
    }
    let (mut pieces, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        let next;
        (next, rest) = piece(rest, dialect)?;
        pieces.push(next);
    }
    check_statement(&pieces)?;
    let is_named = |name: &str| {
        pieces.iter().any(|piece| matches!(piece, Piece::Named(used) if *used == name))
    };
    let mut positional = params
        .0
        .iter()
        .filter(|own| own.is_positional && !own.name.as_deref().is_some_and(is_named))
        .map(|own| &own.value);
    let mut sql = Sql::with_capacity(dialect, text.len());
    for piece in &pieces {
        let value = match piece {
            Piece::Sql(text) | Piece::Blank(text) => {
                sql.push(text);
                continue;
            }
            Piece::Inline(value) => value,
            Piece::Positional => positional
                .next()
                .ok_or_else(|| Error::invalid("the SQL has more `?` than there are values"))?,
            Piece::Named(name) => {
                let found = params.0.iter().find(|own| own.name.as_deref() == Some(name));
                &found
                    .ok_or_else(|| {
                        Error::unknown(
                            "parameter",
                            name,
                            params.0.iter().filter_map(|own| own.name.as_deref()),
                        )
                    })?
                    .value
            }
        };
        coerce::check_any(value).map_err(Error::value)?;
        // A bound null would need a type.
        if value.is_null() {
            sql.push(" NULL ")
        } else {
            sql.value(value, None)
        };
    }
    if positional.next().is_some() {
        tracing::warn!(target: "ub::sql", sql = text, "a parameter is not used");
    }
    Ok(sql)
}

/// SQLite would run the first of several statements and drop the rest, and a `COMMIT` would end the
/// transaction behind its back.
fn check_statement(pieces: &[Piece<'_>]) -> Result<()> {
    let words: Vec<&str> = pieces
        .iter()
        .filter_map(|piece| match piece {
            Piece::Blank(_) => None,
            Piece::Sql(word) => Some(*word),
            _ => Some("?"),
        })
        .collect();
    let is_any = |word: &&str, wanted: &[&str]| {
        wanted.iter().any(|wanted| word.eq_ignore_ascii_case(wanted))
    };
    let has_body =
        words.iter().take(4).any(|word| is_any(word, &["TRIGGER", "FUNCTION", "PROCEDURE"]));
    match words.first() {
        None | Some(&";") => Err(Error::invalid("the SQL is empty")),
        Some(first)
            if is_any(
                first,
                &["BEGIN", "START", "COMMIT", "END", "ROLLBACK", "ABORT", "SAVEPOINT", "RELEASE"],
            ) =>
        {
            Err(Error::invalid(
                "SQL cannot begin or end transactions; use `Db::transaction` and `Tx::savepoint`",
            ))
        }
        _ if !has_body && words.windows(2).any(|pair| pair[0] == ";" && pair[1] != ";") => {
            Err(Error::invalid("the SQL must be one statement"))
        }
        _ => Ok(()),
    }
}

impl<E> DataStore<'_, E> {
    fn statement(&self, sql: &str, params: Params) -> Result<(usize, Sql)> {
        let connection = self.info()?.connection;
        Ok((connection, bind(sql, params, self.tx.raw.dialect_of(connection)?)?))
    }

    /// Runs a query on the entity's connection, and makes its rows the current table. Values have
    /// the database's types, and a result with no rows has no columns.
    ///
    /// `:name:`, `?`, `:(10):` and `:('text'):` are bound as values. No handler, mixin or row rule
    /// applies, so never build the text from a user's input.
    ///
    /// # Errors
    /// If a parameter has no value, or the database refuses the SQL.
    pub fn run_sql(&mut self, sql: &str, params: impl Into<Params>) -> Result<&mut Self> {
        let (connection, sql) = self.statement(sql, params.into())?;
        let (mut fields, mut cells) = (Vec::new(), Vec::new());
        let mut gather = |row: &mut Reader<'_>| {
            if fields.is_empty() {
                fields = row.column_names();
            }
            cells.extend(row.rest());
            row.finish()
        };
        if !self.flags.use_replica
            || self
                .tx
                .raw
                .read_replica(connection, (&sql).into(), Reading::default(), &mut gather)?
                .is_none()
        {
            self.tx.raw.read_raw(connection, &sql, &mut gather)?;
        }
        self.load(DataSet::from_cells(fields, cells));
        Ok(self)
    }

    /// Runs one statement as [`DataStore::run_sql`] does, and gives the number of rows it changed.
    ///
    /// # Errors
    /// As for [`DataStore::run_sql`].
    pub fn exec_sql(&mut self, sql: &str, params: impl Into<Params>) -> Result<usize> {
        let (connection, sql) = self.statement(sql, params.into())?;
        let changed = self.tx.raw.frame(|| self.tx.raw.execute(connection, &sql))?;
        self.note_affected(changed);
        Ok(changed)
    }
}
