//! `/getDocument`: sends a row's file, or an upload that no row has saved yet.

use super::{Parameters, Place, with_status};
use crate::reply::{Failure, Reply};
use crate::request::parameters;
use crate::{Server, body};
use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::IntoResponse;
use std::sync::Arc;
use ub_runtime::__private::{document_for_client, open_upload};
use ub_runtime::{DocumentFile, Error, ErrorKind};

pub(crate) async fn send(State(server): State<Arc<Server>>, request: Parts, body: Body) -> Reply {
    let session = server.caller(&request, "getDocument").await?;
    let mut given = Parameters(parameters(&request)?);
    if request.method == Method::POST && given.text("entity").is_none() {
        let claim = server.memory.claim();
        given.add_members(&body::read_json(body, &server.limits, &claim).await?);
    }
    let Place { entity, attribute, id } = given.place()?;
    let name = given.file_name();
    let revision = given.number("revision")?;
    let is_unsaved = matches!(given.text("isdirty"), Some("true" | "1"));
    let opened = server.db.read_async(&session, move |tx| {
        if is_unsaved {
            open_upload(tx, &entity, &attribute, &id, &name).map(Some)
        } else {
            document_for_client(tx, &entity, &attribute, &id, revision)
        }
    });
    match opened.await {
        Ok(Some(file)) => attachment(file),
        Err(error) if error.kind() != ErrorKind::NotFound => Err(with_status(error)),
        // A hidden row and an empty attribute get the same answer, so it does not reveal the row.
        Ok(None) | Err(_) => {
            let error = Error::new(ErrorKind::NotFound, "there is no such document");
            Err(Failure(StatusCode::BAD_REQUEST, error))
        }
    }
}

/// The headers make a browser save the file, and never run it as a page of this server.
fn attachment(DocumentFile { document, file, .. }: DocumentFile) -> Reply {
    let disposition =
        format!("attachment; filename*=UTF-8''{}", percent_encoded(&document.original_name));
    let headers = [
        (header::CONTENT_TYPE, header_or(&document.content_type, "application/octet-stream")),
        (header::CONTENT_LENGTH, file.metadata().map_err(Error::from)?.len().into()),
        (header::CONTENT_DISPOSITION, header_or(&disposition, "attachment")),
        (header::CONTENT_SECURITY_POLICY, HeaderValue::from_static("sandbox; default-src 'none'")),
        (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
        (header::CACHE_CONTROL, HeaderValue::from_static("private, no-cache")),
    ];
    let stream =
        tokio_util::io::ReaderStream::with_capacity(tokio::fs::File::from_std(file), 1 << 16);
    Ok((headers, Body::from_stream(stream)).into_response())
}

fn percent_encoded(text: &str) -> String {
    let mut encoded = String::new();
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b".-_".contains(&byte) {
            encoded.push(char::from(byte));
        } else {
            encoded += &format!("%{byte:02X}");
        }
    }
    encoded
}

/// `text` as a header's value, or `fallback` if it is empty or cannot be one.
fn header_or(text: &str, fallback: &'static str) -> HeaderValue {
    match HeaderValue::from_str(text) {
        Ok(value) if !value.is_empty() => value,
        _ => HeaderValue::from_static(fallback),
    }
}
