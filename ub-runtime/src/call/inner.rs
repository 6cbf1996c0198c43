//! The short ways in which mixins read rows and get IDs.

use super::State;
use crate::driver::Reader;
use crate::query::Query;
use crate::schema::EntityInfo;
use crate::{Error, Result, Tx, Value};

impl Tx {
    /// An empty query, for the calls that mixins make.
    pub(crate) fn query(&self, entity: &EntityInfo) -> Query {
        Query::new(self.db().domain_ref(), entity.id)
    }

    /// The rows of a full `select` call.
    pub(crate) fn select(&self, query: Query) -> Result<Vec<Vec<Value>>> {
        let mut rows = Vec::new();
        self.call(
            "select",
            &mut State::new(query),
            Some(&mut |row: &mut Reader<'_>| {
                rows.push(row.rest().collect());
                row.finish()
            }),
        )?;
        Ok(rows)
    }

    /// The rows of a query that no handler, mixin or rule filters. It is for keeping the data
    /// consistent, and what it finds must not reach the caller.
    pub(crate) fn select_unfiltered(&self, query: Query) -> Result<Vec<Vec<Value>>> {
        let select = crate::sql::select(self, &query, None)?;
        let mut rows = Vec::new();
        let reading = crate::driver::Reading { types: &select.types, streamed: false };
        self.raw.read_for(&query, select.statement(), reading, &mut |row| {
            rows.push(row.rest().collect());
            row.finish()
        })?;
        Ok(rows)
    }

    /// The whole numbers in the first column of a full `select` call.
    pub(crate) fn select_ids(&self, query: Query) -> Result<Vec<i64>> {
        Ok(self.select(query)?.iter().filter_map(|row| row.first()?.as_i64()).collect())
    }

    /// A new ID for a row of `entity`, from its `pkGenerator` if it has one.
    pub(crate) fn new_id_for(&self, entity: &EntityInfo) -> Result<i64> {
        if entity.mapping.is_empty() {
            return self.raw.next_id();
        }
        let dialect = self.raw.dialect_of(entity.connection)?;
        let text = match entity
            .mapping_for(dialect)
            .and_then(|mapping| mapping.pk_generator.as_deref())
        {
            Some(sql) if sql.contains(char::is_whitespace) => sql.trim_end_matches(';').to_owned(),
            Some(sequence) if dialect == ub_meta::Dialect::Postgres => {
                format!("SELECT nextval({})", crate::schema::literal(sequence))
            }
            _ => return self.raw.next_id(),
        };
        let (preparation, select) = text.rsplit_once(';').unwrap_or(("", &text));
        if !preparation.is_empty() {
            self.raw.writing(entity.connection, |connection| connection.script(preparation))?;
        }
        let rows = self
            .raw
            .sequence_rows(entity.connection, &crate::driver::Sql::from_text(dialect, select))?;
        let id = rows
            .into_iter()
            .flatten()
            .next()
            .and_then(|value| crate::AttrType::from_value(value).ok());
        id.ok_or_else(|| {
            Error::database("its `pkGenerator` gave no whole number").in_entity(&entity.name)
        })
    }
}
