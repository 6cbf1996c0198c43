//! The few words of a text that show where it matches a search.

use super::words;
use crate::extend::{SearchTerm, TextSearch};
use std::ops::Range;

/// How much is shown in all, and before the match. A word has the width 3, and a letter that stands
/// for a word has 1.
const WIDTH_SHOWN: usize = 60;
const WIDTH_BEFORE_MATCH: usize = 18;
/// A longer word, or a longer gap between two, is cut.
const CHARACTERS_SHOWN: usize = 100;

type Word = (Range<usize>, String);

fn width((_, word): &Word) -> usize {
    if word.starts_with(words::stands_alone) { 1 } else { 3 }
}

/// The words around the first match, as HTML in which the matches are bold.
pub(super) fn snippet(search: &TextSearch, text: &str) -> String {
    let start = start_of(search, text);
    let mut left = WIDTH_SHOWN;
    let mut words = words::split(text).skip(start).peekable();
    let mut fits = |word: &Word| left.checked_sub(width(word)).map(|rest| left = rest).is_some();
    let shown: Vec<Word> = std::iter::from_fn(|| words.next_if(&mut fits)).collect();

    let mut is_bold = vec![false; shown.len()];
    for end in 1..=shown.len() {
        is_bold[end - match_at_end(search, &shown[..end])..end].fill(true);
    }
    let (mut html, mut done) = (String::new(), 0);
    if let Some((first, _)) = shown.first().filter(|_| start > 0) {
        html.push('…');
        done = first.start;
    }
    for ((place, _), is_bold) in shown.iter().zip(is_bold) {
        let (open, close) = if is_bold { ("<b>", "</b>") } else { ("", "") };
        html.extend([
            &escape(&text[done..place.start]),
            open,
            &escape(&text[place.clone()]),
            close,
        ]);
        done = place.end;
    }
    let html = html.replace("</b><b>", "");
    if words.next().is_some() { html + "…" } else { html + &escape(&text[done..]) }
}

/// The position of the first word to show.
fn start_of(search: &TextSearch, text: &str) -> usize {
    let longest = search.terms().map(|term| term.words().len()).max().unwrap_or_default();
    let (kept, mut latest) = (longest + WIDTH_BEFORE_MATCH, Vec::new());
    for (at, word) in words::split(text).enumerate() {
        if latest.len() == 2 * kept {
            latest.drain(..kept);
        }
        latest.push(word);
        let length = match_at_end(search, &latest);
        if length > 0 {
            let mut so_far = 0;
            let before = latest.iter().rev().skip(length).take_while(|word| {
                so_far += width(word);
                so_far <= WIDTH_BEFORE_MATCH
            });
            return at + 1 - length - before.count();
        }
    }
    0
}

/// How many words the longest term has that `words` end with.
fn match_at_end(search: &TextSearch, words: &[Word]) -> usize {
    let ends_with = |term: &&SearchTerm| {
        let mut pairs = term.words().iter().rev().zip(words.iter().rev()).enumerate();
        term.words().len() <= words.len()
            && pairs.all(|(at, (sought, (_, word)))| {
                word == sought || (at == 0 && term.is_prefix() && word.starts_with(sought))
            })
    };
    search.terms().filter(ends_with).map(|term| term.words().len()).max().unwrap_or_default()
}

fn escape(text: &str) -> String {
    if let Some((end, _)) = text.char_indices().nth(CHARACTERS_SHOWN) {
        return escape(&text[..end]) + "…";
    }
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
        .replace('\n', " ")
}
