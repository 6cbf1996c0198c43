//! Reads bodies within their limits.

use crate::Limits;
use crate::reply::Failure;
use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use http_body_util::BodyExt;
use serde_json::Value as Json;
use ub_runtime::__private::{Claim, RequestText};
use ub_runtime::Error;

/// The next bytes, or none at the end.
pub(crate) async fn next_chunk(body: &mut Body, limits: &Limits) -> Result<Option<Bytes>, Failure> {
    match tokio::time::timeout(limits.body_pause, body.frame()).await {
        Err(_) => Err(too_slow("the body stopped arriving")),
        Ok(None) => Ok(None),
        Ok(Some(Err(_))) => Err(Failure::bad_request("the body was cut off")),
        Ok(Some(Ok(frame))) => Ok(Some(frame.into_data().unwrap_or_default())),
    }
}

/// Reads and drops the rest of a refused body, for at most two seconds. If the connection closed
/// while the client was still sending, the client would often never see the reply.
pub(crate) async fn discard(mut body: Body, limits: &Limits) {
    let drain = async { while let Ok(Some(_)) = next_chunk(&mut body, limits).await {} };
    let _ = tokio::time::timeout(std::time::Duration::from_secs(2), drain).await;
}

/// Gives the body back with `admission`, or discards it after a refusal.
pub(crate) async fn if_admitted<T>(
    admission: Result<T, Failure>,
    body: Body,
    limits: &Limits,
) -> Result<(T, Body), Failure> {
    match admission {
        Ok(admitted) => Ok((admitted, body)),
        Err(refusal) => {
            discard(body, limits).await;
            Err(refusal)
        }
    }
}

/// Reads and parses a body. The memory that its JSON takes stays in `claim`.
pub(crate) async fn read_json(
    mut body: Body,
    limits: &Limits,
    claim: &Claim,
) -> Result<Json, Failure> {
    // A sender that never pauses for long must not hold its connection for ever either.
    let read = tokio::time::timeout(limits.time_for_batch(), read_all(&mut body, limits, claim));
    let bytes = match read.await.unwrap_or_else(|_| Err(too_slow("the body arrives too slowly"))) {
        Err(refusal) if refusal.0 != StatusCode::REQUEST_TIMEOUT => {
            claim.shrink_to(0);
            discard(body, limits).await;
            return Err(refusal);
        }
        outcome => outcome?,
    };
    let malformed = |error| Failure(StatusCode::BAD_REQUEST, error);
    let text = RequestText::decode(&bytes).map_err(malformed)?;
    drop(bytes);
    let size = text.measure(limits.parsed_bytes);
    let size = size.map_err(|error| Failure(StatusCode::PAYLOAD_TOO_LARGE, error))?;
    claim.add(size).map_err(no_room)?;
    let json = text.parse().map_err(malformed)?;
    claim.shrink_to(size);
    Ok(json)
}

async fn read_all(body: &mut Body, limits: &Limits, claim: &Claim) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    while let Some(chunk) = next_chunk(body, limits).await? {
        if bytes.len() + chunk.len() > limits.body_bytes {
            let message = format!("a body can have at most {} bytes", limits.body_bytes);
            return Err(Failure::too_large(message));
        }
        claim.add(chunk.len() as u64).map_err(no_room)?;
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

fn too_slow(message: &str) -> Failure {
    Failure(StatusCode::REQUEST_TIMEOUT, Error::limit(message))
}

fn no_room(error: Error) -> Failure {
    Failure(StatusCode::SERVICE_UNAVAILABLE, error)
}
