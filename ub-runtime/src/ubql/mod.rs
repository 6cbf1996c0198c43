//! Converts between UBQL, the JSON form of a request that UnityBase's clients send, and a
//! [`Query`](crate::query::Query).
//!
//! `read` turns a request into a query, with `condition` for each clause of its `whereList`. `write`
//! and `where_list` go the other way, for a remote server or for a caller who wants the JSON. Reading
//! a request that was written here must give a query with the same meaning.
//!
//! A request may come from an untrusted caller. Each expression of such a request must pass
//! `client::admit`, and each of its subqueries needs the right to select from its entity. The sizes of
//! lists and the depth of subqueries are limited for every caller.

mod client;
mod condition;
mod keys;
mod read;
mod text;
mod where_list;
mod write;

pub(crate) use keys::{QUERY_KEYS, check_no_option, check_parameters, has_stamp};
pub(crate) use read::{QueryReader, given, id_at, read_options, read_select};
pub use text::RequestText;
pub(crate) use write::{to_v1, write_query};

use crate::{Error, Result};
use serde_json::{Map, Value as Json};

pub(crate) type Object = Map<String, Json>;

/// The error for a key whose value is not what was `expected`.
pub(crate) fn wrong(key: &str, expected: &str) -> Error {
    Error::invalid(format!("`{key}` must be {expected}"))
}

/// The text under a required key. `code` is the error code that UnityBase gives when it is missing.
pub(crate) fn text_at<'a>(request: &'a Object, key: &str, code: u16) -> Result<&'a str> {
    request.get(key).and_then(Json::as_str).ok_or_else(|| {
        Error::invalid(format!("the request needs `{key}`, as text")).with_code(code)
    })
}

/// Whether a request, or each of a batch, is likely to only read.
///
/// A select that asks for a lock counts too. It is run again if it comes to take one, whereas the
/// right to select alone must not be enough to hold up all writers.
pub fn only_reads(request: &Json) -> bool {
    match request {
        Json::Array(batch) => batch.iter().all(only_reads),
        one => matches!(one["method"].as_str(), Some("select" | "addnew" | "fts")),
    }
}
