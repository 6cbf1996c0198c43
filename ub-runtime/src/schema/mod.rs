//! The domain with its names resolved to positions and its identifiers quoted.
//!
//! It is made once for a domain, so that no call has to look an attribute up by its name. Generated
//! code holds the same positions, which is why a query remembers the domain that it was built for.

mod entity;
mod keys;
mod names;
mod partition;
mod path;
mod restrictions;
mod source;
mod spelling;
mod unique;
mod values;

pub use entity::{AttrId, AttrInfo, EntityId, EntityInfo};
pub(crate) use keys::key_in_words;
pub use partition::Partition;
pub use path::Path;
pub(crate) use path::Steps;
pub(crate) use source::DomainRef;
pub use source::EmbeddedDomain;
pub use spelling::Spelling;
pub(crate) use values::named_values;
pub use values::{Entry, Values};

use crate::{Error, Result};
use std::collections::HashMap;
use std::ops::Index;
use std::sync::Arc;
use ub_meta::Domain;
pub(crate) use values::Computed;

/// Every entity of a domain. Indexing it with an [`EntityId`] gives that entity.
pub struct Schema {
    pub(crate) domain: Arc<Domain>,
    pub(crate) entities: Vec<EntityInfo>,
    by_name: HashMap<String, EntityId>,
}

impl Schema {
    pub(crate) fn new(domain: Domain) -> Result<Self> {
        let domain = Arc::new(domain);
        let by_name = domain.entities.iter().map(|one| one.name.clone()).zip(0..).collect();
        let mut entities: Vec<EntityInfo> = (0..domain.entities.len())
            .map(|id| EntityInfo::new(&domain, id, &by_name))
            .collect::<Result<_>>()?;
        add_reverse_links(&mut entities);
        Ok(Self { domain, entities, by_name })
    }

    /// The metadata.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The entities, in load order.
    pub fn entities(&self) -> &[EntityInfo] {
        &self.entities
    }

    /// The entity of that exact name.
    pub fn find(&self, name: &str) -> Option<&EntityInfo> {
        self.by_name.get(name).map(|&id| &self.entities[id])
    }

    /// As [`Schema::find`].
    ///
    /// # Errors
    /// If there is no such entity.
    pub fn entity(&self, name: &str) -> Result<&EntityInfo> {
        let names = self.domain.entities.iter().map(|one| one.name.as_str());
        self.find(name).ok_or_else(|| Error::unknown("entity", name, names).with_code(15))
    }

    /// The entity, then its parent, and so on upwards.
    pub fn lineage<'a>(&'a self, entity: &'a EntityInfo) -> impl Iterator<Item = &'a EntityInfo> {
        std::iter::successors(Some(entity), |child| child.parent.map(|parent| &self[parent]))
    }
}

/// Tells each entity which others name it.
fn add_reverse_links(entities: &mut [EntityInfo]) {
    let references: Vec<_> = entities.iter().flat_map(EntityInfo::stored_references).collect();
    for (target, referrer) in references {
        entities[target].referrers.push(referrer);
    }
    for id in 0..entities.len() {
        if let Some(parent) = entities[id].parent {
            entities[parent].children.push(id);
        }
        for attr in entities[id].attr_ids() {
            if let Some(link) = entities[id].info(attr).link {
                entities[link].link_of.push((id, attr));
            }
        }
    }
}

impl Index<EntityId> for Schema {
    type Output = EntityInfo;

    fn index(&self, id: EntityId) -> &EntityInfo {
        &self.entities[id]
    }
}

impl std::fmt::Debug for Schema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(&self.entities).finish()
    }
}
