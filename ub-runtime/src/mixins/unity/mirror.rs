//! The writes in a parent that repeat those of its child.

use super::{Link, ParentIsRemoved};
use crate::extend::{AttrId, CallState, EntityInfo, Node, Origin, Values};
use crate::{Call, Error, Result, Value};

/// A value, and its language if it is for one only.
type Given<'c> = (Option<&'c str>, Value);

impl Link {
    pub(super) fn parent<'a>(&self, ctx: &Call<'a>) -> &'a EntityInfo {
        &ctx.tx().schema()[self.parent]
    }

    fn mirror(&self, ctx: &Call<'_>, id: i64, values: Values) -> CallState {
        let mut query = ctx.tx().query(self.parent(ctx)).by_id(id);
        query.flags.inherit(ctx.flags());
        query.flags.skip_optimistic_lock = true;
        CallState::write(query, values, Origin::Mirror)
    }

    pub(super) fn call_parent(
        &self,
        ctx: &Call<'_>,
        method: &str,
        id: i64,
        values: Values,
    ) -> Result<()> {
        ctx.tx().call(method, &mut self.mirror(ctx, id, values))
    }

    pub(super) fn delete_in_parent(
        &self,
        ctx: &Call<'_>,
        id: i64,
        is_for_good: bool,
    ) -> Result<()> {
        let (tx, parent) = (ctx.tx(), self.parent(ctx));
        // A child that is only marked as deleted still refers to its parent.
        let must_stay = !ctx.removes_row() && !parent.facts.deletes_softly;
        // The parent's row may have been marked before the child's is deleted, or removed.
        let may_be_marked = !is_for_good && parent.facts.deletes_softly;
        let live = tx.query(parent).live(parent).by_id(id).selecting([Node::attr(parent.id_attr)]);
        if must_stay || (may_be_marked && tx.raw().select(live)?.is_empty()) {
            return Ok(());
        }
        let mut delete = self.mirror(ctx, id, Values::default());
        (delete.is_for_good, delete.local::<ParentIsRemoved>().0) = (is_for_good, is_for_good);
        tx.call("delete", &mut delete)
    }

    pub(super) fn is_deleted_in_parent(&self, ctx: &Call<'_>, id: i64) -> Result<bool> {
        let (tx, parent) = (ctx.tx(), self.parent(ctx));
        Ok(parent.facts.deletes_softly
            && tx.raw().select_keys(tx.query(parent).live(parent).by_id(id))?.is_empty())
    }

    pub(super) fn undelete_in_parent(&self, ctx: &Call<'_>, id: i64) -> Result<()> {
        if !self.is_deleted_in_parent(ctx, id)? {
            return Ok(());
        }
        let mut update = self.mirror(ctx, id, Values::default());
        update.is_undelete = true;
        ctx.tx().call("update", &mut update)
    }

    /// The values of the parent's write, for those `given` to the child.
    pub(super) fn parents_values(
        &self,
        ctx: &Call<'_>,
        given: &Values,
        is_new: bool,
    ) -> Result<Values> {
        let (child, parent) = (ctx.info(), self.parent(ctx));
        let mut values = Values::default();
        for &(own, theirs) in &self.shared {
            for (lang, value) in self.given_for(ctx, given, own, theirs, is_new)? {
                let was_document = matches!(value, Value::Document(_));
                let value = parent.convert(theirs, value)?;
                if matches!(&value, Value::Document(file) if !was_document && !file.is_dirty) {
                    let error =
                        Error::value("a text cannot name a saved file for the unity parent");
                    return Err(child.blame(own, error));
                }
                let is_default_lang =
                    child.is_default_lang(lang.unwrap_or_else(|| child.lang_of(ctx.session())));
                match (child.meta(own).is_multi_lang, parent.meta(theirs).is_multi_lang) {
                    (true, true) => values.set_in(theirs, lang, value),
                    // An update would otherwise change only the session's language.
                    (false, true) if !is_new => parent
                        .langs()
                        .for_each(|lang| values.set_in(theirs, Some(lang), value.clone())),
                    // A parent without languages follows the child's default language. An insert
                    // that lacks that one takes any.
                    (true, false) if !is_default_lang && (!is_new || values.has(theirs)) => {}
                    _ => values.set(theirs, value),
                }
            }
        }
        for (attr, value) in &self.constants {
            values.set(*attr, value.clone());
        }
        Ok(values)
    }

    /// What the call gives for the parent's attribute `theirs`, which is copied from `own`.
    fn given_for<'c>(
        &self,
        ctx: &Call<'_>,
        values: &'c Values,
        own: AttrId,
        theirs: AttrId,
        is_new: bool,
    ) -> Result<Vec<Given<'c>>> {
        let child = ctx.info();
        let entries = values.iter().filter(|entry| entry.attr == own);
        let mut given: Vec<Given<'c>> =
            entries.map(|entry| (entry.lang.as_deref(), entry.value.clone())).collect();
        if is_new && given.is_empty() {
            let default = child.default_of(own);
            given.extend((!default.is_null()).then_some((None, default)));
        }
        // If the parent needs a value and the mapped attribute has none, the child's attribute with
        // the parent's name stands in. So a user without a full name is listed by login.
        let target = self.parent(ctx).meta(theirs);
        let becomes_null =
            given.iter().all(|(_, value)| value.is_null()) && (is_new || !given.is_empty());
        if becomes_null
            && !target.allow_null
            && let Some(namesake) = child.find(&target.name).filter(|&namesake| namesake != own)
        {
            let value = if is_new || values.has(namesake) {
                values.get(namesake).cloned().unwrap_or_default()
            } else {
                ctx.new_of(namesake)?
            };
            return Ok(vec![(None, value)]);
        }
        Ok(given)
    }
}
