//! What `als` adds to the model.

use super::{Als, RIGHTS};
use crate::extend::{Capability, Check, Mixin, NewAttributes, Shape};
use crate::mixins::Config;
use crate::{Domain, Entity};

pub(crate) struct AlsMixin;

impl Mixin for AlsMixin {
    fn name(&self) -> &'static str {
        Als::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("stateAttrName", Shape::NAME),
            ("stateEnumGroup", Shape::NAME),
            ("optimistic", Shape::FLAG),
        ])
    }

    fn shows_settings(&self) -> bool {
        true
    }

    fn refers_to(&self, _entity: &Entity, _domain: &Domain) -> Vec<String> {
        vec![RIGHTS.into()]
    }

    /// It adds none, but a right may name any attribute.
    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        for attribute in &entity.attributes {
            new.make_room_for_name(&attribute.name);
        }
    }

    fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
        let Some(als) = check.settings::<Als>() else { return };
        check.needs_key(&["mixins", Als::NAME], "`als`");
        if let Some(name) = &als.state_attr_name {
            check.attribute(&["mixins", Als::NAME, "stateAttrName"], name);
        }
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        vec![Capability::new("::ub_runtime::typed::has::Als")]
    }
}
