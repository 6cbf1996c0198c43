//! `/setDocument` and `/getDocument`. Both stream.

use crate::reply::{self, Failure, Reply, blocking};
use crate::request::parameters;
use crate::{Limits, Server, body};
use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::IntoResponse;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};
use std::collections::HashMap;
use std::io::Write;
use std::sync::Arc;
use ub_runtime::__private::{document_for_client, finish_part, open_upload, upload_from_client};
use ub_runtime::{DocumentFile, Error, ErrorKind, Upload};

/// A request's parameters, by their names in lower case.
struct Given(HashMap<String, String>);

impl Given {
    fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|text| !text.is_empty())
    }

    fn number<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>, Failure> {
        self.text(name)
            .map(|text| {
                text.parse()
                    .map_err(|_| Failure::bad_request(format!("`{name}` must be a whole number")))
            })
            .transpose()
    }

    /// The entity, the attribute and the row's ID.
    fn place(&self) -> Result<(String, String, i64), Failure> {
        let all = self.text("entity").zip(self.text("attribute")).zip(self.number("id")?);
        let ((entity, attribute), id) = all.ok_or_else(|| {
            Failure::bad_request("the request needs `entity`, `attribute` and `ID`")
        })?;
        Ok((entity.to_owned(), attribute.to_owned(), id))
    }

    fn file_name(&self) -> String {
        self.text("origname").or(self.text("filename")).unwrap_or("document").to_owned()
    }
}

fn refused(error: Error) -> Failure {
    match error.kind() {
        ErrorKind::Denied => Failure(StatusCode::FORBIDDEN, error),
        ErrorKind::Limit => Failure(StatusCode::PAYLOAD_TOO_LARGE, error),
        ErrorKind::Invalid | ErrorKind::Value | ErrorKind::NotFound => {
            Failure(StatusCode::BAD_REQUEST, error)
        }
        _ => error.into(),
    }
}

fn too_large(limits: &Limits) -> Failure {
    Failure::too_large(format!("a document can have at most {} bytes", limits.document_bytes))
}

pub(super) async fn receive(
    State(server): State<Arc<Server>>,
    request: Parts,
    body: Body,
) -> Reply {
    let (Begun { upload, part, parts, is_base64 }, body) =
        body::if_admitted(begin(&server, &request).await, body, &server.limits).await?;
    let most = server.limits.document_bytes;
    // All parts but the last have one size, so each has a share of the limit.
    let share = most / u64::from(parts.saturating_sub(1).max(1));
    let upload = fill(upload, body, is_base64, share, &server.limits).await?;
    let document =
        blocking(move || finish_part(upload, part, parts, most).map_err(refused)).await?;
    Ok(reply::json(&json!({"success": true, "errMsg": "", "result": document})))
}

/// An upload that the caller may make, before its body is read.
struct Begun {
    upload: Upload,
    part: u32,
    parts: u32,
    is_base64: bool,
}

async fn begin(server: &Arc<Server>, request: &Parts) -> Result<Begun, Failure> {
    let (session, given) =
        (server.caller(request, "setDocument").await?, Given(parameters(request)?));
    let ((entity, attribute, id), name) = (given.place()?, given.file_name());
    let (part, parts) =
        (given.number("chunknum")?.unwrap_or(0), given.number("chunkstotal")?.unwrap_or(1));
    let is_base64 = match given.text("encoding") {
        None | Some("bin") => false,
        Some("base64") => true,
        Some(_) => return Err(Failure::bad_request("the one `encoding` is `base64`")),
    };
    let upload = server
        .db
        .read_async(&session, move |tx| upload_from_client(tx, &entity, &attribute, id, &name))
        .await
        .map_err(refused)?;
    Ok(Begun { upload, part, parts, is_base64 })
}

async fn fill(
    mut upload: Upload,
    mut body: Body,
    is_base64: bool,
    mut room: u64,
    limits: &Limits,
) -> Result<Upload, Failure> {
    let malformed = |_| Failure::bad_request("the body is not base64");
    let mut waiting = Vec::new();
    loop {
        let chunk = body::next_chunk(&mut body, limits).await?;
        waiting.extend(
            chunk.iter().flatten().filter(|byte| !is_base64 || !byte.is_ascii_whitespace()),
        );
        if chunk.is_some() && waiting.len() < 1 << 16 {
            continue;
        }
        let rest = waiting.split_off(if is_base64 && chunk.is_some() {
            waiting.len() / 4 * 4
        } else {
            waiting.len()
        });
        let bytes = std::mem::replace(&mut waiting, rest);
        let bytes =
            if is_base64 { BASE64_STANDARD.decode(bytes).map_err(malformed)? } else { bytes };
        let Some(left) = room.checked_sub(bytes.len() as u64) else {
            body::discard(body, limits).await;
            return Err(too_large(limits));
        };
        room = left;
        upload = blocking(move || {
            upload.write_all(&bytes).map(|()| upload).map_err(|error| Error::from(error).into())
        })
        .await?;
        if chunk.is_none() {
            return Ok(upload);
        }
    }
}

pub(super) async fn send(State(server): State<Arc<Server>>, request: Parts, body: Body) -> Reply {
    let (session, mut given) =
        (server.caller(&request, "getDocument").await?, Given(parameters(&request)?));
    if request.method == Method::POST && given.text("entity").is_none() {
        let members = body::read_json(body, &server.limits).await?;
        let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let set = members.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        given.0.extend(set.map(|(name, value)| (name.to_ascii_lowercase(), text(value))));
    }
    let ((entity, attribute, id), name, revision) =
        (given.place()?, given.file_name(), given.number("revision")?);
    let is_dirty = matches!(given.text("isdirty"), Some("true" | "1"));
    let open = server
        .db
        .read_async(&session, move |tx| match is_dirty {
            true => open_upload(tx, &entity, &attribute, id, &name).map(Some),
            false => document_for_client(tx, &entity, &attribute, id, revision),
        })
        .await;
    // A hidden row and an empty attribute get the same answer.
    let found = open.or_else(|error| {
        if error.kind() == ErrorKind::NotFound { Ok(None) } else { Err(refused(error)) }
    })?;
    let missing = || {
        Failure(
            StatusCode::BAD_REQUEST,
            Error::new(ErrorKind::NotFound, "there is no such document"),
        )
    };
    download(found.ok_or_else(missing)?)
}

/// Whatever the file holds, a browser saves it, and never runs it as a page of this server.
fn download(DocumentFile { document, file, .. }: DocumentFile) -> Reply {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b".-_".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    let disposition = format!(
        "attachment; filename*=UTF-8''{}",
        document.original_name.bytes().map(encode).collect::<String>()
    );
    let value = |text: &str, otherwise| {
        HeaderValue::from_str(text)
            .ok()
            .filter(|value| !value.is_empty())
            .unwrap_or(HeaderValue::from_static(otherwise))
    };
    let headers = [
        (header::CONTENT_TYPE, value(&document.content_type, "application/octet-stream")),
        (header::CONTENT_LENGTH, file.metadata().map_err(Error::from)?.len().into()),
        (header::CONTENT_DISPOSITION, value(&disposition, "attachment")),
        (header::CONTENT_SECURITY_POLICY, HeaderValue::from_static("sandbox; default-src 'none'")),
        (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
        (header::CACHE_CONTROL, HeaderValue::from_static("private, no-cache")),
    ];
    let stream =
        tokio_util::io::ReaderStream::with_capacity(tokio::fs::File::from_std(file), 1 << 16);
    Ok((headers, Body::from_stream(stream)).into_response())
}
