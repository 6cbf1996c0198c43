//! A request as the bytes that it arrives in.

use crate::{Error, Result};
use serde_json::Value as Json;

/// A request that is decoded, and not parsed yet.
#[derive(Debug)]
pub struct RequestText(String);

impl RequestText {
    /// Reads UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let text = ub_meta::__private::decode(bytes).map_err(|fault| {
            Error::invalid(format!(
                "the request is not valid {}; send UTF-8, not a legacy code page",
                fault.encoding
            ))
        })?;
        Ok(Self(text))
    }

    /// About how much memory it takes once it is parsed. It fails if that is more than `most`.
    pub fn measure(&self, most: u64) -> Result<u64> {
        let bytes = parsed_bytes(&self.0);
        if bytes > most {
            return Err(Error::limit(format!(
                "the request has too many values: it would take more than {most} bytes of memory"
            )));
        }
        Ok(bytes)
    }

    /// Its JSON.
    pub fn parse(self) -> Result<Json> {
        serde_json::from_str(&self.0).map_err(|error| match error.to_string() {
            problem if problem.starts_with("recursion limit") => {
                Error::limit("the request is nested more than 127 levels deep")
            }
            problem => Error::invalid(format!("the request is not JSON: {problem}")),
        })
    }
}

/// Two bytes of JSON can become a hundred in memory, so the signs between values are counted. So
/// are those in a text that looks like JSON, which a Json attribute parses in turn.
fn parsed_bytes(json: &str) -> u64 {
    let (mut total, mut bytes) = (json.len() as u64, json.bytes());
    while let Some(byte) = bytes.next() {
        total += if byte == b'"' { inside_text(&mut bytes) } else { bytes_after(byte) };
    }
    total
}

/// Reads up to the quote that ends a text, and gives what its signs would take if it were parsed.
fn inside_text(bytes: &mut std::str::Bytes<'_>) -> u64 {
    let (mut total, mut first) = (0, None);
    while let Some(mut byte) = bytes.next().filter(|&byte| byte != b'"') {
        if byte == b'\\' {
            byte = escaped(bytes);
        }
        first = first.or(Some(byte).filter(|byte| !byte.is_ascii_whitespace()));
        total += bytes_after(byte);
    }
    if matches!(first, Some(b'[' | b'{')) { total } else { 0 }
}

/// Reads what follows a backslash, and gives its character if that is a sign or a space.
fn escaped(bytes: &mut std::str::Bytes<'_>) -> u8 {
    match bytes.next() {
        Some(b'n' | b'r' | b't') => b' ',
        Some(b'u') => {
            let digits = bytes.take(4).filter_map(|digit| char::from(digit).to_digit(16));
            u8::try_from(digits.fold(0, |code, digit| code * 16 + digit)).unwrap_or_default()
        }
        _ => 0,
    }
}

/// What `serde_json` allocates for the value or the key that a sign stands for.
fn bytes_after(sign: u8) -> u64 {
    match sign {
        b'{' => 400,
        b'[' => 300,
        b',' => 100,
        b':' => 50,
        _ => 0,
    }
}
