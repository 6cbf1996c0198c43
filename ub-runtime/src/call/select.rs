//! The context of a select, and how its query is run.

use super::{Call, Values};
use crate::driver::{Reader, Reading, Sink};
use crate::error::Cause;
use crate::query::{Node, OrderKey, Query, Trust};
use crate::sql::{self, MemoryRows};
use crate::typed::{Expression, Source};
use crate::{AnyEntity, DataSet, Entity, Error, Filter, Id, NewRow, Result, Tx, Value};

/// The context of `select`, of the `join` event, and of custom methods that take a query.
pub struct Select<'a, E = AnyEntity>(pub(crate) Call<'a, E>);

impl<E: Source> Select<'_, E> {
    fn resolved(&self, mut node: Node) -> Node {
        if E::IS_UNTYPED {
            node.resolve(self.info(), self.tx.schema(), false);
        }
        node
    }

    fn check_not_run(&mut self) {
        if self.state.is_done {
            self.state.mistake = Some(
                Error::invalid("an after handler cannot change the query; it has run")
                    .in_entity(&self.info().name),
            );
        }
    }

    /// Adds a condition that every row must meet, whatever logic the caller gave.
    pub fn where_(&mut self, filter: impl FnOnce(&'static E::Markers) -> Filter<E>) {
        self.check_not_run();
        let condition = self.resolved(filter(E::markers()).0);
        self.guard(condition);
    }

    /// Adds an ascending sort key after the caller's.
    pub fn order_by<X: Expression<Entity = E>>(
        &mut self,
        key: impl FnOnce(&'static E::Markers) -> X,
    ) {
        self.check_not_run();
        let value = self.resolved(key(E::markers()).into_node());
        self.state.query.order.push(OrderKey { value, descending: false });
    }

    /// Returns at most that many rows, or fewer if the caller asked so.
    pub fn limit(&mut self, rows: u64) {
        self.check_not_run();
        self.state.query.limit = Some(self.state.query.limit.map_or(rows, |own| own.min(rows)));
    }
}

impl<E> Select<'_, E> {
    /// The ID of the one row that is asked for, if the query says so.
    pub fn id(&self) -> Option<Id<E>> {
        self.state.query.wanted_id(self.info()).map(Id::new)
    }

    /// The names of the selected fields.
    pub fn fields(&self) -> Vec<String> {
        self.state.query.field_names(self.tx.schema())
    }

    /// The query as UBQL, without what handlers added.
    ///
    /// # Errors
    /// If it has a part that UBQL cannot spell.
    pub fn ubql(&self) -> Result<serde_json::Value> {
        crate::ubql::write_query(&self.state.query, self.method()).map(Into::into)
    }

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
                values
                    .get_in(attr, Some(lang))
                    .cloned()
                    .unwrap_or_else(|| crate::mixins::default_of(info, attr))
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
        let Call { tx, state, sink, .. } = &mut self.0;
        let query = &mut state.query;
        let most = tx.session().max_rows().filter(|_| query.trust == Trust::Client);
        if let Some(most) = most {
            query.limit = Some(query.limit.unwrap_or(u64::MAX).min(most.saturating_add(1)));
        }
        let select = sql::select(tx, query, rows)?;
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
            .read_for(query, &select.sql, reading, target)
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

impl<E: Entity> Select<'_, E> {
    /// Answers as if the entity's table held `rows`: the query's filters, joins, order and paging
    /// apply to them. A row without an ID gets its position, from 1.
    ///
    /// # Errors
    /// Those of the query.
    pub fn answer<N: NewRow<Entity = E>>(
        &mut self,
        rows: impl IntoIterator<Item = N>,
    ) -> Result<()> {
        self.answer_values(rows.into_iter().map(|row| Ok(row.into_draft().into_parts())))
    }
}

impl Select<'_, AnyEntity> {
    /// Answers as if the entity's table held `rows`, each a list of attribute names and values.
    ///
    /// # Errors
    /// If a name or value does not fit the entity, and those of the query.
    pub fn answer<K: AsRef<str>>(
        &mut self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = (K, Value)>>,
    ) -> Result<()> {
        let info = self.info();
        self.answer_values(rows.into_iter().map(|row| crate::store::named_values(info, row)))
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
        Select(Call::new(self, "addnew", &mut state, None)).answer_values(row)?;
        Ok(state.result)
    }

    pub(crate) fn count(&self, query: &Query, rows: Option<&MemoryRows>) -> Result<u64> {
        let mut total = 0;
        self.read_for(query, &sql::count(self, query, rows)?, Reading::default(), &mut |row| {
            total = row.get::<i64>().unsigned_abs();
            row.finish()
        })?;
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
