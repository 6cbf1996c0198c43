//! The few words of a text that show where it matches a search.

use super::words;
use crate::extend::TextSearch;

const WORDS_SHOWN: usize = 20;
const WORDS_BEFORE_MATCH: usize = 6;
/// A longer word, or a longer gap between two, is cut.
const CHARACTERS_SHOWN: usize = 100;

/// The words around the first that matches, as HTML in which the matches are bold.
pub(super) fn snippet(search: &TextSearch, text: &str) -> String {
    let all = || words::split(text).map(|(place, word)| (place, is_match(search, &word)));
    let first_match = all().position(|(_, is_match)| is_match).unwrap_or(0);
    let start = first_match.saturating_sub(WORDS_BEFORE_MATCH);
    let mut words = all().skip(start).peekable();
    let (mut html, mut done) = (String::new(), 0);
    if let Some((first, _)) = words.peek().filter(|_| start > 0) {
        html.push('…');
        done = first.start;
    }
    for (place, is_match) in words.by_ref().take(WORDS_SHOWN) {
        let (open, close) = if is_match { ("<b>", "</b>") } else { ("", "") };
        html.extend([
            &escape(&text[done..place.start]),
            open,
            &escape(&text[place.clone()]),
            close,
        ]);
        done = place.end;
    }
    if words.next().is_some() { html + "…" } else { html + &escape(&text[done..]) }
}

fn is_match(search: &TextSearch, word: &String) -> bool {
    search.terms().any(|term| {
        let prefix = term.words().last().filter(|_| term.is_prefix());
        term.words().contains(word) || prefix.is_some_and(|prefix| word.starts_with(prefix))
    })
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
