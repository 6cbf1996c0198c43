//! The media type that a file's name tells. What an uploader claims is never used.

use super::names::extension;

const UTF_8: &str = "; charset=utf-8";

pub(super) fn of(name: &str) -> String {
    let ending = extension(name).trim_start_matches('.').to_ascii_lowercase();
    let media_type = match ending.as_str() {
        // Stored descriptions have these types, where the registry has another or none. The scripts
        // of UnityBase's forms end in `def` and `vue`.
        "md" => "text/plain",
        "js" | "def" | "vue" => "application/javascript",
        "xml" => "application/xml",
        "wav" => "audio/wav",
        other => mime_guess::from_ext(other).first_raw().unwrap_or("application/octet-stream"),
    };
    let is_text = media_type.starts_with("text/")
        || ["application/javascript", "application/json"].contains(&media_type);
    [media_type, if is_text { UTF_8 } else { "" }].concat()
}

#[cfg(test)]
mod tests {
    use super::of;

    #[test]
    fn the_ending_of_a_name_tells_its_type() {
        let office = "application/vnd.openxmlformats-officedocument";
        let cases = [
            ("txt log md", "text/plain; charset=utf-8"),
            ("csv", "text/csv; charset=utf-8"),
            ("htm html", "text/html; charset=utf-8"),
            ("css", "text/css; charset=utf-8"),
            ("js def vue", "application/javascript; charset=utf-8"),
            ("json", "application/json; charset=utf-8"),
            ("xml", "application/xml"),
            ("pdf PDF", "application/pdf"),
            ("zip", "application/zip"),
            ("rtf", "application/rtf"),
            ("doc", "application/msword"),
            ("xls", "application/vnd.ms-excel"),
            ("docx", &format!("{office}.wordprocessingml.document")),
            ("xlsx", &format!("{office}.spreadsheetml.sheet")),
            ("pptx", &format!("{office}.presentationml.presentation")),
            ("odt", "application/vnd.oasis.opendocument.text"),
            ("ods", "application/vnd.oasis.opendocument.spreadsheet"),
            ("png", "image/png"),
            ("jpg jpeg", "image/jpeg"),
            ("gif", "image/gif"),
            ("webp", "image/webp"),
            ("bmp", "image/bmp"),
            ("tif tiff", "image/tiff"),
            ("svg", "image/svg+xml"),
            ("mp3", "audio/mpeg"),
            ("wav", "audio/wav"),
            ("mp4", "video/mp4"),
            ("webm", "video/webm"),
        ];
        for (endings, media_type) in cases {
            for ending in endings.split(' ') {
                assert_eq!(of(&format!("a.{ending}")), media_type, "{ending}");
            }
        }
    }

    #[test]
    fn a_name_without_a_known_ending_is_plain_bytes() {
        for name in ["", "pdf", "a.", "a.unheardof", "a.p df"] {
            assert_eq!(of(name), "application/octet-stream", "{name}");
        }
    }
}
