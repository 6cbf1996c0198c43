//! The link rows of Many attributes.

use crate::extend::{AttrId, CallState, EntityInfo, Node, Origin, Trust, Values};
use crate::{Call, Error, ErrorKind, Result, Tx, Value};
use std::collections::BTreeSet;

/// The most links that an untrusted caller can give in one value.
const MAX_LINKS: usize = 100_000;

/// Makes the row's links those that the call gives for `attr`, if it gives any.
pub(super) fn replace(ctx: &Call<'_>, attr: AttrId, is_new: bool) -> Result<()> {
    let (tx, owner) = (ctx.tx(), ctx.info());
    let (Some(given), Some(link)) = (ctx.state().values.get(attr), owner.info(attr).link) else {
        return Ok(());
    };
    if ctx.is_from_client() && matches!(given, Value::Ids(ids) if ids.len() > MAX_LINKS) {
        return Err(
            owner.blame(attr, Error::limit(format!("it can have at most {MAX_LINKS} links")))
        );
    }
    let wanted = ids_in(given);
    let (mut all, mut visible) = (BTreeSet::new(), BTreeSet::new());
    if !is_new {
        all = linked(ctx, attr, Trust::Server, true)?;
        visible = linked(ctx, attr, ctx.state().query.trust, false)?;
    }
    if !ctx.state().unlinked.is_empty() {
        let with_deleted = linked(ctx, attr, ctx.state().query.trust, true)?;
        visible.extend(ctx.state().unlinked.iter().filter(|id| with_deleted.contains(id)));
    }
    let change = Change {
        owner: ctx.row_id(),
        // A caller cannot remove a link to a row that it cannot see.
        removed: visible.difference(&wanted).copied().collect(),
        added: wanted.difference(&all).copied().collect(),
    };
    change.write(tx, &tx.schema()[link]).map_err(|error| match error.kind() {
        // The caller wrote the attribute, and does not know of the link entity.
        ErrorKind::Reference => owner.blame(attr, Error::new(error.kind(), error.message())),
        _ if error.entity().is_none() => owner.blame(attr, error),
        _ => error,
    })
}

fn ids_in(value: &Value) -> BTreeSet<i64> {
    match value {
        Value::Ids(ids) => ids.iter().copied().collect(),
        _ => BTreeSet::new(),
    }
}

/// The rows that the call's row is linked to now, as far as a query of that trust sees them.
fn linked(ctx: &Call<'_>, attr: AttrId, trust: Trust, with_deleted: bool) -> Result<BTreeSet<i64>> {
    let mut query = ctx.tx().query(ctx.info()).written_by(trust).by_id(ctx.row_id());
    query.flags.allow_select_safe_deleted = with_deleted;
    let row = ctx.tx().raw().select(query.selecting([Node::attr(attr)]))?.pop();
    Ok(row.map(|row| ids_in(&row[0])).unwrap_or_default())
}

/// The targets that one row loses and gains.
struct Change {
    owner: i64,
    removed: Vec<i64>,
    added: Vec<i64>,
}

impl Change {
    fn write(self, tx: &Tx, link: &EntityInfo) -> Result<()> {
        let (source, dest) = (link.attr("sourceID")?, link.attr("destID")?);
        let new_rows = self.added.iter().map(|&target| {
            let mut values = Values::default();
            values.set(source, self.owner);
            values.set(dest, target);
            values
        });
        if link.meta(link.id_attr).is_computed() {
            // The link's ID is computed in this way, and one that overflowed would fail every select.
            let link_id = |target| self.owner.checked_mul(100)?.checked_add(target);
            if self.added.iter().any(|&target| link_id(target).is_none()) {
                return Err(Error::value("the IDs of the two rows are too large for a link"));
            }
            if !self.removed.is_empty() {
                tx.raw().delete_where(link, &[(source, &[self.owner]), (dest, &self.removed)])?;
            }
            return tx.raw().insert_all(link, new_rows);
        }
        // A link entity with a meta of its own has IDs, and may have handlers and mixins.
        let gone = Node::attr(source).equals(self.owner).and(Node::attr(dest).in_ids(self.removed));
        for key in tx.select_keys(tx.query(link).filtered(gone))? {
            tx.call("delete", &mut CallState::new(tx.query(link).by_key(key)))?;
        }
        for values in new_rows {
            tx.call("insert", &mut CallState::write(tx.query(link), values, Origin::Caller))?;
        }
        Ok(())
    }
}
