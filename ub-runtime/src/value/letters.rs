//! Letter case, as both databases must see it.

/// The lower case of a letter. It is always one character, as in PostgreSQL.
pub(crate) fn lower(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

/// The upper case of a letter, or the letter itself if that would be several.
pub(crate) fn upper(c: char) -> char {
    let mut mapped = c.to_uppercase();
    if mapped.len() == 1 { mapped.next().unwrap_or(c) } else { c }
}

/// Text without its letter case, as text filters compare it. Taking the upper case first makes
/// forms such as `σ` and `ς` equal.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.chars().map(upper).map(lower).collect()
    }
}
