//! Reads bodies within their limits.

use crate::Limits;
use crate::reply::Failure;
use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use http_body_util::BodyExt;
use serde_json::Value as Json;
use ub_runtime::{Error, ErrorKind};

/// The next bytes, or none at the end.
pub(crate) async fn next_chunk(body: &mut Body, limits: &Limits) -> Result<Option<Bytes>, Failure> {
    match tokio::time::timeout(limits.body_pause, body.frame()).await {
        Err(_) => Err(Failure(
            StatusCode::REQUEST_TIMEOUT,
            Error::new(ErrorKind::Limit, "the body stopped arriving"),
        )),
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

pub(crate) async fn read_json(mut body: Body, limits: &Limits) -> Result<Json, Failure> {
    let mut bytes = Vec::new();
    while let Some(chunk) = next_chunk(&mut body, limits).await? {
        if bytes.len() + chunk.len() > limits.body_bytes {
            discard(body, limits).await;
            let message = format!("a body can have at most {} bytes", limits.body_bytes);
            return Err(Failure::too_large(message));
        }
        bytes.extend_from_slice(&chunk);
    }
    ub_runtime::__private::parse_request(&bytes)
        .map_err(|error| Failure(StatusCode::BAD_REQUEST, error))
}
