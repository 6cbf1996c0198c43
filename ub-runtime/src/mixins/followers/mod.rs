//! Hides the rows that are about another row from whoever may not see that row.
//!
//! Such rows are the links of Many attributes, and the rows of any entity whose
//! [facts](ub_meta::Facts::about) say how it names another row, such as a log. No meta names this
//! mixin. It picks its entities itself.

use crate::extend::{AttrId, EntityId, EntityInfo, Node, Trust};
use crate::{AnyEntity, Call, ErrorKind, Result, Select, Setup, mixin};

pub(super) struct Follower(Vec<Subject>);

/// An entity with row rules that these rows can be about.
struct Subject {
    entity: EntityId,
    /// The attribute that says which entity a row is about, unless it is always this one.
    name_attr: Option<AttrId>,
    id_attr: AttrId,
}

fn may_hide_rows(entity: &EntityInfo) -> bool {
    entity.facts.is_stored && entity.facts.hides_rows
}

fn subjects(setup: &Setup<'_>) -> Vec<Subject> {
    let (info, schema) = (setup.info(), setup.schema());
    let mut subjects = Vec::new();
    for about in &info.facts.about {
        let (Some(name_attr), Some(id_attr)) = (info.find(&about.entity), info.find(&about.id))
        else {
            continue;
        };
        for other in
            schema.entities().iter().filter(|other| other.id != info.id && may_hide_rows(other))
        {
            subjects.push(Subject { entity: other.id, name_attr: Some(name_attr), id_attr });
        }
    }
    // A link is about the rows at both its ends.
    if info.meta(info.id_attr).is_computed() {
        for id_attr in ["sourceID", "destID"].into_iter().filter_map(|name| info.find(name)) {
            let end = info.info(id_attr).target.filter(|&end| may_hide_rows(&schema[end]));
            subjects.extend(end.map(|entity| Subject { entity, name_attr: None, id_attr }));
        }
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
        if ctx.flags().skips_row_rules() || !ctx.is_bound_by_row_rules() {
            return Ok(());
        }
        let mut all = Node::TRUE;
        for subject in &self.0 {
            all = all.and(subject.condition(ctx)?);
        }
        ctx.guard(all);
        Ok(())
    }
}

impl Subject {
    /// The condition that a row is about another entity, or about a row that the session can see.
    fn condition(&self, ctx: &Call<'_>) -> Result<Node> {
        let tx = ctx.tx();
        let entity = &tx.schema()[self.entity];
        let is_visible = match tx.join_guards(entity, Trust::Client) {
            // No rule binds this session, so it also sees the rows about rows that were removed.
            Ok(guards) if guards == tx.join_guards(entity, Trust::Server)? => {
                return Ok(Node::TRUE);
            }
            Ok(_) if entity.connection == ctx.info().connection => {
                let mut visible = tx.query(entity).selecting([Node::attr(entity.id_attr)]);
                visible.flags.inherit(ctx.flags());
                visible.flags.allow_select_safe_deleted = true;
                visible.flags.record_history_all = true;
                Node::attr(self.id_attr).in_query(visible)
            }
            Err(error) if error.kind() != ErrorKind::Unwired => return Err(error),
            // The rule is missing, or its rows are in another database, so nothing is let through.
            _ => Node::FALSE,
        };
        let Some(name) = self.name_attr.map(Node::attr) else { return Ok(is_visible) };
        let is_about_another =
            name.clone().is_null().or(name.equals(entity.name.as_str()).negated());
        Ok(is_about_another.or(is_visible))
    }
}
