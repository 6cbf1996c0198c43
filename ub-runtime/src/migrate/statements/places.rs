//! Notices an entity that has moved to another connection, where its table would start empty.

use super::script::Script;
use crate::Result;
use crate::migrate::database::Sight;
use crate::migrate::goal::Stage;
use crate::migrate::ledger::WHOLE;
use crate::migrate::refusal::refusal;
use std::collections::{BTreeMap, BTreeSet};
use ub_meta::DsType;

impl Script<'_> {
    /// The default connection keeps the record, as another is not opened once it has no entity.
    pub(super) fn record_places(&mut self) -> Result<()> {
        if self.database.connection != 0 || self.goal.stage != Stage::Today {
            return Ok(());
        }
        let (schema, before) = (self.database.schema(), &self.before.ledger.get(WHOLE).places);
        let is_checked = !self.goal.keep_unused && self.database.sight > Sight::Nothing;
        let mut places = BTreeMap::<String, BTreeSet<String>>::new();
        for entity in schema.entities().iter().filter(|own| own.ds_type == DsType::Normal) {
            let name = &schema.domain.connections[entity.connection].name;
            let place = if entity.connection == 0 { "" } else { name };
            places.entry(place.to_owned()).or_default().insert(entity.name.clone());
            let place_of = |name| before.iter().flatten().find(|(_, own)| own.contains(name));
            let former = place_of(&entity.name).or_else(|| place_of(entity.renamed_from.as_ref()?));
            if let Some((former, _)) = former.filter(|(own, _)| is_checked && *own != place) {
                let former =
                    if former.is_empty() { &schema.domain.connections[0].name } else { former };
                return Err(refusal([format!(
                    "{}: it was on the connection {former}, and \
                     no migration moves rows to {name}; migrate keeping what is unused, and then copy them",
                    entity.name
                )])
                .in_entity(&entity.name));
            }
        }
        self.must_record |= before.as_ref().is_some_and(|own| *own != places);
        self.ledger.of(WHOLE).places = Some(places);
        Ok(())
    }
}
