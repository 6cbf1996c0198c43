//! What `ub-server` and `ubrs` need.

use crate::{Error, Result};
use serde_json::Value as Json;

/// Whether a call failed only because it wanted to write in `Db::read`.
pub fn is_read_only(error: &Error) -> bool {
    error.cause() == Some(&crate::error::Cause::ReadOnly)
}

/// Reads a request's JSON, in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn parse_request(bytes: &[u8]) -> Result<Json> {
    let text = ub_meta::__private::decode(bytes).map_err(|fault| {
        Error::invalid(format!(
            "the request is not valid {}; send UTF-8, not a legacy code page",
            fault.encoding
        ))
    })?;
    serde_json::from_str(&text).map_err(|error| match error.to_string() {
        problem if problem.starts_with("recursion limit") => {
            Error::limit("the request is nested more than 127 levels deep")
        }
        problem => Error::invalid(format!("the request is not JSON: {problem}")),
    })
}

/// A request in the form that servers before UnityBase 5.10 read.
pub fn to_v1(request: Json) -> Json {
    crate::ubql::to_v1(request)
}
