//! `multitenancy`: each row belongs to a tenant, and a session sees only its own tenant's rows.
//!
//! Three things keep tenants apart. Its [`Partition`] makes the gate filter every table in a select,
//! and every write name the tenant in its SQL. Where the database has row security, a migration
//! adds policies, which bind raw SQL too.

mod policies;
mod shared;

pub(super) use shared::Shared;

use crate::extend::{
    AttrId, EntityInfo, Entry, Extension, Fill, MigrationPlan, Node, Origin, Partition, Spelling,
    TransactionSetting,
};
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Session, Setup, Tx, Value, mixin};
use std::collections::BTreeSet;
use ub_meta::mixins::{Multitenancy, TenantRule};
use ub_meta::{Attribute, Domain};

const TENANT: &str = "mi_tenantID";

/// The setting by which a transaction tells the database its tenant. UnityBase uses the same name.
const SETTING: &str = "ub.tenantID";

/// The tenant whose rows all tenants see, in an entity with `tenantAndCommon`.
const COMMON: i64 = 0;

pub(super) struct Tenancy {
    tenant: AttrId,
    sees_common: bool,
}

#[mixin(name = "multitenancy")]
impl Tenancy {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Multitenancy = setup.config()?;
        Ok(Self {
            tenant: setup.info().attr(TENANT)?,
            sees_common: config.rls_rule == TenantRule::TenantAndCommon,
        })
    }

    #[on(update_before)]
    #[on(delete_before)]
    fn keep_common_rows(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let own = ctx.tx().raw().partition(ctx.info()).map(|(_, tenant)| tenant);
        if self.sees_common && ctx.old_of(self.tenant)?.as_i64() != own {
            let error = Error::denied("only tenant 0 can change the rows that all tenants share");
            return Err(error.in_entity(&ctx.info().name));
        }
        Ok(())
    }

    /// A foreign key would accept another tenant's row, and so tell the caller that it exists.
    #[on(insert_before)]
    #[on(update_before)]
    #[on(newversion_before)]
    fn check_references(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let mut given = ctx.state().values.iter().filter(|entry| entry.attr != ctx.info().id_attr);
        given.try_for_each(|entry| check_reference(ctx, entry))
    }
}

/// If the entry names rows that belong to tenants, checks that the session's tenant sees them all.
fn check_reference(ctx: &Call<'_>, entry: &Entry) -> Result<()> {
    let (tx, info) = (ctx.tx(), ctx.info());
    // The foreign key is the column's, whichever attribute gives the value.
    let attr = info.twins(entry.attr).find(|&twin| info.info(twin).target.is_some());
    let Some((attr, target)) = attr.and_then(|attr| Some((attr, info.info(attr).target?))) else {
        return Ok(());
    };
    let (reference, target) = (info.meta(attr), &tx.schema()[target]);
    if tx.raw().partition(target).is_none()
        || is_sure(ctx, attr, &entry.value)?
        || !reference.generate_fk
    {
        return Ok(());
    }
    let mut ids: BTreeSet<i64> = match &entry.value {
        Value::Ids(ids) => ids.iter().copied().collect(),
        value => value.as_i64().into_iter().collect(),
    };
    // A new row may refer to itself.
    if target.id == info.id {
        ids.remove(&ctx.row_id());
    }
    if ids.is_empty() {
        return Ok(());
    }
    let key = Node::attr(target.attr(reference.joins_on())?);
    let visible = key.clone().in_ids(ids.iter().copied()).and(tx.raw().in_partition(target));
    let found =
        tx.raw().select(tx.query(target).selecting([key.count_distinct()]).filtered(visible))?;
    if found[0][0].as_i64() == Some(ids.len() as i64) {
        return Ok(());
    }
    Err(info
        .blame(entry.attr, Error::new(ErrorKind::Reference, "a reference would point at no row")))
}

/// Whether the value of a mixin's attribute needs no check. The system's own user, who is of the
/// first tenant, can own rows in every tenant.
fn is_sure(ctx: &Call<'_>, attr: AttrId, value: &Value) -> Result<bool> {
    let info = ctx.info();
    if info.owner != Some(attr) {
        return Ok(info.meta(attr).added_by.is_some() || attr == info.id_attr);
    }
    let is_system = !ctx.is_from_client() && value.as_i64() == Some(Session::system().user_id());
    Ok(is_system
        || ctx.state().origin != Origin::Caller
        || value.as_i64() == Some(ctx.session().user_id())
        || (ctx.method() != "insert" && ctx.old_of(attr)? == *value))
}

impl Extension for Tenancy {
    fn check_change(&self, ctx: &mut Call<'_>, _: Option<AttrId>) -> Result<()> {
        if ctx.is_from_client() { self.keep_common_rows(ctx) } else { Ok(()) }
    }

    fn check_database(tx: &Tx, entities: &[&EntityInfo]) -> Result<()> {
        shared::check_no_tenants_are_mixed(tx, entities)
    }

    fn transaction_settings(domain: &Domain) -> Vec<TransactionSetting> {
        domain
            .multitenancy
            .then(|| TransactionSetting::new(SETTING, Session::tenant))
            .into_iter()
            .collect()
    }

    fn partition(&self) -> Option<Partition> {
        let mut partition = Partition::new(self.tenant, Session::tenant);
        partition.shared = self.sees_common.then_some(COMMON);
        Some(partition)
    }

    /// Rows from before the mixin belong to the system's tenant.
    fn fill(&self, _: &EntityInfo, attribute: &Attribute, _: Spelling) -> Option<Fill> {
        (attribute.name == TENANT).then(|| Fill::Sql(system_tenant()))
    }

    /// A row that raw SQL inserts gets the transaction's tenant, if the database knows that.
    fn column_default(&self, attribute: &Attribute, spelling: Spelling) -> Option<String> {
        (attribute.name == TENANT).then(|| spelling.setting(SETTING).unwrap_or_else(system_tenant))
    }

    fn migrate_tables(plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        policies::plan(plan);
        Ok(())
    }
}

fn system_tenant() -> String {
    Session::system().tenant().to_string()
}
