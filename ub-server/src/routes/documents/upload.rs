//! `/setDocument`: writes a request's body to a file, where it waits for a row to save it.
//!
//! The caller's rights are checked before any of the body is kept. A client may send a large file
//! in several parts, each in a request of its own, and may encode each in base64.

use super::{Parameters, Place, with_status};
use crate::reply::{self, Failure, Reply, blocking};
use crate::request::parameters;
use crate::{Limits, Server, body};
use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;
use std::io::Write;
use std::sync::Arc;
use ub_runtime::__private::{finish_part, upload_from_client};
use ub_runtime::{Error, Upload};

/// How many bytes are gathered before they are written, which takes a blocking thread.
const WRITE_BYTES: usize = 1 << 16;

/// An upload that the caller may make, before its body is read.
struct Admitted {
    upload: Upload,
    /// Which part this request sends, from 0.
    part: u32,
    parts: u32,
    is_base64: bool,
}

pub(crate) async fn receive(
    State(server): State<Arc<Server>>,
    request: Parts,
    body: Body,
) -> Reply {
    let admission = admit(&server, &request).await;
    let (admitted, body) = body::if_admitted(admission, body, &server.limits).await?;
    let Admitted { upload, part, parts, is_base64 } = admitted;
    let limit = server.limits.document_bytes;
    // All parts but the last have one size. So a part that is larger than this would take the
    // document over the limit, and can be refused before the others arrive.
    let part_limit = limit / u64::from(parts.saturating_sub(1).max(1));
    let upload = write_body(upload, body, is_base64, part_limit, &server.limits).await?;
    let document =
        blocking(move || finish_part(upload, part, parts, limit).map_err(with_status)).await?;
    Ok(reply::json(&json!({"success": true, "errMsg": "", "result": document})))
}

async fn admit(server: &Arc<Server>, request: &Parts) -> Result<Admitted, Failure> {
    let session = server.caller(request, "setDocument").await?;
    let given = Parameters(parameters(request)?);
    let Place { entity, attribute, id } = given.place()?;
    let name = given.file_name();
    let part = given.number("chunknum")?.unwrap_or(0);
    let parts = given.number("chunkstotal")?.unwrap_or(1);
    let is_base64 = match given.text("encoding") {
        None | Some("bin") => false,
        Some("base64") => true,
        Some(_) => return Err(Failure::bad_request("the one `encoding` is `base64`")),
    };
    let upload = server
        .db
        .read_async(&session, move |tx| upload_from_client(tx, &entity, &attribute, &id, &name))
        .await
        .map_err(with_status)?;
    Ok(Admitted { upload, part, parts, is_base64 })
}

/// Writes the whole body to `upload`, unless it has more than `room` bytes once it is decoded.
async fn write_body(
    mut upload: Upload,
    mut body: Body,
    is_base64: bool,
    mut room: u64,
    limits: &Limits,
) -> Result<Upload, Failure> {
    let mut gathered = Vec::new();
    loop {
        let chunk = body::next_chunk(&mut body, limits).await?;
        let is_last = chunk.is_none();
        let chunk = chunk.unwrap_or_default();
        if is_base64 {
            gathered.extend(chunk.iter().filter(|byte| !byte.is_ascii_whitespace()));
        } else {
            gathered.extend_from_slice(&chunk);
        }
        if !is_last && gathered.len() < WRITE_BYTES {
            continue;
        }

        let bytes = if is_base64 {
            take_decoded(&mut gathered, is_last)?
        } else {
            std::mem::take(&mut gathered)
        };
        let Some(room_left) = room.checked_sub(bytes.len() as u64) else {
            body::discard(body, limits).await;
            let message = format!("a document can have at most {} bytes", limits.document_bytes);
            return Err(Failure::too_large(message));
        };
        room = room_left;
        upload = blocking(move || {
            upload.write_all(&bytes).map_err(Error::from)?;
            Ok(upload)
        })
        .await?;
        if is_last {
            return Ok(upload);
        }
    }
}

/// Decodes and removes the start of `base64`. It is decoded in groups of four characters, so an
/// incomplete group stays until more has arrived.
fn take_decoded(base64: &mut Vec<u8>, is_last: bool) -> Result<Vec<u8>, Failure> {
    let length = if is_last { base64.len() } else { base64.len() / 4 * 4 };
    let decoded = BASE64_STANDARD.decode(&base64[..length]);
    base64.drain(..length);
    decoded.map_err(|_| Failure::bad_request("the body is not base64"))
}
