//! Splits texts and searches into words. Doing it here, and not in each database's own tokenizer,
//! makes both find the same rows, and leaves no search that is a syntax error.

use crate::value::letters::fold;
use std::ops::Range;

/// The words of one search. More are a `limit` error.
pub(crate) const MAX_WORDS: usize = 64;

/// The most words that `NEAR` lets stand between two terms, and its default.
const MAX_DISTANCE: usize = 50;
const DEFAULT_DISTANCE: usize = 10;

/// Each run of letters and digits, with its place. The cut keeps a word within PostgreSQL's limit.
pub(crate) fn words(text: &str) -> impl Iterator<Item = (Range<usize>, String)> {
    let runs = text.split(|c: char| !c.is_alphanumeric()).filter(|run| !run.is_empty());
    runs.map(move |run| {
        let start = run.as_ptr().addr() - text.as_ptr().addr();
        (start..start + run.len(), fold(run).chars().take(100).collect())
    })
}

/// Words that must follow each other; the last may be a prefix.
#[derive(Debug, PartialEq)]
pub(crate) struct Term {
    pub words: Vec<String>,
    pub is_prefix: bool,
}

#[derive(Debug, PartialEq)]
enum Part {
    Term(Term),
    Near(Term, Term, usize),
}

/// All groups must match, each by any of its parts. As in FTS4, `OR` binds tighter than a space.
#[derive(Debug, PartialEq)]
pub(crate) struct Search(Vec<Vec<Part>>);

impl Search {
    pub(crate) fn parse(text: &str) -> Self {
        let mut groups: Vec<Vec<Part>> = Vec::new();
        let (mut is_alternative, mut distance) = (false, None);
        let quoted = text.split('"').enumerate().map(|(at, piece)| (at % 2 == 1, piece));
        let pieces = quoted.flat_map(|(is_phrase, piece)| match is_phrase {
            true => vec![(true, piece)],
            false => piece.split_whitespace().map(|piece| (false, piece)).collect(),
        });
        for (is_phrase, piece) in pieces {
            let near = piece.strip_prefix("NEAR").and_then(|rest| {
                if rest.is_empty() {
                    Some(DEFAULT_DISTANCE)
                } else {
                    rest.strip_prefix('/')?.parse().ok()
                }
            });
            let is_operator = !is_phrase && !groups.is_empty();
            let term = Term {
                words: words(piece).map(|(_, word)| word).collect(),
                is_prefix: piece.trim_end().ends_with('*'),
            };
            match (piece, near) {
                ("OR", _) if is_operator => is_alternative = true,
                ("AND", _) if is_operator => {}
                (_, Some(near)) if is_operator => distance = Some(near.min(MAX_DISTANCE)),
                _ if term.words.is_empty() => {}
                _ => add(&mut groups, term, std::mem::take(&mut is_alternative), distance.take()),
            }
        }
        Self(groups)
    }

    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        self.0.iter().flatten().flat_map(|part| match part {
            Part::Term(term) => vec![term],
            Part::Near(first, second, _) => vec![first, second],
        })
    }

    fn spell(&self, and: &str, or: &str, part: impl Fn(&Part) -> String) -> String {
        let group = |parts: &Vec<Part>| {
            format!("({})", parts.iter().map(&part).collect::<Vec<_>>().join(or))
        };
        self.0.iter().map(group).collect::<Vec<_>>().join(and)
    }

    pub(crate) fn for_fts5(&self) -> String {
        let term = |term: &Term| {
            format!("\"{}\"{}", term.words.join(" "), if term.is_prefix { "*" } else { "" })
        };
        self.spell(" AND ", " OR ", |part| match part {
            Part::Term(one) => term(one),
            Part::Near(first, second, distance) => {
                format!("NEAR({} {}, {distance})", term(first), term(second))
            }
        })
    }

    pub(crate) fn for_tsquery(&self) -> String {
        let term = |term: &Term| {
            format!("('{}'{})", term.words.join("' <-> '"), if term.is_prefix { ":*" } else { "" })
        };
        self.spell(" & ", " | ", |part| match part {
            Part::Term(one) => term(one),
            Part::Near(first, second, distance) => {
                let (first, second) = (term(first), term(second));
                let apart = (0..=distance + 1)
                    .map(|gap| format!("{first} <{gap}> {second} | {second} <{gap}> {first}"));
                format!("({})", apart.collect::<Vec<_>>().join(" | "))
            }
        })
    }

    /// About 20 words around the first that matches, as HTML in which the matches are bold.
    pub(crate) fn snippet(&self, text: &str) -> String {
        let is_match = |word: &String| {
            self.terms().any(|term| {
                term.words.contains(word)
                    || (term.is_prefix
                        && term.words.last().is_some_and(|start| word.starts_with(start)))
            })
        };
        let all: Vec<(Range<usize>, bool)> =
            words(text).map(|(place, word)| (place, is_match(&word))).collect();
        let first = all.iter().position(|(_, is_match)| *is_match).unwrap_or(0).saturating_sub(6);
        let shown = &all[first..all.len().min(first + 20)];
        let escape = |text: &str| {
            text.replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;")
                .replace('"', "&quot;")
                .replace('\'', "&#39;")
                .replace('\n', " ")
        };
        let (mut html, mut done) =
            if first > 0 { ("…".to_owned(), shown[0].0.start) } else { (String::new(), 0) };
        for (place, is_match) in shown {
            let (open, close) = if *is_match { ("<b>", "</b>") } else { ("", "") };
            html.extend([&escape(&text[done..place.start]), open, &text[place.clone()], close]);
            done = place.end;
        }
        html + &if first + shown.len() < all.len() {
            "…".to_owned()
        } else {
            escape(&text[done..])
        }
    }
}

fn add(groups: &mut Vec<Vec<Part>>, term: Term, is_alternative: bool, distance: Option<usize>) {
    match (groups.last_mut(), distance) {
        (Some(group), _) if is_alternative => group.push(Part::Term(term)),
        (Some(group), Some(distance)) => match group.pop() {
            Some(Part::Term(first)) => group.push(Part::Near(first, term, distance)),
            Some(Part::Near(first, second, own)) => {
                let link = Term { words: second.words.clone(), is_prefix: second.is_prefix };
                group.push(Part::Near(first, second, own));
                groups.push(vec![Part::Near(link, term, distance)]);
            }
            None => group.push(Part::Term(term)),
        },
        _ => groups.push(vec![Part::Term(term)]),
    }
}
