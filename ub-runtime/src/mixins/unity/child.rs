//! Repeats a child's writes in its parent.

use super::{Link, migration};
use crate::extend::{AttrId, CallState, EntityInfo, Extension, MigrationPlan, Origin, Values};
use crate::{AnyEntity, Call, Error, Result, Setup, Value, mixin};
use ub_meta::mixins::MStorage;

pub(in super::super) struct Child(Link);

/// A value, and its language if it is for one only.
type Given<'c> = (Option<&'c str>, Value);

#[mixin(name = "unity")]
impl Child {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Link::of(setup.info(), setup.schema()).map(Self)
    }

    /// The parent's row is inserted first, since the child's refers to it.
    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // A wrong value must be blamed on the entity that the caller wrote, and not on the parent.
        ctx.check_values()?;
        self.call_parent(ctx, "insert", self.parents_values(ctx, true)?)
    }

    #[on(update_after, prepend)]
    fn update_parent(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_default_prevented() {
            return Ok(());
        }
        self.call_parent(ctx, "update", self.parents_values(ctx, false)?)
    }

    #[on(delete_after, prepend)]
    fn delete_parent(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // A child that is only marked as deleted still refers to its parent.
        let must_stay = deletes_softly(ctx.info()) && !deletes_softly(self.parent(ctx));
        if ctx.is_default_prevented() || must_stay {
            return Ok(());
        }
        self.call_parent(ctx, "delete", Values::default())
    }
}

impl Child {
    fn parent<'a>(&self, ctx: &Call<'a>) -> &'a EntityInfo {
        &ctx.tx().schema()[self.0.parent]
    }

    fn call_parent(&self, ctx: &Call<'_>, method: &str, values: Values) -> Result<()> {
        let mut query = ctx.tx().query(self.parent(ctx)).by_id(ctx.row_id());
        query.flags.inherit(ctx.flags());
        query.flags.skip_optimistic_lock = true;
        ctx.tx().call(method, &mut CallState::write(query, values, Origin::Mirror))
    }

    /// The values of the parent's write.
    fn parents_values(&self, ctx: &Call<'_>, is_new: bool) -> Result<Values> {
        let (child, parent) = (ctx.info(), self.parent(ctx));
        let mut values = Values::default();
        for &(own, theirs) in &self.0.shared {
            for (lang, value) in self.given_for(ctx, own, theirs, is_new)? {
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
        for (attr, value) in &self.0.constants {
            values.set(*attr, value.clone());
        }
        Ok(values)
    }

    /// What the call gives for the parent's attribute `theirs`, which is copied from `own`.
    fn given_for<'c>(
        &self,
        ctx: &'c Call<'_>,
        own: AttrId,
        theirs: AttrId,
        is_new: bool,
    ) -> Result<Vec<Given<'c>>> {
        let (child, values) = (ctx.info(), &ctx.state().values);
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
            let value = if is_new {
                values.get(namesake).cloned().unwrap_or_default()
            } else {
                ctx.new_of(namesake)?
            };
            return Ok(vec![(None, value)]);
        }
        Ok(given)
    }
}

fn deletes_softly(entity: &EntityInfo) -> bool {
    entity.mixin::<MStorage>().is_some_and(|storage| storage.safe_delete)
}

impl Extension for Child {
    fn add_rows(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        migration::plan(entity, plan)
    }
}
