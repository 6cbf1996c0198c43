//! From a request's JSON to a call.

use super::State;
use super::table::Shape;
use crate::query::Trust;
use crate::schema::values::is_kept_by_mixin;
use crate::schema::{EntityInfo, restrictions};
use crate::ubql::{Object, QueryReader, given, wrong};
use crate::value::coerce;
use crate::{Error, Result, Tx, Value};

pub(crate) fn read_call(
    tx: &Tx,
    entity: &EntityInfo,
    method: &str,
    request: &Object,
    trust: Trust,
) -> Result<State> {
    let may_select = |other: &EntityInfo| tx.check_right(other, "select");
    let client = Some(&may_select as _).filter(|_| trust == Trust::Client);
    let reader = QueryReader::new(&tx.db().0.domain, tx.schema(), entity, client);
    let read = || match tx.pipeline(entity.id, method)?.shape {
        Shape::Select => {
            let (query, params) = reader.query(request)?;
            if query.fields.is_empty() {
                return Err(Error::invalid("the request needs a `fieldList`").with_code(27));
            }
            Ok(State { params, ..State::new(query) })
        }
        Shape::Call => {
            let (query, _) = reader.flags(request)?;
            let params =
                request.iter().filter(|(key, _)| !["entity", "method"].contains(&key.as_str()));
            Ok(State {
                params: params.map(|(key, value)| (key.clone(), value.clone())).collect(),
                ..State::new(query)
            })
        }
        shape => read_write(&reader, tx, request, shape),
    };
    read().map_err(|error: Error| error.in_entity(&entity.name))
}

fn read_write(reader: &QueryReader<'_>, tx: &Tx, request: &Object, shape: Shape) -> Result<State> {
    let entity = reader.names.entity;
    let (query, params) = reader.flags(request)?;
    let mut state = State { params, ..State::new(query) };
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
        let meta = entity.meta(attr);
        let convert = || {
            coerce::to_type(Value::from_json(value.clone()), meta.data_type)
                .map_err(|problem| entity.blame(attr, Error::value(problem)))
        };
        match meta.name.as_str() {
            "ID" if meta.data_type.is_integer() => state.query.id = convert()?.as_i64(),
            _ if shape == Shape::Delete => {}
            "mi_modifyDate" if !is_new && meta.added_by.is_some() => {
                state.stamp = convert()?.as_date_time()
            }
            // Clients send back what `addnew` gave them; the mixins fill these anew.
            "mi_owner" if is_new && (reader.client.is_some() || value.is_null()) => {}
            _ if is_new && is_kept_by_mixin(entity, attr) => {}
            _ => {
                if reader.client.is_some() {
                    restrictions::check_write(entity, attr, is_new, tx.session())?;
                }
                state.values.set_named(entity, key, Value::from_json(value.clone()))?;
            }
        }
    }
    if !is_new && state.query.id.is_none() {
        return Err(Error::invalid("`execParams` needs the row's `ID`").with_code(29));
    }
    Ok(state)
}
