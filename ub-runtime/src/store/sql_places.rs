//! Finds the attribute that a value of `sql!` is compared with or written to.
//!
//! A database may keep times and exact numbers as text, in a spelling that depends on the attribute's
//! type. One Rust type stands for several of those, so only the column tells which is meant.

use crate::driver::Dialect;
use crate::schema::{EntityInfo, Schema};
use ub_meta::__private::Kind;
use ub_meta::Attribute;

#[derive(PartialEq)]
enum Token {
    /// A name or a keyword, in lower case and without quotes.
    Name(String),
    Sign(char),
    Literal,
    Value,
}

impl Token {
    fn name(&self) -> Option<&str> {
        if let Token::Name(name) = self { Some(name) } else { None }
    }

    fn is(&self, word: &str) -> bool {
        self.name() == Some(word)
    }

    fn is_among(&self, signs: &str) -> bool {
        matches!(self, Token::Sign(sign) if signs.contains(*sign))
    }
}

const COMPARING: &str = "<>=!";
const COMPUTING: &str = "+-*/%|";

/// Where a value stands.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub attribute: &'a Attribute,
    /// Whether it is asked which of the two is greater.
    pub is_ordered: bool,
}

/// The place of each value between the texts, where the SQL plainly names a column of the domain.
pub(super) fn places<'a>(
    texts: &[&str],
    schema: &'a Schema,
    connection: usize,
    dialect: &dyn Dialect,
) -> Vec<Option<Place<'a>>> {
    let mut tokens = Vec::new();
    for text in texts {
        tokens.extend(tokens_of(text, dialect).chain([Token::Value]));
    }
    tokens.pop();
    let is_named = |entity: &&EntityInfo| {
        let is_in_sql =
            |table| tokens_of(table, dialect).last().is_some_and(|own| tokens.contains(&own));
        entity.connection == connection
            && (is_in_sql(entity.read_table.on(dialect))
                || is_in_sql(entity.write_table.on(dialect)))
    };
    let entities: Vec<&EntityInfo> = schema.entities().iter().filter(is_named).collect();
    let place = |at: usize| {
        let (before, after) = (&tokens[..at], &tokens[at + 1..]);
        let (column, is_ordered) = column_before(before)
            .or_else(|| column_after(after))
            .or_else(|| Some((inserted_column(before)?, false)))?;
        Some(Place { attribute: attribute_of(column, &entities, dialect)?, is_ordered })
    };
    (0..tokens.len()).filter(|&at| tokens[at] == Token::Value).map(place).collect()
}

fn tokens_of(sql: &str, dialect: &dyn Dialect) -> impl Iterator<Item = Token> {
    dialect.syntax().lexemes(sql).filter_map(|(_, lexeme)| match lexeme.kind {
        Kind::Blank | Kind::Comment => None,
        Kind::Text => Some(Token::Literal),
        Kind::Sign => lexeme.text.chars().next().map(Token::Sign),
        _ => Some(Token::Name(lexeme.unquoted().to_lowercase())),
    })
}

/// None if the tables have columns of that name that are stored in different ways.
fn attribute_of<'a>(
    column: &str,
    entities: &[&'a EntityInfo],
    dialect: &dyn Dialect,
) -> Option<&'a Attribute> {
    let mut found = entities.iter().flat_map(|&entity| {
        let is_it = move |&attr: &_| {
            tokens_of(entity.info(attr).column.on(dialect), dialect).any(|own| own.is(column))
        };
        entity.attr_ids().filter(is_it).map(|attr| entity.meta(attr))
    });
    let first = found.next()?;
    found
        .all(|own| own.data_type == first.data_type && own.stored_as == first.stored_as)
        .then_some(first)
}

/// `column < {}`, `column BETWEEN {} AND {}`, `column IN {}` or `column IN ({}, {})`.
fn column_before(before: &[Token]) -> Option<(&str, bool)> {
    let signs = before.iter().rev().take_while(|own| own.is_among(COMPARING)).count();
    let items = before.iter().rev().take_while(|own| **own == Token::Value || own.is_among("(,"));
    let (mut rest, is_ordered) = match (before, &before[..before.len() - items.count()]) {
        _ if signs > 0 => {
            let (rest, signs) = before.split_at(before.len() - signs);
            (rest, is_ordering(signs))
        }
        ([rest @ .., between], _) if between.is("between") => (rest, true),
        ([rest @ .., between, _, and], _) if between.is("between") && and.is("and") => (rest, true),
        (_, [rest @ .., word]) if word.is("in") => (rest, false),
        _ => return None,
    };
    if let [start @ .., not] = rest
        && not.is("not")
    {
        rest = start;
    }
    let (column, mut rest) = rest.split_last()?;
    while let [start @ .., Token::Name(_), Token::Sign('.')] = rest {
        rest = start;
    }
    let is_alone = !rest.last().is_some_and(|own| own.is_among(COMPUTING));
    Some((column.name().filter(|_| is_alone)?, is_ordered))
}

/// `{} < column`
fn column_after(after: &[Token]) -> Option<(&str, bool)> {
    let (signs, mut rest) =
        after.split_at(after.iter().take_while(|own| own.is_among(COMPARING)).count());
    while let [Token::Name(_), Token::Sign('.'), end @ ..] = rest {
        rest = end;
    }
    let (column, rest) = rest.split_first().filter(|_| !signs.is_empty())?;
    let is_alone = !rest.first().is_some_and(|own| own.is_among(COMPUTING) || own.is_among("("));
    Some((column.name().filter(|_| is_alone)?, is_ordering(signs)))
}

fn is_ordering(signs: &[Token]) -> bool {
    signs.iter().filter(|own| own.is_among("<>")).count() == 1
}

/// `(a, column) VALUES (1, {}), (2, {})`
fn inserted_column(before: &[Token]) -> Option<&str> {
    let values = before.iter().rposition(|own| own.is("values"))?;
    let [head @ .., Token::Sign(')')] = &before[..values] else { return None };
    let columns = &head[head.iter().rposition(|own| own.is_among("("))? + 1..];
    let (mut depth, mut position) = (0, 0);
    for token in &before[values + 1..] {
        match (token, depth) {
            (Token::Sign('('), 0) => (depth, position) = (1, 0),
            (Token::Sign(','), 0) => {}
            (_, 0) => return None,
            (Token::Sign('('), _) => depth += 1,
            (Token::Sign(')'), _) => depth -= 1,
            (Token::Sign(','), 1) => position += 1,
            _ => {}
        }
    }
    let is_whole_cell = depth == 1 && before.last()?.is_among("(,");
    columns.get(2 * position).filter(|_| is_whole_cell)?.name()
}
