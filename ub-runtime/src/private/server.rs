//! What `ub-server` and `ubrs` need.

use crate::{DbOptions, Document, Error, Result, Tx, Upload};
use serde_json::Value as Json;

pub use crate::mixins::documents::clients::{document_for_client, open_upload, upload_from_client};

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

pub fn allowed_methods(tx: &Tx, entity: &str) -> Result<Vec<&'static str>> {
    tx.allowed_methods(entity)
}

pub fn finish_part(
    upload: Upload,
    number: u32,
    total: u32,
    most_bytes: u64,
) -> Result<Option<Document>> {
    upload.finish_part(number, total, most_bytes)
}

/// Leaves a SQLite file's journal mode as it is, for a run that is to change nothing.
pub fn keeping_journal(mut options: DbOptions) -> DbOptions {
    options.keeps_journal = true;
    options
}

/// The file that a database's URL names, if it names one in plain words.
pub fn sqlite_file(url: &str) -> Option<String> {
    let address = crate::driver::Address::new(url, Default::default()).ok()?;
    let path = match address.url.strip_prefix("file:") {
        Some(uri) => {
            uri.split('?').next().filter(|path| !path.contains('%') && !path.starts_with("//"))?
        }
        None => &address.url,
    };
    (address.dialect == ub_meta::Dialect::Sqlite && !address.is_in_memory())
        .then(|| path.to_owned())
}
