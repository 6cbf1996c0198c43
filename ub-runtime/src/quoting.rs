//! Names and texts as every database's SQL spells them.

/// Quotes a name, keeping its letter case.
pub fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Quotes text as an SQL literal.
pub fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// `name`, or its start and a checksum of it if it has more than `bytes`.
pub fn short_name(name: &str, bytes: usize) -> String {
    if name.len() <= bytes {
        return name.to_owned();
    }
    let end = (0..=bytes - 9).rev().find(|&end| name.is_char_boundary(end)).unwrap_or(0);
    format!("{}_{:08x}", &name[..end], crc32fast::hash(name.as_bytes()))
}

/// `1 row` or `2 rows`, for a message.
pub fn count_of_rows(count: i64) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}
