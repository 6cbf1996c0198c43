//! Runs the query of a select.

use super::Call;
use super::gate::Road;
use crate::dataset::RowsText;
use crate::driver::{Reader, Reading, Sink};
use crate::error::Cause;
use crate::query::{Function, Guard, Node, PageEnds, Query, Trust};
use crate::schema::{EntityInfo, Values};
use crate::sql::{self, MemoryRows};
use crate::{DataSet, Error, Result, Tx, Value};

/// For mixins that filter or serve a select: see [`extend`](crate::extend).
impl<E> Call<'_, E> {
    /// Adds a condition that every row of a select or join must meet, whatever logic the caller gave.
    /// Nothing that the caller computes sees the other rows.
    ///
    /// An access rule belongs in [`Extension::row_rule`](crate::extend::Extension::row_rule), which
    /// holds on every road. A cascade deletes only the rows that its select finds, so a handler
    /// should add nothing when the call's [origin](crate::extend::Origin) is `Cascade`.
    #[inline]
    pub fn guard(&mut self, condition: Node) {
        if !matches!(&condition, Node::And(parts) if parts.is_empty()) {
            self.state.query.guards.push(condition.into());
        }
    }

    /// As [`Call::guard`], for rows that are no secret, since the caller could ask for them with a
    /// flag. More of the caller's conditions can then use an index.
    pub fn narrow(&mut self, condition: Node) {
        self.state.query.guards.push(Guard { condition, hides: false });
    }

    /// Answers a select from the entity's table.
    ///
    /// # Errors
    /// Those of the query.
    pub fn select_rows(&mut self) -> Result<()> {
        self.run_query(None)
    }

    /// Answers a select as if the entity's table held `rows`. A row without an ID, beside its values
    /// or among them, gets its position from 1.
    ///
    /// # Errors
    /// Those of the rows and of the query.
    pub fn answer_values(
        &mut self,
        rows: impl Iterator<Item = Result<(Option<i64>, Values)>>,
    ) -> Result<()> {
        let (info, lang) = (self.info(), self.info().lang_of(self.session()));
        let rows = rows.zip(1..).map(|(row, position)| {
            row.map(|(id, values)| whole_row(info, lang, id.unwrap_or(position), values))
        });
        let rows = MemoryRows(rows.collect::<Result<_>>()?);
        self.run_query(Some(&rows))?;
        self.prevent_default();
        Ok(())
    }

    /// Runs the query on the entity's table, or on `rows`.
    fn run_query(&mut self, rows: Option<&MemoryRows>) -> Result<()> {
        let Call { tx, state, sink, .. } = self;
        let was_gated = state.progress.is_gated;
        // A method of another name than `select` has not passed the gate yet.
        if rows.is_none() {
            tx.gate(state, Road::Select)?;
        }
        if state.progress.wants_only_total {
            state.total = Some(tx.count(&state.query, rows)?);
            state.result =
                Some(DataSet::new(state.query.field_names(tx.schema())).with_total(state.total));
            return Ok(());
        }
        let query = &mut state.query;
        let is_from_client = query.trust == Trust::Client;
        let max_rows = tx.session().max_rows().filter(|_| is_from_client);
        if let Some(most) = max_rows {
            query.is_capped = query.limit.is_none();
            // Asking for one row more shows whether the result is over the limit.
            query.limit = Some(query.limit.unwrap_or(u64::MAX).min(most.saturating_add(1)));
        }
        let select = sql::select(*tx, query, rows)?;
        // A result that is too large must be refused before all of it has arrived.
        let streamed = state.is_streamed || is_from_client;
        let has_exact_json = tx.schema().domain().strict;
        let reading = Reading { types: &select.types, streamed, has_exact_json };
        // A before handler that runs the select itself may look at the rows.
        let is_text = state.progress.wants_text && was_gated;
        let (mut cells, mut text) = (Vec::new(), is_text.then(RowsText::default));
        let mut gather = |row: &mut Reader<'_>| {
            for (column, mut cell) in row.rest().enumerate() {
                if query.fields.get(column).is_some_and(|field| leads_into_json(&field.value)) {
                    unwrap_json(&mut cell);
                }
                match &mut text {
                    Some(text) => tx.tally.count_text(text.push(&cell), &tx.transaction)?,
                    None if is_from_client => {
                        tx.tally.count(&cell, &tx.transaction)?;
                        cells.push(cell);
                    }
                    None => cells.push(cell),
                }
            }
            text.iter_mut().for_each(RowsText::end_row);
            row.finish()
        };
        let target: &mut Sink<'_> = match sink {
            Some(sink) => sink,
            None => &mut gather,
        };
        let read = |target: &mut Sink<'_>| {
            tx.transaction.read_for(query, select.statement(), reading, target)
        };
        let count = match query.keyset() {
            None => read(target),
            Some(_) => {
                let terms = select.types.len() - query.all_fields(&tx.schema()[query.entity]).len();
                read(&mut page_sink(
                    state.page_ends.insert(Box::default()),
                    query.limit,
                    terms,
                    target,
                ))
            }
        };
        let count = count.map_err(|error| tx.blame_column(query, error))? as u64;
        if let Some(most) = max_rows
            && count > most
        {
            return Err(Error::limit(format!(
                "the result has more than {most} rows; ask for pages with `limit`"
            ))
            .in_entity(&tx.schema()[query.entity].name));
        }
        if query.with_total {
            // A page that is not full is the last one, so the total needs no second query.
            let is_last =
                query.limit.is_none_or(|limit| count < limit) && (count > 0 || query.start == 0);
            state.total = Some(if is_last { query.start + count } else { tx.count(query, rows)? });
        }
        if sink.is_none() {
            let rows = DataSet::from_cells(query.field_names(tx.schema()), cells);
            (state.result, state.rows_text) = (Some(rows.with_total(state.total)), text);
        }
        Ok(())
    }
}

/// Passes on the `size` rows of a page, and notes its ends. Each row ends in that many sort `terms`.
fn page_sink(
    ends: &mut PageEnds,
    size: Option<u64>,
    terms: usize,
    sink: &mut Sink<'_>,
) -> impl FnMut(&mut Reader<'_>) -> Result<()> {
    let mut count = 0;
    move |row| {
        if Some(count) == size {
            ends.has_more = true;
            return Ok(());
        }
        count += 1;
        row.hold_back(terms);
        if count == 1 || Some(count) == size {
            let values = row.held_cells()?;
            ends.first.get_or_insert_with(|| values.clone());
            ends.last = Some(values).filter(|_| Some(count) == size);
        }
        sink(row)
    }
}

fn leads_into_json(field: &Node) -> bool {
    match field {
        Node::Call(Function::Coalesce, arguments) => arguments.iter().any(leads_into_json),
        _ => matches!(field, Node::Attr(path) if path.is_into_json()),
    }
}

/// A value for every attribute, with the defaults for those that are left out.
fn whole_row(info: &EntityInfo, lang: &str, id: i64, mut values: Values) -> Vec<Value> {
    if info.has_id() && !values.has(info.id_attr) {
        values.set(info.id_attr, id);
    }
    let given = |attr| values.get_in(attr, Some(lang)).cloned();
    info.attr_ids().map(|attr| given(attr).unwrap_or_else(|| info.default_of(attr))).collect()
}

/// A scalar from inside JSON is a plain value in a result.
fn unwrap_json(cell: &mut Value) {
    if let Value::Json(json) = cell {
        *cell = Value::from_json(json.take());
    }
}

impl Tx {
    pub(crate) fn count(&self, query: &Query, rows: Option<&MemoryRows>) -> Result<u64> {
        let mut total = 0;
        self.transaction.read_for(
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
