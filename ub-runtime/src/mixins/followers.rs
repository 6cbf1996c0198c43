//! Rows that are about another row: its audit trail, its locks, its old documents and its links.
//! They are hidden from whoever may not see that row.

use super::rls::binds;
use crate::query::{Node, Trust};
use crate::schema::{AttrId, EntityId, EntityInfo};
use crate::{AnyEntity, Call, ErrorKind, Result, Select, Setup, mixin};
use ub_meta::mixins::BUILT_IN;

/// Each entity whose rows name another's, with its attributes for that entity's name and that ID.
const ABOUT_ANY: [(&str, &str, &str); 4] = [
    ("uba_auditTrail", "entity", "entityinfo_id"),
    ("uba_auditTrail", "parentEntity", "parentEntityInfo_id"),
    ("ubs_softLock", "entity", "lockID"),
    ("ub_blobHistory", "entity", "instance"),
];

pub(super) struct Follower(Vec<Subject>);

/// An entity with row rules that these rows can be about.
struct Subject {
    entity: EntityId,
    /// The attribute that says which entity a row is about, unless it is always this one.
    name_attr: Option<AttrId>,
    id_attr: AttrId,
}

/// A mixin of the app's own may hide rows too.
fn may_hide_rows(entity: &EntityInfo) -> bool {
    let hides = |name: &str| name == "rls" || name == "aclRls" || !BUILT_IN.contains(&name);
    entity.has_mixin("mStorage") && entity.mixins.keys().any(|name| hides(name))
}

fn subjects(setup: &Setup<'_>) -> Vec<Subject> {
    let (info, schema) = (setup.info, setup.schema);
    let mut subjects = Vec::new();
    for (_, name, id) in ABOUT_ANY.iter().filter(|(entity, ..)| *entity == info.name) {
        let (Some(name_attr), Some(id_attr)) = (info.find(name), info.find(id)) else { continue };
        let ruled =
            schema.entities.iter().filter(|other| other.id != info.id && may_hide_rows(other));
        subjects.extend(ruled.map(|other| Subject {
            entity: other.id,
            name_attr: Some(name_attr),
            id_attr,
        }));
    }
    if info.meta(info.id_attr).is_computed() {
        let ends = ["sourceID", "destID"].into_iter().filter_map(|name| info.find(name));
        let ends = ends.filter_map(|id_attr| {
            Some(Subject { entity: info.info(id_attr).target?, name_attr: None, id_attr })
        });
        subjects.extend(ends.filter(|end| may_hide_rows(&schema[end.entity])));
    }
    subjects
}

fn has_subjects(setup: &Setup<'_>) -> bool {
    !subjects(setup).is_empty()
}

#[mixin(name = "row rules of others", applies = has_subjects, library)]
impl Follower {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self(subjects(setup)))
    }

    #[on(select_before)]
    #[on(join)]
    fn filter(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if (ctx.flags().skip_rls && ctx.flags().skip_acl_rls) || !binds(ctx) {
            return Ok(());
        }
        let all = self
            .0
            .iter()
            .try_fold(Node::TRUE, |all, subject| subject.condition(ctx).map(|own| all.and(own)))?;
        ctx.guard(all);
        Ok(())
    }
}

impl Subject {
    fn condition(&self, ctx: &Call<'_>) -> Result<Node> {
        let (tx, entity) = (ctx.tx, &ctx.tx.schema()[self.entity]);
        let is_visible = match tx.join_guards(entity, Trust::Client) {
            // No rule binds this session, so what is left of removed rows stays in view too.
            Ok(guards) if guards == tx.join_guards(entity, Trust::Server)? => {
                return Ok(Node::TRUE);
            }
            Ok(_) if entity.connection == ctx.info().connection => {
                let visible =
                    tx.query(entity).selecting([Node::attr(entity.id_attr)]).flagged(|flags| {
                        flags.inherit(ctx.flags());
                        (flags.allow_select_safe_deleted, flags.record_history_all) = (true, true);
                    });
                Node::InQuery(Box::new(Node::attr(self.id_attr)), Box::new(visible))
            }
            Err(error) if error.kind() != ErrorKind::Unwired => return Err(error),
            _ => Node::FALSE,
        };
        let is_other = |name| {
            Node::IsNull(Box::new(Node::attr(name)))
                .or(Node::attr(name).equals(entity.name.as_str()).negated())
        };
        Ok(self.name_attr.map_or(Node::FALSE, is_other).or(is_visible))
    }
}
