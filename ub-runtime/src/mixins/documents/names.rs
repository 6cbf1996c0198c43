//! The names of stores and files.

use crate::AnyKey;
use crate::extend::EntityInfo;

/// The `store` of a document that lies in a model's folder. Its uploads wait in the default store,
/// unless one of this name has a `tempPath`.
pub const MODEL_STORE: &str = "mdb";

/// Whether a name can stand in a path as one part, on any system.
pub fn is_plain_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || "_-. $".contains(c);
    (1..=200).contains(&name.len())
        && name.chars().all(is_allowed)
        && !name.contains("..")
        && !name.starts_with(['.', ' '])
        && !name.ends_with(['.', ' '])
}

/// `.pdf`, or nothing if the name has no such harmless ending.
pub(super) fn extension(name: &str) -> &str {
    let ending = name.rfind('.').map_or("", |dot| &name[dot..]);
    if (2..=12).contains(&ending.len())
        && ending[1..].bytes().all(|byte| byte.is_ascii_alphanumeric())
    {
        ending
    } else {
        ""
    }
}

/// The number that stands for a row in a file's name and in an index. A key's own text could be any
/// path. Two keys may share a number, so it proves nothing.
pub(super) fn row_number(entity: &EntityInfo, key: &AnyKey) -> i64 {
    key.id().unwrap_or_else(|| number_of_key(entity, &key.to_string()))
}

/// The same, from the text of a key that is no ID.
pub(super) fn number_of_key(entity: &EntityInfo, key: &str) -> i64 {
    (digest(&format!("{} {key}", entity.name)) >> 65) as i64
}

pub(super) fn digest(text: &str) -> u128 {
    u128::from_be_bytes(md5::compute(text).0)
}
