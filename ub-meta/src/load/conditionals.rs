//! The blocks of `ubConfig.json` between `//#ifdef(…)` or `//#ifndef(…)` and `//#endif`.
//!
//! A condition is `a=b`, or a text that must not be empty. Macros were replaced before this step.
//! Blocks may nest, and a digit after the word pairs an opening with its end: `//#ifdef1`,
//! `//#endif1`.
//!
//! What is dropped is overwritten with spaces. Every other byte so keeps its offset, and the places
//! of later mistakes need no correction.

use std::ops::Range;

/// A directive that is malformed or has no partner.
pub(super) struct Mistake {
    pub place: Range<usize>,
    pub message: &'static str,
}

/// The start of a directive, up to its digit.
struct Directive<'a> {
    word: &'static str,
    /// Empty if it has none.
    digit: &'a str,
    place: Range<usize>,
}

/// A block that has been opened and not yet closed.
struct Block<'a> {
    opening: Directive<'a>,
    /// Whether its condition holds, and those of all the blocks around it.
    is_kept: bool,
}

/// The text without its directives, and without the blocks whose conditions do not hold.
pub(super) fn apply(text: &str) -> Result<String, Mistake> {
    let mut out = String::with_capacity(text.len());
    let mut open: Vec<Block<'_>> = Vec::new();
    loop {
        let is_kept = open.last().is_none_or(|block| block.is_kept);
        let next = next_directive(text, out.len());
        let plain_end = next.as_ref().map_or(text.len(), |directive| directive.place.start);
        if is_kept {
            out += &text[out.len()..plain_end];
        } else {
            blank_up_to(plain_end, &mut out);
        }
        let Some(directive) = next else { break };

        let mut end = directive.place.end;
        if directive.word == "endif" {
            if open.pop().is_none_or(|block| block.opening.digit != directive.digit) {
                let message = "this `#endif` closes no `#ifdef` or `#ifndef` with its digit";
                return Err(Mistake { place: directive.place, message });
            }
        } else {
            let Some((condition, length)) = condition_at(&text[end..]) else {
                let message = "the condition must follow in parentheses";
                return Err(Mistake { place: directive.place, message });
            };
            end += length;
            let is_met = holds(condition) == (directive.word == "ifdef");
            open.push(Block { opening: directive, is_kept: is_kept && is_met });
        }
        blank_up_to(end, &mut out);
    }
    match open.pop() {
        Some(block) => {
            Err(Mistake { place: block.opening.place, message: "this block has no `//#endif`" })
        }
        None => Ok(out),
    }
}

fn blank_up_to(end: usize, out: &mut String) {
    out.extend(std::iter::repeat_n(' ', end - out.len()));
}

/// The first directive that starts at the offset `from` or later.
fn next_directive(text: &str, from: usize) -> Option<Directive<'_>> {
    text[from..].match_indices("//#").find_map(|(offset, sign)| {
        let start = from + offset;
        let rest = &text[start + sign.len()..];
        let word = ["ifdef", "ifndef", "endif"].into_iter().find(|word| rest.starts_with(word))?;
        let rest = &rest[word.len()..];
        let digit = if rest.starts_with(|c: char| c.is_ascii_digit()) { &rest[..1] } else { "" };
        let end = start + sign.len() + word.len() + digit.len();
        Some(Directive { word, digit, place: start..end })
    })
}

/// The condition in the parentheses that `text` starts with, and the length of all up to their end.
fn condition_at(text: &str) -> Option<(&str, usize)> {
    let line = text.split('\n').next()?;
    let (up_to_closing, _) = line.split_once(')')?;
    let condition = up_to_closing.trim_start().strip_prefix('(')?;
    Some((condition, up_to_closing.len() + 1))
}

fn holds(condition: &str) -> bool {
    match condition.split_once('=') {
        Some((left, right)) => left.trim() == right.trim(),
        None => !condition.trim().is_empty(),
    }
}
