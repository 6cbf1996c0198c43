//! `multitenancy`: every table in a statement is filtered by the session's tenant. Writes name the
//! tenant in their own SQL.

use crate::query::{Function, Node};
use crate::schema::EntityInfo;
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Select, Session, Setup, Value, mixin};
use std::collections::BTreeSet;
use ub_meta::mixins::{Multitenancy, TenantRule};

pub(super) struct Tenancy {
    sees_common: bool,
}

fn sees_common(entity: &ub_meta::Entity) -> bool {
    entity
        .mixin::<Multitenancy>()
        .is_some_and(|config| config.rls_rule == TenantRule::TenantAndCommon)
}

fn condition(entity: &EntityInfo, sees_common: bool, session: &Session) -> Node {
    match entity.tenant_attr.map(Node::attr) {
        Some(tenant) if sees_common => tenant.in_ids([0, session.tenant()]),
        Some(tenant) => tenant.equals(session.tenant()),
        None => Node::TRUE,
    }
}

/// The condition that a row is one of the tenant's, for queries that pass no handlers.
pub(super) fn is_visible(entity: &EntityInfo, session: &Session) -> Node {
    condition(entity, sees_common(entity), session)
}

#[mixin(name = "multitenancy")]
impl Tenancy {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self { sees_common: sees_common(setup.entity()) })
    }

    #[on(select_before)]
    #[on(join)]
    fn filter(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let own = condition(ctx.info(), self.sees_common, ctx.session());
        ctx.guard(own);
        Ok(())
    }

    #[on(update_before)]
    #[on(delete_before)]
    fn keep_common_rows(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        match ctx.info().tenant_attr.filter(|_| self.sees_common) {
            Some(tenant) if ctx.old_of(tenant)?.as_i64() != Some(ctx.session().tenant()) => {
                Err(Error::denied("only tenant 0 can change the rows that all tenants share")
                    .in_entity(&ctx.info().name))
            }
            _ => Ok(()),
        }
    }

    /// A foreign key would take another tenant's row, and so tell that it exists.
    #[on(insert_before)]
    #[on(update_before)]
    fn check_references(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info) = (ctx.tx, ctx.info());
        for entry in ctx.state.values.iter().filter(|entry| entry.attr != info.id_attr) {
            let meta = info.meta(entry.attr);
            let target = info.info(entry.attr).target.map(|target| &tx.schema()[target]);
            let Some(target) = target.filter(|target| {
                target.tenant_attr.is_some() && meta.added_by.is_none() && meta.generate_fk
            }) else {
                continue;
            };
            let mut ids: BTreeSet<i64> = if let Value::Ids(ids) = &entry.value {
                ids.iter().copied().collect()
            } else {
                entry.value.as_i64().into_iter().collect()
            };
            if target.id == info.id {
                ids.remove(&ctx.row_id());
            }
            if ids.is_empty() {
                continue;
            }
            let key = Node::attr(target.attr(meta.joins_on())?);
            let query = tx
                .query(target)
                .selecting([Node::Call(Function::CountDistinct, vec![key.clone()])]);
            let found = tx.select_unfiltered(query.filtered(
                key.in_ids(ids.iter().copied()).and(is_visible(target, ctx.session())),
            ))?;
            if found[0][0].as_i64() != Some(ids.len() as i64) {
                return Err(info.blame(
                    entry.attr,
                    Error::new(ErrorKind::Reference, "a reference would point at no row"),
                ));
            }
        }
        Ok(())
    }
}
