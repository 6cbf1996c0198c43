//! Builds the response to a UBQL request from the state that its call ended with.

use super::CallState;
use super::table::Shape;
use crate::dataset::AsArray;
use crate::query::Trust;
use crate::schema::EntityInfo;
use crate::ubql::Object;
use crate::{DataSet, Result, Tx};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Value as Json, json};
use ub_meta::CacheType;

const ROWS: &str = "resultData";
const TOTAL: &str = "__totalRecCount";

/// The request with what the call changed or added, and the rows. `given` are the parameters that
/// it started with.
pub(super) fn response(
    tx: &Tx,
    shape: Shape,
    mut request: Object,
    given: &[String],
    mut state: CallState,
) -> Result<(Object, Option<DataSet>)> {
    let entity = &tx.schema()[state.query.entity];
    if shape == Shape::AddNew && state.result.is_none() && !state.query.fields.is_empty() {
        state.result = tx.proposed_row(&state)?;
    }
    if shape == Shape::Select && state.result.is_none() {
        state.result = Some(DataSet::new(state.query.field_names(tx.schema())));
    }
    request.retain(|key, _| !given.contains(key) || state.params.contains_key(key));
    request.extend(state.params);
    match state.output {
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
            if let Some(id) = state.query.id {
                values.insert("ID".to_owned(), id.into());
            }
        }
        (Shape::Delete, _) => _ = request.insert("ID".into(), state.query.id.into()),
        _ => {}
    }
    Ok((request, state.result))
}

pub(crate) fn add_result(response: &mut Object, rows: &DataSet) {
    response.insert(ROWS.into(), rows.to_array());
    if let Some(total) = rows.total_row_count() {
        response.insert(TOTAL.into(), total.into());
    }
}

/// A response whose rows are not JSON yet. As JSON they take several times the memory, so a server
/// writes them straight to text.
#[derive(Debug)]
pub struct Answer {
    members: Object,
    rows: Option<DataSet>,
}

impl Answer {
    /// It leaves the rows out if the client's cache has them.
    ///
    /// The version is a checksum of the rows themselves. So it also changes with a hard delete, and
    /// with what the session may see.
    pub(super) fn new(
        tx: &Tx,
        entity: &EntityInfo,
        mut members: Object,
        mut rows: Option<DataSet>,
    ) -> Self {
        let Some(own) = &rows else { return Self { members, rows } };
        members.insert(ROWS.into(), Json::Null);
        members.extend(own.total_row_count().map(|total| (TOTAL.into(), total.into())));
        if entity.cache_type != CacheType::None && asks_for_cache(&members) {
            let text = serde_json::to_string(&AsArray(own)).unwrap_or_default();
            let of_mixin =
                tx.extensions(entity).find_map(|extension| extension.cache_version(&text));
            let version = of_mixin.unwrap_or_else(|| checksum(&text, own).into());
            if digits(&members["version"]) == digits(&version) {
                (members[ROWS], rows) = (json!({"notModified": true}), None);
            }
            members["version"] = version;
        }
        Self { members, rows }
    }

    /// The number of its rows.
    pub fn row_count(&self) -> u64 {
        self.rows.as_ref().map_or(0, |rows| rows.row_count() as u64)
    }

    pub(super) fn into_json(mut self) -> Json {
        if let Some(rows) = &self.rows {
            self.members[ROWS] = rows.to_array();
        }
        self.members.into()
    }
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(Some(self.members.len()))?;
        for (key, value) in &self.members {
            match &self.rows {
                Some(rows) if key == ROWS => object.serialize_entry(key, &AsArray(rows))?,
                _ => object.serialize_entry(key, value)?,
            }
        }
        object.end()
    }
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

fn checksum(text: &str, rows: &DataSet) -> String {
    if rows.row_count() == 0 {
        return "1".into();
    }
    // Six bytes stay exact as a JavaScript number.
    let digest = md5::compute(text).0;
    digest[..6].iter().fold(1_u64, |number, &byte| number << 8 | u64::from(byte)).to_string()
}
