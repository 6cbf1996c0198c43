//! The link rows of Many attributes.

use crate::call::{Origin, State};
use crate::query::{Node, Query};
use crate::schema::AttrId;
use crate::schema::Values;
use crate::{Call, Result, Value};
use std::collections::BTreeSet;

/// Makes the row's links those that the call gives for `attr`, if it gives any.
pub(super) fn replace(ctx: &Call<'_>, attr: AttrId, is_new: bool) -> Result<()> {
    let (tx, owner, id) = (ctx.tx, ctx.info(), ctx.row_id());
    let (Some(given), Some(link)) = (ctx.state.values.get(attr), owner.info(attr).link) else {
        return Ok(());
    };
    let link = &tx.schema()[link];
    let (source, dest) = (link.attr("sourceID")?, link.attr("destID")?);
    let ids = |value: &Value| {
        if let Value::Ids(ids) = value { ids.iter().copied().collect() } else { BTreeSet::new() }
    };
    let linked = |query: Query| {
        Ok::<_, crate::Error>(
            tx.select_unfiltered(query.by_id(id).selecting([Node::attr(attr)]))?
                .pop()
                .map_or_else(BTreeSet::new, |row| ids(&row[0])),
        )
    };
    let wanted = ids(given);
    // A link to a row that the caller cannot see is not the caller's to remove.
    let (all, seen) = match is_new {
        true => Default::default(),
        false => (
            linked(tx.query(owner))?,
            linked(Query { trust: ctx.state.query.trust, ..tx.query(owner) })?,
        ),
    };
    let removed: Vec<i64> = seen.difference(&wanted).copied().collect();
    let mut added = wanted.difference(&all).map(|&target| {
        let mut values = Values::default();
        values.set(source, id);
        values.set(dest, target);
        values
    });
    let written = if link.meta(link.id_attr).is_computed() {
        if !removed.is_empty() {
            tx.raw.delete_where(link, &[(source, &[id]), (dest, &removed)])?;
        }
        tx.raw.batched(link.id, || added.try_for_each(|values| tx.raw.insert_values(link, &values)))
    } else {
        // A link entity with a meta of its own has IDs, and may have handlers and mixins.
        let gone = Node::attr(source).equals(id).and(Node::attr(dest).in_ids(removed));
        for link_id in
            tx.select_ids(tx.query(link).selecting([Node::attr(link.id_attr)]).filtered(gone))?
        {
            tx.call("delete", &mut State::new(tx.query(link).by_id(link_id)), None)?;
        }
        added.try_for_each(|values| {
            tx.call("insert", &mut State::writing(tx.query(link), values, Origin::Caller), None)
        })
    };
    written.map_err(|error| match error.kind() {
        crate::ErrorKind::Reference => {
            owner.blame(attr, crate::Error::new(error.kind(), error.message()))
        }
        _ => error,
    })
}
