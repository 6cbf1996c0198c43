//! Builds the response to a UBQL request from the state that its call ended with.

use super::CallState;
use super::table::Shape;
use crate::query::Trust;
use crate::schema::EntityInfo;
use crate::ubql::Object;
use crate::{DataSet, Result, Tx};
use serde_json::{Value as Json, json};
use ub_meta::CacheType;

/// The key of a response's rows.
pub(super) const ROWS: &str = "resultData";

/// The request with what the call changed or added, and the rows. `given` are the parameters that
/// it started with.
pub(super) fn response(
    tx: &Tx,
    shape: Shape,
    mut request: Object,
    given: &[String],
    state: &mut CallState,
) -> Result<(Object, Option<DataSet>)> {
    let entity = &tx.schema()[state.query.entity];
    if shape == Shape::AddNew && state.result.is_none() && !state.query.fields.is_empty() {
        state.result = tx.proposed_row(state)?;
    }
    if shape == Shape::Select && state.result.is_none() {
        state.result = Some(DataSet::new(state.query.field_names(tx.schema())));
    }
    request.retain(|key, _| !given.contains(key) || state.params.contains_key(key));
    request.append(&mut state.params);
    match state.output.take() {
        None | Some(Json::Null) => {}
        Some(Json::Object(members)) => request.extend(members),
        Some(other) => _ = request.insert("result".into(), other),
    }
    match (shape, request.get_mut("execParams")) {
        (Shape::Insert | Shape::Update, Some(Json::Object(values))) => {
            for entry in state.values.iter() {
                // A handler may have filled an attribute that the caller may not read.
                let is_readable = state.query.trust == Trust::Server
                    || (entity.may_read(entry.attr, tx.session())
                        && tx.stand_in(entity, entry.attr, true)?.is_none());
                if is_readable {
                    values.insert(entry.key(entity), entry.value.to_request_json());
                }
            }
            if let Some(id) = state.query.id() {
                values.insert("ID".to_owned(), id.into());
            }
        }
        (Shape::Delete, _) if entity.has_id() => {
            _ = request.insert("ID".into(), state.query.id().into())
        }
        _ => {}
    }
    Ok((request, state.result.take()))
}

pub(crate) fn add_result(response: &mut Object, rows: &DataSet) {
    response.insert(ROWS.into(), rows.to_array());
    add_total(response, rows);
}

pub(super) fn add_total(response: &mut Object, rows: &DataSet) {
    if let Some(total) = rows.total_row_count() {
        response.insert("__totalRecCount".to_owned(), total.into());
    }
}

/// If the client caches the entity, gives the response a version. If the client has that version,
/// it says so in place of the rows, and this tells whether it did. `text` gives those rows.
///
/// The version is a checksum of the rows themselves. So it also changes with a hard delete, and
/// with what the session may see.
pub(super) fn answer_from_cache(
    tx: &Tx,
    response: &mut Object,
    entity: &EntityInfo,
    row_count: usize,
    text: impl FnOnce(&Object) -> String,
) -> bool {
    if entity.cache_type == CacheType::None || !asks_for_cache(response) {
        return false;
    }
    let text = text(response);
    let of_mixin = tx.extensions(entity).find_map(|extension| extension.cache_version(&text));
    let version = of_mixin.unwrap_or_else(|| checksum(&text, row_count).into());
    let is_cached = digits(&response["version"]) == digits(&version);
    if is_cached {
        response[ROWS] = json!({"notModified": true});
    }
    response["version"] = version;
    is_cached
}

/// Whether the request gives the version that its client has cached, and nothing bypasses the cache.
fn asks_for_cache(request: &Object) -> bool {
    let is_set = |key| request.get(key).is_some_and(|value| !value.is_null() && *value != false);
    is_set("version")
        && !["ID", "__mip_disablecache", "__mip_recordhistory_all"].into_iter().any(is_set)
}

/// A version as text, since a client may send it as a number or as a string.
fn digits(version: &Json) -> String {
    version.to_string().replace('"', "")
}

fn checksum(text: &str, row_count: usize) -> String {
    if row_count == 0 {
        return "1".into();
    }
    // Six bytes stay exact as a JavaScript number.
    let digest = md5::compute(text).0;
    digest[..6].iter().fold(1_u64, |number, &byte| number << 8 | u64::from(byte)).to_string()
}
