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
use ub_runtime::__private::{only_reads, reply_to, with_claim};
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

    let (parsed_bytes, own_claim) = (claim.held(), claim.clone());
    let batch = Batch {
        db: &server.db,
        session: with_claim(session, claim.clone()),
        may_only_read: only_reads(&requests),
        time: limits.time_for_batch(),
        work: move |tx: &Tx| {
            own_claim.add(parsed_bytes * COPIES_WHILE_RUNNING)?;
            // A batch that fails may wait, and then run again.
            answer(tx, &requests).inspect_err(|_| own_claim.shrink_to(parsed_bytes))
        },
    };
    Ok(reply::claimed_json(server.lanes.run(batch).await?, claim))
}

fn answer(tx: &Tx, requests: &Json) -> Result<Vec<u8>> {
    // The transaction rolls back on the error, so nothing half done is used again.
    catch_unwind(AssertUnwindSafe(|| reply_to(tx, requests))).map_err(|_| reply::panicked())?
}
