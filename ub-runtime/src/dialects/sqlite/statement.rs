//! Reads and edits a stored `CREATE TABLE` statement. An item is one column or one constraint of
//! it, as tokens.

use crate::catalogue::{Check, Column, inside, mentions, same_name, tokens, unquoted};

/// The words that end a column's type.
const CLAUSES: [&str; 11] = [
    "CONSTRAINT",
    "PRIMARY",
    "NOT",
    "NULL",
    "UNIQUE",
    "CHECK",
    "DEFAULT",
    "COLLATE",
    "REFERENCES",
    "GENERATED",
    "AS",
];

/// The columns and constraints of a `CREATE TABLE`, each as tokens, and the options after them.
pub(super) fn items(sql: &str) -> Option<(Vec<Vec<&str>>, String)> {
    let all = tokens(sql);
    let body = all.iter().position(|token| token.starts_with('('))?;
    Some((
        tokens(inside(all[body])?).split(|token| *token == ",").map(<[_]>::to_vec).collect(),
        all[body + 1..].join(" "),
    ))
}

/// Whether that word follows the columns of a `CREATE TABLE`.
pub(super) fn has_option(sql: &str, word: &str) -> bool {
    items(sql).is_some_and(|(_, options)| mentions(&options, word))
}

/// The check whose keyword is at `at`, and the tokens that it spans.
pub(super) fn check_at(item: &[&str], at: usize) -> Option<(Check, std::ops::Range<usize>)> {
    let condition = inside(item.get(at + 1).filter(|_| same_name(item[at], "CHECK"))?)?.to_owned();
    let start = at.checked_sub(2).filter(|&start| same_name(item[start], "CONSTRAINT"));
    Some((
        Check { name: start.map(|start| unquoted(item[start + 1])).unwrap_or_default(), condition },
        start.unwrap_or(at)..at + 2,
    ))
}

pub(super) fn checks_in(sql: &str) -> Vec<Check> {
    let all = items(sql).map(|(items, _)| items).unwrap_or_default();
    all.iter()
        .flat_map(|item| (0..item.len()).filter_map(|at| check_at(item, at)))
        .map(|(check, _)| check)
        .collect()
}

pub(super) fn is_constraint(item: &[&str]) -> bool {
    item.first().is_some_and(|first| {
        ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"]
            .iter()
            .any(|word| same_name(first, word))
    })
}

/// A column's definition with a new type, default and nullability, and the rest as it was.
pub(super) fn redefine(item: &[&str], new: &Column) -> String {
    let is_clause = |token: &&str| CLAUSES.iter().any(|word| same_name(token, word));
    let type_end = item.iter().skip(1).position(is_clause).map_or(item.len(), |at| at + 1);
    let mut kept = vec![item[0].to_owned(), new.definition()];
    let mut rest = &item[type_end..];
    while !rest.is_empty() {
        let (length, is_kept) = next_clause(rest);
        let (clause, after) = rest.split_at(length.min(rest.len()));
        kept.extend(is_kept.then(|| clause.join(" ")));
        rest = after;
    }
    kept.join(" ")
}

/// How many of these tokens belong together, and whether they are about something else than the
/// column's default and nullability.
fn next_clause(tokens: &[&str]) -> (usize, bool) {
    const FORMS: [(&[&str], usize, bool); 8] = [
        // These two are the action of a foreign key.
        (&["SET", "NULL"], 2, true),
        (&["SET", "DEFAULT"], 2, true),
        (&["NOT", "NULL", "ON", "CONFLICT"], 5, false),
        (&["NOT", "NULL"], 2, false),
        (&["NULL"], 1, false),
        (&["DEFAULT", "-"], 3, false),
        (&["DEFAULT", "+"], 3, false),
        (&["DEFAULT"], 2, false),
    ];
    let form = FORMS.iter().find(|(words, ..)| {
        tokens.len() >= words.len()
            && words.iter().zip(tokens).all(|(word, own)| same_name(word, own))
    });
    form.map_or((1, true), |&(_, length, is_kept)| (length, is_kept))
}

/// An item as text again.
pub(super) fn as_written(item: &[&str]) -> String {
    let tokens = item.iter().enumerate();
    tokens.flat_map(|(at, token)| [if needs_space(item, at) { " " } else { "" }, token]).collect()
}

/// A size stays close to its type, and a sign to its number.
fn needs_space(item: &[&str], at: usize) -> bool {
    let Some(before) = at.checked_sub(1).map(|at| item[at]) else { return false };
    let is_size = at == 2 && item[at].starts_with('(') && !is_constraint(item);
    let is_exponent_sign = matches!(item[at], "-" | "+") && !same_name(before, "DEFAULT");
    !(is_size || is_exponent_sign || matches!(before, "-" | "+"))
}
