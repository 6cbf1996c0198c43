//! An entry names its row's audit parent, which is a copy of an attribute that may be restricted.

use crate::extend::{AttrId, EntityId, Node, Schema};
use crate::{Call, Result};
use ub_meta::mixins::Audit;

/// An entity whose `parentIdentifier` not everyone may read.
struct Child {
    entity: EntityId,
    /// That attribute, and those that hold it.
    attrs: Vec<AttrId>,
    parent: Option<EntityId>,
}

pub(super) struct RestrictedParents(Vec<Child>);

impl RestrictedParents {
    pub(super) fn of(schema: &Schema) -> Self {
        let children = schema.entities().iter().filter_map(|entity| {
            let audit: Audit = entity.mixin()?;
            let attr = entity.attr(&audit.parent_identifier?).ok()?;
            let mut attrs = [vec![attr], entity.holders(attr)].concat();
            attrs.retain(|&attr| entity.meta(attr).restrictions.select.is_some());
            let parent = audit.parent_entity.and_then(|name| Some(schema.find(&name)?.id));
            (!attrs.is_empty()).then_some(Child { entity: entity.id, attrs, parent })
        });
        Self(children.collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The condition that the session may not read which parent an entry names. Only the entities whose
    /// parent `counts` are looked at. None if it holds for no entry.
    pub(super) fn is_unreadable(
        &self,
        ctx: &Call<'_>,
        counts: impl Fn(Option<EntityId>) -> bool,
    ) -> Result<Option<Node>> {
        let mut names = Vec::new();
        for child in self.0.iter().filter(|child| counts(child.parent)) {
            let entity = &ctx.tx().schema()[child.entity];
            if child.attrs.iter().any(|&attr| !entity.may_read(attr, ctx.session())) {
                names.push(entity.name.as_str().into());
            }
        }
        let entity = Node::attr(ctx.info().attr("entity")?);
        Ok((!names.is_empty()).then(|| entity.in_values(names)))
    }
}
