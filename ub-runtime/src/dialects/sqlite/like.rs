//! Matches a text against a pattern with `%`, `_` and the escape `\`.

use super::clock;

/// How many bytes are compared between two looks at the clock.
const WORK_BETWEEN_CHECKS: usize = 1 << 18;

/// Whether `text` fits `pattern`, or none if the statement's time ran out first.
pub(super) fn matches(mut text: &str, pattern: &str) -> Option<bool> {
    let (first, mut rest) = next_piece(pattern);
    match after(text, first.chars()) {
        Some(after) if rest.is_some() => text = after,
        after => return Some(after == Some("")),
    }
    while let Some(pattern) = rest {
        let piece;
        (piece, rest) = next_piece(pattern);
        if rest.is_none() {
            return Some(ends_with(text, piece));
        }
        // The earliest place of a piece leaves the most room for those after it.
        match after_first(text, piece)? {
            Some(after) => text = after,
            None => break,
        }
    }
    Some(false)
}

/// The pattern up to its first `%`, and what follows that if there is one.
fn next_piece(pattern: &str) -> (&str, Option<&str>) {
    let mut bytes = pattern.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'%' => return (&pattern[..at], Some(&pattern[at + 1..])),
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    (pattern, None)
}

/// The characters that a piece asks for, with none for a `_`.
fn wanted(mut piece: std::str::Chars<'_>) -> impl Iterator<Item = Option<char>> {
    std::iter::from_fn(move || match piece.next()? {
        '_' => Some(None),
        '\\' => piece.next().map(Some),
        other => Some(Some(other)),
    })
}

/// What follows the piece, if `text` starts with it.
fn after<'t>(text: &'t str, piece: std::str::Chars<'_>) -> Option<&'t str> {
    let mut text = text.chars();
    let fits =
        |wanted: Option<char>| text.next().is_some_and(|own| wanted.is_none_or(|c| c == own));
    wanted(piece).all(fits).then_some(text.as_str())
}

fn ends_with(text: &str, piece: &str) -> bool {
    let Some(last) = wanted(piece.chars()).count().checked_sub(1) else { return true };
    text.char_indices()
        .nth_back(last)
        .is_some_and(|(at, _)| after(&text[at..], piece.chars()).is_some())
}

/// What follows the first place of the piece, if it has one. The outer none says that time ran out.
fn after_first<'t>(text: &'t str, piece: &str) -> Option<Option<&'t str>> {
    // The standard search takes linear time.
    if !piece.contains(['_', '\\']) {
        return Some(text.split_once(piece).map(|(_, after)| after));
    }
    let mut work = 0;
    for (at, _) in text.char_indices() {
        if let Some(after) = after(&text[at..], piece.chars()) {
            return Some(Some(after));
        }
        work += piece.len();
        if work > WORK_BETWEEN_CHECKS {
            work = 0;
            if clock::is_late() {
                return None;
            }
        }
    }
    Some(None)
}

#[cfg(test)]
mod tests {
    use diesel::sql_types::{Bool, Text};
    use diesel::{Connection, IntoSql, RunQueryDsl, SqliteConnection};
    use diesel::{EscapeExpressionMethods, TextExpressionMethods};

    /// Every sequence of up to `length` of the parts.
    fn sequences(parts: &[&str], length: usize) -> Vec<String> {
        let Some(shorter) = length.checked_sub(1) else { return vec![String::new()] };
        let starts = sequences(parts, shorter);
        let longer =
            starts.iter().flat_map(|start| parts.iter().map(move |part| format!("{start}{part}")));
        longer.chain([String::new()]).collect()
    }

    #[test]
    fn agrees_with_sqlite_s_own_like() {
        let mut sqlite = SqliteConnection::establish(":memory:").unwrap();
        for text in sequences(&["a", "я", "%"], 4) {
            for pattern in sequences(&["a", "я", "%", "_", "\\%"], 4) {
                let like = text.as_str().into_sql::<Text>().like(&pattern).escape('\\');
                let expected: bool =
                    diesel::select(like.into_sql::<Bool>()).get_result(&mut sqlite).unwrap();
                assert_eq!(super::matches(&text, &pattern), Some(expected), "{text} {pattern}");
            }
        }
    }
}
