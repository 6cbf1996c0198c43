//! In a strict domain, references treat a softly deleted row as they would a removed one.
//!
//! The writer of a reference holds its target, and a delete waits for such holders. So the two checks
//! here cannot pass each other, as those of a foreign key cannot.

use super::cascade::{is_being_deleted, is_referred_to, keys_of};
use crate::extend::{AttrId, EntityId, EntityInfo, Extension, Node, Origin, Query, time};
use crate::{AnyEntity, AnyKey, Call, Error, ErrorKind, Result, Setup, Tx, Value, mixin};
use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};
use ub_meta::DataType;

/// The references and Many attributes of an entity whose targets can be deleted softly.
pub(in super::super) struct LiveTargets(Vec<(AttrId, EntityId)>);

fn checked(setup: &Setup<'_>) -> Vec<(AttrId, EntityId)> {
    let info = setup.info();
    let references = info.attr_ids().filter(|&attr| {
        let own = info.meta(attr);
        let is_reference = own.is_reference() && !info.is_reverse_reference(own);
        own.added_by.is_none() && (is_reference || own.data_type == DataType::Many)
    });
    let targets =
        references.filter_map(|attr| Some((attr, &setup.schema()[info.info(attr).target?])));
    let deleted_softly =
        targets.filter(|(_, target)| target.deleted_at.is_some() && target.facts.is_stored);
    deleted_softly.map(|(attr, target)| (attr, target.id)).collect()
}

fn applies(setup: &Setup<'_>) -> bool {
    setup.domain().strict && setup.entity().facts.is_stored && !checked(setup).is_empty()
}

/// The targets that the transaction holds and has seen live, so that a batch asks once for each.
#[derive(Default)]
struct Held(Mutex<HashSet<(EntityId, AttrId, AnyKey)>>);

impl Held {
    const MOST: usize = 10_000;

    fn keys(&self) -> MutexGuard<'_, HashSet<(EntityId, AttrId, AnyKey)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[mixin(name = "mStorage references", applies = applies, library)]
impl LiveTargets {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self(checked(setup)))
    }

    #[method(name = "insert")]
    #[method(name = "update")]
    fn check(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // A parent repeats a write that was checked in its child.
        if ctx.state().origin == Origin::Mirror {
            return Ok(());
        }
        let (tx, info) = (ctx.tx(), ctx.info());
        for &(attr, target) in &self.0 {
            let mut keys: HashSet<AnyKey> = ctx.referred_to(attr)?.into_iter().collect();
            if !keys.is_empty() {
                let target = &tx.schema()[target];
                keys = deleted_among(tx, target, &info.joined(attr, target)?, keys)?;
            }
            if !keys.is_empty() && !keys.is_subset(&known_keys(ctx, attr)?) {
                let error = Error::new(ErrorKind::Reference, "a reference would point at no row");
                return Err(info.blame(attr, error));
            }
        }
        Ok(())
    }
}

impl Extension for LiveTargets {
    fn writes_together(&self, ctx: &mut Call<'_>) -> Result<bool> {
        let info = ctx.info();
        let mut holders = self
            .0
            .iter()
            .flat_map(|&(attr, _)| info.holders(attr))
            .flat_map(|attr| info.twins(attr));
        Ok(!holders.any(|attr| ctx.state().values.is_written(attr)))
    }
}

/// `holders` are the values of a reference's holders, or the one of a Many attribute.
fn keys_in(holders: Vec<Value>) -> Vec<AnyKey> {
    match &holders[..] {
        [Value::Ids(ids)] => ids.iter().map(|&id| id.into()).collect(),
        _ => vec![AnyKey::new(holders)],
    }
}

/// What the row, or the record that it is a new version of, refers to already.
fn known_keys(ctx: &Call<'_>, attr: AttrId) -> Result<HashSet<AnyKey>> {
    let (tx, info, state) = (ctx.tx(), ctx.info(), ctx.state());
    let rows = match info.record.zip(info.record.and_then(|record| state.values.get(record))) {
        _ if ctx.method() == "update" => tx.query(info).by_key(ctx.row_key()),
        Some((record, value)) if state.origin == Origin::Split => {
            tx.query(info).filtered(Node::attr(record).equals(value.clone()))
        }
        _ => return Ok(HashSet::new()),
    };
    let rows = rows.flagged(|flags| flags.allow_select_safe_deleted = true);
    let rows = tx.raw().select(rows.selecting(info.holders(attr).into_iter().map(Node::attr)))?;
    Ok(rows.into_iter().flat_map(keys_in).collect())
}

/// Those of `keys` that name only deleted rows. The other rows are held from now on.
pub(super) fn deleted_among(
    tx: &Tx,
    target: &EntityInfo,
    joined: &[AttrId],
    mut keys: HashSet<AnyKey>,
) -> Result<HashSet<AnyKey>> {
    let (key, held) = (joined[0], tx.local::<Held>());
    keys.retain(|own| !held.keys().contains(&(target.id, key, own.clone())));
    if keys.is_empty() {
        return Ok(keys);
    }
    let rows = tx
        .query(target)
        .filtered(Node::has_any_key(joined, &keys).and(tx.raw().in_partition(target)));
    if can_be_locked(tx, target)? {
        tx.raw().select(rows.clone().holding().selecting([Node::attr(key)]))?;
    }
    // This is a statement of its own, so that it sees a delete which the first has waited for.
    let fields = target.deleted_at.into_iter().chain(joined.iter().copied()).map(Node::attr);
    let (mut live, mut deleted) = (HashSet::new(), HashSet::new());
    for row in tx.raw().select(rows.selecting(fields))? {
        let is_live = row[0].as_date_time().is_none_or(|at| at >= time::MAX);
        (if is_live { &mut live } else { &mut deleted })
            .insert(AnyKey::new(row.into_iter().skip(1)));
    }
    if held.keys().len() < Held::MOST {
        held.keys().extend(live.iter().map(|own| (target.id, key, own.clone())));
        // Undoing the call gives its locks up.
        tx.after_rollback(move || held.keys().clear());
    }
    Ok(&deleted - &live)
}

/// Not every view can be.
fn can_be_locked(tx: &Tx, entity: &EntityInfo) -> Result<bool> {
    let spelling = tx.raw().spelling(entity)?;
    Ok(spelling.read_table(entity) == spelling.table(entity)
        && entity.ds_type == ub_meta::DsType::Normal)
}

/// Waits for those who are writing references to the call's row, and keeps others from doing so.
pub(super) fn keep_new_ones_away(ctx: &Call<'_>) -> Result<()> {
    let (tx, info) = (ctx.tx(), ctx.info());
    if can_be_locked(tx, info)? {
        let row = tx.query(info).by_key(ctx.row_key()).locking_to_delete();
        tx.raw().select(row.selecting([Node::attr(info.id_attr)]))?;
    }
    Ok(())
}

/// Fails if a live row requires the call's row, and is not deleted with it.
pub(super) fn check_not_required(ctx: &Call<'_>) -> Result<()> {
    let (tx, info) = (ctx.tx(), ctx.info());
    for &(other, attr) in &info.referrers {
        let (other, reference) = (&tx.schema()[other], tx.schema()[other].meta(attr));
        // Stamps, links and other side rows are no reason to keep a row.
        let is_kept_by_us = reference.added_by.is_some()
            || reference.is_removed_with_target
            || !other.link_of.is_empty();
        if reference.allow_null
            || reference.cascade_delete
            || is_kept_by_us
            || !other.facts.is_stored
        {
            continue;
        }
        let refers =
            Node::has_any_key(&other.holders(attr), &keys_of(ctx, &other.joined(attr, info)?)?);
        if any_stays(ctx, other, tx.query(other).filtered(refers))? {
            return Err(is_referred_to(ctx, other));
        }
    }
    Ok(())
}

/// Notes that the transaction has deleted a row, which may be one that it holds.
pub(super) fn forget_held(tx: &Tx) {
    tx.local::<Held>().keys().clear();
}

/// Whether any of the `rows` of `entity` is live, has not ended, and is not deleted with the call's
/// row. Every tenant's rows count if the call's row is one that they share.
pub(in super::super) fn any_stays(
    ctx: &Call<'_>,
    entity: &EntityInfo,
    rows: Query,
) -> Result<bool> {
    let (tx, raw) = (ctx.tx(), ctx.tx().raw());
    let mut rows = rows.live(entity).selecting([Node::attr(entity.id_attr)]);
    if let Some(period) = entity.period {
        rows = rows.filtered(Node::overlaps(period, time::now(), time::MAX));
    }
    if raw.is_shared_with(ctx.info(), entity) {
        rows = rows.across_partitions();
    }
    if entity.has_no_key() {
        return Ok(!raw.select(rows.limited(1))?.is_empty());
    }
    // The first row is nearly always enough to tell.
    for limit in [Some(1), None] {
        let found = raw.select_keys(rows.clone().limited(limit))?;
        for key in &found {
            if !is_being_deleted(tx, entity, key)? {
                return Ok(true);
            }
        }
        if found.is_empty() {
            break;
        }
    }
    Ok(false)
}
