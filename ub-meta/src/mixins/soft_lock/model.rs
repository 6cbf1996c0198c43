//! What `softLock` adds to the model.

use super::{LOCKS, SoftLock};
use crate::extend::{Capability, Check, Mixin, Shape};
use crate::mixins::{Config, MStorage};
use crate::{About, Domain, Entity, Facts};

pub(crate) struct SoftLockMixin;

impl Mixin for SoftLockMixin {
    fn name(&self) -> &'static str {
        SoftLock::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([("lockEntity", Shape::NAME), ("lockIdentifier", Shape::NAME)])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn shows_settings(&self) -> bool {
        true
    }

    /// The entity of the locks does not have this mixin, which still has facts to tell about it.
    fn applies_to(&self, entity: &Entity) -> bool {
        entity.has_mixin(SoftLock::NAME) || entity.name == LOCKS
    }

    fn refers_to(&self, _entity: &Entity, _domain: &Domain) -> Vec<String> {
        vec![LOCKS.into()]
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        if entity.name == LOCKS
            && entity.attribute("entity").is_some()
            && entity.attribute("lockID").is_some()
        {
            facts.about.push(About::new("entity", "lockID"));
        }
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        let Some(lock) = check.settings::<SoftLock>() else { return };
        check.needs_built_in_users(SoftLock::NAME);
        if check.lacks_id(SoftLock::NAME, entity) {
            return;
        }
        check.id_attribute(&["mixins", SoftLock::NAME, "lockIdentifier"], &lock.lock_identifier);
        if let Some(name) = &lock.lock_entity
            && let Some(master) =
                check.entity_named(&["mixins", SoftLock::NAME, "lockEntity"], name)
        {
            check.lacks_id(SoftLock::NAME, master);
        }
    }

    fn capabilities(&self, entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        if !entity.has_mixin(SoftLock::NAME) {
            return Vec::new();
        }
        vec![Capability::new("::ub_runtime::typed::has::SoftLock")]
    }
}
