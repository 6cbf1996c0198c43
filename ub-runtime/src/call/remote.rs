//! Sends calls to a server as UBQL, in place of running them on a database.
//!
//! A call's state is written as one request, a [`Transport`] carries it, and the response is read
//! back into the same state, so the caller sees what a local call would have left there. The server
//! runs the handlers and the mixins. Each `send` is one transaction on the server.
//!
//! The server sees every request as coming from the connection's user. So an untrusted caller's
//! request is never passed on, and a key that the server would ignore is refused before sending.

use crate::call::CallState;
use crate::call::table::{STANDARD_METHODS, Shape};
use crate::driver::Sink;
use crate::query::{Node, Trust};
use crate::schema::EntityInfo;
use crate::ubql::{Object, write_query};
use crate::value::coerce;
use crate::{AnyKey, DataSet, Error, Result, Tx, Value};
use serde_json::Value as Json;

/// Carries UBQL to a server. `ub-server` has the one for HTTP.
pub trait Transport: Send + Sync {
    /// Runs the requests in one transaction, and gives a response for each.
    fn send(&self, requests: Vec<Json>) -> Result<Vec<Json>>;
}

/// Refuses the keys that only a trusted caller can use. A server would ignore them in a client's
/// request, and so answer another question than the one asked.
fn check_portable(request: &Object) -> Result<()> {
    let server_only =
        ["havingList", "__forUpdate", "__skipRls", "__skipAclRls", "__skipSelectBeforeUpdate"];
    match server_only.into_iter().find(|key| request.contains_key(*key)) {
        Some(key) => {
            Err(Error::denied(format!("a remote server does not take `{key}` from its clients")))
        }
        None => Ok(()),
    }
}

/// Takes the rows and their total count out of a response.
fn take_rows(response: &mut Object) -> Result<Option<DataSet>> {
    let total = response.shift_remove("__totalRecCount").and_then(|total| total.as_u64());
    match response.shift_remove("resultData") {
        Some(rows) if rows.get("data").is_some() => {
            Ok(Some(DataSet::from_json(&rows, &[])?.with_total(total)))
        }
        _ => Ok(None),
    }
}

/// The key of the row that an insert or an update wrote.
fn written_key(response: &Object, entity: &EntityInfo) -> Option<AnyKey> {
    let values = response.get("execParams")?;
    let part = |&attr| {
        entity.convert(attr, Value::from_json(values.get(&entity.meta(attr).name)?.clone())).ok()
    };
    Some(entity.key_of(&entity.key_attrs.iter().map(part).collect::<Option<Vec<_>>>()?))
}

fn is_write(shape: Shape) -> bool {
    matches!(shape, Shape::Insert | Shape::Update | Shape::Delete)
}

impl Tx {
    fn send_all(&self, requests: Vec<Json>) -> Result<Vec<Object>> {
        let Some(transport) = &self.db().0.transport else {
            return Err(Error::invalid("the database is not remote"));
        };
        let count = requests.len();
        let mut responses = Vec::with_capacity(count);
        for response in transport.send(requests)? {
            if let Json::Object(response) = response {
                responses.push(response);
            }
        }
        if responses.len() != count {
            return Err(Error::database("the server did not answer each request"));
        }
        Ok(responses)
    }

    /// A method that only the server knows is taken for a plain call.
    fn shape_of(&self, state: &CallState, method: &str) -> Shape {
        if let Some((_, shape)) = STANDARD_METHODS.iter().find(|(name, _)| *name == method) {
            return *shape;
        }
        let pipeline = self.db().plan(state.query.entity).pipeline(method);
        pipeline.map_or(Shape::Call, |pipeline| pipeline.shape)
    }

    fn request(&self, method: &str, shape: Shape, state: &mut CallState) -> Result<Json> {
        let entity = &self.schema()[state.query.entity];
        if is_write(shape) {
            self.transaction.check_writable()?;
        }
        if let Some(computed) = state.values.computed.first() {
            return Err(entity.blame(
                computed.attr,
                Error::invalid("a remote server cannot compute a value from its row"),
            ));
        }
        if is_write(shape)
            && !entity.has_id()
            && let Some(key) = state.query.key.take()
        {
            entity.check_key(&key)?;
            entity
                .key_attrs
                .iter()
                .zip(key.values())
                .for_each(|(&attr, value)| state.values.set(attr, value.clone()));
        }
        let mut request = write_query(&state.query, method)?;
        if shape != Shape::Select && shape != Shape::AddNew && state.query.fields.is_empty() {
            request.shift_remove("fieldList");
        }
        if !matches!(shape, Shape::Select | Shape::Call) {
            let mut values = state.values.to_json(entity);
            if let Some(id) = request.shift_remove("ID") {
                values.insert("ID".to_owned(), id);
            }
            if let (Some(name), Some(stamp)) = (&entity.facts.stamp, state.stamp) {
                values.insert(
                    name.clone(),
                    entity.convert(entity.attr(name)?, stamp.into())?.to_json(),
                );
            }
            request.insert("execParams".into(), values.into());
        }
        check_portable(&request)?;
        request.extend(std::mem::take(&mut state.params));
        Ok(request.into())
    }

    /// Leaves in `state` what running the call locally would have left there.
    fn take_response(
        &self,
        shape: Shape,
        mut response: Object,
        state: &mut CallState,
    ) -> Result<()> {
        let entity = &self.schema()[state.query.entity];
        state.result = take_rows(&mut response)?;
        state.total = state.result.as_ref().and_then(DataSet::total_row_count);
        if shape != Shape::Call
            && let Some(rows) = &mut state.result
        {
            let fields = state.query.all_fields(entity);
            restore_types(rows, entity, self, fields.iter().map(|field| &field.value));
        }
        if matches!(shape, Shape::Insert | Shape::Update) {
            state.query.key = written_key(&response, entity).or(state.query.key.take());
        }
        if shape == Shape::AddNew
            && let Some(rows) = &state.result
            && let Some(row) = rows.rows().next()
        {
            for (&attr, value) in entity.row.iter().zip(row) {
                state.values.set(attr, value.clone());
            }
            state.query.key =
                state.values.get(entity.id_attr).and_then(Value::as_i64).map(AnyKey::from);
        }
        // The response repeats the request, whose own keys are no results of the method.
        if shape != Shape::Call {
            response.retain(|key, _| !crate::ubql::QUERY_KEYS.contains(&key.as_str()));
        }
        state.params = response;
        Ok(())
    }

    pub(crate) fn call_remotely(
        &self,
        method: &str,
        shape: Option<Shape>,
        state: &mut CallState,
        sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        let shape = shape.unwrap_or_else(|| self.shape_of(state, method));
        let request = self.request(method, shape, state)?;
        let response = self.send_all(vec![request])?.remove(0);
        self.take_response(shape, response, state)?;
        if is_write(shape) {
            self.remote_writes.set(self.remote_writes.get() + 1);
        }
        match sink {
            Some(sink) => self.hand_over_result(state, sink),
            None => Ok(()),
        }
    }

    /// Sends `updateWhere` or `deleteWhere`, and gives the number of rows.
    pub(crate) fn write_by_filter_remotely(
        &self,
        method: &str,
        mut call: CallState,
    ) -> Result<u64> {
        let entity = self.entity_of(&call.query)?;
        // A request needs a clause even if it is for every row.
        let key = Node::attr(entity.id_attr).is_null();
        call.query.clauses.push(key.clone().or(key.negated()).into());
        let request = self.request(&format!("{method}Where"), Shape::Update, &mut call)?;

        let count =
            self.send_all(vec![request])?.remove(0).get("rowsAffected").and_then(Json::as_u64);
        self.remote_writes.set(self.remote_writes.get() + 1);
        count.ok_or_else(|| Error::database("the server did not count the rows"))
    }

    /// Sends an `insert` or an `upsert` for each row.
    pub(crate) fn insert_many_remotely(
        &self,
        method: &str,
        entity: &EntityInfo,
        rows: &mut dyn Iterator<Item = CallState>,
    ) -> Result<Vec<AnyKey>> {
        let requests = rows
            .map(|mut state| self.request(method, Shape::Insert, &mut state))
            .collect::<Result<_>>()?;
        let ids: Option<Vec<AnyKey>> =
            self.send_all(requests)?.iter().map(|own| written_key(own, entity)).collect();
        self.remote_writes.set(self.remote_writes.get() + 1);
        ids.ok_or_else(|| Error::database("the server gave a row no ID"))
    }

    pub(crate) fn run_remotely(
        &self,
        entity: &EntityInfo,
        method: &str,
        mut request: Object,
    ) -> Result<(Object, Option<DataSet>)> {
        check_portable(&request)?;
        request.extend([
            ("entity".to_owned(), entity.name.as_str().into()),
            ("method".to_owned(), method.into()),
        ]);
        let mut response = self.send_all(vec![request.into()])?.remove(0);
        let rows = take_rows(&mut response)?;
        Ok((response, rows))
    }

    pub(crate) fn ubql_remotely(&self, request: Json, trust: Trust) -> Result<Json> {
        if trust == Trust::Client {
            return Err(Error::denied(
                "a remote server would run an untrusted caller's request with this connection's rights",
            ));
        }
        match request {
            Json::Array(requests) => Ok(self.send_all(requests)?.into()),
            single => Ok(self.send_all(vec![single])?.remove(0).into()),
        }
    }
}

/// Converts each cell to the type of its field, as JSON carries dates and bytes as text, and may
/// carry a Boolean as a number. A cell that does not convert stays as it came.
fn restore_types<'a>(
    rows: &mut DataSet,
    entity: &EntityInfo,
    tx: &Tx,
    fields: impl Iterator<Item = &'a Node>,
) {
    let types: Vec<_> = fields
        .map(|field| match field {
            // A value inside a JSON attribute can have any type.
            Node::Attr(path) if !path.json_keys().is_empty() => None,
            _ => crate::sql::type_of(tx.schema(), entity, field),
        })
        .collect();
    for row in rows.rows_mut() {
        for (cell, data_type) in row.iter_mut().zip(&types) {
            if let Some(data_type) = *data_type
                && let Ok(typed) = coerce::to_type(cell.clone(), data_type)
            {
                *cell = typed;
            }
        }
    }
}
