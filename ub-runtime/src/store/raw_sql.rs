//! SQL of the user's own, with named, positional and inline parameters.

use super::{DataStore, Params};
use crate::driver::{Dialect, Reader, Reading, Sql};
use crate::error::excerpt;
use crate::query::token;
use crate::value::coerce;
use crate::{DataSet, Error, Result, Value};
use ub_meta::__private::{Kind, Lexeme};

pub(super) enum Piece<'a> {
    Sql(&'a str),
    /// A comment, or white space.
    Blank(&'a str),
    Named(&'a str),
    Positional,
    Inline(Value),
}

fn split<'a>(mut sql: &'a str, dialect: &dyn Dialect) -> Result<Vec<Piece<'a>>> {
    let mut pieces = Vec::new();
    while let Some(lexeme) = dialect.syntax().first(sql) {
        let (piece, length) = first_piece(sql, lexeme, dialect)?;
        pieces.push(piece);
        sql = &sql[length..];
    }
    Ok(pieces)
}

/// The piece that `sql` starts with, and its length. `lexeme` is the first of `sql`.
fn first_piece<'a>(
    sql: &'a str,
    lexeme: Lexeme<'a>,
    dialect: &dyn Dialect,
) -> Result<(Piece<'a>, usize)> {
    if !lexeme.is_closed {
        return Err(Error::invalid(format!("nothing closes `{}`", excerpt(sql))));
    }
    if let Some(name) = parameter_name(sql, dialect) {
        return Ok((Piece::Named(name), name.len() + 2));
    }
    Ok(match sql.as_bytes() {
        // The database's own `?` operator is written twice.
        [b'?', b'?', ..] if dialect.has_question_mark_operator() => (Piece::Sql("?"), 2),
        [b'?', ..] => (Piece::Positional, 1),
        // A cast's second `:` starts no parameter.
        [b':', b':', ..] => (Piece::Sql("::"), 2),
        [b':', b'(', ..] => {
            let (value, rest) = token::inline_value(sql).ok_or_else(|| {
                Error::invalid(format!(
                    "expected a value such as :(10): or :('text'): at `{}`",
                    excerpt(sql)
                ))
            })?;
            (Piece::Inline(value), sql.len() - rest.len())
        }
        _ if matches!(lexeme.kind, Kind::Blank | Kind::Comment) => {
            (Piece::Blank(lexeme.text), lexeme.text.len())
        }
        _ => (Piece::Sql(lexeme.text), lexeme.text.len()),
    })
}

/// The name in the `:name:` that `sql` starts with.
fn parameter_name<'a>(sql: &'a str, dialect: &dyn Dialect) -> Option<&'a str> {
    let rest = sql.strip_prefix(':')?;
    let name = dialect.syntax().first(rest).filter(|lexeme| lexeme.kind == Kind::Word)?.text;
    rest[name.len()..].starts_with(':').then_some(name)
}

pub(crate) fn bind(text: &str, params: Params, dialect: &'static dyn Dialect) -> Result<Sql> {
    if text.contains('\0') {
        return Err(Error::value("SQL cannot hold a NUL character"));
    }
    let pieces = split(text, dialect)?;
    check_statement(&pieces)?;
    // A value that the SQL uses by its name does not also fill a `?`.
    let mut positional = params
        .0
        .iter()
        .filter(|own| {
            own.is_positional && !own.name.as_deref().is_some_and(|name| uses_name(&pieces, name))
        })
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
            Piece::Named(name) => named_value(&params, name)?,
        };
        coerce::check_any(value).map_err(Error::value)?;
        // A bound null would need a type.
        if value.is_null() {
            sql.push(" NULL ");
        } else {
            sql.value(value, None);
        }
    }
    if positional.next().is_some() {
        tracing::warn!(target: "ub::sql", sql = text, "a parameter is not used");
    }
    Ok(sql)
}

fn uses_name(pieces: &[Piece<'_>], name: &str) -> bool {
    pieces.iter().any(|piece| matches!(piece, Piece::Named(used) if *used == name))
}

fn named_value<'a>(params: &'a Params, name: &str) -> Result<&'a Value> {
    match params.0.iter().find(|param| param.name.as_deref() == Some(name)) {
        Some(param) => Ok(&param.value),
        None => {
            let known = params.0.iter().filter_map(|param| param.name.as_deref());
            Err(Error::unknown("parameter", name, known))
        }
    }
}

fn is_any(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
}

/// Refuses several statements, of which a database might run only the first. Also refuses one such as
/// `COMMIT`, which would end the transaction without our knowing.
pub(super) fn check_statement(pieces: &[Piece<'_>]) -> Result<()> {
    let words: Vec<&str> = pieces
        .iter()
        .filter_map(|piece| match piece {
            Piece::Blank(_) => None,
            Piece::Sql(word) => Some(*word),
            _ => Some("?"),
        })
        .collect();
    if matches!(words.first(), None | Some(&";")) {
        return Err(Error::invalid("the SQL is empty"));
    }
    let transaction_control =
        ["BEGIN", "START", "COMMIT", "END", "ROLLBACK", "ABORT", "SAVEPOINT", "RELEASE"];
    if is_any(words[0], &transaction_control) {
        return Err(Error::invalid(
            "SQL cannot begin or end transactions; use `Db::transaction` and `Tx::savepoint`",
        ));
    }
    // The body of a trigger or a function has semicolons of its own.
    let has_body =
        words.iter().take(4).any(|word| is_any(word, &["TRIGGER", "FUNCTION", "PROCEDURE"]));
    if !has_body && words.windows(2).any(|pair| pair[0] == ";" && pair[1] != ";") {
        return Err(Error::invalid("the SQL must be one statement"));
    }
    Ok(())
}

impl<E> DataStore<'_, E> {
    fn statement(&self, sql: &str, params: Params) -> Result<(usize, Sql)> {
        let connection = self.info()?.connection;
        Ok((connection, bind(sql, params, self.tx.transaction.dialect_of(connection)?)?))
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
        let transaction = &self.tx.transaction;
        let read_from_replica = self.flags.use_replica
            && transaction
                .read_replica(connection, (&sql).into(), Reading::default(), &mut gather)?
                .is_some();
        if !read_from_replica {
            transaction.read_raw(connection, &sql, &mut gather)?;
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
        let changed =
            self.tx.transaction.frame(|| self.tx.transaction.execute(connection, &sql))?;
        self.note_affected(changed);
        Ok(changed)
    }
}
