//! Splits texts and searches into words.
//!
//! No database's own tokenizer is used. So every database finds the same rows, and no search is a
//! syntax error.

use crate::extend::{SearchPart, SearchTerm, TextSearch, fold};
use std::ops::Range;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The most words that `NEAR` lets stand between two terms, and its default.
const MAX_DISTANCE: usize = 50;
const DEFAULT_DISTANCE: usize = 10;

/// The version of these rules. An index that was made by other rules is made anew by a migration.
pub(super) const VERSION: u32 = 2;

/// A longer word is cut, since databases limit the length of one.
const MAX_WORD_LENGTH: usize = 100;

/// Each word, with its place in the text. A word is a run of letters and digits with their marks.
///
/// Where a script puts no spaces between its words, each letter is a word. A search for several is
/// then a phrase, which finds them wherever they stand together.
pub(super) fn split(text: &str) -> impl Iterator<Item = (Range<usize>, String)> {
    let mut characters = text.char_indices().peekable();
    let places = std::iter::from_fn(move || {
        let (start, first) = characters.find(|&(_, c)| c.is_alphanumeric() && !is_mark(c))?;
        let is_inside = |&(_, c): &(usize, char)| {
            is_mark(c) || (c.is_alphanumeric() && !stands_alone(first) && !stands_alone(c))
        };
        while characters.next_if(is_inside).is_some() {}
        Some(start..characters.peek().map_or(text.len(), |&(at, _)| at))
    });
    places
        .map(|place| (place.clone(), normal_form(&text[place])))
        .filter(|(_, word)| !word.is_empty())
}

/// Whether it belongs to the letter before it.
fn is_mark(c: char) -> bool {
    // The vowels and finals of a Hangul syllable, and the voicing marks of half-width kana.
    let is_part =
        matches!(c, '\u{1160}'..='\u{11FF}' | '\u{D7B0}'..='\u{D7FF}' | '\u{FF9E}' | '\u{FF9F}');
    !c.is_ascii() && (is_combining_mark(c) || is_part || is_invisible(c))
}

/// The soft hyphen, the joiners and the variation selectors change only how a word looks.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{AD}' | '\u{200C}' | '\u{200D}' | '\u{FE00}'..='\u{FE0F}' | '\u{E0100}'..='\u{E01EF}')
}

/// Whether it is a letter of a script that does not put a space after each word.
pub(super) fn stands_alone(c: char) -> bool {
    matches!(c,
        '\u{0E00}'..='\u{0EFF}' // Thai and Lao
        | '\u{1000}'..='\u{109F}' // Myanmar
        | '\u{1100}'..='\u{115F}' | '\u{AC00}'..='\u{D7AF}' // Hangul, whose words take endings
        | '\u{1780}'..='\u{17FF}' // Khmer
        | '\u{1950}'..='\u{19DF}' | '\u{1A20}'..='\u{1AAF}' // The Tai scripts
        | '\u{3000}'..='\u{A4CF}' | '\u{F900}'..='\u{FAFF}' | '\u{20000}'..='\u{3FFFF}' // Kana, Han and Yi
        | '\u{A980}'..='\u{A9FF}' | '\u{1B00}'..='\u{1B7F}' // Javanese and Balinese
        | '\u{FF66}'..='\u{FF9D}' // Half-width kana
    )
}

/// One spelling for all the ways to write a word: in any letter case, with composed or combining
/// accents, and with ligatures or letters of another width.
fn normal_form(word: &str) -> String {
    if word.is_ascii() {
        return word[..word.len().min(MAX_WORD_LENGTH)].to_ascii_lowercase();
    }
    let mut plain = String::new();
    // A word that is longer than this is cut in any case.
    for c in word.chars().filter(|&c| !is_invisible(c)).take(4 * MAX_WORD_LENGTH) {
        match c {
            '\u{FB00}'..='\u{FFEF}' => {
                plain.extend(c.nfkd().filter(|&c| c.is_alphanumeric() || is_mark(c)))
            }
            _ => plain.push(c),
        }
    }
    fold(&plain.nfc().collect::<String>()).nfc().take(MAX_WORD_LENGTH).collect()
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
