//! Sends calls to a server as UBQL, in place of running them on a database.

use crate::call::CallState;
use crate::call::table::{STANDARD_METHODS, Shape};
use crate::driver::Sink;
use crate::query::Trust;
use crate::schema::EntityInfo;
use crate::ubql::{Object, write_query};
use crate::value::coerce;
use crate::{DataSet, Error, Result, Tx, Value};
use serde_json::Value as Json;

/// Carries UBQL to a server. `ub-server` has the one for HTTP.
pub trait Transport: Send + Sync {
    /// Runs the requests in one transaction, and gives a response for each.
    fn send(&self, requests: Vec<Json>) -> Result<Vec<Json>>;
}

/// The keys that only our own server reads. Another would ignore them, and answer something else.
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

fn table(response: &mut Object) -> Result<Option<DataSet>> {
    let total = response.shift_remove("__totalRecCount").and_then(|total| total.as_u64());
    let rows = response.shift_remove("resultData").filter(|rows| rows.get("data").is_some());
    rows.map(|rows| Ok(DataSet::from_json(&rows, &[])?.with_total(total))).transpose()
}

impl Tx {
    fn send_all(&self, requests: Vec<Json>) -> Result<Vec<Object>> {
        let count = requests.len();
        let transport = self
            .db()
            .0
            .transport
            .as_ref()
            .ok_or_else(|| Error::invalid("the database is not remote"))?;
        let responses = transport
            .send(requests)?
            .into_iter()
            .filter_map(|one| if let Json::Object(one) = one { Some(one) } else { None });
        Some(responses.collect::<Vec<_>>())
            .filter(|responses| responses.len() == count)
            .ok_or_else(|| Error::database("the server did not answer each request"))
    }

    fn shape_of(&self, state: &CallState, method: &str) -> Shape {
        let standard =
            STANDARD_METHODS.iter().find(|(name, _)| *name == method).map(|(_, shape)| *shape);
        let own =
            || self.db().plan(state.query.entity).pipeline(method).map(|pipeline| pipeline.shape);
        standard.or_else(own).unwrap_or(Shape::Call)
    }

    fn request(&self, method: &str, shape: Shape, state: &mut CallState) -> Result<Json> {
        let entity = &self.schema()[state.query.entity];
        if matches!(shape, Shape::Insert | Shape::Update | Shape::Delete) {
            self.transaction.check_writable()?;
        }
        let mut request = write_query(&state.query, method)?;
        if shape != Shape::Select && shape != Shape::AddNew && state.query.fields.is_empty() {
            request.shift_remove("fieldList");
        }
        if !matches!(shape, Shape::Select | Shape::Call) {
            let mut values = state.values.to_json(entity);
            values.extend(request.shift_remove("ID").map(|id| ("ID".to_owned(), id)));
            values.extend(
                entity.facts.stamp.clone().zip(state.stamp.map(|own| Value::from(own).to_json())),
            );
            request.insert("execParams".into(), values.into());
        }
        check_portable(&request)?;
        request.extend(std::mem::take(&mut state.params));
        Ok(request.into())
    }

    fn take_response(
        &self,
        shape: Shape,
        mut response: Object,
        state: &mut CallState,
    ) -> Result<()> {
        let entity = &self.schema()[state.query.entity];
        state.result = table(&mut response)?;
        state.total = state.result.as_ref().and_then(DataSet::total_row_count);
        if let Some(rows) = state.result.as_mut().filter(|_| shape != Shape::Call) {
            restore_types(
                rows,
                entity,
                self,
                state.query.all_fields(entity).iter().map(|field| &field.value),
            );
        }
        if matches!(shape, Shape::Insert | Shape::Update) {
            state.query.id = response
                .get("execParams")
                .and_then(|values| values["ID"].as_i64())
                .or(state.query.id);
        }
        if let Some(row) = state
            .result
            .as_ref()
            .and_then(|rows| rows.rows().next())
            .filter(|_| shape == Shape::AddNew)
        {
            entity
                .row
                .iter()
                .zip(row)
                .for_each(|(&attr, value)| state.values.set(attr, value.clone()));
            state.query.id = state.values.get(entity.id_attr).and_then(Value::as_i64);
        }
        state.params = response;
        state.params.retain(|key, _| {
            shape == Shape::Call || !crate::ubql::QUERY_KEYS.contains(&key.as_str())
        });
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
        self.send_all(vec![request])?
            .into_iter()
            .try_for_each(|response| self.take_response(shape, response, state))?;
        let is_write = matches!(shape, Shape::Insert | Shape::Update | Shape::Delete);
        self.remote_writes.set(self.remote_writes.get() + usize::from(is_write));
        sink.map_or(Ok(()), |sink| self.hand_over_result(state, sink))
    }

    pub(crate) fn insert_many_remotely(
        &self,
        rows: &mut dyn Iterator<Item = CallState>,
    ) -> Result<Vec<i64>> {
        let requests = rows
            .map(|mut state| self.request("insert", Shape::Insert, &mut state))
            .collect::<Result<_>>()?;
        let id =
            |response: Object| response.get("execParams").and_then(|values| values["ID"].as_i64());
        self.send_all(requests)?
            .into_iter()
            .map(id)
            .collect::<Option<_>>()
            .ok_or_else(|| Error::database("the server gave a row no ID"))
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
        table(&mut response).map(|rows| (response, rows))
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

/// JSON has no dates, bytes or flags of UnityBase's kind; the fields' types bring them back.
fn restore_types<'a>(
    rows: &mut DataSet,
    entity: &EntityInfo,
    tx: &Tx,
    fields: impl Iterator<Item = &'a crate::query::Node>,
) {
    let is_json_path = |field: &crate::query::Node| matches!(field, crate::query::Node::Attr(path) if !path.json_keys().is_empty());
    let types: Vec<_> = fields
        .map(|field| {
            crate::sql::type_of(tx.schema(), entity, field).filter(|_| !is_json_path(field))
        })
        .collect();
    for row in rows.rows_mut() {
        for (cell, data_type) in row.iter_mut().zip(&types) {
            if let Some(Ok(typed)) =
                data_type.map(|data_type| coerce::to_type(cell.clone(), data_type))
            {
                *cell = typed;
            }
        }
    }
}
