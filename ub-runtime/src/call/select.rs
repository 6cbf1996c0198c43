//! Runs the query of a select.

use super::Call;
use crate::driver::{Reader, Reading, Sink};
use crate::error::Cause;
use crate::query::{Node, Query, Trust};
use crate::schema::Values;
use crate::schema::values::default_of;
use crate::sql::{self, MemoryRows};
use crate::{DataSet, Error, Result, Tx, Value};

impl<E> Call<'_, E> {
    pub(crate) fn guard(&mut self, condition: Node) {
        if condition != Node::TRUE {
            self.state.query.guards.push(condition);
        }
    }

    pub(crate) fn answer_values(
        &mut self,
        rows: impl Iterator<Item = Result<(Option<i64>, Values)>>,
    ) -> Result<()> {
        let (info, lang) = (self.info(), self.info().lang_of(self.session()));
        let complete = |(at, row): (usize, Result<(Option<i64>, Values)>)| {
            let (id, mut values) = row?;
            if !values.has(info.id_attr) {
                values.set(info.id_attr, id.unwrap_or(at as i64 + 1));
            }
            let value = |attr| {
                values.get_in(attr, Some(lang)).cloned().unwrap_or_else(|| default_of(info, attr))
            };
            Ok((0..info.attrs.len() as u16).map(value).collect())
        };
        let rows = MemoryRows(rows.enumerate().map(complete).collect::<Result<_>>()?);
        self.run_query(Some(&rows))?;
        self.prevent_default();
        Ok(())
    }

    /// Runs the query on the entity's table, or on `rows`.
    pub(crate) fn run_query(&mut self, rows: Option<&MemoryRows>) -> Result<()> {
        let Call { tx, state, sink, .. } = self;
        let query = &mut state.query;
        let most = tx.session().max_rows().filter(|_| query.trust == Trust::Client);
        if let Some(most) = most {
            query.limit = Some(query.limit.unwrap_or(u64::MAX).min(most.saturating_add(1)));
        }
        let select = sql::select(*tx, query, rows)?;
        let reading = Reading { types: &select.types, streamed: state.is_streamed };
        let mut cells = Vec::new();
        let mut gather = |row: &mut Reader<'_>| {
            cells.extend(row.rest());
            row.finish()
        };
        let target: &mut Sink<'_> = match sink {
            Some(sink) => sink,
            None => &mut gather,
        };
        let count = tx
            .raw
            .read_for(query, select.statement(), reading, target)
            .map_err(|error| tx.blame_column(query, error))? as u64;
        if let Some(most) = most.filter(|&most| count > most) {
            return Err(Error::limit(format!(
                "the result has more than {most} rows; ask for pages with `limit`"
            ))
            .in_entity(&tx.schema()[query.entity].name));
        }
        if query.with_total {
            // A page that came back short has told the total already.
            let is_last =
                query.limit.is_none_or(|limit| count < limit) && (count > 0 || query.start == 0);
            state.total = Some(if is_last { query.start + count } else { tx.count(query, rows)? });
        }
        if sink.is_none() {
            let mut result =
                DataSet::from_cells(query.field_names(tx.schema()), cells).with_total(state.total);
            for (column, field) in query.fields.iter().enumerate() {
                if matches!(&field.value, Node::Attr(path) if !path.json_keys().is_empty()) {
                    result.rows_mut().for_each(|row| unwrap_json(&mut row[column]));
                }
            }
            state.result = Some(result);
        }
        Ok(())
    }
}

/// A scalar from inside JSON is a plain value in a result.
fn unwrap_json(cell: &mut Value) {
    if let Value::Json(json) = cell {
        *cell = Value::from_json(json.take());
    }
}

impl Tx {
    /// The fields of the row that `addnew` proposed, paths and expressions included.
    pub(crate) fn proposed_row(&self, proposal: &super::State) -> Result<Option<DataSet>> {
        let Query { fields, trust, id, entity, .. } = &proposal.query;
        let mut state = super::State::new(Query {
            fields: fields.clone(),
            trust: *trust,
            ..self.query(&self.schema()[*entity])
        });
        let row = std::iter::once(Ok((*id, proposal.values.clone())));
        Call::new(self, "addnew", &mut state, None).answer_values(row)?;
        Ok(state.result)
    }

    pub(crate) fn count(&self, query: &Query, rows: Option<&MemoryRows>) -> Result<u64> {
        let mut total = 0;
        self.raw.read_for(
            query,
            sql::count(self, query, rows)?.statement(),
            Reading::default(),
            &mut |row| {
                total = row.get::<i64>().unsigned_abs();
                row.finish()
            },
        )?;
        Ok(total)
    }

    /// Names the field of a cell that could not be read.
    pub(crate) fn blame_column(&self, query: &Query, mut error: Error) -> Error {
        let entity = &self.schema()[query.entity].name;
        match error.cause() {
            Some(&Cause::Column(column)) => {
                error.take_cause();
                let name =
                    query.field_names(self.schema()).into_iter().nth(column).unwrap_or_default();
                error.in_entity(entity).in_attribute(&name)
            }
            _ => error,
        }
    }
}
