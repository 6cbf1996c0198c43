//! Brings a softly deleted row back, with the rows that its delete cascaded to.
//!
//! Those have the same time of deletion, to the microsecond. Each comes back by an update of its own, so
//! its handlers and mixins run. A row stays deleted while another that it depends on does.

use super::Deletion;
use super::cascade::{cascades, has_no_ids, keys_of};
use super::references::deleted_among;
use crate::extend::{AttrId, CallState, EntityId, EntityInfo, Node, Origin, Values, time};
use crate::{AnyKey, Call, Error, ErrorKind, Result, Tx, Value};
use chrono::{DateTime, Utc};
use std::collections::{HashSet, VecDeque};

type Row = (EntityId, AnyKey);

/// Kept with the update of a row that another's brings back. That one also brings back what this finds,
/// so a chain of any length needs no deep stack.
#[derive(Default)]
struct Inner(Option<Vec<Row>>);

/// Checks that the row is deleted, and gives the update its values.
pub(super) fn prepare(
    ctx: &mut Call<'_>,
    deletion: Option<&Deletion>,
    old: &[Value],
) -> Result<()> {
    let is_deleted =
        |own: &&Deletion| old[usize::from(own.at)].as_date_time().is_some_and(|at| at < time::MAX);
    let Some(deletion) = deletion.filter(is_deleted) else {
        let problem = format!("the row {} is not deleted", ctx.row_key());
        return Err(Error::new(ErrorKind::NotFound, problem).in_entity(&ctx.info().name));
    };
    let values = &mut ctx.state_mut().values;
    values.set(deletion.at, time::MAX);
    values.set(deletion.by, Value::Null);
    Ok(())
}

pub(super) fn write(ctx: &mut Call<'_>, deletion: &Deletion) -> Result<()> {
    let own = ctx.own_row().selecting([Node::attr(deletion.at).exact_time()]);
    let deleted_at = ctx.tx().raw().select(own)?.concat().first().and_then(Value::as_date_time);
    ctx.update_row()?;
    let children = deleted_with(ctx, deleted_at)?;
    match &mut ctx.state_mut().local::<Inner>().0 {
        Some(found) => *found = children,
        // In a circle, a row that this one depends on is among those.
        None => restore_all(ctx, children)?,
    }
    check_targets(ctx)
}

/// The rows that refer to the call's row by a cascade, and were deleted at that time.
fn deleted_with(ctx: &Call<'_>, time: Option<DateTime<Utc>>) -> Result<Vec<Row>> {
    let (tx, parent, mut rows) = (ctx.tx(), ctx.info(), Vec::new());
    for &(child, attr) in &parent.referrers {
        let child = &tx.schema()[child];
        if cascades(child, attr, false) && !has_no_ids(child) {
            let refers = Node::has_any_key(
                &child.holders(attr),
                &keys_of(ctx, &child.joined(attr, parent)?)?,
            );
            add_deleted(tx, child, refers, time, &mut rows)?;
        }
    }
    Ok(rows)
}

/// A row of a unity parent stands for its child's, which brings it back in turn.
fn add_deleted(
    tx: &Tx,
    entity: &EntityInfo,
    condition: Node,
    time: Option<DateTime<Utc>>,
    rows: &mut Vec<Row>,
) -> Result<()> {
    let query = tx.query(entity).filtered(condition.and(tx.raw().in_partition(entity)));
    for child in entity.children.iter().map(|&child| &tx.schema()[child]) {
        let ids = query.clone().unfiltered().selecting([Node::attr(entity.id_attr)]);
        let names =
            [child.id_attr].into_iter().chain(child.record.filter(|_| entity.record.is_none()));
        add_deleted(
            tx,
            child,
            names.map(|attr| Node::attr(attr).in_query(ids.clone())).fold(Node::FALSE, Node::or),
            time,
            rows,
        )?;
    }
    let Some(deleted_at) =
        entity.deleted_at.filter(|_| entity.facts.deletes_softly && entity.children.is_empty())
    else {
        return Ok(());
    };
    let key = entity.key_attrs.iter().copied().map(Node::attr);
    let query =
        query.filtered(Node::is_live(deleted_at).negated()).ordered_by(Node::attr(entity.id_attr));
    for row in tx.raw().select(query.selecting(key.chain([Node::attr(deleted_at).exact_time()])))? {
        if row.last().and_then(Value::as_date_time) == time {
            rows.push((entity.id, entity.key_of(&row)));
        }
    }
    Ok(())
}

/// A row that has to wait for another is tried again, for as long as others come back.
fn restore_all(ctx: &Call<'_>, rows: Vec<Row>) -> Result<()> {
    let mut seen: HashSet<Row> = HashSet::new();
    let mut open: VecDeque<Row> = rows.into_iter().filter(|row| seen.insert(row.clone())).collect();
    let (mut waiting, mut has_gained) = (Vec::new(), false);
    while let Some(row) = open.pop_front() {
        match restore(ctx, &row, Inner(Some(Vec::new())))? {
            Some(found) => {
                open.extend(found.into_iter().filter(|row| seen.insert(row.clone())));
                has_gained = true;
            }
            None => waiting.push(row),
        }
        if open.is_empty() && std::mem::take(&mut has_gained) {
            open.extend(waiting.drain(..).rev());
        }
    }
    // What is left depends on a row that stays deleted, or is in a circle.
    waiting.iter().try_for_each(|row| restore(ctx, row, Inner(None)).map(drop))
}

/// Gives the rows that were deleted with it, or nothing if a row that it depends on is still deleted.
fn restore(ctx: &Call<'_>, (entity, key): &Row, inner: Inner) -> Result<Option<Vec<Row>>> {
    let (tx, entity) = (ctx.tx(), &ctx.tx().schema()[*entity]);
    let mut query = tx.query(entity).by_key(key);
    query.flags.skip_row_rules();
    query.flags.skip_optimistic_lock = true;
    let mut update = CallState::write(query.clone(), Values::default(), Origin::Cascade);
    (update.is_undelete, *update.local()) = (true, inner);
    let mut is_back = true;
    ctx.keep_up(entity, key, || match tx.call("update", &mut update) {
        Err(error) if error.kind() == ErrorKind::Reference => {
            is_back = false;
            Ok(())
        }
        // A handler or another branch has brought it back meanwhile.
        Err(error)
            if error.kind() == ErrorKind::NotFound
                && !tx.raw().select_keys(query.live(entity))?.is_empty() =>
        {
            Ok(())
        }
        outcome => outcome,
    })?;
    Ok(is_back.then(|| update.local::<Inner>().0.take().unwrap_or_default()))
}

/// Fails if the row refers to a deleted one whose delete would have taken it along, or been refused.
fn check_targets(ctx: &Call<'_>) -> Result<()> {
    let (tx, info) = (ctx.tx(), ctx.info());
    for attr in info.attr_ids() {
        let (own, Some(target)) = (info.meta(attr), info.info(attr).target) else { continue };
        let target = &tx.schema()[target];
        let is_required = tx.schema().domain().strict && !own.allow_null && own.added_by.is_none();
        let is_marked = target.deleted_at.is_some() && target.facts.is_stored;
        if is_marked
            && target.referrers.contains(&(info.id, attr))
            && (own.cascade_delete || is_required)
        {
            let key = info
                .holders(attr)
                .into_iter()
                .map(|holder| ctx.new_of(holder))
                .collect::<Result<Vec<_>>>()?;
            if !key.iter().any(Value::is_null)
                && is_deleted(tx, target, &info.joined(attr, target)?, AnyKey::new(key))?
            {
                let problem = "the row that it refers to is deleted; bring that back first";
                return Err(info.blame(attr, Error::new(ErrorKind::Reference, problem)));
            }
        }
    }
    Ok(())
}

/// A record lives while any of its versions does.
fn is_deleted(tx: &Tx, target: &EntityInfo, joined: &[AttrId], key: AnyKey) -> Result<bool> {
    let named = tx.query(target).filtered(Node::has_key(joined, &key));
    if deleted_among(tx, target, joined, HashSet::from([key]))?.is_empty() {
        return Ok(false);
    }
    let Some(record) = target.record.map(Node::attr) else { return Ok(true) };
    let versions = record.clone().in_query(named.unfiltered().selecting([record]));
    Ok(tx.raw().select_keys(tx.query(target).live(target).filtered(versions))?.is_empty())
}
