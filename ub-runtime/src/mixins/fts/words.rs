//! Splits texts and searches into words.
//!
//! No database's own tokenizer is used. So every database finds the same rows, and no search is a
//! syntax error.

use crate::extend::{SearchPart, SearchTerm, TextSearch, fold};
use std::ops::Range;

/// The most words that `NEAR` lets stand between two terms, and its default.
const MAX_DISTANCE: usize = 50;
const DEFAULT_DISTANCE: usize = 10;

/// A longer word is cut, since databases limit the length of one.
const MAX_WORD_LENGTH: usize = 100;

/// Each run of letters and digits, with its place in the text.
pub(super) fn split(text: &str) -> impl Iterator<Item = (Range<usize>, String)> {
    let runs = text.split(|c: char| !c.is_alphanumeric()).filter(|run| !run.is_empty());
    runs.map(move |run| {
        let start = run.as_ptr().addr() - text.as_ptr().addr();
        (start..start + run.len(), fold(run).chars().take(MAX_WORD_LENGTH).collect())
    })
}

/// Reads a search. As in UnityBase, `OR` binds tighter than the space between two terms.
pub(super) fn parse(text: &str) -> TextSearch {
    let mut parser = Parser::default();
    // Every second piece is between quotes.
    for (at, piece) in text.split('"').enumerate() {
        if at % 2 == 1 {
            parser.term(piece);
        } else {
            piece.split_whitespace().for_each(|token| parser.token(token));
        }
    }
    parser.search
}

#[derive(Default)]
struct Parser {
    search: TextSearch,
    /// Whether an `OR` waits for the next term.
    is_alternative: bool,
    /// The distance of a `NEAR` that waits for the next term.
    distance: Option<usize>,
}

impl Parser {
    fn token(&mut self, token: &str) {
        match (token, near_distance(token)) {
            // Before the first term, an operator is a word like any other.
            _ if self.search.groups.is_empty() => self.term(token),
            ("OR", _) => self.is_alternative = true,
            ("AND", _) => {}
            (_, Some(distance)) => self.distance = Some(distance.min(MAX_DISTANCE)),
            _ => self.term(token),
        }
    }

    fn term(&mut self, text: &str) {
        let term =
            SearchTerm::new(split(text).map(|(_, word)| word), text.trim_end().ends_with('*'));
        if term.words().is_empty() {
            return;
        }
        let (is_alternative, distance) =
            (std::mem::take(&mut self.is_alternative), self.distance.take());
        let groups = &mut self.search.groups;
        let Some(group) = groups.last_mut().filter(|_| is_alternative || distance.is_some()) else {
            return groups.push(vec![SearchPart::Term(term)]);
        };
        match (group.last().cloned(), distance.filter(|_| !is_alternative)) {
            (Some(SearchPart::Term(first)), Some(distance)) => {
                group.pop();
                group.push(SearchPart::Near(first, term, distance));
            }
            // `a NEAR b NEAR c` asks for both pairs.
            (Some(SearchPart::Near(_, second, _)), Some(distance)) => {
                groups.push(vec![SearchPart::Near(second, term, distance)])
            }
            _ => group.push(SearchPart::Term(term)),
        }
    }
}

/// The distance of `NEAR` or `NEAR/5`.
fn near_distance(token: &str) -> Option<usize> {
    match token.strip_prefix("NEAR")? {
        "" => Some(DEFAULT_DISTANCE),
        rest => rest.strip_prefix('/')?.parse().ok(),
    }
}
