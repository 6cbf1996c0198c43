//! Runs a repository, into each form of result.

use super::{Repository, Request, with_children};
use crate::call::CallState;
use crate::driver::{Read, Reader, Sink};
use crate::query::{Field, Node, Query};
use crate::typed::{Expression, HasKey, KeyOf, Source};
use crate::{AttrType, DataSet, Error, Id, Result, Tx, Value};
use serde_json::{Map, Value as Json};
use std::collections::HashMap;

/// Some rows of a result, with the number of them all.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Page<R> {
    /// The rows that `start` and `limit` chose.
    pub rows: Vec<R>,
    /// How many there are before paging.
    pub total: u64,
}

/// Makes the call, and shows `outcome` how it ended. This much is the same for every row type.
#[inline]
fn call(
    tx: &Tx,
    query: Query,
    request: Option<Box<Request>>,
    is_streamed: bool,
    sink: Option<&mut Sink<'_>>,
    outcome: &mut dyn FnMut(&mut CallState),
) -> Result<()> {
    let mut state = CallState::new(query);
    state.is_streamed = is_streamed;
    match sink {
        _ if !state.query.has_nested_fields() => send(tx, &mut state, request, sink)?,
        Some(sink) => with_children(tx, state.query.clone(), sink, |parents| {
            send(tx, &mut state, request, Some(parents)).map(|()| state.query.flags.on_date)
        })?,
        None => return Err(Error::invalid("a table cannot hold nested rows; use `select`")),
    }
    outcome(&mut state);
    Ok(())
}

#[inline]
fn send(
    tx: &Tx,
    state: &mut CallState,
    request: Option<Box<Request>>,
    sink: Option<&mut Sink<'_>>,
) -> Result<()> {
    let method = request.and_then(|request| {
        state.params = request.params;
        request.method
    });
    tx.select_call(method.as_deref().unwrap_or("select"), state, sink)
}

/// A field to select before a row's own, and how to read it.
type Key<K> = (Node, Read<K>);

impl<E, R> Repository<E, R> {
    /// Hands over each row with its key.
    pub(super) fn each<K>(
        mut self,
        tx: &Tx,
        key: Option<Key<K>>,
        is_streamed: bool,
        mut take: impl FnMut(Option<K>, R) -> Result<()>,
    ) -> Result<()> {
        let (read, read_key) = (self.read, key.as_ref().map(|(_, read)| *read));
        if let Some((key, _)) = key {
            let own =
                self.query.all_fields(&self.query.domain.schema()?[self.query.entity]).into_owned();
            self.query.fields = std::iter::once(Field::from(key)).chain(own).collect();
        }
        let mut sink = |row: &mut Reader<'_>| {
            let key = read_key.map(|read| row.read(read)).transpose()?;
            take(key, row.read(read)?)
        };
        call(tx, self.query, self.request, is_streamed, Some(&mut sink), &mut |_| {})
    }

    pub(super) fn gather(self, tx: &Tx, outcome: &mut dyn FnMut(&mut CallState)) -> Result<Vec<R>> {
        let (read, mut rows) = (self.read, Vec::new());
        let mut sink = |row: &mut Reader<'_>| {
            rows.reserve(row.rows_left + 1);
            rows.push(row.read(read)?);
            Ok(())
        };
        call(tx, self.query, self.request, false, Some(&mut sink), outcome)?;
        Ok(rows)
    }

    /// Every row.
    ///
    /// # Errors
    /// Here and in the other ways to select: a mistake in the query, a handler's or access rule's
    /// refusal, a stored value that does not fit its type, or a failure of the database.
    pub fn select(self, tx: &Tx) -> Result<Vec<R>> {
        self.gather(tx, &mut |_| {})
    }

    /// The rows of a page, and the number of rows before paging.
    pub fn select_with_total(self, tx: &Tx) -> Result<Page<R>> {
        let mut total = None;
        let rows = self.with_total().gather(tx, &mut |state| total = state.total)?;
        Ok(Page { total: total.unwrap_or(rows.len() as u64), rows })
    }

    fn first_row(self, tx: &Tx) -> Result<Option<R>> {
        let mut first = None;
        self.each::<()>(tx, None, false, |_, row| Ok(_ = first.get_or_insert(row)))?;
        Ok(first)
    }

    /// The first row.
    pub fn select_single(self, tx: &Tx) -> Result<Option<R>> {
        self.limit(1).first_row(tx)
    }

    /// The row with that ID or key, if the query's conditions let it through.
    pub fn select_by_id<K: KeyOf<E>>(self, tx: &Tx, id: K) -> Result<Option<R>>
    where
        E: HasKey<K>,
    {
        self.with_query(|query| query.key = Some(id.into_any())).first_row(tx)
    }

    /// The number of rows, without `start` and `limit`.
    pub fn count(self, tx: &Tx) -> Result<u64> {
        let paged = self.start(0).limit(1).with_total().with_query(|query| {
            query.for_update = false;
            if query.fields.is_empty() && !query.distinct {
                let id =
                    query.domain.schema().map(|schema| Node::attr(schema[query.entity].id_attr));
                query
                    .fields
                    .push(query.group.first().cloned().or(id.ok()).unwrap_or(Node::TRUE).into());
            }
        });
        let mut state = CallState::new(paged.query);
        // A method of the app's may look at the rows that it selects.
        state.progress.wants_only_total =
            paged.request.as_ref().is_none_or(|own| own.method.is_none());
        send(tx, &mut state, paged.request, None)?;
        let rows = state.result.as_ref();
        Ok(rows.map_or(0, |rows| rows.total_row_count().unwrap_or(rows.row_count() as u64)))
    }

    /// Hands each row to `take` as it arrives, in flat memory. No other call can be made on the
    /// transaction meanwhile; [`Repository::chunks_by_id`] allows that. A query with nested rows reads them all first.
    pub fn for_each(self, tx: &Tx, mut take: impl FnMut(R) -> Result<()>) -> Result<()> {
        self.each::<()>(tx, None, true, |_, row| take(row))
    }

    /// The rows as an untyped table with a cursor.
    pub fn select_as_store(self, tx: &Tx) -> Result<DataSet> {
        self.table(tx).map(|(rows, _)| rows)
    }

    fn table(self, tx: &Tx) -> Result<(DataSet, Map<String, Json>)> {
        let mut table = Default::default();
        call(tx, self.query, self.request, false, None, &mut |state| {
            let rows = state
                .result
                .take()
                .unwrap_or_else(|| DataSet::new(state.query.field_names(tx.schema())));
            table = (rows, std::mem::take(&mut state.params));
        })?;
        Ok(table)
    }

    /// The rows as JSON objects. Each of `aliases` gives a field another key.
    pub fn select_as_object(
        self,
        tx: &Tx,
        aliases: &[(&str, &str)],
    ) -> Result<Vec<Map<String, Json>>> {
        let mut rows = self.select_as_store(tx)?;
        let columns: Vec<usize> =
            aliases.iter().map(|(field, _)| rows.column(field)).collect::<Result<_>>()?;
        columns
            .into_iter()
            .zip(aliases)
            .try_for_each(|(column, (_, alias))| rows.set_column_name(column, *alias))?;
        Ok(rows.to_objects())
    }

    /// The response in UBQL's form: `resultData`, and what the flags and handlers add.
    pub fn select_as_array(self, tx: &Tx) -> Result<Json> {
        let (rows, mut response) = self.table(tx)?;
        crate::call::add_result(&mut response, &rows);
        Ok(response.into())
    }

    /// The first field of every row.
    pub fn select_as_array_of_values(self, tx: &Tx) -> Result<Vec<Value>> {
        Ok(self.select_as_store(tx)?.rows().filter_map(|row| row.first().cloned()).collect())
    }

    /// The SQL that selecting would run, with placeholders for the values. The `select_before`
    /// handlers run, to add their conditions; the query does not.
    pub fn to_sql(self, tx: &Tx) -> Result<String> {
        tx.entity_of(&self.query)?;
        let state = CallState {
            params: self.request.map(|request| request.params).unwrap_or_default(),
            ..CallState::new(self.query)
        };
        tx.transaction.frame(|| {
            Ok(crate::sql::select(tx, &tx.before_select(state)?, None)?.statement().to_string())
        })
    }
}

impl<E, T: AttrType> Repository<E, T> {
    /// The one selected value of the first row.
    pub fn select_scalar(self, tx: &Tx) -> Result<Option<T>> {
        self.select_single(tx)
    }
}

impl<E, T: AttrType> Repository<E, Option<T>> {
    /// The one selected value of the first row; `None` if there is no row, or the value is null.
    pub fn select_scalar(self, tx: &Tx) -> Result<Option<T>> {
        self.select_single(tx).map(Option::flatten)
    }
}

impl<E: Source, R> Repository<E, R> {
    /// The children of many parents, in one query. Each of `parents` has an entry, in which the
    /// rows keep the query's order. A limit counts all rows together.
    pub fn select_by_parent<X, P>(
        self,
        tx: &Tx,
        reference: impl FnOnce(&'static E::Markers) -> X,
        parents: impl IntoIterator<Item = Id<P>>,
    ) -> Result<HashMap<Id<P>, Vec<R>>>
    where
        X: Expression<Entity = E, Type = Id<P>>,
    {
        let mut children: HashMap<_, Vec<R>> =
            parents.into_iter().map(|parent| (parent, Vec::new())).collect();
        let reference = reference(E::markers()).into_node();
        let wanted = reference.clone().in_ids(children.keys().map(|parent| parent.get()));
        self.with_query(|query| query.clauses.push(wanted.into())).each(
            tx,
            Some((reference, |row| row.try_get())),
            false,
            |parent, row| {
                if let Some(parent) = parent {
                    children.entry(parent).or_default().push(row);
                }
                Ok(())
            },
        )?;
        Ok(children)
    }
}
