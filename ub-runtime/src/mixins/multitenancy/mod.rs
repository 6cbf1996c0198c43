//! `multitenancy`: each row belongs to a tenant, and a session sees only its own tenant's rows.
//!
//! Three things keep tenants apart. Its [`Partition`] makes the gate filter every table in a select,
//! and every write name the tenant in its SQL. Where the database has row security, a migration
//! adds policies, which bind raw SQL too.

mod policies;
mod shared;

use crate::{AnyEntity, AnyKey, Call, Error, ErrorKind, Result, Session, Setup, Tx, Value, mixin};
pub(super) use shared::Shared;
use ub_meta::{Attribute, DataType, Domain};

use crate::extend::{
    AttrId, EntityInfo, Entry, Extension, Fill, GivenUp, MigrationPlan, Node, Origin, Partition,
    Removal, Spelling, TransactionSetting,
};
use std::collections::HashSet;
use ub_meta::mixins::{Multitenancy, TenantRule};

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
        let info = ctx.info();
        let mut given = ctx.state().values.iter().filter(|entry| !info.is_id_attr(entry.attr));
        given.try_for_each(|entry| check_reference(ctx, entry))?;
        let mut with_via = info.attr_ids().filter(|&attr| !info.meta(attr).via.is_empty());
        with_via.try_for_each(|attr| check_targets(ctx, attr, attr))
    }
}

/// If the entry names rows that belong to tenants, checks that the session's tenant sees them all.
fn check_reference(ctx: &Call<'_>, entry: &Entry) -> Result<()> {
    let info = ctx.info();
    // The foreign key is the column's, whichever attribute gives the value.
    let is_reference = |&twin: &AttrId| {
        info.info(twin).target.is_some() && !info.is_reverse_reference(info.meta(twin))
    };
    match info.twins(entry.attr).find(is_reference) {
        Some(attr) if !is_sure(ctx, attr, &entry.value)? => check_targets(ctx, attr, entry.attr),
        _ => Ok(()),
    }
}

fn check_targets(ctx: &Call<'_>, attr: AttrId, blamed: AttrId) -> Result<()> {
    let (tx, info, reference) = (ctx.tx(), ctx.info(), ctx.info().meta(attr));
    let Some(target) = info.info(attr).target.map(|target| &tx.schema()[target]) else {
        return Ok(());
    };
    let is_code = reference.data_type == DataType::Enum && !reference.is_reference();
    if tx.raw().partition(target).is_none() || !reference.generate_fk || is_code {
        return Ok(());
    }
    let mut keys: HashSet<AnyKey> = ctx.referred_to(attr)?.into_iter().collect();
    // A new row may refer to itself.
    if target.id == info.id {
        keys.remove(&ctx.row_key());
    }
    if keys.is_empty() {
        return Ok(());
    }
    // Only a Many attribute gives several keys, and those have one value each.
    let joined = info.joined(attr, target)?;
    let visible = Node::has_any_key(&joined, &keys).and(tx.raw().in_partition(target));
    let count = Node::attr(joined[0]).count_distinct();
    let found = tx.raw().select(tx.query(target).selecting([count]).filtered(visible))?;
    if found[0][0].as_i64() == Some(keys.len() as i64) {
        return Ok(());
    }
    Err(info.blame(blamed, Error::new(ErrorKind::Reference, "a reference would point at no row")))
}

/// Whether the value of a mixin's attribute needs no check. The system's own user, who is of the
/// first tenant, can own rows in every tenant.
fn is_sure(ctx: &Call<'_>, attr: AttrId, value: &Value) -> Result<bool> {
    let info = ctx.info();
    if info.owner != Some(attr) {
        return Ok(info.meta(attr).added_by.is_some() || info.is_id_attr(attr));
    }
    let is_system = !ctx.is_from_client() && value.as_i64() == Some(Session::system().user_id());
    Ok(is_system
        || ctx.state().origin != Origin::Caller
        || *value == ctx.tx().user()?
        || (ctx.method() != "insert" && ctx.old_of(attr)? == *value))
}

impl Extension for Tenancy {
    fn writes_together(&self, ctx: &mut Call<'_>) -> Result<bool> {
        let info = ctx.info();
        let references = info
            .attr_ids()
            .filter(|&attr| info.info(attr).target.is_some() && info.meta(attr).added_by.is_none());
        let mut holders = references
            .chain(info.owner)
            .flat_map(|attr| info.holders(attr))
            .flat_map(|attr| info.twins(attr));
        Ok(!self.sees_common && !holders.any(|attr| ctx.state().values.is_written(attr)))
    }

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

    /// Neither to delete other tenants' rows nor to show them is safe to do by a flag.
    fn removal(given_up: &GivenUp<'_>) -> Option<Removal> {
        let is_of_another =
            format!("{} NOT IN ({COMMON}, {})", given_up.column(TENANT)?, system_tenant());
        let reason = "belong to other tenants than the first, and everybody would see them; \
                      keep the tenants, or first delete those rows or give them to tenant 1";
        Some(Removal::of_rows(is_of_another, reason).always_refused())
    }

    fn migrate_tables(plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        policies::plan(plan);
        Ok(())
    }
}

fn system_tenant() -> String {
    Session::system().tenant().to_string()
}
