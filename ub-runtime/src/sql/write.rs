//! The statements that write or lock one row.

use super::{Rows, Target};
use crate::catalogue::SqlType;
use crate::driver::dialect::{Form, RowLock};
use crate::driver::{Bind, Dialect, Sql};
use crate::quoting::literal;
use crate::schema::{AttrId, EntityInfo, Values};
use crate::value::{hex, time};
use crate::{AnyKey, Error, Result, Value};
use std::collections::BTreeMap;
use ub_meta::__private::{Piece, pieces};
use ub_meta::{DataType, Storage};

/// The insert or update of one row, ready to be sent.
pub(crate) struct Write {
    pub sql: Sql,
    /// What it sets, for explaining a failure.
    pub row: Rows,
    /// The key of the row that an update is for.
    pub key: AnyKey,
}

impl Write {
    pub(crate) fn insert(entity: &EntityInfo, row: Rows) -> Self {
        Self { sql: row.insert_values(entity, 1), row, key: AnyKey::new([]) }
    }

    /// None if the values set no column.
    pub(crate) fn update(
        entity: &EntityInfo,
        key: &AnyKey,
        values: &Values,
        target: Target<'_>,
    ) -> Result<Option<Self>> {
        if let Some(computed) = values.computed.first() {
            return Err(entity
                .blame(computed.attr, Error::invalid("only an update call can compute a value")));
        }
        let (row, dialect) = (Rows::changing(entity, values, target), target.dialect);
        if row.columns.is_empty() {
            return Ok(None);
        }
        let mut sql = Sql::with_capacity(dialect, 256);
        sql.push("UPDATE ").push(entity.write_table.on(dialect));
        for (at, (&column, cell)) in row.columns.iter().zip(&row.cells).enumerate() {
            row.write_column(entity, column, sql.push(if at == 0 { " SET " } else { "," }));
            row.write_cast(entity, column, sql.push("=").bind(cell.clone()));
        }
        write_where(entity, key, target, &mut sql)?;
        Ok(Some(Self { sql, row, key: key.clone() }))
    }

    /// Makes it insert `other`, a row of `entity`, for each row that it writes. `chain` is what
    /// `Values::chained_insert` gave.
    pub(crate) fn and_insert(self, entity: &EntityInfo, mut other: Rows, chain: [&str; 3]) -> Self {
        let [before, between, after] = chain;
        let mut sql = Sql::with_capacity(other.dialect, 1024);
        sql.push(before).append(self.sql).push(between);
        other.write_head(entity, &mut sql);
        let cells = std::mem::take(&mut other.cells);
        other.write_cells(entity, cells.into_iter(), sql.push(" SELECT "));
        sql.push(after);
        Self { sql, ..self }
    }
}

/// Writes ` WHERE` for the row with that key, within the session's partition.
fn write_where(entity: &EntityInfo, key: &AnyKey, target: Target<'_>, sql: &mut Sql) -> Result<()> {
    entity.check_key(key)?;
    let dialect = sql.dialect;
    match key.id() {
        Some(id) => write_id_is(entity, id, sql.push(" WHERE "))?,
        None => write_have(entity, &entity.key_attrs, key, sql.push(" WHERE "))?,
    }
    for (attr, number) in target.partition.into_iter().chain(target.ends.into_iter().flatten()) {
        sql.push(" AND ").push(entity.info(attr).column.on(dialect)).push("=").int(number);
    }
    Ok(())
}

/// Writes the condition that the attributes have the values of `key`, as a select would find them.
pub(crate) fn write_have(
    entity: &EntityInfo,
    attrs: &[AttrId],
    key: &AnyKey,
    sql: &mut Sql,
) -> Result<()> {
    let dialect = sql.dialect;
    for (at, (&attr, value)) in attrs.iter().zip(key.values()).enumerate() {
        let (meta, column) = (entity.meta(attr), entity.info(attr).column.on(dialect));
        let value = entity.operand(attr, value.clone())?;
        sql.push(if at == 0 { "" } else { " AND " });
        if entity.compares_as_stored(attr, dialect) {
            dialect.write_is_among(column, meta, &[value], sql);
            continue;
        }
        sql.wrap(Form::Attribute(meta), Sql::from_text(dialect, column));
        match value {
            Value::DateTime(start) => {
                let end = if meta.data_type == DataType::Date {
                    start + time::SECOND * 86_399
                } else {
                    start
                };
                sql.push(" BETWEEN ")
                    .value(&value, None)
                    .push(" AND ")
                    .bind(dialect.end_of_second(end))
            }
            _ => sql.push("=").value(&value, Some(meta.data_type)),
        };
    }
    Ok(())
}

fn write_id_is(entity: &EntityInfo, id: i64, sql: &mut Sql) -> Result<()> {
    let dialect = sql.dialect;
    match entity.meta(entity.id_attr).storage(dialect.name()) {
        Storage::Computed(text) => {
            for piece in pieces(&format!("({text})")) {
                match piece {
                    Piece::Sql(text) => sql.push(text),
                    Piece::Attribute(name) => {
                        sql.push(entity.info(entity.attr(name)?).column.on(dialect))
                    }
                };
            }
        }
        _ => _ = sql.push(entity.info(entity.id_attr).column.on(dialect)),
    }
    sql.push("=").int(id);
    Ok(())
}

/// Locks a row of the table that is written.
pub(crate) fn lock(entity: &EntityInfo, key: &AnyKey, target: Target<'_>) -> Result<Sql> {
    let mut sql = Sql::from_text(target.dialect, "SELECT 1 FROM ");
    write_where(entity, key, target, sql.push(entity.write_table.on(target.dialect)))?;
    sql.push(target.dialect.row_lock(RowLock::Change).unwrap_or_default());
    Ok(sql)
}

pub(crate) fn delete(entity: &EntityInfo, key: &AnyKey, target: Target<'_>) -> Result<Sql> {
    let mut sql = Sql::from_text(target.dialect, "DELETE FROM ");
    write_where(entity, key, target, sql.push(entity.write_table.on(target.dialect)))?;
    Ok(sql)
}

/// Removes the rows in which each of the attributes has one of its IDs.
pub(crate) fn delete_where(
    entity: &EntityInfo,
    conditions: &[(AttrId, &[i64])],
    dialect: &'static dyn Dialect,
) -> Sql {
    let mut sql =
        Sql::from_text(dialect, format!("DELETE FROM {}", entity.write_table.on(dialect)));
    for (at, (attr, ids)) in conditions.iter().enumerate() {
        sql.push(if at == 0 { " WHERE " } else { " AND " })
            .push(entity.info(*attr).column.on(dialect))
            .in_ids(ids.iter().copied());
    }
    sql
}

/// One `DELETE` for each table. They are for a script, so the keys are written out.
pub(crate) fn deletes_by_table(
    rows: &[(&EntityInfo, AnyKey)],
    dialect: &'static dyn Dialect,
) -> Vec<String> {
    let mut by_id = BTreeMap::<_, Vec<String>>::new();
    let mut by_key = BTreeMap::<_, Vec<String>>::new();
    for (entity, key) in rows {
        let table = entity.write_table.on(dialect);
        match key.id() {
            Some(id) => by_id
                .entry((table, entity.info(entity.id_attr).column.on(dialect)))
                .or_default()
                .push(id.to_string()),
            None => by_key.entry(table).or_default().push(key_in_script(entity, key, dialect)),
        }
    }
    let by_id = by_id
        .into_iter()
        .map(|((table, column), ids)| (table, format!("{column} IN ({})", ids.join(","))));
    let by_key = by_key.into_iter().map(|(table, keys)| (table, keys.join(" OR ")));
    by_id
        .chain(by_key)
        .map(|(table, condition)| format!("DELETE FROM {table} WHERE {condition}"))
        .collect()
}

/// The condition for one row, with each value as the literal that its column holds.
fn key_in_script(entity: &EntityInfo, key: &AnyKey, dialect: &'static dyn Dialect) -> String {
    let parts = entity.key_attrs.iter().zip(key.values()).map(|(&attr, value)| {
        let spelt = match dialect.bind_stored(value, entity.meta(attr)) {
            Bind::Int(Some(number)) => literal(&number.to_string()),
            Bind::Text(Some(text)) => literal(&text),
            Bind::Bytes(Some(bytes)) => dialect.typed_literal(&hex(&bytes), SqlType::Bytes),
            _ => literal(&value.to_string()),
        };
        format!("{}={spelt}", entity.info(attr).column.on(dialect))
    });
    parts.collect::<Vec<_>>().join(" AND ")
}
