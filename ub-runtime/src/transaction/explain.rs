//! Finds out what a violated constraint is about.

use super::Transaction;
use crate::driver::Sql;
use crate::error::Cause;
use crate::schema::{AttrId, EntityId, EntityInfo, catalogue_name};
use crate::sql::Rows;
use crate::{Error, ErrorKind};
use ub_meta::Dialect;

/// Says which attribute a failed write of `rows` is about.
pub(super) fn failed_write(tx: &Transaction, rows: &Rows, error: Error) -> Error {
    let entity = &tx.schema()[rows.entity];
    let error = name_columns(entity, rows.dialect, error);
    if error.kind() != ErrorKind::Reference || error.attribute().is_some() {
        return error;
    }
    // SQLite does not say which reference it was.
    let dangles = |(attr, ids): &(AttrId, Vec<i64>)| {
        let Some(target) = entity.info(*attr).target.map(|target| &tx.schema()[target]) else {
            return false;
        };
        let mut sql = Sql::from_text(rows.dialect, "SELECT 1 FROM json_each(");
        sql.string(serde_json::Value::from(&ids[..]).to_string())
            .push(") WHERE NOT EXISTS (SELECT 1 FROM ");
        sql.push(target.read_table.on(rows.dialect))
            .push(" t WHERE t.")
            .push(target.info(target.id_attr).column.on(rows.dialect));
        finds(tx, entity, sql.push("=json_each.value) LIMIT 1"))
    };
    match rows.references(entity).into_iter().find(dangles) {
        Some((attr, _)) => entity.blame(attr, error),
        None => error,
    }
}

/// Says which entity still refers to a row that could not be removed.
pub(super) fn failed_delete(
    tx: &Transaction,
    entity: &EntityInfo,
    id: i64,
    dialect: Dialect,
    mut error: Error,
) -> Error {
    if error.kind() != ErrorKind::Reference {
        return error.in_entity(&entity.name);
    }
    let table =
        if let Some(Cause::Constraint { table, .. }) = error.take_cause() { table } else { None };
    let refers = |&&(other, attr): &&(EntityId, AttrId)| {
        let other = &tx.schema()[other];
        let mut sql = Sql::from_text(
            dialect,
            format!("SELECT 1 FROM {} t WHERE t.", other.write_table.on(dialect)),
        );
        sql.push(other.info(attr).column.on(dialect)).push("=").int(id).push(" LIMIT 1");
        table == Some(catalogue_name(other.exec_table(dialect), dialect)) || finds(tx, entity, &sql)
    };
    let who = entity
        .referrers
        .iter()
        .find(refers)
        .map(|(other, _)| format!("`{}`", tx.schema()[*other].name));
    let who = who.unwrap_or_else(|| "another table".into());
    error.reworded(|_| format!("rows of {who} refer to the row {id}")).in_entity(&entity.name)
}

/// Whether a query that looks for the cause of an error finds a row. PostgreSQL names the cause
/// itself, and answers nothing after an error.
fn finds(tx: &Transaction, entity: &EntityInfo, sql: &Sql) -> bool {
    !sql.is_postgres() && tx.rows(entity.connection, sql).is_ok_and(|rows| !rows.is_empty())
}

fn name_columns(entity: &EntityInfo, dialect: Dialect, mut error: Error) -> Error {
    let Some(Cause::Constraint { columns, .. }) = error.cause().cloned() else {
        return error.in_entity(&entity.name);
    };
    error.take_cause();
    let attribute_of = |column: &String| {
        entity.attributes.iter().find(|one| {
            let own = one.column(dialect).map(|own| catalogue_name(own, dialect).to_lowercase());
            let column = column.to_lowercase();
            let suffix = own.and_then(|own| column.strip_prefix(&own));
            suffix.is_some_and(|suffix| {
                suffix.is_empty()
                    || (one.is_multi_lang
                        && entity.langs().any(|lang| suffix == format!("_{lang}")))
            })
        })
    };
    let all: Vec<_> = columns.iter().filter_map(attribute_of).collect();
    let declared: Vec<&str> =
        all.iter().filter(|one| one.added_by.is_none()).map(|one| one.name.as_str()).collect();
    if let [_, others @ ..] = &declared[..]
        && !others.is_empty()
    {
        error =
            error.reworded(|message| format!("{message} together with `{}`", others.join("`, `")));
    }
    match declared.first().copied().or(all.first().map(|one| one.name.as_str())) {
        Some(name) => error.in_entity(&entity.name).in_attribute(name),
        None => error.in_entity(&entity.name),
    }
}
