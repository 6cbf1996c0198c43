//! The updates of many single rows, in few statements.

use super::rows::{Column, cell};
use super::{Rows, Target};
use crate::AnyKey;
use crate::driver::dialect::Batching;
use crate::driver::{Bind, Dialect, Sql};
use crate::schema::{AttrId, EntityInfo, Values};
use ub_meta::DataType;

/// Updates of one entity that all set the same columns.
pub(crate) struct RowUpdates {
    /// Each row has its new values, and then its key.
    pub rows: Rows,
    partition: Option<(AttrId, i64)>,
}

impl RowUpdates {
    /// None if it sets no column, or if `=` is not enough to find a row by its key.
    pub(crate) fn of_one(
        entity: &EntityInfo,
        key: &AnyKey,
        values: &Values,
        target: Target<'_>,
    ) -> Option<Self> {
        let is_simple = |&attr: &AttrId| {
            let own = entity.info(attr);
            match own.data_type {
                kind if kind.is_integer() => own.is_plain || entity.meta(attr).has_column(),
                kind => own.is_plain && (kind.is_text() || kind == DataType::Uuid),
            }
        };
        if !entity.key_attrs.iter().all(is_simple) || entity.check_key(key).is_err() {
            return None;
        }
        let mut rows =
            Some(Rows::changing(entity, values, target)).filter(|rows| !rows.columns.is_empty())?;
        for (&attr, value) in entity.key_attrs.iter().zip(key.values()) {
            rows.columns.push((attr, 0));
            rows.cells.push(cell(entity, attr, value, target.dialect));
        }
        Some(Self { rows, partition: target.partition })
    }

    /// Takes the rows of `other` if they can share a statement with these, and tells whether it did.
    pub(crate) fn take(&mut self, other: &mut Self) -> bool {
        let is_alike = self.rows.columns == other.rows.columns && self.partition == other.partition;
        if is_alike {
            self.rows.cells.append(&mut other.rows.cells);
        }
        is_alike
    }

    /// The columns that are set, and those of the key.
    fn columns(&self, entity: &EntityInfo) -> (&[Column], &[Column]) {
        self.rows.columns.split_at(self.rows.columns.len() - entity.key_attrs.len())
    }

    /// The statement for all the rows, if the database has one that is faster than one for each.
    pub(crate) fn as_one(&mut self, entity: &EntityInfo) -> Option<Sql> {
        let (rows, (set, key)) = (&self.rows, self.columns(entity));
        let (dialect, width) = (rows.dialect, rows.columns.len());
        let first = &rows.cells[..set.len()];
        if key.len() == 1 && rows.cells.chunks(width).all(|row| row[..set.len()] == *first) {
            let mut sql = self.start(entity, |at, sql| _ = sql.bind(first[at].clone()));
            rows.write_column(entity, key[0], sql.push(" WHERE "));
            dialect.in_list(
                rows.cells.chunks(width).map(|row| row[set.len()].clone()).collect(),
                &mut sql,
            );
            return Some(self.in_partition(entity, dialect, sql));
        }
        let Batching::Arrays { function, .. } = dialect.batching() else { return None };
        let mut sql = self.start(entity, |at, sql| _ = sql.push(&format!("ubrs_new.ubrs_{at}")));
        let mut arrays: Vec<Vec<Bind>> = vec![Vec::with_capacity(rows.len()); width];
        for (at, cell) in self.rows.cells.drain(..).enumerate() {
            arrays[at % width].push(cell);
        }
        for (at, array) in arrays.into_iter().enumerate() {
            sql.push(if at == 0 { " FROM (SELECT " } else { "," }).push(function).push("(");
            sql.bind(Bind::Array(array)).push(&format!(") AS ubrs_{at}"));
        }
        sql.push(") ubrs_new");
        Some(self.end(entity, sql, |at, sql| _ = sql.push(&format!("ubrs_new.ubrs_{at}"))))
    }

    /// The statement for the first row. Its values are that row's cells, and then the partition's number.
    pub(crate) fn for_one(&self, entity: &EntityInfo) -> (Sql, Option<Bind>) {
        let value = |at: usize, sql: &mut Sql| _ = sql.bind(self.rows.cells[at].clone());
        (
            self.end(entity, self.start(entity, value), value),
            self.partition.map(|(_, own)| Bind::Int(Some(own))),
        )
    }

    /// Writes `UPDATE table SET a=x,b=y`. `value` writes that of the column at a position.
    fn start(&self, entity: &EntityInfo, value: impl Fn(usize, &mut Sql)) -> Sql {
        let mut sql = Sql::with_capacity(self.rows.dialect, 256);
        sql.push("UPDATE ").push(entity.write_table.on(self.rows.dialect));
        for (at, &column) in self.columns(entity).0.iter().enumerate() {
            self.rows.write_column(entity, column, sql.push(if at == 0 { " SET " } else { "," }));
            value(at, sql.push("="));
            self.rows.write_cast(entity, column, &mut sql);
        }
        sql
    }

    fn end(&self, entity: &EntityInfo, mut sql: Sql, value: impl Fn(usize, &mut Sql)) -> Sql {
        let (set, key) = self.columns(entity);
        for (at, &column) in key.iter().enumerate() {
            self.rows.write_column(
                entity,
                column,
                sql.push(if at == 0 { " WHERE " } else { " AND " }),
            );
            value(set.len() + at, sql.push("="));
        }
        self.in_partition(entity, self.rows.dialect, sql)
    }

    fn in_partition(&self, entity: &EntityInfo, dialect: &dyn Dialect, mut sql: Sql) -> Sql {
        if let Some((attr, number)) = self.partition {
            sql.push(" AND ").push(entity.info(attr).column.on(dialect)).push("=").int(number);
        }
        sql
    }
}
