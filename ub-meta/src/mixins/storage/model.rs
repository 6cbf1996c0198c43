//! What `mStorage` adds to the model.

use super::MStorage;
use crate::extend::{Capability, Check, Mixin, NewAttributes, Shape, SideEntity};
use crate::mixins::Config;
use crate::{Attribute, DataType, Domain, DsType, Entity, Facts};
use serde_json::json;

const OWNER: &str = "mi_owner";
const CREATE_DATE: &str = "mi_createDate";
const CREATE_USER: &str = "mi_createUser";
const MODIFY_DATE: &str = "mi_modifyDate";
const MODIFY_USER: &str = "mi_modifyUser";
const DELETE_DATE: &str = MStorage::DELETE_DATE;
const DELETE_USER: &str = "mi_deleteUser";

pub(crate) const ATTRIBUTES: &[&str] =
    &[OWNER, CREATE_DATE, CREATE_USER, MODIFY_DATE, MODIFY_USER, DELETE_DATE, DELETE_USER];

/// The entity that stamps refer to.
fn users(domain: &Domain) -> &str {
    domain.user_entity.as_deref().unwrap_or("uba_user")
}

pub(crate) struct StorageMixin;

impl Mixin for StorageMixin {
    fn name(&self) -> &'static str {
        MStorage::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("simpleAudit", Shape::FLAG),
            ("safeDelete", Shape::FLAG),
            ("readOnly", Shape::FLAG),
        ])
    }

    fn shows_settings(&self) -> bool {
        true
    }

    /// Rows of links and of system entities are written past this mixin, so they get no stamps.
    fn defaults_reach_added_entities(&self) -> bool {
        false
    }

    /// An entity without this mixin may deserve a warning, or declare the stamps' attributes
    /// itself.
    fn applies_to(&self, _entity: &Entity) -> bool {
        true
    }

    fn prepare_side(&self, side: &mut SideEntity<'_>) {
        side.entity.mixins.entry(MStorage::NAME).or_insert(json!({}));
        // A softly deleted row keeps its side rows.
        let removes_rows = side.owner.mixin::<MStorage>().is_some_and(|owner| !owner.safe_delete);
        if let Some(reference) = side.entity.attribute_mut(side.reference) {
            reference.cascade_delete = removes_rows;
            reference.is_removed_with_target = !removes_rows;
        }
    }

    fn refers_to(&self, entity: &Entity, domain: &Domain) -> Vec<String> {
        let storage = settings(entity);
        if storage.simple_audit || storage.safe_delete {
            vec![users(domain).into()]
        } else {
            Vec::new()
        }
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        let (storage, domain) = (settings(entity), new.domain());
        // The system is none of the app's own users, so what it writes names nobody.
        let user = |name| {
            let reference = Attribute::reference(name, users(domain));
            if domain.user_entity.is_some() { reference } else { reference.not_null() }
        };
        let stamp = |name| {
            let mut stamp = time(name, "currentDate");
            if domain.strict && entity.model != "system" {
                stamp.data_type = DataType::Timestamp;
            }
            stamp
        };
        if storage.simple_audit {
            new.add("Owner", user(OWNER));
            new.add("Created at", stamp(CREATE_DATE));
            new.add("Created by", user(CREATE_USER));
            new.add("Changed at", stamp(MODIFY_DATE));
            new.add("Changed by", user(MODIFY_USER));
        }
        if storage.safe_delete {
            new.add("Deleted at", time(DELETE_DATE, "maxDate"));
            new.add("Deleted by", Attribute::reference(DELETE_USER, users(domain)));
        }
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        facts.is_stored = entity.has_mixin(MStorage::NAME);
        facts.deletes_softly = settings(entity).safe_delete;
        if settings(entity).simple_audit {
            facts.stamp = Some(MODIFY_DATE.into());
        }
        // These two count even where the file declares them, as that of a view over a table does.
        if let Some(owner) = entity.attribute(OWNER) {
            facts.owner = Some(OWNER.into());
            if owner.added_by.is_some() {
                facts.open_to_callers.push(OWNER.into());
            }
        }
        if let Some(deleted_at) = entity.attribute(DELETE_DATE) {
            facts.deleted_at = Some(DELETE_DATE.into());
            if deleted_at.added_by.is_some() {
                facts.unique_with.attributes.push(DELETE_DATE.into());
                facts.unique_with.keys.push(DELETE_DATE.into());
            }
        }
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        if entity.has_mixin(MStorage::NAME) {
            if check.settings::<MStorage>().is_some_and(|storage| storage.safe_delete) {
                check.needs_key(&["mixins", MStorage::NAME, "safeDelete"], "`safeDelete`");
            }
        } else if entity.ds_type == DsType::Normal && !check.has_error(&["mixins", MStorage::NAME])
        {
            let message = format!("`{}` has a table, but no way to read or write it", entity.name);
            let help =
                r#"add "mixins": {"mStorage": {}}, or "dsType": "Virtual" if code serves it"#;
            check.warning(&["mixins"], message).help(help);
        }
    }

    fn capabilities(&self, entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        let storage = settings(entity);
        let lock = if storage.simple_audit {
            "::ub_runtime::typed::has::OptimisticLock"
        } else {
            "::ub_runtime::typed::has::NoOptimisticLock"
        };
        let mut capabilities = vec![Capability::new(lock)];
        if storage.safe_delete {
            capabilities.push(Capability::new("::ub_runtime::typed::has::SafeDelete"));
        }
        capabilities
    }
}

/// The entity's settings. Every option is off for an entity without the mixin.
fn settings(entity: &Entity) -> MStorage {
    entity.mixin().unwrap_or_default()
}

fn time(name: &str, default: &str) -> Attribute {
    let mut attribute = Attribute::new(name, DataType::DateTime).not_null();
    attribute.default_value = Some(default.into());
    attribute
}
