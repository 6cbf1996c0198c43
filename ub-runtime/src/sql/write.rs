//! The statements that write or lock one row.

use super::{Rows, Target};
use crate::Result;
use crate::driver::dialect::RowLock;
use crate::driver::{Dialect, Sql};
use crate::schema::{AttrId, EntityInfo, Values};
use std::collections::BTreeMap;
use ub_meta::__private::{Piece, pieces};
use ub_meta::Storage;

/// The insert or update of one row, ready to be sent.
pub(crate) struct Write {
    pub sql: Sql,
    /// What it sets, for explaining a failure.
    pub row: Rows,
    pub id: i64,
}

impl Write {
    pub(crate) fn insert(entity: &EntityInfo, id: i64, row: Rows) -> Self {
        Self { sql: row.insert_values(entity, 1), row, id }
    }

    /// None if the values set no column.
    pub(crate) fn update(
        entity: &EntityInfo,
        id: i64,
        values: &Values,
        target: Target<'_>,
    ) -> Result<Option<Self>> {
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
        write_where(entity, id, target, &mut sql)?;
        Ok(Some(Self { sql, row, id }))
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

/// Writes ` WHERE` for the row with that ID, within the session's partition.
fn write_where(entity: &EntityInfo, id: i64, target: Target<'_>, sql: &mut Sql) -> Result<()> {
    let dialect = sql.dialect;
    sql.push(" WHERE ");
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
    for (attr, number) in target.partition.into_iter().chain(target.ends.into_iter().flatten()) {
        sql.push(" AND ").push(entity.info(attr).column.on(dialect)).push("=").int(number);
    }
    Ok(())
}

/// Locks a row of the table that is written.
pub(crate) fn lock(entity: &EntityInfo, id: i64, target: Target<'_>) -> Result<Sql> {
    let mut sql = Sql::from_text(target.dialect, "SELECT 1 FROM ");
    write_where(entity, id, target, sql.push(entity.write_table.on(target.dialect)))?;
    sql.push(target.dialect.row_lock(RowLock::Change).unwrap_or_default());
    Ok(sql)
}

pub(crate) fn delete(entity: &EntityInfo, id: i64, target: Target<'_>) -> Result<Sql> {
    let mut sql = Sql::from_text(target.dialect, "DELETE FROM ");
    write_where(entity, id, target, sql.push(entity.write_table.on(target.dialect)))?;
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

/// One `DELETE` for each table. They are for a script, so the IDs are written out.
pub(crate) fn deletes_by_table(rows: &[(&EntityInfo, i64)], dialect: &dyn Dialect) -> Vec<String> {
    let mut tables = BTreeMap::<_, Vec<String>>::new();
    for (entity, id) in rows {
        let place =
            (entity.write_table.on(dialect), entity.info(entity.id_attr).column.on(dialect));
        tables.entry(place).or_default().push(id.to_string());
    }
    let deletes = tables.into_iter().map(|((table, column), ids)| {
        format!("DELETE FROM {table} WHERE {column} IN ({})", ids.join(","))
    });
    deletes.collect()
}
