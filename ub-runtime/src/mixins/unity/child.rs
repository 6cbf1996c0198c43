//! Repeats a child's writes in its parent.

use super::versions::Versions;
use super::{Link, ParentIsRemoved, migration};
use crate::extend::{EntityInfo, Extension, GivenUp, MigrationPlan, Removal};
use crate::{AnyEntity, Call, Result, Setup, mixin};

pub(in super::super) struct Child {
    link: Link,
    versions: Option<Versions>,
}

#[mixin(name = "unity")]
impl Child {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let link = Link::of(setup.info(), setup.schema())?;
        Ok(Self { versions: Versions::of(setup.info(), &link, setup.schema()), link })
    }

    /// The parent's row is inserted first, since the child's refers to it.
    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // A wrong value must be blamed on the entity that the caller wrote, and not on the parent.
        ctx.check_values()?;
        let values = self.link.parents_values(ctx, &ctx.state().values, true)?;
        match &self.versions {
            Some(versions) if !versions.is_first(ctx)? => {
                versions.insert_later(&self.link, ctx, values)
            }
            _ => self.link.call_parent(ctx, "insert", ctx.row_id(), values),
        }
    }

    /// A deleted row's parent comes back first too, since other rows may refer to both.
    #[method]
    fn update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if !ctx.state().is_undelete {
            return Ok(());
        }
        match &self.versions {
            Some(versions) => versions.undelete(&self.link, ctx),
            None => self.link.undelete_in_parent(ctx, ctx.row_id()),
        }
    }

    #[on(insert_after, prepend)]
    fn show_new_version(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        match &self.versions {
            Some(versions) if !ctx.is_default_prevented() && !versions.is_first(ctx)? => {
                versions.show_latest(&self.link, ctx).map(drop)
            }
            _ => Ok(()),
        }
    }

    #[on(update_after, prepend)]
    fn update_parent(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_default_prevented() {
            return Ok(());
        }
        let (state, link) = (ctx.state(), &self.link);
        if state.is_undelete {
            return self
                .versions
                .as_ref()
                .map_or(Ok(()), |versions| versions.show_latest(link, ctx).map(drop));
        }
        let values = link.parents_values(ctx, &state.values, false)?;
        match &self.versions {
            Some(versions) => versions.update(&self.link, ctx, values),
            None => self.link.call_parent(ctx, "update", ctx.row_id(), values),
        }
    }

    #[on(delete_after, prepend)]
    fn delete_parent(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_default_prevented() {
            return Ok(());
        }
        let is_for_good = ctx.state_mut().local::<ParentIsRemoved>().0;
        match &self.versions {
            Some(versions) => versions.delete(&self.link, ctx, is_for_good),
            None => self.link.delete_in_parent(ctx, ctx.row_id(), is_for_good),
        }
    }
}

impl Extension for Child {
    fn removal(given_up: &GivenUp<'_>) -> Option<Removal> {
        let reason =
            "are copies of a former child's rows, which nothing could change or hide any more";
        given_up
            .loses_parent(migration::SETTINGS)
            .then(|| Removal::of_parent_rows(reason).with_cascade())
    }

    fn add_rows(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        migration::plan(entity, plan)
    }
}
