//! Reads a request's JSON into the state that a call starts with. The method's shape decides which
//! keys are read: those of a query, those of a row, or none but parameters.

use super::CallState;
use super::table::Shape;
use super::wiring::Owner;
use crate::query::parse::Names;
use crate::query::{Node, Query, Trust};
use crate::schema::{EntityInfo, Path, Values};
use crate::ubql::{
    Object, QueryReader, check_no_option, check_parameters, given, has_stamp, id_at, read_options,
    wrong,
};
use crate::value::coerce;
use crate::{AnyKey, Error, Result, Tx, Value};
use serde_json::Value as Json;
use ub_meta::DataType;

pub(crate) fn read_call(
    tx: &Tx,
    entity: &EntityInfo,
    method: &str,
    request: &Object,
    trust: Trust,
) -> Result<CallState> {
    with_reader(tx, entity, trust, |reader| read_shaped(reader, tx, method, request))
}

fn with_reader(
    tx: &Tx,
    entity: &EntityInfo,
    trust: Trust,
    read: impl FnOnce(&QueryReader<'_>) -> Result<CallState>,
) -> Result<CallState> {
    let may_select = |other: &EntityInfo| tx.check_right(other, "select");
    let client = if trust == Trust::Client { Some(&may_select as _) } else { None };
    let names =
        Names { schema: tx.schema(), entity, master: None, functions: &tx.db().0.wiring.functions };
    read(&QueryReader::new(&tx.db().0.domain, names, client))
        .map_err(|error| error.in_entity(&entity.name))
}

/// Reads a request to run `method`, which is `update` or `delete`, for the rows of its `whereList`.
pub(super) fn read_filtered_write(
    tx: &Tx,
    entity: &EntityInfo,
    method: &str,
    request: &Object,
    trust: Trust,
) -> Result<CallState> {
    with_reader(tx, entity, trust, |reader| {
        let (mut query, params) = reader.flags(request)?;
        check_parameters(&params)?;
        check_no_option(&params)?;
        if let Some(stamp) = entity.facts.stamp.as_ref().filter(|stamp| has_stamp(&params, stamp)) {
            let problem =
                format!("a write by filter checks no `{stamp}`; put it in the `whereList`");
            return Err(Error::invalid(problem));
        }
        reader.read_clauses(request, &mut query)?;
        if query.clauses.iter().all(|clause| clause.is_joined) {
            let problem =
                "the request needs a `whereList`; for every row, give a clause that always holds";
            return Err(Error::invalid(problem).with_code(43));
        }
        let is_empty = |value: &Json| {
            value.as_array().is_some_and(Vec::is_empty)
                || value.as_object().is_some_and(Object::is_empty)
        };
        let filled = |key| given(request, key).filter(|value| !is_empty(value));
        let unused = ["fieldList", "orderList", "groupList", "havingList", "options"].into_iter();
        let mut unused = unused
            .chain((method == "delete").then_some("execParams"))
            .filter(|key| filled(key).is_some());
        if let Some(key) = request.contains_key("ID").then_some("ID").or(unused.next()) {
            return Err(Error::invalid(format!("a write by filter takes no `{key}`")));
        }
        let mut state = CallState { params, ..CallState::new(query) };
        if method == "update" {
            let values = filled("execParams").and_then(Json::as_object);
            for (key, value) in values.ok_or_else(|| {
                wrong("execParams", "an object with the values to set").with_code(26)
            })? {
                if trust == Trust::Client {
                    entity.check_write(entity.attr_and_lang(key)?.0, false, tx.session())?;
                }
                state.values.set_named(entity, key, Value::from_json(value.clone()))?;
            }
        }
        Ok(state)
    })
}

fn read_shaped(
    reader: &QueryReader<'_>,
    tx: &Tx,
    method: &str,
    request: &Object,
) -> Result<CallState> {
    let pipeline = tx.pipeline(reader.names.entity.id, method)?;
    match pipeline.shape {
        Shape::Select => {
            let (query, params) = reader.query(request)?;
            if pipeline.steps().all(|step| matches!(step.owner, Owner::BuiltIn(_))) {
                check_no_option(&params)?;
            }
            if query.fields.is_empty() {
                return Err(Error::invalid("the request needs a `fieldList`").with_code(27));
            }
            Ok(CallState { params, ..CallState::new(query) })
        }
        Shape::Call => {
            let (query, _) = reader.flags(request)?;
            let mut params = request.clone();
            params.retain(|key, _| key != "entity" && key != "method");
            Ok(CallState { params, ..CallState::new(query) })
        }
        shape => read_write(reader, tx, request, shape),
    }
}

/// Reads an insert, an update, a delete or an `addnew`, whose row is in `execParams`.
fn read_write(
    reader: &QueryReader<'_>,
    tx: &Tx,
    request: &Object,
    shape: Shape,
) -> Result<CallState> {
    let entity = reader.names.entity;
    let (query, params) = reader.flags(request)?;
    check_parameters(&params)?;
    if let Some(stamp) = entity.facts.stamp.as_ref().filter(|stamp| has_stamp(&params, stamp)) {
        return Err(Error::invalid(format!("`{stamp}` belongs in `execParams`")));
    }
    let mut state = CallState { params, ..CallState::new(query) };
    state.query.fields = reader.fields(request)?;
    if shape != Shape::AddNew {
        read_filter(reader, request, shape, &mut state.query)?;
    }
    let no_values = Object::new();
    let values = match given(request, "execParams") {
        Some(values) => values.as_object().ok_or_else(|| wrong("execParams", "an object"))?,
        None if shape == Shape::AddNew => &no_values,
        None => return Err(Error::invalid("the request needs `execParams`").with_code(26)),
    };
    let is_new = matches!(shape, Shape::Insert | Shape::AddNew);
    let mut row_key = Values::default();
    for (key, value) in values {
        let (attr, _) = entity.attr_and_lang(key)?;
        let value = Value::from_json(value.clone());
        if entity.is_id_attr(attr) {
            state.query.key = entity.convert(attr, value)?.as_i64().map(AnyKey::from);
            continue;
        }
        if !is_new && !entity.has_id() && entity.key_attrs.contains(&attr) {
            row_key.set(attr, entity.convert(attr, value)?);
            continue;
        }
        // Clients send back all that `addnew` gave them. What a mixin fills is dropped, not refused.
        let is_filled = match reader.client {
            Some(_) => entity
                .twins(attr)
                .any(|twin| entity.is_kept_by_mixin(twin) || entity.owner == Some(twin)),
            None => {
                entity.is_kept_by_mixin(attr) || (entity.owner == Some(attr) && value.is_null())
            }
        };
        if is_new && is_filled {
            continue;
        }
        if !is_new && entity.stamp == Some(attr) {
            state.stamp = entity.convert(attr, value)?.as_date_time();
            continue;
        }
        if shape == Shape::Delete {
            state.query.clauses.extend(has_value(tx, entity, key, value)?.map(Into::into));
            continue;
        }
        if reader.client.is_some() {
            entity.check_write(attr, is_new, tx.session())?;
        }
        state.values.set_named(entity, key, value)?;
    }
    if !is_new && !entity.has_id() {
        state.query.key = Some(entity.key_in(&row_key).ok_or_else(|| entity.needs_key())?);
    }
    if !is_new && state.query.key.is_none() {
        return Err(Error::invalid("`execParams` needs the row's `ID`").with_code(29));
    }
    if shape != Shape::AddNew
        && given(request, "ID").is_some()
        && id_at(request)? != state.query.id()
    {
        return Err(Error::invalid("a write takes its row's `ID` from `execParams`"));
    }
    // Whether a row meets a filter is something that only a reader may learn.
    if let Some(may_select) = reader.client.filter(|_| state.query.clause_count() > 0) {
        may_select(entity)?;
    }
    Ok(state)
}

/// Reads the conditions that the row of an update or a delete must meet.
fn read_filter(
    reader: &QueryReader<'_>,
    request: &Object,
    shape: Shape,
    query: &mut Query,
) -> Result<()> {
    reader.read_clauses(request, query)?;
    // These have nothing to change in one row, and are read only to find their mistakes.
    let mut unused = query.clone();
    reader.read_order(request, &mut unused)?;
    read_options(request, &mut unused)?;
    if shape == Shape::Insert && query.clause_count() > 0 {
        return Err(Error::invalid("an insert takes no `whereList`"));
    }
    let has_items =
        |key: &&str| given(request, key).is_some_and(|list| *list != Json::Array(Vec::new()));
    match ["groupList", "havingList"].into_iter().find(has_items) {
        Some(key) => Err(Error::invalid(format!("a write is about one row, and takes no `{key}`"))),
        None => Ok(()),
    }
}

/// The condition that a row to delete has a value that the request names. A client may send the whole
/// row as it read it, so a value that no filter can compare is passed over.
fn has_value(tx: &Tx, entity: &EntityInfo, key: &str, value: Value) -> Result<Option<Node>> {
    let (attr, _) = entity.attr_and_lang(key)?;
    let data_type = entity.info(attr).data_type;
    let is_compared = !entity.key_attrs.contains(&attr)
        && coerce::is_comparable(data_type)
        && !matches!(data_type, DataType::Many | DataType::Document);
    let path = Path::parse(key, entity, tx.schema())?;
    Ok(is_compared.then(|| Node::path(path).equals(value)))
}
