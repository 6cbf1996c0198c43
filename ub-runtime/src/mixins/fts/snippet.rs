//! The few words of a text that show where it matches a search.

use super::words;
use crate::extend::TextSearch;

const WORDS_SHOWN: usize = 20;
const WORDS_BEFORE_MATCH: usize = 6;

/// The words around the first that matches, as HTML in which the matches are bold.
pub(super) fn snippet(search: &TextSearch, text: &str) -> String {
    let all: Vec<_> =
        words::split(text).map(|(place, word)| (place, is_match(search, &word))).collect();
    let first_match = all.iter().position(|&(_, is_match)| is_match).unwrap_or(0);
    let start = first_match.saturating_sub(WORDS_BEFORE_MATCH);
    let end = all.len().min(start + WORDS_SHOWN);

    let (mut html, mut done) = (String::new(), 0);
    if start > 0 {
        html.push('…');
        done = all[start].0.start;
    }
    for (place, is_match) in &all[start..end] {
        let (open, close) = if *is_match { ("<b>", "</b>") } else { ("", "") };
        // A word has only letters and digits, so only what lies between words needs escaping.
        html.extend([&escape(&text[done..place.start]), open, &text[place.clone()], close]);
        done = place.end;
    }
    if end < all.len() { html + "…" } else { html + &escape(&text[done..]) }
}

fn is_match(search: &TextSearch, word: &String) -> bool {
    search.terms().any(|term| {
        let prefix = term.words().last().filter(|_| term.is_prefix());
        term.words().contains(word) || prefix.is_some_and(|prefix| word.starts_with(prefix))
    })
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
        .replace('\n', " ")
}
