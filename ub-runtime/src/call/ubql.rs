//! Runs UBQL requests, as the same calls that typed code makes.

use super::CallState;
use super::request::read_call;
use super::respond::{ROWS, add_result, answer_from_cache, response};
use crate::query::Trust;
use crate::schema::EntityInfo;
use crate::ubql::{Object, text_at};
use crate::{DataSet, Error, Result, Tx};
use serde_json::Value as Json;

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
        if self.transaction.is_between_calls() {
            self.tally.restart();
        }
        if trust == Trust::Client {
            self.check_rights_to_all(&request)?;
        }
        match request {
            Json::Array(requests) => self.transaction.frame(|| {
                requests.into_iter().map(|request| self.answer_request(request, trust)).collect()
            }),
            single => self.answer_request(single, trust),
        }
    }

    /// Checks the right to each request of an array before any of them runs. A write that will be
    /// refused must not make the transaction hold the write lock during the selects before it.
    pub(super) fn check_rights_to_all(&self, batch: &Json) -> Result<()> {
        for request in batch.as_array().into_iter().flatten() {
            let (entity, method) = self.addressee(request)?;
            self.check_right(entity, method)?;
            self.pipeline(entity.id, method)?;
        }
        Ok(())
    }

    /// The entity and the method that a request names.
    pub(super) fn addressee<'r>(&self, request: &'r Json) -> Result<(&EntityInfo, &'r str)> {
        let request = request.as_object().ok_or_else(not_an_object)?;
        let entity = self.schema().entity(text_at(request, "entity", 11)?)?;
        Ok((entity, text_at(request, "method", 6)?))
    }

    fn answer_request(&self, request: Json, trust: Trust) -> Result<Json> {
        let (entity, method) = self.addressee(&request)?;
        if trust == Trust::Client {
            self.check_right(entity, method)?;
        }
        let method = method.to_owned();
        let Json::Object(request) = request else { return Err(not_an_object()) };
        let (mut response, rows) = run(self, entity, &method, request, trust)?;
        if let Some(rows) = rows {
            add_result(&mut response, &rows);
            answer_from_cache(self, &mut response, entity, rows.row_count(), |own| {
                own[ROWS].to_string()
            });
        }
        Ok(Json::Object(response))
    }
}

fn not_an_object() -> Error {
    Error::invalid("a UBQL request must be a JSON object")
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
    let mut state = read_call(tx, entity, method, &request, trust)?;
    run_state(tx, method, request, &mut state)
}

/// As [`run`], for a request that has been read into `state`.
pub(super) fn run_state(
    tx: &Tx,
    method: &str,
    request: Object,
    state: &mut CallState,
) -> Result<(Object, Option<DataSet>)> {
    let shape = tx.pipeline(state.query.entity, method)?.shape;
    let given: Vec<String> = state.params.keys().cloned().collect();
    tx.transaction.frame(|| {
        tx.dispatch(method, state, None)?;
        response(tx, shape, request, &given, state)
    })
}
