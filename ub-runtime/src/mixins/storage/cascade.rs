//! `cascadeDelete`. Each child is deleted by a full call, so its own handlers and mixins run.

use crate::call::{Origin, State};
use crate::query::Node;
use crate::schema::Values;
use crate::{Call, ErrorKind, Result};

/// Takes a row off the list of those being deleted, after a panic too.
struct UnderWay<'a>(&'a crate::Tx);

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        self.0.deleting.borrow_mut().pop();
    }
}

pub(super) fn delete_children(ctx: &Call<'_>, is_removed: bool) -> Result<()> {
    let (tx, parent) = (ctx.tx, ctx.info());
    tx.deleting.borrow_mut().push((parent.id, ctx.row_id()));
    let _under_way = UnderWay(tx);
    for &(child, attr) in &parent.referrers {
        let (child, meta) = (&tx.schema()[child], tx.schema()[child].meta(attr));
        let is_own_link = is_removed
            && meta.name == "sourceID"
            && parent.attrs.iter().any(|own| own.link == Some(child.id));
        if !(meta.cascade_delete || is_own_link) || !child.has_mixin("mStorage") {
            continue;
        }
        let Some(key) = ctx.old_of(parent.attr(meta.joins_on())?)?.as_i64() else { continue };
        if child.meta(child.id_attr).is_computed() {
            tx.raw.delete_where(child, &[(attr, &[key])])?;
            continue;
        }
        let query = || tx.query(child).flagged(|flags| flags.inherit(ctx.flags()));
        let children = query()
            .flagged(|flags| flags.record_history_all = true)
            .filtered(Node::attr(attr).equals(key));
        let mut ids = tx.select_ids(children.selecting([Node::attr(child.id_attr)]))?;
        // The latest first, as a later row is more often the one that refers to an earlier.
        ids.sort_unstable_by(|one, other| other.cmp(one));
        for id in ids {
            if tx.deleting.borrow().contains(&(child.id, id)) {
                continue;
            }
            match tx.call(
                "delete",
                &mut State::writing(query().by_id(id), Values::default(), Origin::Cascade),
                None,
            ) {
                // The cascade of an earlier child took it.
                Err(error)
                    if error.kind() == ErrorKind::NotFound
                        && tx.select(query().by_id(id))?.is_empty() => {}
                outcome => outcome?,
            }
        }
    }
    Ok(())
}
