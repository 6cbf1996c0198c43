//! `/ubql`: one HTTP request is one transaction.

use crate::lanes::Batch;
use crate::reply::{self, Failure, Reply};
use crate::{Server, body};
use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use serde_json::Value as Json;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use ub_runtime::__private::{Answer, answer_each, only_reads, with_claim};
use ub_runtime::{Error, Result, Tx};

/// While a request runs, it is also held as a copy that becomes the response, and as a query or values.
const COPIES_WHILE_RUNNING: u64 = 2;

pub(super) async fn run(State(server): State<Arc<Server>>, request: Parts, body: Body) -> Reply {
    let (limits, claim) = (&server.limits, server.memory.claim());
    let (session, body) =
        body::if_admitted(server.caller(&request, "ubql").await, body, limits).await?;
    let requests = body::read_json(body, limits, &claim).await?;
    let Some(length) = requests.as_array().map(Vec::len) else {
        return Err(Failure::bad_request("the body must be an array of UBQL requests"));
    };
    if length > limits.batch_length {
        let message = format!("a batch can have at most {} requests", limits.batch_length);
        return Err(Error::limit(message).into());
    }

    let (most_rows, parsed_bytes, own_claim) = (limits.rows, claim.held(), claim.clone());
    let batch = Batch {
        db: &server.db,
        session: with_claim(session, claim.clone()),
        may_only_read: only_reads(&requests),
        time: limits.time_for_batch(),
        work: move |tx: &Tx| {
            own_claim.add(parsed_bytes * COPIES_WHILE_RUNNING)?;
            // A batch that fails may wait, and then run again.
            answer(tx, &requests, most_rows).inspect_err(|_| own_claim.shrink_to(parsed_bytes))
        },
    };
    Ok(reply::claimed_json(server.lanes.run(batch).await?, claim))
}

/// The text of the array of responses.
fn answer(tx: &Tx, requests: &Json, most_rows: u64) -> Result<Vec<u8>> {
    let (mut text, mut rows) = (b"[".to_vec(), 0_u64);
    let append = |response: Answer| {
        rows = rows.saturating_add(response.row_count());
        if rows > most_rows {
            return Err(Error::limit(format!("the batch returns more than {most_rows} rows")));
        }
        if text.len() > 1 {
            text.push(b',');
        }
        Ok(serde_json::to_writer(&mut text, &response).map_err(std::io::Error::from)?)
    };
    // The transaction rolls back on the error, so nothing half done is used again.
    catch_unwind(AssertUnwindSafe(|| answer_each(tx, requests, append)))
        .map_err(|_| reply::panicked())??;
    text.push(b']');
    Ok(text)
}
