//! Finds out what a violated constraint is about.

use super::Transaction;
use crate::catalogue::SqlType;
use crate::driver::{Dialect, Sql};
use crate::error::Cause;
use crate::schema::{AttrId, EntityInfo};
use crate::sql::Rows;
use crate::sql::write::write_have;
use crate::{AnyKey, Error, ErrorKind};
use std::collections::BTreeSet;
use ub_meta::Attribute;

/// Says which attribute a failed write of `rows` is about.
pub(super) fn failed_write(tx: &Transaction, rows: &Rows, error: Error) -> Error {
    let entity = &tx.schema()[rows.entity];
    let error = match error.cause() {
        Some(Cause::TooLongForIndex) => {
            let indexed = rows.texts().filter(|&(attr, _)| is_indexed(entity, attr));
            return blame(entity, indexed.max_by_key(|(_, text)| text.len()), error);
        }
        Some(&Cause::Unencodable(Some(character))) => {
            return blame(entity, rows.texts().find(|(_, text)| text.contains(character)), error);
        }
        Some(Cause::ConstraintOfType) => {
            tx.refused.replace(Some(rows.part(0..rows.len().min(1))));
            return error.in_entity(&entity.name);
        }
        _ => name_columns(entity, rows.dialect, error),
    };
    if error.kind() == ErrorKind::Value && error.attribute().is_none() {
        return too_wide(entity, rows).unwrap_or_else(|| {
            match of_named_type(entity, rows, &error) {
                Some(attr) => entity.blame(attr, error),
                None => error,
            }
        });
    }
    if error.kind() == ErrorKind::Unique && error.attribute().is_none_or(|name| name == "ID") {
        tx.forget_taken_ids(entity);
    }
    if error.kind() != ErrorKind::Reference || error.attribute().is_some() {
        return error;
    }
    // The database has not said which reference it was.
    let mut references = rows.references(entity).into_iter();
    let by_id = references.find(|(attr, ids)| dangles(tx, entity, *attr, ids, rows.dialect));
    let by_key = || entity.attr_ids().find(|&attr| key_dangles(tx, rows, attr).unwrap_or(false));
    match by_id.map(|(attr, _)| attr).or_else(by_key) {
        Some(attr) => entity.blame(attr, error),
        None => error,
    }
}

/// Whether the first row gives a key for `attr` that its target lacks. None if it gives none.
fn key_dangles(tx: &Transaction, rows: &Rows, attr: AttrId) -> Option<bool> {
    let (entity, dialect) = (&tx.schema()[rows.entity], rows.dialect);
    let target = &tx.schema()[entity.meta(attr).keyed.and(entity.info(attr).target)?];
    let (mut is_given, mut is_found) =
        (Sql::from_text(dialect, "SELECT 1 WHERE "), Sql::new(dialect));
    for (holder, joined) in entity.holders(attr).into_iter().zip(entity.joined(attr, target).ok()?)
    {
        let cell = rows.first(holder)?;
        is_given.bind(cell.clone()).push(" IS NOT NULL AND ");
        is_found
            .push(" AND ")
            .push(target.info(joined).column.on(dialect))
            .push("=")
            .bind(cell.clone());
    }
    is_given
        .push(&format!("NOT EXISTS (SELECT 1 FROM {} WHERE 1=1", target.read_table.on(dialect)));
    Some(finds(tx, entity, is_given.append(is_found).push(")")))
}

/// The error for a number that its column has too few bits for. The database does not say which it was.
fn too_wide(entity: &EntityInfo, rows: &Rows) -> Option<Error> {
    rows.whole_numbers().filter(|_| !rows.dialect.has_loose_types()).find_map(|(attr, number)| {
        let declared = entity.meta(attr).column_type.as_ref()?;
        let SqlType::Integer(bits) = SqlType::parse(declared) else { return None };
        let is_ours = entity.is_id_attr(attr) && entity.generated_id().is_none();
        let advice = if is_ours {
            "; give each new row an ID that does, or make the ID `generated`"
        } else {
            ""
        };
        let problem = format!("the number does not fit its column's type, `{declared}`{advice}");
        (!matches!(number >> (bits - 1), 0 | -1)).then(|| entity.blame(attr, Error::value(problem)))
    })
}

/// The one written attribute whose column has a type that the database names in its error.
fn of_named_type(entity: &EntityInfo, rows: &Rows, error: &Error) -> Option<AttrId> {
    let report =
        std::error::Error::source(error).filter(|_| !rows.dialect.has_loose_types())?.to_string();
    let words: Vec<&str> = report.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let mut named = entity.attr_ids().filter(|&attr| {
        let declared = entity.meta(attr).column_type.as_deref().unwrap_or_default();
        let name = declared
            .trim_end_matches("[]")
            .rsplit('.')
            .next()
            .unwrap_or_default()
            .trim_matches('"');
        !name.is_empty() && words.contains(&name) && rows.first(attr).is_some()
    });
    named.next().filter(|_| named.next().is_none())
}

fn blame(entity: &EntityInfo, text: Option<(AttrId, &str)>, error: Error) -> Error {
    match text {
        Some((attr, _)) => entity.blame(attr, error),
        None => error.in_entity(&entity.name),
    }
}

fn is_indexed(entity: &EntityInfo, attr: AttrId) -> bool {
    let own = entity.meta(attr);
    let of_extensions =
        entity.db_extensions.values().filter_map(|one| Some(&one.definition.as_ref()?.keys));
    let mut keys = entity.db_keys.values().chain(of_extensions).flat_map(|keys| &keys.0);
    own.is_unique || keys.any(|key| key.attribute == own.name)
}

/// Names the attribute of a constraint that the database gave only the name of, as it does under row
/// security. The failed statement must have been undone.
pub(super) fn look_up_constraint(tx: &Transaction, mut error: Error) -> Error {
    if error.cause() == Some(&Cause::ConstraintOfType)
        && let Some(row) = tx.refused.take()
    {
        error.take_cause();
        return match refused_by_type(tx, &row) {
            Some(attr) => tx.schema()[row.entity].blame(attr, error),
            None => error,
        };
    }
    let Some(Cause::ConstraintName(entity, name)) = error.cause().cloned() else { return error };
    error.take_cause();
    let entity = &tx.schema()[entity];
    let Ok(dialect) = tx.dialect_of(entity.connection) else { return error };
    let query = dialect.columns_of_constraint(entity.write_table.on(dialect), &name);
    let rows = query.and_then(|sql| tx.rows(entity.connection, &Sql::from_text(dialect, sql)).ok());
    let columns = rows.iter().flatten().map(|row| row[0].to_string()).collect();
    name_columns(
        entity,
        dialect,
        error.with_cause(Cause::Constraint { table: None, name: None, columns }),
    )
}

/// The first attribute whose value cannot be cast to its column's type. Several may have the same type.
fn refused_by_type(tx: &Transaction, row: &Rows) -> Option<AttrId> {
    let (entity, dialect) = (&tx.schema()[row.entity], row.dialect);
    let query = dialect.find_constrained_types(entity.write_table.on(dialect))?;
    let columns = tx.rows(entity.connection, &Sql::from_text(dialect, query)).ok()?;
    columns.iter().find_map(|column| {
        let meta = attribute_in(entity, column.first()?.as_str()?, dialect)?;
        let attr = entity.twins(entity.find(&meta.name)?).find(|&own| row.first(own).is_some())?;
        let mut cast = Sql::from_text(dialect, "SELECT CAST(");
        dialect.write_column_cast(meta, cast.bind(row.first(attr)?.clone()));
        cast.push(&format!(" AS {}) IS NULL", column.get(1)?));
        let error = tx.frame(|| tx.rows(entity.connection, &cast)).err()?;
        (error.cause() == Some(&Cause::ConstraintOfType)).then_some(attr)
    })
}

/// Whether the target of a reference lacks any of these IDs.
fn dangles(
    tx: &Transaction,
    entity: &EntityInfo,
    attr: AttrId,
    ids: &[i64],
    dialect: &'static dyn Dialect,
) -> bool {
    let Some(target) = entity.info(attr).target.map(|target| &tx.schema()[target]) else {
        return false;
    };
    let (table, id) =
        (target.read_table.on(dialect), target.info(target.id_attr).column.on(dialect));
    let ids: BTreeSet<i64> = ids.iter().copied().collect();
    let mut sql = Sql::from_text(
        dialect,
        format!("SELECT 1 WHERE (SELECT COUNT(DISTINCT t.{id}) FROM {table} t WHERE t.{id}"),
    );
    sql.in_ids(ids.iter().copied()).push(")<").int(ids.len() as i64);
    finds(tx, entity, &sql)
}

/// Says which entity still refers to a row that could not be removed.
pub(super) fn failed_delete(
    tx: &Transaction,
    entity: &EntityInfo,
    key: &AnyKey,
    dialect: &'static dyn Dialect,
    mut error: Error,
) -> Error {
    if error.kind() != ErrorKind::Reference {
        return error.in_entity(&entity.name);
    }
    let table =
        if let Some(Cause::Constraint { table, .. }) = error.take_cause() { table } else { None };
    let who = entity.referrers.iter().find_map(|&(other, attr)| {
        let other = &tx.schema()[other];
        let is_named = table == Some(dialect.catalogue_name(other.exec_table(dialect.name())));
        (is_named
            || referring_row(other, attr, key, dialect).is_some_and(|sql| finds(tx, entity, &sql)))
        .then(|| format!("`{}`", other.name))
    });
    let who = who.unwrap_or_else(|| "another table".into());
    error.reworded(|_| format!("rows of {who} refer to the row {key}")).in_entity(&entity.name)
}

/// The query for a row of `entity` whose reference `attr` has that key.
fn referring_row(
    entity: &EntityInfo,
    attr: AttrId,
    key: &AnyKey,
    dialect: &'static dyn Dialect,
) -> Option<Sql> {
    let mut sql =
        Sql::from_text(dialect, format!("SELECT 1 FROM {} WHERE ", entity.write_table.on(dialect)));
    write_have(entity, &entity.holders(attr), key, &mut sql).ok()?;
    sql.push(" LIMIT 1");
    Some(sql)
}

/// Whether a query that looks for the cause of an error finds a row. A database that stops on an
/// error would answer nothing now, and has named the cause itself.
fn finds(tx: &Transaction, entity: &EntityInfo, sql: &Sql) -> bool {
    !sql.dialect.stops_on_error()
        && tx.rows(entity.connection, sql).is_ok_and(|rows| !rows.is_empty())
}

fn name_columns(entity: &EntityInfo, dialect: &'static dyn Dialect, mut error: Error) -> Error {
    let Some(Cause::Constraint { columns, name, .. }) = error.cause().cloned() else {
        return error.in_entity(&entity.name);
    };
    error.take_cause();
    if let Some(name) = name.filter(|_| columns.is_empty()) {
        return error.in_entity(&entity.name).with_cause(Cause::ConstraintName(entity.id, name));
    }
    let all: Vec<_> =
        columns.iter().filter_map(|column| attribute_in(entity, column, dialect)).collect();
    let is_held = |own: &&Attribute| {
        own.via.len() == all.len() && all.iter().all(|holder| own.via.contains(&holder.name))
    };
    if let Some(reference) = entity.attributes.iter().find(is_held)
        && all.len() > 1
        && error.kind() == ErrorKind::Reference
    {
        return error.in_entity(&entity.name).in_attribute(&reference.name);
    }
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

/// The attribute that is stored in a column, in any of its languages.
fn attribute_in<'a>(
    entity: &'a EntityInfo,
    column: &str,
    dialect: &dyn Dialect,
) -> Option<&'a Attribute> {
    let column = column.to_lowercase();
    entity.attributes.iter().find(|attribute| {
        let own =
            attribute.column(dialect.name()).map(|own| dialect.catalogue_name(own).to_lowercase());
        match own.and_then(|own| column.strip_prefix(&own)) {
            Some("") => true,
            Some(suffix) => {
                attribute.is_multi_lang && entity.langs().any(|lang| suffix == format!("_{lang}"))
            }
            None => false,
        }
    })
}
