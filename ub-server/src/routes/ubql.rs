//! `/ubql`: one HTTP request is one transaction.

use crate::reply::{self, Failure, Reply};
use crate::{Server, body};
use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use serde_json::Value as Json;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use ub_runtime::__private::answer_async;
use ub_runtime::{Error, Result, Tx};

pub(super) async fn run(State(server): State<Arc<Server>>, request: Parts, body: Body) -> Reply {
    let (session, body) =
        body::if_admitted(server.caller(&request, "ubql").await, body, &server.limits).await?;
    let Json::Array(batch) = body::read_json(body, &server.limits).await? else {
        return Err(Failure::bad_request("the body must be an array of UBQL requests"));
    };
    let (most_requests, most_rows) = (server.limits.batch_length, server.limits.rows);
    if batch.len() > most_requests {
        return Err(
            Error::limit(format!("a batch can have at most {most_requests} requests")).into()
        );
    }
    let work = move |tx: &Tx, batch| run_batch(tx, batch, most_rows);
    Ok(answer_async(&server.db, &session, Json::Array(batch), work).await?)
}

fn run_batch(tx: &Tx, mut batch: Json, most_rows: u64) -> Result<axum::response::Response> {
    let mut rows = 0_u64;
    // Each request is replaced by its response.
    for request in batch.as_array_mut().into_iter().flatten() {
        *request = respond(tx, request.take())?;
        rows = rows.saturating_add(request["resultData"]["rowCount"].as_u64().unwrap_or(0));
        if rows > most_rows {
            return Err(Error::limit(format!("the batch returns more than {most_rows} rows")));
        }
    }
    Ok(reply::json(&batch))
}

fn respond(tx: &Tx, request: Json) -> Result<Json> {
    if !request.is_object() {
        return Err(reply::invalid("a UBQL request must be a JSON object"));
    }
    // The transaction rolls back on the error, so nothing half done is used again.
    catch_unwind(AssertUnwindSafe(|| tx.ubql_from_client(request)))
        .map_err(|_| reply::panicked())?
}
