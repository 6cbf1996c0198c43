//! JSON replies, and what of an error a client gets to see.

use axum::body::Bytes;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value as Json, json};
use std::sync::Arc;
use ub_runtime::__private::Claim;
use ub_runtime::{Error, ErrorKind};

/// A request that failed, with its status.
pub(crate) struct Failure(pub StatusCode, pub Error);

pub(crate) type Reply = Result<Response, Failure>;

// The error codes that UnityBase's client knows.
const WRONG_PASSWORD: u64 = 9;
const SIGNED_OUT: u64 = 10;
const TOO_MANY_SIGN_INS: u64 = 73;

pub(crate) fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Invalid, message)
}

pub(crate) fn json(value: &Json) -> Response {
    json_text(value.to_string().into())
}

/// A reply that may be large. Its memory stays in `claim` until the client has read it.
pub(crate) fn claimed_json(mut text: Vec<u8>, claim: Arc<Claim>) -> Response {
    struct Claimed {
        text: Vec<u8>,
        _claim: Arc<Claim>,
    }

    impl AsRef<[u8]> for Claimed {
        fn as_ref(&self) -> &[u8] {
            &self.text
        }
    }

    text.shrink_to_fit();
    claim.shrink_to(text.len() as u64);
    json_text(Bytes::from_owner(Claimed { text, _claim: claim }))
}

fn json_text(text: Bytes) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "application/json; charset=utf-8"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, text).into_response()
}

impl Failure {
    pub(crate) fn bad_request(message: impl Into<String>) -> Self {
        Self(StatusCode::BAD_REQUEST, invalid(message))
    }

    pub(crate) fn too_large(message: String) -> Self {
        Self(StatusCode::PAYLOAD_TOO_LARGE, Error::new(ErrorKind::Limit, message))
    }

    pub(crate) fn wrong_password() -> Self {
        let text = "<<<ubErrElsInvalidUserOrPwd>>>";
        Self(StatusCode::INTERNAL_SERVER_ERROR, with_code(WRONG_PASSWORD, ErrorKind::User, text))
    }

    pub(crate) fn too_many_sign_ins() -> Self {
        let text = "<<<Too many failed sign-ins; try again later>>>";
        Self(StatusCode::TOO_MANY_REQUESTS, with_code(TOO_MANY_SIGN_INS, ErrorKind::User, text))
    }

    /// UnityBase's client answers this by signing in and repeating its request, as often as it gets
    /// it. So this must never be used for a right that is missing.
    pub(crate) fn signed_out() -> Self {
        let text = "the request has no valid session; sign in";
        Self(StatusCode::UNAUTHORIZED, with_code(SIGNED_OUT, ErrorKind::Denied, text))
    }
}

fn with_code(code: u64, kind: ErrorKind, text: &str) -> Error {
    Error::from_json(&json!({"errCode": code, "errMsg": text, "kind": kind}))
}

/// As in UnityBase, a failed call is a 500, whatever its kind.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let Failure(status, error) = self;
        let mut body = error.to_json();
        if error.kind() == ErrorKind::Database {
            // Its text may hold SQL or a path. The client gets a reference to the log instead.
            let reference = ub_runtime::chrono::Utc::now().format("%Y%m%dT%H%M%S%.6f").to_string();
            tracing::error!(target: "ub::server", reference, %error, "a request failed");
            let text = format!("HTTP Error 500 - Internal Server Error #{reference}");
            body = json!({"success": false, "errCode": 0, "errMsg": text, "kind": error.kind()});
        } else if error.kind() == ErrorKind::User
            && matches!(body["errCode"].as_u64(), Some(WRONG_PASSWORD | TOO_MANY_SIGN_INS))
        {
            // A refused sign-in is made as a `User` error, so that its text reaches the client in
            // UnityBase's form. To our own client it is a denial.
            body["kind"] = json!(ErrorKind::Denied);
        }
        (status, json(&body)).into_response()
    }
}

/// Runs work that blocks. A panic in it fails this request only.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work).await.map_err(|_| panicked())?
}

pub(crate) fn panicked() -> Error {
    Error::new(ErrorKind::Database, "a handler panicked")
}
