//! Finds the rows of a cascade that must be deleted before a given one.

use super::progress::{Doomed, Progress, Row};
use super::{can_let_go, cascades, has_foreign_key, has_no_ids};
use crate::extend::{AttrId, EntityInfo, Node, Schema};
use crate::{AnyKey, Result, Tx, Value};
use std::collections::HashSet;

/// Below this many deletes inside each other, children are deleted before their parent's call begins.
/// Calls cannot nest without end, and a thread of replies can be of any depth.
const MOST_NESTED: usize = 16;

/// The rows to delete before `doomed`. A row that refers to it may be deep in another branch of the
/// cascade. That branch is then deleted from its top, so that each handler on the way has its say.
pub(super) fn before(tx: &Tx, progress: &Progress, doomed: &Doomed) -> Result<Vec<Doomed>> {
    let (schema, (entity, key), mut earlier) = (tx.schema(), &doomed.row, Vec::new());
    let is_deep = progress.depth() >= MOST_NESTED;
    for target in family(schema, &schema[*entity]) {
        let is_removed = doomed.is_for_good || !target.facts.deletes_softly;
        for &(other, attr) in &target.referrers {
            let other = &schema[other];
            if cascades(other, attr, is_removed) {
                // Whether the children of a version go depends on the other versions.
                if is_deep && target.record.is_none() && !has_no_ids(other) {
                    let is_for_good = is_removed
                        && has_foreign_key(other, attr, target)
                        && !can_let_go(other, attr);
                    let children = referring(tx, other, attr, key, is_for_good)?;
                    earlier.extend(children.into_iter().map(|row| Doomed { row, is_for_good }));
                }
            } else if family(schema, other).any(|one| owners(one).next().is_some()) {
                for row in referring(tx, other, attr, key, is_removed)? {
                    earlier.extend(top_of_branch(tx, progress, row)?);
                }
            }
        }
    }
    Ok(earlier)
}

/// Whether the delete that is running has deleted the row, or is going to.
pub(in super::super::super) fn is_being_deleted(
    tx: &Tx,
    entity: &EntityInfo,
    key: &AnyKey,
) -> Result<bool> {
    let progress = tx.local::<Progress>();
    Ok(progress.depth() > 0
        && (family(tx.schema(), entity).any(|one| progress.has_come_to(&(one.id, key.clone())))
            || top_of_branch(tx, &progress, (entity.id, key.clone()))?.is_some()))
}

/// The rows of `entity` whose reference `attr` has that key. Those of other tenants are not the cascade's.
pub(super) fn referring(
    tx: &Tx,
    entity: &EntityInfo,
    attr: AttrId,
    key: &AnyKey,
    with_deleted: bool,
) -> Result<Vec<Row>> {
    if !entity.facts.is_stored || entity.has_no_key() || !entity.meta(attr).joins_on_key() {
        return Ok(Vec::new());
    }
    let query = tx
        .query(entity)
        .filtered(Node::has_key(&entity.holders(attr), key).and(tx.raw().in_partition(entity)));
    let query = if with_deleted { query } else { query.live(entity) };
    Ok(tx.raw().select_keys(query)?.into_iter().map(|own| (entity.id, own)).collect())
}

/// The entities that can have a row with the same ID, which is deleted with this one's.
fn family<'s>(schema: &'s Schema, entity: &'s EntityInfo) -> impl Iterator<Item = &'s EntityInfo> {
    let mut below = vec![entity];
    let mut done = 0;
    while let Some(&one) = below.get(done) {
        below.extend(one.children.iter().map(|&child| &schema[child]));
        done += 1;
    }
    schema.lineage(entity).chain(below.into_iter().skip(1))
}

/// The references by which a row can be deleted with another.
fn owners(entity: &EntityInfo) -> impl Iterator<Item = AttrId> {
    entity.attr_ids().filter(|&attr| {
        entity.info(attr).link.is_none()
            && entity.info(attr).target.is_some()
            && cascades(entity, attr, true)
    })
}

/// Goes up from `row` to the rows that it would be deleted with, until it meets a child of one that
/// is being deleted.
fn top_of_branch(tx: &Tx, progress: &Progress, row: Row) -> Result<Option<Doomed>> {
    let schema = tx.schema();
    let (mut open, mut seen) = (vec![row.clone()], HashSet::from([row]));
    while let Some((own, row_key)) = open.pop() {
        for entity in family(schema, &schema[own]) {
            let holders = owners(entity).flat_map(|attr| entity.holders(attr)).map(Node::attr);
            if owners(entity).next().is_none() {
                continue;
            }
            let rows = tx.raw().select(tx.query(entity).by_key(&row_key).selecting(holders))?;
            let mut cells = rows.into_iter().flatten().peekable();
            let mut attrs = Vec::from_iter(owners(entity)).into_iter().cycle();
            while cells.peek().is_some()
                && let Some(attr) = attrs.next()
            {
                let key = AnyKey::new(cells.by_ref().take(entity.holders(attr).len()));
                if key.values().iter().any(Value::is_null) {
                    continue;
                }
                match progress.dooms(entity.id, attr, &key) {
                    Some(_) if has_no_ids(entity) => {}
                    Some(is_for_good) => {
                        return Ok(Some(Doomed { row: (entity.id, row_key), is_for_good }));
                    }
                    None => open.extend(
                        targets(tx, entity, attr, &key)?
                            .into_iter()
                            .filter(|row| seen.insert(row.clone())),
                    ),
                }
            }
        }
    }
    Ok(None)
}

/// The rows that a reference with that value leads to.
fn targets(tx: &Tx, entity: &EntityInfo, attr: AttrId, key: &AnyKey) -> Result<Vec<Row>> {
    let target = entity.info(attr).target.map(|target| &tx.schema()[target]);
    let Some(target) = target.filter(|target| target.facts.is_stored) else {
        return Ok(Vec::new());
    };
    if entity.meta(attr).joins_on_key() {
        return Ok(vec![(target.id, target.key_of(key.values()))]);
    }
    let query = tx.query(target).filtered(Node::has_key(&entity.joined(attr, target)?, key));
    Ok(tx.raw().select_keys(query)?.into_iter().map(|own| (target.id, own)).collect())
}
