//! UBQL: requests in JSON, read into the same calls that typed code makes.

mod client;
mod condition;
mod read;
mod respond;
mod write;

pub(crate) use read::{QUERY_KEYS, read_call, read_select};
pub(crate) use respond::add_result;
pub(crate) use write::{to_v1, write_query};

use crate::query::Trust;
use crate::schema::EntityInfo;
use crate::{DataSet, Error, Result, Tx};
use serde_json::{Map, Value as Json};

type Object = Map<String, Json>;

impl Tx {
    /// Runs a UBQL request, or an array of them, and gives the response or responses. If one of an
    /// array fails, all are undone.
    ///
    /// The request is trusted as your own code is: it may hold SQL and skip row rules. For one
    /// that came from outside, use [`Tx::ubql_from_client`].
    ///
    /// # Errors
    /// If a request is not valid, and the methods' own.
    pub fn ubql(&self, request: Json) -> Result<Json> {
        self.run_ubql(request, Trust::Server)
    }

    /// As [`Tx::ubql`], for an untrusted caller. The session needs the right to each method;
    /// attribute restrictions apply; SQL is refused; server-only flags have no effect.
    ///
    /// # Errors
    /// As for [`Tx::ubql`], and `denied`.
    pub fn ubql_from_client(&self, request: Json) -> Result<Json> {
        self.run_ubql(request, Trust::Client)
    }

    fn run_ubql(&self, request: Json, trust: Trust) -> Result<Json> {
        if self.db().is_remote() {
            return self.ubql_remotely(request, trust);
        }
        let one = |request: Json| {
            let Json::Object(request) = request else {
                return Err(Error::invalid("a UBQL request must be a JSON object"));
            };
            let entity = self.schema().entity(text_at(&request, "entity", 11)?)?;
            let method = text_at(&request, "method", 6)?.to_owned();
            if trust == Trust::Client {
                self.check_right(entity, &method)?;
            }
            let (mut response, rows) = run(self, entity, &method, request, trust)?;
            if let Some(rows) = rows {
                respond::add_cached_result(&mut response, entity, &rows);
            }
            Ok(Json::Object(response))
        };
        match request {
            Json::Array(requests) => self.frame(|| requests.into_iter().map(one).collect()),
            single => one(single),
        }
    }
}

/// `code` is UnityBase's for that key missing.
fn text_at<'a>(request: &'a Object, key: &str, code: u16) -> Result<&'a str> {
    request.get(key).and_then(Json::as_str).ok_or_else(|| {
        Error::invalid(format!("the request needs `{key}`, as text")).with_code(code)
    })
}

/// Runs one request, and gives the response apart from its rows.
pub(crate) fn run(
    tx: &Tx,
    entity: &EntityInfo,
    method: &str,
    request: Object,
    trust: Trust,
) -> Result<(Object, Option<DataSet>)> {
    if tx.db().is_remote() {
        return tx.run_remotely(entity, method, request);
    }
    let shape = tx.pipeline(entity.id, method)?.shape;
    let mut state = read_call(tx, entity, method, &request, trust)?;
    let given: Vec<String> = state.params.keys().cloned().collect();
    tx.frame(|| {
        tx.call(method, &mut state, None)?;
        respond::response(tx, shape, request, &given, state)
    })
}

/// Whether a request, or each of a batch, only reads as far as its JSON tells.
pub fn only_reads(request: &Json) -> bool {
    match request {
        Json::Array(batch) => batch.iter().all(only_reads),
        one => {
            (one["method"] == "select" || one["method"] == "addnew")
                && one["lockType"].as_str().is_none_or(|lock| lock.ends_with("None"))
        }
    }
}
