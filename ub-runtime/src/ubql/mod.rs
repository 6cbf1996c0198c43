//! UBQL: from a request's JSON to a query, and back.

mod client;
mod condition;
mod read;
mod write;

pub(crate) use read::{QUERY_KEYS, QueryReader, given, read_select};
pub(crate) use write::{to_v1, write_query};

use crate::{Error, Result};
use serde_json::{Map, Value as Json};

pub(crate) type Object = Map<String, Json>;

pub(crate) fn wrong(key: &str, expected: &str) -> Error {
    Error::invalid(format!("`{key}` must be {expected}"))
}

/// `code` is UnityBase's for that key missing.
pub(crate) fn text_at<'a>(request: &'a Object, key: &str, code: u16) -> Result<&'a str> {
    request.get(key).and_then(Json::as_str).ok_or_else(|| {
        Error::invalid(format!("the request needs `{key}`, as text")).with_code(code)
    })
}

/// Whether a request, or each of a batch, only reads as far as its JSON tells.
pub(crate) fn only_reads(request: &Json) -> bool {
    match request {
        Json::Array(batch) => batch.iter().all(only_reads),
        one => {
            (one["method"] == "select" || one["method"] == "addnew")
                && one["lockType"].as_str().is_none_or(|lock| lock.ends_with("None"))
        }
    }
}
