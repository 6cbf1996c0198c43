//! Chooses the operator that matches a text against a pattern.
//!
//! `LIKE` can take as many steps as the two lengths multiplied, and no time limit stops it within one
//! text. `SIMILAR TO` runs as a regular expression, which can be stopped, but is slower to start.

use std::ops::RangeInclusive;

/// The lengths of pattern that get `SIMILAR TO`. A longer one is trusted code's, and could be too
/// complex for it.
const LONG: RangeInclusive<usize> = 33..=2048;

/// The operator with a space on each side, and the pattern as that operator reads it.
pub(super) fn operator_and_pattern(pattern: &str) -> (&'static str, String) {
    // Without a `%` before its end, a pattern is tried at one place only.
    if !LONG.contains(&pattern.len()) || !pattern.trim_end_matches('%').contains('%') {
        return (" LIKE ", pattern.to_owned());
    }
    let (mut similar, mut characters) = (String::new(), pattern.chars());
    while let Some(first) = characters.next() {
        let is_escaped = first == '\\';
        let character = if is_escaped { characters.next().unwrap_or(first) } else { first };
        // A backslash before any other character would have a meaning of its own.
        if "|*+?{}()[]".contains(character) || (is_escaped && "%_\\".contains(character)) {
            similar.push('\\');
        }
        similar.push(character);
    }
    (" SIMILAR TO ", similar)
}
