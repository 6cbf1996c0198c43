//! What `multitenancy` adds to the model.

use super::Multitenancy;
use crate::extend::{Check, Mixin, NewAttributes, Shape, SideEntity};
use crate::mixins::Config;
use crate::{Attribute, DataType, Domain, DsType, Entity, Facts};
use serde_json::json;

const TENANT: &str = "mi_tenantID";

pub(crate) const ATTRIBUTES: &[&str] = &[TENANT];

pub(crate) struct MultitenancyMixin;

impl Mixin for MultitenancyMixin {
    fn name(&self) -> &'static str {
        Multitenancy::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([("rlsRule", Shape::one_of(&["tenantOnly", "tenantAndCommon"]))])
    }

    /// Whose rows a tenant sees is the server's business alone.
    fn shows_settings(&self) -> bool {
        false
    }

    /// The domain turns this mixin on, and an entity's file can only turn it off.
    fn applies_to(&self, _entity: &Entity) -> bool {
        true
    }

    fn prepare(&self, entity: &mut Entity, domain: &Domain) {
        if !domain.multitenancy {
            entity.mixins.shift_remove(Multitenancy::NAME);
        } else if !matches!(entity.ds_type, DsType::Virtual | DsType::External) {
            entity.mixins.entry(Multitenancy::NAME).or_insert(json!({}));
        }
    }

    /// Side rows belong to tenants in the same way as their owner's rows.
    fn prepare_side(&self, side: &mut SideEntity<'_>) {
        let of_owner = side.owner.mixins.get(Multitenancy::NAME).cloned();
        let settings = of_owner.unwrap_or_else(|| json!({"enabled": false}));
        side.entity.mixins.entry(Multitenancy::NAME).or_insert(settings);
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        if entity.has_mixin(Multitenancy::NAME) {
            new.add("Tenant", Attribute::new(TENANT, DataType::BigInt).not_null());
        }
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        let Some(tenant) = entity.attribute(TENANT) else { return };
        facts.filled_on_write.push(TENANT.into());
        if tenant.added_by.is_some() {
            facts.unique_with.attributes.push(TENANT.into());
            facts.unique_with.keys.push(TENANT.into());
            facts.unique_with.extensions.push(TENANT.into());
        }
    }

    fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
        check.settings::<Multitenancy>();
    }
}
