//! Reads a request's JSON into the state that a call starts with. The method's shape decides which
//! keys are read: those of a query, those of a row, or none but parameters.

use super::CallState;
use super::table::Shape;
use crate::query::Trust;
use crate::query::parse::Names;
use crate::schema::EntityInfo;
use crate::ubql::{Object, QueryReader, given, wrong};
use crate::{Error, Result, Tx, Value};

pub(crate) fn read_call(
    tx: &Tx,
    entity: &EntityInfo,
    method: &str,
    request: &Object,
    trust: Trust,
) -> Result<CallState> {
    let may_select = |other: &EntityInfo| tx.check_right(other, "select");
    let client = if trust == Trust::Client { Some(&may_select as _) } else { None };
    let names =
        Names { schema: tx.schema(), entity, master: None, functions: &tx.db().0.wiring.functions };
    let reader = QueryReader::new(&tx.db().0.domain, names, client);
    read_shaped(&reader, tx, method, request).map_err(|error| error.in_entity(&entity.name))
}

fn read_shaped(
    reader: &QueryReader<'_>,
    tx: &Tx,
    method: &str,
    request: &Object,
) -> Result<CallState> {
    match tx.pipeline(reader.names.entity.id, method)?.shape {
        Shape::Select => {
            let (query, params) = reader.query(request)?;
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
    let mut state = CallState { params, ..CallState::new(query) };
    state.query.fields = reader.fields(request)?;
    let no_values = Object::new();
    let values = match given(request, "execParams") {
        Some(values) => values.as_object().ok_or_else(|| wrong("execParams", "an object"))?,
        None if shape == Shape::AddNew => &no_values,
        None => return Err(Error::invalid("the request needs `execParams`").with_code(26)),
    };
    let is_new = matches!(shape, Shape::Insert | Shape::AddNew);
    for (key, value) in values {
        let (attr, _) = entity.attr_and_lang(key)?;
        let value = Value::from_json(value.clone());
        if attr == entity.id_attr && entity.info(attr).data_type.is_integer() {
            state.query.id = entity.convert(attr, value)?.as_i64();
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
        if shape == Shape::Delete || (is_new && is_filled) {
            continue;
        }
        if !is_new && entity.stamp == Some(attr) {
            state.stamp = entity.convert(attr, value)?.as_date_time();
            continue;
        }
        if reader.client.is_some() {
            entity.check_write(attr, is_new, tx.session())?;
        }
        state.values.set_named(entity, key, value)?;
    }
    if !is_new && state.query.id.is_none() {
        return Err(Error::invalid("`execParams` needs the row's `ID`").with_code(29));
    }
    Ok(state)
}
