//! `/setDocument` and `/getDocument`, and the parameters that they share. Both stream.

mod download;
mod upload;

pub(super) use download::send;
pub(super) use upload::receive;

use crate::reply::Failure;
use axum::http::StatusCode;
use serde_json::Value as Json;
use std::collections::HashMap;
use ub_runtime::{Error, ErrorKind};

/// A request's parameters, by their names in lower case.
struct Parameters(HashMap<String, String>);

/// The attribute of one row that holds a document.
struct Place {
    entity: String,
    attribute: String,
    /// The ID, or the key as `AnyKey` prints it.
    id: String,
}

impl Parameters {
    /// An empty parameter counts as missing.
    fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|text| !text.is_empty())
    }

    fn number<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>, Failure> {
        let Some(text) = self.text(name) else { return Ok(None) };
        match text.parse() {
            Ok(number) => Ok(Some(number)),
            Err(_) => Err(Failure::bad_request(format!("`{name}` must be a whole number"))),
        }
    }

    fn place(&self) -> Result<Place, Failure> {
        match (self.text("entity"), self.text("attribute"), self.text("id")) {
            (Some(entity), Some(attribute), Some(id)) => Ok(Place {
                entity: entity.to_owned(),
                attribute: attribute.to_owned(),
                id: id.to_owned(),
            }),
            _ => Err(Failure::bad_request("the request needs `entity`, `attribute` and `ID`")),
        }
    }

    fn file_name(&self) -> String {
        self.text("origname").or(self.text("filename")).unwrap_or("document").to_owned()
    }

    /// Takes the members of a JSON body as further parameters.
    fn add_members(&mut self, body: &Json) {
        for (name, value) in body.as_object().into_iter().flatten() {
            let text = match value {
                Json::Null => continue,
                Json::String(text) => text.clone(),
                other => other.to_string(),
            };
            self.0.insert(name.to_ascii_lowercase(), text);
        }
    }
}

/// Unlike `/ubql`, these endpoints tell the kind of an error by their status.
fn with_status(error: Error) -> Failure {
    match error.kind() {
        ErrorKind::Denied => Failure(StatusCode::FORBIDDEN, error),
        ErrorKind::Limit => Failure(StatusCode::PAYLOAD_TOO_LARGE, error),
        ErrorKind::Invalid | ErrorKind::Value | ErrorKind::NotFound => {
            Failure(StatusCode::BAD_REQUEST, error)
        }
        _ => error.into(),
    }
}
