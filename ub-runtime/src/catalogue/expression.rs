//! Reads and compares the SQL that a catalogue holds: defaults, checks and whole statements.

use super::same_name;
use crate::quoting::quote;
use serde_json::Value as Json;
use ub_meta::__private::{Kind, Syntax};

/// Stored SQL may quote a name in any of the ways that some database takes.
const SYNTAX: Syntax = Syntax {
    brackets: true,
    backticks: true,
    hex_texts: true,
    word_signs: "$.",
    ..Syntax::STANDARD
};

/// The casts that a database adds when it prints SQL back, without their spaces.
const CASTS: [&str; 10] = [
    "timestampwithouttimezone",
    "timestampwithtimezone",
    "doubleprecision",
    "charactervarying",
    "smallint",
    "integer",
    "numeric",
    "bigint",
    "jsonb",
    "text",
];

/// Splits SQL into words, quoted texts, single signs and whole groups in parentheses. White space
/// and comments outside the groups are left out.
pub(crate) fn tokens(sql: &str) -> Vec<&str> {
    let (mut all, mut depth, mut group_start) = (Vec::new(), 0_usize, 0);
    for (start, lexeme) in SYNTAX.lexemes(sql) {
        match (lexeme.text, depth) {
            ("(", 0) => (group_start, depth) = (start, 1),
            ("(", _) => depth += 1,
            (")", 1) => {
                all.push(&sql[group_start..=start]);
                depth = 0;
            }
            (")", 2..) => depth -= 1,
            (text, 0) if !matches!(lexeme.kind, Kind::Blank | Kind::Comment) => all.push(text),
            _ => {}
        }
    }
    all
}

/// What stands between the parentheses, if the token is a group.
pub(crate) fn inside(token: &str) -> Option<&str> {
    token.strip_prefix('(')?.strip_suffix(')')
}

pub(crate) fn unquoted(token: &str) -> String {
    SYNTAX.first(token).map(|lexeme| lexeme.unquoted()).unwrap_or_default()
}

fn is_name(token: &str, name: &str) -> bool {
    !token.starts_with('\'') && same_name(&unquoted(token), name)
}

/// Whether an expression names that column.
pub(crate) fn mentions(sql: &str, column: &str) -> bool {
    tokens(sql).iter().any(|token| {
        inside(token).map_or_else(|| is_name(token, column), |inner| mentions(inner, column))
    })
}

/// An expression with one column called by another name.
pub(crate) fn with_name(sql: &str, from: &str, to: &str) -> String {
    let (mut renamed, mut done) = (String::new(), 0);
    for token in tokens(sql) {
        let start = token.as_ptr().addr() - sql.as_ptr().addr();
        renamed += &sql[done..start];
        renamed += &match inside(token) {
            Some(inner) => format!("({})", with_name(inner, from, to)),
            None if is_name(token, from) => quote(to),
            None => token.to_owned(),
        };
        done = start + token.len();
    }
    renamed + &sql[done..]
}

/// SQL without what a database adds when it prints it back: spaces, quotes, parentheses and casts.
pub fn bare(sql: &str) -> String {
    // Every second part is inside single quotes, and stays as it is.
    let parts = sql.split('\'').enumerate();
    parts
        .map(|(at, part)| if at % 2 == 0 { bare_code(part) } else { format!("'{part}'") })
        .collect()
}

fn bare_code(code: &str) -> String {
    let code = code
        .to_lowercase()
        .replace(|c: char| c.is_whitespace() || "\"`()]".contains(c), "")
        .replace("=anyarray[", "in")
        .replace('[', "");
    CASTS.iter().fold(code, |code, cast| code.replace(&format!("::{cast}"), ""))
}

/// Whether two defaults give the same value. A database may print a number in quotes, and JSON
/// with other spaces.
pub(crate) fn same_default(one: &str, other: &str) -> bool {
    let (one, other) = (bare_default(one), bare_default(other));
    let is_same_value = |(one, other): (Json, Json)| {
        one == other || (one.is_number() && one.as_f64() == other.as_f64())
    };
    one == other || as_json(&one).zip(as_json(&other)).is_some_and(is_same_value)
}

fn bare_default(sql: &str) -> String {
    match bare(sql).as_str() {
        "true" => "1".to_owned(),
        "false" => "0".to_owned(),
        other => other.to_owned(),
    }
}

fn as_json(literal: &str) -> Option<Json> {
    serde_json::from_str(&literal.trim_matches('\'').replace("''", "'")).ok()
}
