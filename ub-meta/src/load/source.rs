//! The one place where a file becomes text, whatever an editor saved it as.

use super::node::Span;
use super::report::Report;
use std::io::Read;
use std::path::Path;

/// The largest file that is read. The largest real `.meta` file known is under 100 KB.
const MAX_FILE_BYTES: u64 = 8 << 20;

/// Reads a file into the report, and gives its number there.
pub(super) fn read(path: &Path, report: &mut Report) -> Option<usize> {
    report.inputs.insert(path.to_owned());
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    let problem = match read {
        Err(error) => error.to_string(),
        Ok(size) if size as u64 > MAX_FILE_BYTES => "it is larger than the limit of 8 MiB".into(),
        Ok(_) => return decode(path, &bytes, report),
    };
    report.error_at(None, format!("cannot read {}: {problem}", path.display()));
    None
}

fn decode(path: &Path, bytes: &[u8], report: &mut Report) -> Option<usize> {
    // JSON starts with an ASCII character, so a zero byte beside it marks UTF-16 without a BOM.
    let (encoding, decoded) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            ("UTF-8 or UTF-16", Err((String::new(), 0)))
        }
        [0xFF, 0xFE, ..] | [_, 0, ..] => ("UTF-16", utf16(bytes, u16::from_le_bytes)),
        [0xFE, 0xFF, ..] | [0, _, ..] => ("UTF-16", utf16(bytes, u16::from_be_bytes)),
        _ => ("UTF-8", utf8(bytes)),
    };
    match decoded {
        Ok(text) => {
            // Lone carriage returns end lines too; a trailing Ctrl-Z is DOS's end of file.
            let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
            Some(report.add_file(path, text.replace("\r\n", "\n").replace('\r', "\n")))
        }
        Err((text, start)) => {
            let span = Span { file: report.add_file(path, text), start, end: start + 3 };
            report.error_at(span, format!("the file is not valid {encoding}")).help(
                "save it as UTF-8; a legacy code page such as Windows-1251 cannot be told \
                 from the others"
                    .to_owned(),
            );
            None
        }
    }
}

/// The text, or what could be made of it and the place of the first fault.
type Decoded = Result<String, (String, usize)>;

fn utf8(bytes: &[u8]) -> Decoded {
    std::str::from_utf8(bytes)
        .map(str::to_owned)
        .map_err(|error| (String::from_utf8_lossy(bytes).into_owned(), error.valid_up_to()))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
    match String::from_utf16(&units) {
        Ok(text) if bytes.len().is_multiple_of(2) => Ok(text),
        _ => {
            let text = String::from_utf16_lossy(&units);
            let fault = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(text.len());
            Err((text, fault))
        }
    }
}
