//! The tables whose rows belong to no tenant.

use super::{COMMON, TENANT};
use crate::extend::{EntityInfo, quote};
use crate::{AnyEntity, Call, Error, Result, Session, Setup, Tx, mixin};
use ub_meta::DsType;
use ub_meta::mixins::{Config, FsStorage, Multitenancy};

/// An entity that all tenants share, so that a write by one has an effect on all.
pub(in super::super) struct Shared;

fn is_shared(setup: &Setup<'_>) -> bool {
    let entity = setup.entity();
    let keeps_rows = entity.facts.is_stored || entity.has_mixin(FsStorage::NAME);
    setup.domain().multitenancy && keeps_rows && !entity.has_mixin(Multitenancy::NAME)
}

#[mixin(name = "shared by tenants", applies = is_shared, library)]
impl Shared {
    #[init_entity]
    fn new(_: &Setup<'_>) -> Result<Self> {
        Ok(Self)
    }

    /// A tenant's administrator has every right, and can hand out any role. So the role `Admin` does
    /// not count here, and no role counts for the tables of roles and rights themselves.
    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(newversion_before, prepend)]
    #[on(delete_before, prepend)]
    fn check_tenant(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, session) = (ctx.info(), ctx.session());
        if !ctx.is_from_client() || [COMMON, Session::system().tenant()].contains(&session.tenant())
        {
            return Ok(());
        }
        let allowed = ctx.tx().roles_with_right(info, ctx.method())?;
        let mut roles = session.roles().iter().filter(|role| role.name != "Admin");
        if !info.name.starts_with("uba_") && roles.any(|role| allowed.contains(&role.id)) {
            return Ok(());
        }
        let error = Error::denied("all tenants share its rows, so this tenant cannot change them");
        Err(error.in_entity(&info.name))
    }
}

/// In a domain without tenants, fails if a table has rows of any tenant but the system's. Every
/// session would see them all.
pub(super) fn check_no_tenants_are_mixed(tx: &Tx, entities: &[&EntityInfo]) -> Result<()> {
    let Some(first) = entities.first().filter(|_| !tx.schema().domain().multitenancy) else {
        return Ok(());
    };
    let (spelling, column) = (tx.raw().spelling(first)?, TENANT.to_lowercase());
    let found = tx.raw().rows(first, &spelling.tables_with_column(&column))?;
    let tables: Vec<String> = found.iter().map(|row| quote(&row[0].to_string())).collect();
    for entity in entities {
        let table = spelling.table(entity);
        // An entity that declares the column knows of it, and so does the owner of an external table.
        if !tables.iter().any(|found| found.eq_ignore_ascii_case(table))
            || entity.ds_type == DsType::External
            || entity.attr(TENANT).is_ok()
        {
            continue;
        }
        let own = Session::system().tenant();
        let others =
            format!("SELECT 1 FROM {table} WHERE {column} NOT IN ({COMMON},{own}) LIMIT 1");
        if !tx.raw().rows(entity, &spelling.sql(others))?.is_empty() {
            let problem = "the database has rows of tenants, and the domain has no tenants; \
                           add \"multitenancy\": true to domain.json";
            return Err(Error::invalid(problem).in_entity(&entity.name));
        }
    }
    Ok(())
}
