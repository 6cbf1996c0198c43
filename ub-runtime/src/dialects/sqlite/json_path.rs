//! Paths into JSON whose keys may be positions.
//!
//! SQLite spells a position and a key in different ways, and only the value tells which `2024` is.

use serde_json::Value as Json;

pub(super) fn is_position(key: &str) -> bool {
    key.parse::<i32>().is_ok()
}

/// SQLite's path to what `json` holds at `keys`, which have dots between them.
pub(super) fn find(json: &str, keys: &str) -> Option<String> {
    let whole: Json = serde_json::from_str(json).ok()?;
    let (mut path, mut value) = (String::from("$"), &whole);
    for key in keys.split('.') {
        if let Json::Array(items) = value {
            let given: isize = key.parse().ok()?;
            let at = if given < 0 {
                items.len().checked_add_signed(given)?
            } else {
                given.unsigned_abs()
            };
            value = items.get(at)?;
            path.push_str(&format!("[{at}]"));
        } else {
            value = value.get(key)?;
            path.push_str(&format!(".\"{key}\""));
        }
    }
    Some(path)
}
