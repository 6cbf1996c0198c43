//! What `ub-server` and `ubrs` need.

use crate::ubql::only_reads;
use crate::{Db, DbOptions, Error, Result, Session, Tx};
use serde_json::Value as Json;

pub use crate::memory::{Claim, Memory};
pub use crate::mixins::for_the_server::*;

/// Runs `work` on a UBQL request, or an array of them. If it looks as if it only reads, it takes no
/// write lock, and runs again with one if a handler writes after all.
pub fn answer<T>(
    db: &Db,
    session: &Session,
    request: Json,
    work: impl Fn(&Tx, Json) -> Result<T>,
) -> Result<T> {
    db.reading_first(session, only_reads(&request), |_| {}, with_request(request, work))
}

/// As [`answer`], without blocking the runtime.
#[cfg(feature = "tokio")]
pub async fn answer_async<T: Send + 'static>(
    db: &Db,
    session: &Session,
    request: Json,
    work: impl Fn(&Tx, Json) -> Result<T> + Send + 'static,
) -> Result<T> {
    db.reading_first_async(session, only_reads(&request), with_request(request, work)).await
}

/// Hands each attempt the request. Only an attempt that may be followed by another needs a copy.
fn with_request<T>(
    mut request: Json,
    work: impl Fn(&Tx, Json) -> Result<T>,
) -> impl FnMut(&Tx) -> Result<T> {
    move |tx| {
        let is_last = tx.raw().check_writable().is_ok();
        work(tx, if is_last { request.take() } else { request.clone() })
    }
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

/// Leaves a SQLite file's journal mode as it is, for a run that is to change nothing.
pub fn keeping_journal(mut options: DbOptions) -> DbOptions {
    options.keeps_journal = true;
    options
}

/// The file that a database's URL names, if it names one in plain words.
pub fn database_file(url: &str) -> Option<String> {
    let address = crate::dialects::address(url, Default::default()).ok()?;
    address.dialect.file(&address.url).map(str::to_owned)
}
