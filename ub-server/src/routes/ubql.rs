//! `/ubql`: one HTTP request is one transaction.

use crate::reply::{self, Failure, Reply};
use crate::{Server, body};
use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use serde_json::Value as Json;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use ub_runtime::__private::{is_read_only, only_reads};
use ub_runtime::{Error, ErrorKind, Result, Tx};

pub(super) async fn run(State(server): State<Arc<Server>>, request: Parts, body: Body) -> Reply {
    let (session, body) =
        body::if_admitted(server.caller(&request, "ubql").await, body, &server.limits).await?;
    let Json::Array(batch) = body::read_json(body, &server.limits).await? else {
        return Err(Failure::bad_request("the body must be an array of UBQL requests"));
    };
    if batch.len() > server.limits.batch_length {
        return Err(Error::new(
            ErrorKind::Limit,
            format!("a batch can have at most {} requests", server.limits.batch_length),
        )
        .into());
    }
    let most_rows = server.limits.rows;
    // Reads take no write lock. If a handler writes after all, the batch runs again with one.
    if batch.iter().all(only_reads) {
        let copy = batch.clone();
        match server.db.read_async(&session, move |tx| run_batch(tx, copy, most_rows)).await {
            Err(error) if is_read_only(&error) => {}
            outcome => return Ok(outcome?),
        }
    }
    Ok(server.db.transaction_async(&session, move |tx| run_batch(tx, batch, most_rows)).await?)
}

fn run_batch(tx: &Tx, batch: Vec<Json>, most_rows: u64) -> Result<axum::response::Response> {
    let mut rows = 0;
    let run = |request: Json| {
        if !request.is_object() {
            return Err(reply::invalid("a UBQL request must be a JSON object"));
        }
        // The transaction rolls back on the error, so nothing half done is used again.
        let response = catch_unwind(AssertUnwindSafe(|| tx.ubql_from_client(request)))
            .map_err(|_| reply::panicked())??;
        rows = response["resultData"]["rowCount"].as_u64().unwrap_or(0).saturating_add(rows);
        match rows > most_rows {
            true => Err(Error::new(
                ErrorKind::Limit,
                format!("the batch returns more than {most_rows} rows"),
            )),
            false => Ok(response),
        }
    };
    Ok(reply::json(&batch.into_iter().map(run).collect::<Result<_>>()?))
}
