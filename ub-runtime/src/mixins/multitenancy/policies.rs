//! The row security policies that make the database itself keep tenants apart.

use super::{COMMON, SETTING, TENANT};
use crate::extend::{MigrationPlan, Policy};
use ub_meta::mixins::{Multitenancy, TenantRule};

/// Gives each table the policies that its entity asks for. One that has lost the mixin loses them.
pub(super) fn plan(plan: &mut dyn MigrationPlan<'_>) {
    let Some((current, is_migrating)) = plan.spelling().setting(SETTING).zip(plan.is_migrating())
    else {
        return;
    };
    let column = TENANT.to_lowercase();
    for entity in plan.entities() {
        let rule = entity.mixin::<Multitenancy>().map(|config| config.rls_rule);
        let sees_common = rule == Some(TenantRule::TenantAndCommon);
        let policies = [
            Policy::new("ubrs_tenant", rule.is_some().then(|| format!("{column} = {current}"))),
            Policy::new("ubrs_common", sees_common.then(|| format!("{column} = {COMMON}")))
                .for_selects(),
            Policy::new("ubrs_migration", rule.is_some().then(|| is_migrating.clone())),
        ];
        plan.set_policies(entity, "tenant", &policies);
    }
}
