//! The entities that hold the links of `Many` attributes.

use super::Completion;
use crate::extend::SideEntity;
use crate::system_names::is_system;
use crate::{Attribute, AttributeMapping, DataType, Entity};
use std::collections::HashSet;

impl Completion<'_> {
    /// The link entities that the entities from position `start` on name, and no file declares.
    pub(super) fn links_from(&mut self, start: usize) -> Vec<Entity> {
        let mut links = Vec::new();
        let mut link_names = HashSet::new();
        for owner in &self.entities[start..] {
            for many in owner.attributes.iter().filter(|one| one.data_type == DataType::Many) {
                let Some(name) = &many.association_many_data else { continue };
                let Some(target) = &many.associated_entity else { continue };
                let exists = |name| self.entities.contains(name) || link_names.contains(name);
                if exists(name) || self.report.is_unreadable(name) {
                    continue;
                }
                // An unknown target is reported at the attribute. A link would repeat the error.
                if !exists(target) && !is_system(target) {
                    continue;
                }
                // So is an end without an ID.
                if !owner.has_id() || self.entities.find(target).is_some_and(|end| !end.has_id()) {
                    continue;
                }
                let mut link = link_entity(name, owner, many, target);
                self.mixins.prepare_side(SideEntity {
                    owner,
                    entity: &mut link,
                    reference: "sourceID",
                    is_link: true,
                });
                let keys = ["attributes", &many.name, "associationManyData"];
                self.report.declare_through(name, &owner.name, &keys);
                link_names.insert(name.as_str());
                links.push(link);
            }
        }
        links
    }
}

fn link_entity(name: &str, owner: &Entity, many: &Attribute, target: &str) -> Entity {
    let mut link = Entity::new(name);
    link.texts.caption = format!("Links of {}.{}", owner.name, many.name);
    link.attributes = vec![
        // UnityBase's link tables have no column for an ID, and compute one in this way.
        Attribute {
            mapping: vec![AttributeMapping::computed("[sourceID]*100+[destID]")],
            ..Attribute::new("ID", DataType::Id)
        },
        Attribute::reference("sourceID", &owner.name).not_null(),
        Attribute {
            cascade_delete: many.cascade_delete,
            ..Attribute::reference("destID", target).not_null()
        },
    ];
    link
}
