//! `cascadeDelete`. Each child is deleted by a full call, so its own handlers and mixins run.
//! No row rule applies, or a hidden child would outlive its parent.

use crate::extend::{AttrId, CallState, EntityId, EntityInfo, Node, Origin, Values};
use crate::{Call, Error, ErrorKind, Flags, Result};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The rows of a transaction whose children are being deleted. A cycle of references ends at them.
#[derive(Default)]
struct Deleting(Mutex<Vec<(EntityId, i64)>>);

impl Deleting {
    fn rows(&self) -> MutexGuard<'_, Vec<(EntityId, i64)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes the latest row off the list when it is dropped, so after an error or a panic too.
struct UnderWay<'a>(&'a Deleting);

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        self.0.rows().pop();
    }
}

/// Deletes the rows that depend on the call's row. Its links go only if it `is_removed` for good.
pub(super) fn delete_children(ctx: &Call<'_>, is_removed: bool) -> Result<()> {
    let (tx, parent) = (ctx.tx(), ctx.info());
    let deleting = tx.local::<Deleting>();
    deleting.rows().push((parent.id, ctx.row_id()));
    let _under_way = UnderWay(&deleting);

    for &(child, attr) in &parent.referrers {
        let child = &tx.schema()[child];
        let reference = child.meta(attr);
        let cascades = reference.cascade_delete || (is_removed && is_link_of(parent, child, attr));
        if !cascades || !child.facts.is_stored {
            continue;
        }
        let Some(key) = ctx.old_of(parent.attr(reference.joins_on())?)?.as_i64() else { continue };
        if child.meta(child.id_attr).is_computed() {
            // A plain link table has no IDs to call `delete` with.
            tx.raw().delete_where(child, &[(attr, &[key])])?;
        } else {
            check_other_partitions(ctx, child, Node::attr(attr).equals(key))?;
            delete_each(ctx, child, Node::attr(attr).equals(key), &deleting)?;
        }
    }
    Ok(())
}

/// Whether `child` holds the links of one of `parent`'s Many attributes, and `attr` names their owner.
fn is_link_of(parent: &EntityInfo, child: &EntityInfo, attr: AttrId) -> bool {
    child.meta(attr).name == "sourceID"
        && parent.attr_ids().any(|own| parent.info(own).link == Some(child.id))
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
    let problem = format!("rows of `{}` refer to the row {}", child.name, ctx.row_id());
    Err(Error::new(ErrorKind::Reference, problem).in_entity(&ctx.info().name))
}

fn delete_each(
    ctx: &Call<'_>,
    child: &EntityInfo,
    condition: Node,
    deleting: &Deleting,
) -> Result<()> {
    let tx = ctx.tx();
    let query = tx.query(child).flagged(Flags::skip_row_rules);
    let children =
        query.clone().flagged(|flags| flags.record_history_all = true).filtered(condition);
    // The origin tells a mixin that leaves rows out of lists that these must be found all the same.
    let rows = tx.select_for(Origin::Cascade, children.selecting([Node::attr(child.id_attr)]))?;
    let mut ids: Vec<i64> = rows.iter().filter_map(|row| row.first()?.as_i64()).collect();
    // The latest row goes first, since a later row more often refers to an earlier one.
    ids.sort_unstable_by(|one, other| other.cmp(one));
    for id in ids {
        if deleting.rows().contains(&(child.id, id)) {
            continue;
        }
        let row = query.clone().by_id(id);
        let mut delete = CallState::write(row.clone(), Values::default(), Origin::Cascade);
        ctx.keep_up(child, id, || match tx.call("delete", &mut delete) {
            // The cascade of an earlier child has deleted this one.
            Err(error) if error.kind() == ErrorKind::NotFound && tx.select(row)?.is_empty() => {
                Ok(())
            }
            outcome => outcome,
        })?;
    }
    Ok(())
}
