//! An entity that others name as their unity parent.

use super::versions::Versions;
use super::{CHILD_ENTITY, Link, ParentIsRemoved};
use crate::extend::{
    AttrId, CallState, EntityInfo, Extension, Fill, Node, Origin, Spelling, Values, literal,
};
use crate::{AnyEntity, Call, Comparison, Error, Result, Select, Setup, Tx, mixin};
use ub_meta::Attribute;

pub(in super::super) struct Parent {
    child_name: AttrId,
}

fn is_parent(setup: &Setup<'_>) -> bool {
    setup.entity().attribute(CHILD_ENTITY).is_some_and(|attribute| attribute.added_by.is_some())
}

#[mixin(name = "unity parent", applies = is_parent, library)]
impl Parent {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self { child_name: setup.info().attr(CHILD_ENTITY)? })
    }

    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(delete_before, prepend)]
    fn refuse_direct_write(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if matches!(ctx.state().origin, Origin::Mirror | Origin::Upkeep | Origin::Cascade) {
            return Ok(());
        }
        let error = Error::invalid("it is a unity parent; write the child entity instead");
        Err(error.in_entity(&ctx.info().name).with_code(50))
    }

    /// A parent that cannot mark its rows as deleted keeps those of the children that can. It leaves
    /// them out of its lists.
    #[on(select_before)]
    fn hide_deleted_children(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let (tx, info) = (ctx.tx(), ctx.info());
        if info.facts.deletes_softly
            || ctx.flags().allow_select_safe_deleted
            || ctx.state().origin != Origin::Caller
        {
            return Ok(());
        }
        let mut below = info.children.clone();
        while let Some(child) = below.pop().map(|child| &tx.schema()[child]) {
            match child.deleted_at.filter(|_| child.facts.deletes_softly) {
                Some(deleted_at) => {
                    let deleted =
                        tx.query(child).unfiltered().filtered(Node::is_live(deleted_at).negated());
                    let mut is_listed = Node::attr(info.id_attr).is_id_in(deleted).negated();
                    // The row of a deleted first version may still stand for its record.
                    if let Some(record) = record_in_parent(tx, child)? {
                        let is_its = Node::attr(record)
                            .compare(Comparison::Eq, Node::outer_attr(info.id_attr));
                        is_listed = is_listed.or(Node::exists(
                            tx.query(child).unfiltered().live(child).filtered(is_its),
                        ));
                    }
                    ctx.narrow(is_listed);
                }
                None => below.extend(&child.children),
            }
        }
        Ok(())
    }

    /// A cascade that reaches the parent's row deletes the child, which deletes the parent in turn.
    #[method]
    fn delete(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.state().origin != Origin::Cascade {
            return Ok(());
        }
        let (tx, name) = (ctx.tx(), ctx.old_of(self.child_name)?.to_string());
        let mut children =
            tx.schema().entities().iter().filter(|other| other.parent == Some(ctx.info().id));
        let Some(child) = children.find(|child| child.name.eq_ignore_ascii_case(&name)) else {
            return Ok(());
        };
        let is_for_good = ctx.state().is_for_good;
        let rows = rows_in_child(ctx, child)?;
        if !rows.is_empty() {
            ctx.prevent_default();
        }
        rows.into_iter().try_for_each(|id| {
            let query = tx.query(child).by_id(id).flagged(|flags| flags.inherit(ctx.flags()));
            let mut delete = CallState::write(query, Values::default(), Origin::Cascade);
            (delete.is_for_good, delete.local::<ParentIsRemoved>().0) = (is_for_good, is_for_good);
            tx.call("delete", &mut delete)
        })
    }
}

/// The child's attribute for its record, if one row of its parent stands for all versions.
fn record_in_parent(tx: &Tx, child: &EntityInfo) -> Result<Option<AttrId>> {
    let Some(record) = child.record else { return Ok(None) };
    Ok(Versions::of(child, &Link::of(child, tx.schema())?, tx.schema()).map(|_| record))
}

/// The child's rows that go with the call's row, the latest first. Without history of its own, a row of
/// the parent can stand for all the versions of a record.
fn rows_in_child(ctx: &Call<'_>, child: &EntityInfo) -> Result<Vec<i64>> {
    let (tx, id) = (ctx.tx(), Node::attr(child.id_attr));
    let mut own = id.clone().equals(ctx.row_id());
    if let Some(record) = record_in_parent(tx, child)? {
        own = own.or(Node::attr(record).equals(ctx.row_id()));
    }
    let rows = tx.query(child).filtered(own).selecting([id]);
    let rows = tx.raw().select(if ctx.state().is_for_good { rows } else { rows.live(child) })?;
    let mut ids: Vec<i64> = rows.iter().filter_map(|row| row[0].as_i64()).collect();
    ids.sort_unstable_by_key(|&id| (id == ctx.row_id(), std::cmp::Reverse(id)));
    Ok(ids)
}

/// Which values of a parent's row are about to be shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in super::super) enum Shown {
    Present,
    /// Also those that it has had, as in a log.
    Past,
}

/// Whether a row of `parent` can have the values of several versions of a descendant in turn.
pub(in super::super) fn stands_for_records(tx: &Tx, parent: &EntityInfo) -> Result<bool> {
    for child in parent.children.iter().map(|&child| &tx.schema()[child]) {
        if record_in_parent(tx, child)?.is_some() || stands_for_records(tx, child)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The condition that the session sees the row of `child` whose ID is `id`.
fn sees_child(ctx: &Call<'_>, child: &EntityInfo, id: Node, shown: Shown) -> Result<Node> {
    let (tx, is_seen) = (ctx.tx(), ctx.sees_row(child, id.clone())?);
    // In a strict domain the child's own rule has asked its children about the present.
    if tx.schema().domain().strict && shown == Shown::Present {
        return Ok(is_seen);
    }
    Ok(match seen_through_children(ctx, child, shown)? {
        below if below == Node::TRUE => is_seen,
        below => is_seen.and(id.is_id_in(tx.query(child).unfiltered().filtered(below))),
    })
}

/// The condition on a row of `parent` that the session sees its row in whichever child has one. If it
/// stands for a record, the session must also see the versions whose values are shown.
pub(in super::super) fn seen_through_children(
    ctx: &Call<'_>,
    parent: &EntityInfo,
    shown: Shown,
) -> Result<Node> {
    let (tx, id, mut all) = (ctx.tx(), Node::attr(parent.id_attr), Node::TRUE);
    for child in parent.children.iter().map(|&child| &tx.schema()[child]) {
        let rows = tx.query(child).unfiltered();
        let is_seen = sees_child(ctx, child, id.clone(), shown)?;
        if is_seen == Node::TRUE {
            continue;
        }
        // A child's row can be gone while its parent's is only marked as deleted. And the rows that
        // UnityBase seeds do not name their child.
        let mut is_of_child = id.clone().is_id_in(rows);
        if let Some(name) = parent.find(CHILD_ENTITY) {
            is_of_child = Node::attr(name).equals(child.name.as_str()).or(is_of_child);
        }
        all = all.and(is_of_child.negated().or(is_seen));
        if let Some(versions) = Versions::of(child, &Link::of(child, tx.schema())?, tx.schema()) {
            let mut copied = versions.of_outer_row(tx, child, parent.id_attr);
            if shown == Shown::Present {
                copied = copied.filtered(versions.may_be_shown(tx, child));
            }
            let is_hidden = sees_child(ctx, child, Node::attr(child.id_attr), shown)?.negated();
            all = all.and(Node::exists(copied.filtered(is_hidden)).negated());
        }
    }
    Ok(all)
}

impl Extension for Parent {
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        // A child repeats its write after it was made, when its own row may be gone or hidden.
        if !ctx.tx().schema().domain().strict || ctx.state().origin == Origin::Mirror {
            return Ok(Node::TRUE);
        }
        seen_through_children(ctx, ctx.info(), Shown::Present)
    }

    /// A row from before the entity had children names the entity itself.
    fn fill(&self, entity: &EntityInfo, attribute: &Attribute, _: Spelling) -> Option<Fill> {
        (attribute.name == CHILD_ENTITY).then(|| Fill::Sql(literal(&entity.name)))
    }
}
