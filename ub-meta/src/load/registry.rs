//! The mixins of one load: the built-in ones, and those that the caller gave.

use super::report::Report;
use crate::extend::{Capability, Mixin, Need, Shape, SideEntity};
use crate::mixins::{ALL, BUILT_IN, FIRST_IN_CODE};
use crate::{Domain, Entity};

/// The mixins of one load.
pub struct Registry<'a> {
    /// The built-in mixins, then the caller's.
    all: Vec<&'a dyn Mixin>,
    /// The same mixins, in the order of their capabilities in generated code.
    in_code_order: Vec<&'a dyn Mixin>,
}

impl<'a> Registry<'a> {
    /// Reports and leaves out each of `outside` whose name is taken.
    pub(super) fn new(outside: &'a [Box<dyn Mixin + '_>], report: &mut Report) -> Self {
        let mut all: Vec<&dyn Mixin> = ALL.to_vec();
        let mut taken = BUILT_IN.to_vec();
        for mixin in outside {
            let name = mixin.name();
            if taken.iter().any(|other| other.eq_ignore_ascii_case(name)) {
                report.error_at(None, format!("there are two mixins named `{name}`"));
            } else {
                taken.push(name);
                all.push(mixin.as_ref());
            }
        }
        let mut in_code_order = all.clone();
        in_code_order.sort_by_key(|mixin| {
            FIRST_IN_CODE.iter().position(|name| *name == mixin.name()).unwrap_or(usize::MAX)
        });
        Self { all, in_code_order }
    }

    pub(super) fn all(&self) -> &[&'a dyn Mixin] {
        &self.all
    }

    pub(super) fn built_in(&self) -> &[&'a dyn Mixin] {
        &self.all[..ALL.len()]
    }

    pub(super) fn outside(&self) -> &[&'a dyn Mixin] {
        &self.all[ALL.len()..]
    }

    /// The names that are known as keys under `mixins`.
    pub(super) fn names(&self) -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().copied().chain(self.outside().iter().map(|mixin| mixin.name()))
    }

    /// The mixin that a key under `mixins` stands for, if it is known.
    pub(super) fn named(&self, name: &str) -> Option<&'a dyn Mixin> {
        // A built-in mixin that has no key leaves its name free for a user's.
        let candidates = if BUILT_IN.contains(&name) { self.built_in() } else { self.outside() };
        candidates.iter().copied().find(|mixin| mixin.name() == name)
    }

    /// The shape of the object under `mixins`. A mixin that is not known may have any settings.
    pub(super) fn shape(&self) -> Shape {
        let known = self.names().filter_map(|name| self.named(name));
        let keys = known.map(|mixin| (mixin.name(), mixin.shape().with_enabled())).collect();
        Shape::open(keys, Shape::ANY.with_enabled())
    }

    /// Puts a side entity where its owner is, and lets each mixin pass on what it should inherit.
    pub(crate) fn prepare_side(&self, mut side: SideEntity<'_>) {
        side.entity.model.clone_from(&side.owner.model);
        side.entity.connection_name.clone_from(&side.owner.connection_name);
        for mixin in &self.all {
            mixin.prepare_side(&mut side);
        }
    }

    /// The code that an app must supply for `entity`.
    pub fn needs(&self, entity: &Entity) -> Vec<Need> {
        let outside = entity.mixins.keys().filter(|name| !BUILT_IN.contains(&name.as_str()));
        let mut needs: Vec<Need> = outside.cloned().map(Need::Mixin).collect();
        for mixin in &self.all {
            if mixin.applies_to(entity) {
                needs.append(&mut mixin.needs(entity));
            }
        }
        needs
    }

    /// The marker traits of `entity`, each after the name of the mixin that gives it.
    pub fn capabilities(
        &self,
        entity: &Entity,
        domain: &Domain,
    ) -> Vec<(&'static str, Capability)> {
        let mut capabilities = Vec::new();
        for mixin in &self.in_code_order {
            if mixin.applies_to(entity) {
                for capability in mixin.capabilities(entity, domain) {
                    capabilities.push((mixin.name(), capability));
                }
            }
        }
        capabilities
    }
}
