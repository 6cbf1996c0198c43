//! The one place where bytes become text, whatever an editor saved them as.

/// Why bytes are not text.
#[derive(Debug)]
pub struct Fault {
    /// The encoding that they seemed to have.
    pub encoding: &'static str,
    /// What could be made of them.
    pub text: String,
    /// Where in that the first fault is.
    pub at: usize,
}

/// Decodes JSON in UTF-8 or UTF-16, and drops its byte-order mark and DOS's end-of-file sign.
pub fn decode(bytes: &[u8]) -> Result<String, Fault> {
    // JSON starts with an ASCII character, so a zero byte beside it marks UTF-16 without a BOM.
    let text = match bytes {
        // These are the starts of UTF-32.
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            Err(Fault { encoding: "UTF-8 or UTF-16", text: String::new(), at: 0 })
        }
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => std::str::from_utf8(bytes).map(str::to_owned).map_err(|error| Fault {
            encoding: "UTF-8",
            text: String::from_utf8_lossy(bytes).into_owned(),
            at: error.valid_up_to(),
        }),
    }?;
    let bare = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(if bare.len() == text.len() { text } else { bare.to_owned() })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Fault> {
    let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
    if bytes.len().is_multiple_of(2)
        && let Ok(text) = String::from_utf16(&units)
    {
        return Ok(text);
    }
    let text = String::from_utf16_lossy(&units);
    let at = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(text.len());
    Err(Fault { encoding: "UTF-16", text, at })
}
