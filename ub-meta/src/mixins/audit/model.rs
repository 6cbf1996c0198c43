//! What `audit` adds to the model.

use super::{Audit, TRAIL};
use crate::extend::{Capability, Check, Mixin, NewAttributes, Shape, SideEntity};
use crate::mixins::Config;
use crate::{About, AddedIndex, Attribute, DataType, Domain, Entity, Facts};
use serde_json::json;

const ROW_KEY: &str = "entityinfo_key";
const PARENT_KEY: &str = "parentEntityInfo_key";
const USER_KEY: &str = "actionUserKey";

pub(crate) const ATTRIBUTES: &[&str] = &[ROW_KEY, PARENT_KEY, USER_KEY];

pub(crate) struct AuditMixin;

impl Mixin for AuditMixin {
    fn name(&self) -> &'static str {
        Audit::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([("parentEntity", Shape::NAME), ("parentIdentifier", Shape::NAME)])
    }

    fn shows_settings(&self) -> bool {
        true
    }

    /// The trail is not audited itself, but this mixin has facts to tell about it.
    fn applies_to(&self, entity: &Entity) -> bool {
        entity.has_mixin(Audit::NAME) || entity.name == TRAIL
    }

    /// A change of links shows in the trail of the row that owns them.
    fn prepare_side(&self, side: &mut SideEntity<'_>) {
        if !side.is_link {
            return;
        }
        let settings = if side.owner.has_mixin(Audit::NAME) {
            json!({"parentEntity": side.owner.name, "parentIdentifier": side.reference})
        } else {
            json!({"enabled": false})
        };
        side.entity.mixins.insert(Audit::NAME.into(), settings);
    }

    fn refers_to(&self, _entity: &Entity, _domain: &Domain) -> Vec<String> {
        vec![TRAIL.into()]
    }

    /// The trail has columns for keys only in a domain that needs them.
    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        let is_keyed = |name: Option<&String>| {
            name.and_then(|name| new.find(name)).is_some_and(|one| !one.has_id())
        };
        let parent = entity.mixin::<Audit>().and_then(|audit| audit.parent_identifier);
        let parent = parent.and_then(|name| entity.attribute(&name)?.associated_entity.as_ref());
        let needs_row_key = !entity.has_id() || is_keyed(parent);
        let needs_user_key = is_keyed(new.domain().user_entity.as_ref());
        let columns = [
            (ROW_KEY, "Row's key", needs_row_key),
            (PARENT_KEY, "Parent row's key", needs_row_key),
            (USER_KEY, "User's key", needs_user_key),
        ];
        for (name, caption, _) in columns.into_iter().filter(|(.., is_needed)| *is_needed) {
            new.add_to(TRAIL, caption, Attribute::new(name, DataType::Text));
        }
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        if entity.name != TRAIL {
            return;
        }
        for (name, id, key) in [
            ("entity", "entityinfo_id", ROW_KEY),
            ("parentEntity", "parentEntityInfo_id", PARENT_KEY),
        ] {
            if entity.attribute(name).is_some() && entity.attribute(id).is_some() {
                facts.about.push(About::new(name, id).with_key(entity.attribute(key)));
            }
            if entity.attribute(key).is_some() {
                facts
                    .indexes
                    .push(AddedIndex::new(format!("idx_audtr_{}", key.to_lowercase()), [key]));
            }
        }
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        let Some(audit) = check.settings::<Audit>() else { return };
        // `parentEntity` is not checked. It is only a label, and UnityBase's own models name an
        // entity there that does not exist.
        if let Some(name) = &audit.parent_identifier
            && !entity.attribute(name).is_some_and(|own| own.is_reference() && own.joins_on_key())
        {
            check.id_attribute(&["mixins", Audit::NAME, "parentIdentifier"], name);
        }
        if entity.facts.is_stored {
            check_name_fits_trail(&entity.name, check);
        }
    }

    fn capabilities(&self, entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        if !entity.has_mixin(Audit::NAME) {
            return Vec::new();
        }
        vec![Capability::new("::ub_runtime::typed::has::Audit")]
    }
}

fn check_name_fits_trail(name: &str, check: &mut Check<'_>) {
    let size = check.find(TRAIL).and_then(|trail| trail.attribute("entity")?.size);
    if let Some(size) = size
        && name.chars().count() > size as usize
    {
        let message = format!("`{name}` is longer than the {size} characters of `{TRAIL}.entity`");
        let help = r#"shorten it, widen that attribute, or add "audit": {"enabled": false}"#;
        check.error(&[], message).help(help);
    }
}
