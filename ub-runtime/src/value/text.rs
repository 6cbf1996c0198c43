//! Letter case, as both databases must see it.

// One character for one, as PostgreSQL maps them.
pub(crate) fn lower(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

pub(crate) fn upper(c: char) -> char {
    let mut mapped = c.to_uppercase();
    if mapped.len() == 1 { mapped.next().unwrap_or(c) } else { c }
}

/// Text without its letter case. Going up first joins forms such as `σ` and `ς`.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.chars().map(upper).map(lower).collect()
    }
}
