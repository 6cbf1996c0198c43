//! Reads a file into the report.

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
    match crate::encoding::decode(bytes) {
        Ok(text) if !text.contains('\r') => Some(report.add_file(path, text)),
        // Lone carriage returns end lines too.
        Ok(text) => Some(report.add_file(path, text.replace("\r\n", "\n").replace('\r', "\n"))),
        Err(fault) => {
            // The bad bytes have become one replacement character, which is underlined.
            let span = Span {
                file: report.add_file(path, fault.text),
                start: fault.at,
                end: fault.at + char::REPLACEMENT_CHARACTER.len_utf8(),
            };
            report.error_at(span, format!("the file is not valid {}", fault.encoding)).help(
                "save it as UTF-8; \
                 a legacy code page such as Windows-1251 cannot be told from the others",
            );
            None
        }
    }
}
