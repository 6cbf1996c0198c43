//! Checks writes against the rule. The row is tested in the database, so the rule means the same as
//! in a select, and sees defaults, stamps and what handlers set. A refusal undoes the write.

use super::{Config, Rls, not_allowed};
use crate::extend::{EntityInfo, Node, Origin};
use crate::{AnyEntity, Call, Result, Setup, mixin};
use ub_meta::Domain;

pub(in super::super) struct WriteChecks(Rls);

pub(super) fn checks_writes(entity: &EntityInfo, domain: &Domain) -> bool {
    entity
        .mixin::<Config>()
        .is_some_and(|rls| domain.strict || rls.check_writes || rls.allow.is_some())
}

fn applies(setup: &Setup<'_>) -> bool {
    checks_writes(setup.info(), setup.domain())
}

/// The method whose rule a call must meet.
fn counts_as(ctx: &Call<'_>) -> &'static str {
    match ctx.method() {
        "delete" => "delete",
        "addnew" | "insert" if ctx.state().origin != Origin::Split => "insert",
        _ => "update",
    }
}

#[mixin(name = "rls write checks", applies = applies, library)]
impl WriteChecks {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Rls::new(setup).map(Self)
    }

    /// Refuses a session that could insert no row at all, before any handler runs.
    #[on(addnew_before, prepend)]
    #[on(insert_before, prepend)]
    fn check_session(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let method = counts_as(ctx);
        if matches!(self.0, Rls::Data(_)) && self.0.required(ctx, method)? == Node::FALSE {
            return Err(not_allowed(ctx, method));
        }
        Ok(())
    }

    /// A hidden row is `not_found`, as it already was if a mixin has loaded it. For a rule in Rust,
    /// that is the whole check.
    #[on(update_before, prepend)]
    #[on(newversion_before, prepend)]
    #[on(delete_before, prepend)]
    fn check_old_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.state().old.is_none() {
            let is_visible = self.0.required(ctx, "select")?;
            if is_visible != Node::TRUE && ctx.row_meets(is_visible)? != Some(true) {
                return Err(ctx.info().not_found(&ctx.row_key()));
            }
        }
        match self.0 {
            Rls::Data(_) if ctx.state().is_undelete => ["update", "delete"]
                .into_iter()
                .try_for_each(|method| self.0.check_row(ctx, method)),
            Rls::Data(_) => self.0.check_row(ctx, counts_as(ctx)),
            _ => Ok(()),
        }
    }

    /// This runs before the app's after handlers, so they never see a write that is refused.
    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    fn check_new_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        self.0.check_row(ctx, counts_as(ctx))
    }
}
