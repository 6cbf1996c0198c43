//! The media type that a file's name tells. What an uploader claims is never used.

use super::store::extension;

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
