//! `cascadeDelete`. Each child is deleted by a full call, so its own handlers and mixins run.
//! No row rule applies, or a hidden child would outlive its parent.
//!
//! A database checks the references of its own cascade once, at the end. Ours deletes row by row, so
//! the order matters: a row goes after the other rows of the cascade that refer to it. [`order`] finds
//! those. Rows that refer to each other in a circle have no such order. They stay in their tables
//! while their calls run, and are removed in one statement with the row that the cascade began at.

mod order;
mod progress;
mod removal;

pub(in super::super) use order::is_being_deleted;

use crate::extend::{AttrId, CallState, EntityInfo, Node, Origin, Query, Values};
use crate::{AnyKey, Call, Error, ErrorKind, Flags, Result, Timestamp, Tx, Value};
use progress::{Children, Doomed, Progress, Row};
use std::collections::HashSet;
use std::sync::Arc;
use ub_meta::DsType;

/// The delete of one row, from before its children go until it has gone itself.
pub(super) struct Cascade<'c, 'a> {
    ctx: &'c Call<'a>,
    progress: Arc<Progress>,
    /// Whether a caller asked for this delete, and no other delete led to it.
    is_first: bool,
    /// Whether the row is a version of a record that has another live one.
    pub record_lives_on: bool,
}

impl<'c, 'a> Cascade<'c, 'a> {
    /// Deletes the rows that depend on the call's row.
    pub(super) fn run(ctx: &'c Call<'a>) -> Result<Self> {
        let record_lives_on = record_lives_on(ctx)?;
        let (children, progress) =
            (children_of(ctx, record_lives_on)?, ctx.tx().local::<Progress>());
        let is_first = progress.enter(row_of(ctx), children.clone(), ctx.state().origin);
        let cascade = Self { ctx, progress, is_first, record_lives_on };
        // A plain link table has no keys to call `delete` with, nor has an entity without any. Such rows
        // go first, so that they stand in the way of no other.
        let entity = |children: &Children| &ctx.tx().schema()[children.entity];
        let (links, others): (Vec<_>, Vec<_>) =
            children.iter().partition(|one| has_no_ids(entity(one)));
        for link in links {
            ctx.tx().raw().delete_referring(entity(link), link.attr, &link.key)?;
        }
        others.into_iter().try_for_each(|children| cascade.delete_all(children))?;
        Ok(cascade)
    }

    /// The time of deletion for the rows that it marks. They all get the same microsecond, by which
    /// `undelete` tells them from those of any other delete.
    pub(super) fn time(&self) -> Timestamp {
        let now = Timestamp::new(chrono::Utc::now());
        self.progress.with(|run| Some(*run.time.get_or_insert(now))).unwrap_or(now)
    }

    fn delete_all(&self, children: &Children) -> Result<()> {
        let (tx, is_for_good) = (self.ctx.tx(), children.is_for_good);
        let entity = &tx.schema()[children.entity];
        let refers = Node::has_key(&entity.holders(children.attr), &children.key);
        check_other_partitions(self.ctx, entity, refers.clone())?;
        let query = tx.query(entity).filtered(refers).flagged(|flags| {
            flags.skip_row_rules();
            (flags.record_history_all, flags.allow_select_safe_deleted) = (true, is_for_good);
        });
        // The origin tells a mixin that leaves rows out of lists that these must be found all the same.
        let rows = tx.select_for(Origin::Cascade, query.selecting_key(entity))?;
        let mut keys: Vec<AnyKey> = rows.iter().rev().map(|row| entity.key_of(row)).collect();
        // The latest row goes first, since a later row more often refers to an earlier one.
        keys.sort_by_key(|key| std::cmp::Reverse(key.id()));
        keys.into_iter()
            .try_for_each(|key| self.delete_in_order(Doomed { row: (entity.id, key), is_for_good }))
    }

    /// Deletes a row after all that must go before it. A long chain of those needs no deep stack.
    fn delete_in_order(&self, row: Doomed) -> Result<()> {
        let mut waiting: Vec<(Doomed, Vec<Doomed>)> = Vec::new();
        let mut next = Some(row);
        loop {
            match next {
                Some(row) if self.progress.start(&row) => {
                    let earlier = order::before(self.ctx.tx(), &self.progress, &row)?;
                    waiting.push((row, earlier));
                }
                Some(_) => {}
                None => waiting.pop().map_or(Ok(()), |(row, _)| self.delete(row))?,
            }
            let Some((_, earlier)) = waiting.last_mut() else { return Ok(()) };
            next = earlier.pop();
        }
    }

    fn delete(&self, Doomed { row: (entity, key), is_for_good }: Doomed) -> Result<()> {
        let (tx, entity) = (self.ctx.tx(), &self.ctx.tx().schema()[entity]);
        let row = tx.query(entity).flagged(Flags::skip_row_rules).by_key(&key);
        let mut delete = CallState::write(row.clone(), Values::default(), Origin::Cascade);
        delete.is_for_good = is_for_good;
        let row = row.flagged(|flags| flags.allow_select_safe_deleted = is_for_good);
        self.ctx.keep_up(entity, &key, || match tx.call("delete", &mut delete) {
            // A handler, or its unity parent or child, has deleted it meanwhile.
            Err(error) if error.kind() == ErrorKind::NotFound && tx.select(row)?.is_empty() => {
                Ok(())
            }
            outcome => outcome,
        })
    }
}

/// It leaves the list when it is dropped, so after an error or a panic too.
impl Drop for Cascade<'_, '_> {
    fn drop(&mut self) {
        self.progress.leave(self.is_first);
    }
}

fn row_of(ctx: &Call<'_>) -> Row {
    (ctx.info().id, ctx.row_key())
}

pub(super) fn has_no_ids(entity: &EntityInfo) -> bool {
    entity.has_no_key() || entity.meta(entity.id_attr).is_computed()
}

/// Whether `attr` is a reference by which a row is deleted with its target. `is_removed` says that
/// the target goes for good, and so takes its links and other side rows along.
pub(super) fn cascades(entity: &EntityInfo, attr: AttrId, is_removed: bool) -> bool {
    let reference = entity.meta(attr);
    let is_owner_of_link = reference.name == "sourceID" && !entity.link_of.is_empty();
    let is_side_row = is_owner_of_link || reference.is_removed_with_target;
    entity.facts.is_stored && (reference.cascade_delete || (is_removed && is_side_row))
}

/// Whether a delete has more to do for a row of `entity` than the database does by itself.
pub(super) fn needs_each_row(tx: &Tx, entity: &EntityInfo) -> bool {
    let is_removed = !entity.facts.deletes_softly;
    entity.referrers.iter().any(|&(other, attr)| {
        tx.schema().domain().strict || cascades(&tx.schema()[other], attr, is_removed)
    })
}

/// Whether the database keeps the target of `attr` from being removed while a row refers to it.
fn has_foreign_key(entity: &EntityInfo, attr: AttrId, target: &EntityInfo) -> bool {
    let reference = entity.meta(attr);
    reference.generate_fk
        && reference.joins_on_key()
        && entity.connection == target.connection
        && [entity, target].iter().all(|one| one.ds_type == DsType::Normal)
}

/// Whether a row that is only marked as deleted can outlive the target of `attr`, by losing that
/// reference. If it cannot, it is removed with the target.
fn can_let_go(entity: &EntityInfo, attr: AttrId) -> bool {
    entity.facts.deletes_softly && entity.meta(attr).allow_null
}

/// Whether the call's row is a version of a record that has another live one.
pub(in super::super) fn record_lives_on(ctx: &Call<'_>) -> Result<bool> {
    let (tx, info) = (ctx.tx(), ctx.info());
    let Some(record) = info.record else { return Ok(false) };
    let id = Node::attr(info.id_attr);
    let others = Node::attr(record)
        .equals(ctx.old_of(record)?)
        .and(id.clone().equals(ctx.row_id()).negated());
    Ok(!tx
        .raw()
        .select(tx.query(info).live(info).filtered(others).selecting([id]).limited(1))?
        .is_empty())
}

/// The values of `attrs` by which other rows can refer to the call's row, or to any version of its
/// record. The row's own come first.
pub(in super::super) fn keys_of(ctx: &Call<'_>, attrs: &[AttrId]) -> Result<Vec<AnyKey>> {
    let (tx, info) = (ctx.tx(), ctx.info());
    let mut rows = vec![attrs.iter().map(|&attr| ctx.old_of(attr)).collect::<Result<Vec<_>>>()?];
    if let Some(record) = info.record {
        let versions = tx.query(info).filtered(Node::attr(record).equals(ctx.old_of(record)?));
        let fields = || attrs.iter().copied().map(Node::attr);
        rows.extend(
            tx.raw().select(fields().fold(versions, Query::ordered_by).selecting(fields()))?,
        );
    }
    let mut seen = HashSet::new();
    let keys = rows.into_iter().filter(|row| !row.iter().any(Value::is_null)).map(AnyKey::new);
    Ok(keys.filter(|key| seen.insert(key.clone())).collect())
}

/// The children of a record belong to all its versions, and go with the last. Before that, only
/// those go that would refer to a row which is gone.
fn children_of(ctx: &Call<'_>, record_lives_on: bool) -> Result<Vec<Children>> {
    let (parent, is_removed, mut all) = (ctx.info(), ctx.removes_row(), Vec::new());
    for &(entity, attr) in &parent.referrers {
        let child = &ctx.tx().schema()[entity];
        let is_bound = is_removed && has_foreign_key(child, attr, parent);
        if !cascades(child, attr, is_removed) || (record_lives_on && !is_bound) {
            continue;
        }
        let keys = keys_of(ctx, &child.joined(attr, parent)?)?;
        let takes_other_versions = !record_lives_on && child.meta(attr).cascade_delete;
        let keys = keys.into_iter().enumerate().filter(|&(at, _)| at == 0 || takes_other_versions);
        all.extend(keys.map(|(at, key)| Children {
            entity,
            attr,
            key,
            is_for_good: is_bound && at == 0 && !can_let_go(child, attr),
        }));
    }
    Ok(all)
}

/// A row that all tenants share cannot take another tenant's rows with it, and cannot leave them.
fn check_other_partitions(ctx: &Call<'_>, child: &EntityInfo, condition: Node) -> Result<()> {
    let (tx, raw) = (ctx.tx(), ctx.tx().raw());
    let Some((attr, own)) = raw.partition(child).filter(|_| raw.is_shared_with(ctx.info(), child))
    else {
        return Ok(());
    };
    let others =
        tx.query(child).live(child).filtered(condition.and(Node::attr(attr).equals(own).negated()));
    if raw.select(others.across_partitions().selecting([Node::attr(attr)]).limited(1))?.is_empty() {
        return Ok(());
    }
    Err(is_referred_to(ctx, child))
}

pub(super) fn is_referred_to(ctx: &Call<'_>, by: &EntityInfo) -> Error {
    let problem = format!("rows of `{}` refer to the row {}", by.name, ctx.row_key());
    Error::new(ErrorKind::Reference, problem).in_entity(&ctx.info().name)
}
