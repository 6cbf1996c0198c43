//! Finds, for an entity, the rows that its own rows are derived from.

use crate::extend::{AttrId, EntityId, EntityInfo, Schema};
use ub_meta::mixins::{AclRls, Audit, Config, Multitenancy, Rls};

/// An entity whose rows the follower's rows can be about.
pub(super) struct Subject {
    pub entity: EntityId,
    /// The follower's attribute that holds the ID of that row, or the text of its key.
    pub id_attr: AttrId,
    pub tie: Tie,
    /// Whether trusted code is free of it. Such code manages grants, and rules read them.
    pub binds_only_clients: bool,
}

/// What the subject's row is to the follower's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tie {
    /// The row that this attribute of the follower names the entity of, as in a log.
    Named(AttrId),
    /// The owner of a link, with its Many attribute.
    Source(AttrId),
    /// The other end of a link.
    Target,
    /// The row that a grant opens.
    Granted,
}

/// The subjects of an entity. Some of them may have no rule that hides a row.
pub(super) fn of(entity: &EntityInfo, schema: &Schema) -> Vec<Subject> {
    let mut subjects = ends_of_link(entity, schema);
    subjects.extend(granted(entity, schema));
    for about in &entity.facts.about {
        let Some((name, id_attr)) = entity.find(&about.entity).zip(entity.find(&about.id)) else {
            continue;
        };
        for other in schema.entities().iter().filter(|other| other.id != entity.id) {
            let hides_itself = may_hide_from(other, entity, schema);
            let hides_from_clients = match other.facts.is_stored {
                true => hides_in_a_log(other, schema),
                false => other.facts.hides_rows,
            };
            if hides_itself || hides_from_clients {
                let (tie, binds_only_clients) = (Tie::Named(name), !hides_itself);
                let key = about
                    .key
                    .as_ref()
                    .filter(|_| !other.has_id())
                    .and_then(|name| entity.find(name));
                subjects.push(Subject {
                    entity: other.id,
                    id_attr: key.unwrap_or(id_attr),
                    tie,
                    binds_only_clients,
                });
            }
        }
    }
    subjects
}

/// Whether a session may see a row of `follower`, as far as tenants go, and not a row of `entity`.
pub(super) fn may_hide_from(entity: &EntityInfo, follower: &EntityInfo, schema: &Schema) -> bool {
    let has_tenants = |entity: &EntityInfo| entity.has_mixin(Multitenancy::NAME);
    let hides = entity.facts.hides_rows || (has_tenants(entity) && !has_tenants(follower));
    let mut children = entity.children.iter().map(|&child| &schema[child]);
    entity.facts.is_stored
        && (hides || children.any(|child| may_hide_from(child, follower, schema)))
}

/// Whether links or grants can be hidden in a way that their entries in a log do not follow already.
fn hides_in_a_log(entity: &EntityInfo, schema: &Schema) -> bool {
    let logged_under = entity.mixin::<Audit>().and_then(|audit| audit.parent_entity);
    ends_of_link(entity, schema).into_iter().chain(granted(entity, schema)).any(|subject| {
        let other = &schema[subject.entity];
        match subject.tie {
            Tie::Source(many) if other.meta(many).restrictions.select.is_some() => true,
            Tie::Source(_) if logged_under.as_ref() == Some(&other.name) => false,
            _ => may_hide_from(other, entity, schema),
        }
    })
}

fn ends_of_link(link: &EntityInfo, schema: &Schema) -> Vec<Subject> {
    let Some((source, dest)) = link.find("sourceID").zip(link.find("destID")) else {
        return Vec::new();
    };
    // A rule can read a link entity that has a meta of its own, and would then lead back to itself.
    let binds_only_clients = !link.meta(link.id_attr).is_computed();
    let subject = |entity, id_attr, tie| Subject { entity, id_attr, tie, binds_only_clients };
    let mut subjects = Vec::new();
    for &(owner, many) in &link.link_of {
        subjects.push(subject(owner, source, Tie::Source(many)));
        subjects.extend(schema[owner].info(many).target.map(|end| subject(end, dest, Tie::Target)));
    }
    subjects
}

/// The entity whose rows are opened by these, if they are the grants of `aclRls` or of `rls`.
fn granted(grants: &EntityInfo, schema: &Schema) -> Option<Subject> {
    let (name, ending) = grants.name.rsplit_once('_')?;
    let (entity, id_attr) =
        (schema.find(name).filter(|own| own.has_id())?, grants.find("instanceID")?);
    let mut family = entity.children.iter().map(|&child| &schema[child]).chain([entity]);
    let are_grants = match ending {
        "acl" => family.any(|one| one.has_mixin(AclRls::NAME)),
        "adm" => entity.has_mixin(Rls::NAME),
        _ => false,
    };
    are_grants.then_some(Subject {
        entity: entity.id,
        id_attr,
        tie: Tie::Granted,
        binds_only_clients: true,
    })
}
