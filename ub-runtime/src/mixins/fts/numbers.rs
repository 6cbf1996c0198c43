//! The number of a row's entry in the index. It is the row's ID, or for any other kind of key, one that a
//! side table keeps.

use super::table_of;
use crate::extend::{EntityInfo, Node, QueryWriter, Sql, quote};
use crate::{AnyKey, Result, Tx};

/// Where the numbers for the side table come from.
pub(super) enum Source {
    Ids,
    /// Counts on from this number, far below any ID. A migration needs it, as it cannot draw IDs.
    Counter(i64),
}

/// The name of the side table, if the entity needs one.
pub(super) fn table(entity: &EntityInfo) -> Option<String> {
    (!entity.has_id()).then(|| format!("{}_keys", table_of(entity)))
}

/// `start`, the table, and then `rest`.
fn statement(tx: &Tx, entity: &EntityInfo, start: &str, rest: &str) -> Result<Sql> {
    let table = quote(&table(entity).unwrap_or_default());
    Ok(tx.raw().spelling(entity)?.sql(format!("{start} {table} {rest}")))
}

/// The number for a row that has no entry.
pub(super) fn give(tx: &Tx, entity: &EntityInfo, key: &AnyKey, source: &mut Source) -> Result<i64> {
    if let Some(id) = key.id() {
        return Ok(id);
    }
    let number = match source {
        Source::Ids => tx.raw().next_id()?,
        Source::Counter(last) => {
            *last += 1;
            *last
        }
    };
    let mut insert = statement(tx, entity, "INSERT INTO", "(row_key, number) VALUES (")?;
    tx.raw().execute(entity, insert.string(key.to_string()).push(",").int(number).push(")"))?;
    Ok(number)
}

pub(super) fn find(tx: &Tx, entity: &EntityInfo, key: &AnyKey) -> Result<Option<i64>> {
    if let Some(id) = key.id() {
        return Ok(Some(id));
    }
    let mut select = statement(tx, entity, "SELECT number FROM", "WHERE row_key=")?;
    Ok(tx
        .raw()
        .rows(entity, select.string(key.to_string()))?
        .concat()
        .pop()
        .and_then(|own| own.as_i64()))
}

/// As [`find`], for an entry that is about to be removed.
pub(super) fn take(tx: &Tx, entity: &EntityInfo, key: &AnyKey) -> Result<Option<i64>> {
    let found = find(tx, entity, key)?;
    if let Some(number) = found.filter(|_| !entity.has_id()) {
        tx.raw()
            .execute(entity, statement(tx, entity, "DELETE FROM", "WHERE number=")?.int(number))?;
    }
    Ok(found)
}

/// Empties the side table, and gives the source to fill it from.
pub(super) fn clear(tx: &Tx, entity: &EntityInfo) -> Result<Source> {
    if !entity.has_id() {
        tx.raw().execute(entity, &statement(tx, entity, "DELETE FROM", "")?)?;
    }
    Ok(Source::Counter(0))
}

/// Writes the number of the query's current row.
pub(super) fn write(
    writer: &mut dyn QueryWriter,
    entity: &EntityInfo,
    out: &mut Sql,
) -> Result<()> {
    let Some(table) = table(entity) else {
        return writer.write_value(&Node::attr(entity.id_attr), out);
    };
    out.push(&format!("(SELECT number FROM {} WHERE row_key=", quote(&table)));
    writer.write_value(&Node::key_text(entity, Node::attr), out)?;
    out.push(")");
    Ok(())
}
