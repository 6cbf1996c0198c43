//! What `Document` attributes add to the model.

use super::REVISIONS;
use crate::extend::{Check, Mixin, NewAttributes, did_you_mean};
use crate::{About, Attribute, DataType, Domain, Entity, Facts};

/// UnityBase's store for files in the models' folders, which no config declares.
const MODEL_STORE: &str = "mdb";

const ROW_KEY: &str = "instanceKey";

pub(crate) const ATTRIBUTES: &[&str] = &[ROW_KEY];

pub(crate) struct DocumentsMixin;

impl Mixin for DocumentsMixin {
    fn name(&self) -> &'static str {
        "documents"
    }

    fn applies_to(&self, entity: &Entity) -> bool {
        documents(entity).next().is_some() || entity.name == REVISIONS
    }

    fn refers_to(&self, _entity: &Entity, domain: &Domain) -> Vec<String> {
        let keeps_revisions = domain.blob_stores.iter().any(|store| store.history_depth > 0);
        if keeps_revisions { vec![REVISIONS.into()] } else { Vec::new() }
    }

    /// Each revision names the attribute that it is of, and the key of its row.
    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        for document in documents(entity) {
            new.make_room_for_name(&document.name);
            if !entity.has_id() {
                new.add_to(REVISIONS, "Row's key", Attribute::new(ROW_KEY, DataType::Text));
            }
        }
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        if entity.name == REVISIONS
            && entity.attribute("entity").is_some()
            && entity.attribute("instance").is_some()
        {
            facts.about.push(About::new("entity", "instance").with_key(entity.attribute(ROW_KEY)));
        }
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        for document in documents(entity) {
            check_store_exists(document, check);
            check.needs_key(&["attributes", &document.name], "a Document");
        }
    }
}

fn documents(entity: &Entity) -> impl Iterator<Item = &Attribute> {
    entity.attributes.iter().filter(|attribute| matches!(attribute.data_type, DataType::Document))
}

fn check_store_exists(document: &Attribute, check: &mut Check<'_>) {
    let Some(store) = document.store_name.as_deref() else { return };
    let declared = check.domain().blob_stores.iter().map(|store| store.name.as_str());
    let known: Vec<&str> = declared.chain([MODEL_STORE]).collect();
    if known.contains(&store) {
        return;
    }
    let help = did_you_mean(store, known).unwrap_or_else(|| {
        "declare it under `blobStores` in ubConfig.json, or leave `storeName` out".into()
    });
    let keys = ["attributes", &document.name, "storeName"];
    check.error(&keys, format!("unknown blob store `{store}`")).help(help);
}
