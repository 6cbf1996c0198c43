//! Makes up rows for any entity from its metadata.

use serde_json::{Map, Value as Json, json};
use std::sync::atomic::{AtomicI64, Ordering};
use ub_meta::mixins::Unity;
use ub_meta::{Attribute, DataType, Dialect, Entity};
use ub_runtime::{Result, Tx};

pub type Row = Map<String, Json>;

fn required_references(child: &Entity) -> usize {
    child.attributes.iter().filter(|one| !one.allow_null && one.associated_entity.is_some()).count()
}

/// The entity to insert into. A unity parent gets its rows only through a child.
fn writable<'a>(tx: &'a Tx, entity: &'a Entity, chain: &[&str]) -> &'a Entity {
    let is_child =
        |other: &&Entity| other.mixin::<Unity>().is_some_and(|unity| unity.entity == entity.name);
    let children = tx
        .db()
        .domain()
        .entities
        .iter()
        .filter(is_child)
        .filter(|child| !chain.contains(&&*child.name));
    children
        .min_by_key(|child| required_references(child))
        .map_or(entity, |child| writable(tx, child, chain))
}

fn made_up(tx: &Tx, attribute: &Attribute, chain: &[&str]) -> Result<Json> {
    static NEXT: AtomicI64 = AtomicI64::new(100);
    let n = NEXT.fetch_add(1, Ordering::Relaxed);
    Ok(match attribute.data_type {
        _ if attribute.name == "model" => json!(tx.db().domain().models[0].name),
        DataType::Entity => {
            json!(insert_in(tx, attribute.associated_entity.as_ref().unwrap(), Row::new(), chain)?)
        }
        DataType::Date | DataType::DateTime => json!("2021-03-04T00:00:00Z"),
        DataType::Boolean => json!(0),
        DataType::Blob => json!("AAEC"),
        DataType::Json => json!({"n": n}),
        kind if kind.is_text() || kind == DataType::Enum => {
            let letters = std::iter::successors(Some(n), |n| Some(n / 26).filter(|&n| n > 0))
                .map(|n| char::from(b'a' + (n % 26) as u8));
            json!(letters.take(attribute.size.unwrap_or(9) as usize).collect::<String>())
        }
        _ => json!(n),
    })
}

/// Makes sure that every row that `row` refers to exists.
pub fn referenced(tx: &Tx, entity: &str, row: &mut Row) -> Result<()> {
    let entity = tx.db().domain().entity(entity).unwrap();
    for (name, value) in row.iter_mut().filter(|(name, _)| *name != "ID") {
        let Some(target) = entity.attribute(name).and_then(|one| one.associated_entity.as_ref())
        else {
            continue;
        };
        match value.as_i64() {
            Some(id) => *value = json!(ensure(tx, target, id, Row::new())?),
            None => {
                let mut ids =
                    value.as_str().unwrap_or_default().split(',').filter_map(|id| id.parse().ok());
                ids.try_for_each(|id| ensure(tx, target, id, Row::new()).map(drop))?;
            }
        }
    }
    Ok(())
}

/// Gives the ID of a row that exists: `id`, unless that is taken or not the caller's to choose.
pub fn ensure(tx: &Tx, entity: &str, id: i64, row: Row) -> Result<i64> {
    if tx.repo(entity)?.attrs_named(["ID"]).select_by_id(tx, ub_runtime::Id::new(id))?.is_some() {
        return Ok(id);
    }
    let with_id = row.clone().into_iter().chain([("ID".into(), json!(id))]).collect();
    tx.savepoint(|tx| insert(tx, entity, with_id)).or_else(|_| insert(tx, entity, row))
}

/// Inserts `row`, with made-up values for what it lacks and the entity requires.
pub fn insert(tx: &Tx, entity: &str, row: Row) -> Result<i64> {
    insert_in(tx, entity, row, &[])
}

/// Whether an insert that lacks the attribute gets a made-up value for it.
fn is_wanted(one: &Attribute) -> bool {
    let is_required = !one.allow_null && one.default_value.is_none();
    let is_short_text = one.data_type == DataType::String && one.size > Some(8);
    (is_required || is_short_text) && one.added_by.is_none() && one.name != "ID"
}

/// `chain` has the entities whose rows wait for this one.
fn insert_in(tx: &Tx, entity: &str, mut row: Row, chain: &[&str]) -> Result<i64> {
    let entity = writable(tx, tx.db().domain().entity(entity).unwrap(), chain);
    let chain = [chain, &[&*entity.name]].concat();
    row.retain(|name, _| entity.attribute(name).is_some());
    referenced(tx, &entity.name, &mut row)?;
    for attribute in entity
        .attributes
        .iter()
        .filter(|one| is_wanted(one))
        .filter(|one| entity.is_in_row(one) && !one.is_computed())
    {
        let column = |one: &Attribute| one.column(Dialect::Sqlite).map(str::to_owned);
        if !row.keys().any(|name| entity.attribute(name).and_then(column) == column(attribute)) {
            row.insert(attribute.name.clone(), made_up(tx, attribute, &chain)?);
        }
    }
    let response =
        tx.ubql(json!({"entity": entity.name, "method": "insert", "execParams": row}))?;
    Ok(response["execParams"]["ID"].as_i64().unwrap())
}
