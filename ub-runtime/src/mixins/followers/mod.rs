//! Gives the rows that are derived from another row the rule of that row.
//!
//! Such rows are the links of Many attributes, grants, and the rows of any entity whose
//! [facts](ub_meta::Facts::about) say how it names another row, such as a log. No meta names this
//! mixin. It picks its entities itself.

mod strays;
mod subjects;
mod writes;

pub(super) use strays::Strays;
pub(super) use writes::NewRows;

use super::unity::{Shown, seen_through_children, stands_for_records};
use crate::extend::{EntityId, EntityInfo, Extension, Node};
use crate::{AnyEntity, Call, Error, Result, Setup, mixin};
use subjects::{Subject, Tie};

pub(super) struct Follower(Vec<Subject>);

/// Whether anything about an entity's subjects could keep a session from one of its rows.
fn follows(setup: &Setup<'_>) -> bool {
    let (info, schema) = (setup.info(), setup.schema());
    subjects::of(info, schema).iter().any(|subject| {
        let other = &schema[subject.entity];
        // An owner can have restrictions, attribute rights or locks.
        subject.tie != Tie::Target || subjects::may_hide_from(other, info, schema)
    })
}

#[mixin(name = "row rules of others", applies = follows, library)]
impl Follower {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self::of(setup))
    }

    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(delete_before, prepend)]
    fn check_write(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_from_client() { writes::check_before(&self.0, ctx) } else { Ok(()) }
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn check_written(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_from_client() { writes::check_after(&self.0, ctx) } else { Ok(()) }
    }
}

impl Follower {
    pub(super) fn of(setup: &Setup<'_>) -> Self {
        Self(subjects::of(setup.info(), setup.schema()))
    }

    /// The entities that these rows can name, and of which the session does not see every row.
    pub(super) fn hiding_entities(&self, ctx: &Call<'_>) -> Result<Vec<EntityId>> {
        let mut hiding = Vec::new();
        for subject in self.binding(ctx) {
            if !hiding.contains(&subject.entity) && subject.is_seen(ctx)? != Node::TRUE {
                hiding.push(subject.entity);
            }
        }
        Ok(hiding)
    }

    fn binding(&self, ctx: &Call<'_>) -> impl Iterator<Item = &Subject> {
        let is_from_client = ctx.is_from_client();
        self.0.iter().filter(move |subject| is_from_client || !subject.binds_only_clients)
    }
}

impl Extension for Follower {
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        let mut all = Node::TRUE;
        if !ctx.flags().skips_row_rules() && !ctx.is_through_owner() {
            for subject in self.binding(ctx) {
                all = all.and(subject.condition(ctx)?);
            }
        }
        Ok(all)
    }
}

impl Subject {
    /// The condition that a row is about another entity, or about a row that the session can see.
    fn condition(&self, ctx: &Call<'_>) -> Result<Node> {
        let entity = &ctx.tx().schema()[self.entity];
        match (self.tie, self.is_seen(ctx)?) {
            (Tie::Source(many), _)
                if ctx.is_from_client() && !entity.may_read(many, ctx.session()) =>
            {
                match ctx.method() {
                    "select" => {
                        Err(entity.blame(many, Error::denied("the session may not read it")))
                    }
                    _ => Ok(Node::FALSE),
                }
            }
            // If no rule binds the session, it also sees the rows about rows that were removed.
            (Tie::Named(name), is_seen) if is_seen != Node::TRUE => {
                let name = Node::attr(name);
                let is_about_another =
                    name.clone().is_null().or(name.equals(entity.name.as_str()).negated());
                Ok(is_about_another.or(is_seen))
            }
            (_, is_seen) => Ok(is_seen),
        }
    }

    fn is_seen(&self, ctx: &Call<'_>) -> Result<Node> {
        self.sees(ctx, &ctx.tx().schema()[self.entity], Node::attr(self.id_attr))
    }

    /// The condition that the session sees the row of the subject's `entity` that has this ID.
    fn sees(&self, ctx: &Call<'_>, entity: &EntityInfo, id: Node) -> Result<Node> {
        // A link to a row that code serves shows no more than the ID that its writer gave.
        let has_rule = entity.facts.is_stored || matches!(self.tie, Tie::Named(_));
        let is_seen = if has_rule { ctx.sees_row(entity, id.clone())? } else { Node::TRUE };
        // Nothing here tells which row is meant.
        if !entity.has_id()
            && is_seen != Node::TRUE
            && !ctx.info().info(self.id_attr).data_type.is_text()
        {
            return Ok(Node::FALSE);
        }
        // The log of a unity parent repeats its child's values, and its grants open the child.
        let shown = match self.tie {
            Tie::Named(_) if stands_for_records(ctx.tx(), entity)? => Shown::Past,
            Tie::Named(_) | Tie::Granted => Shown::Present,
            Tie::Source(_) | Tie::Target => return Ok(is_seen),
        };
        // In a strict domain the parent's own rule has asked the children about the present.
        if shown == Shown::Present && ctx.tx().schema().domain().strict {
            return Ok(is_seen);
        }
        Ok(match seen_through_children(ctx, entity, shown)? {
            condition if condition == Node::TRUE => is_seen,
            _ if entity.connection != ctx.info().connection => Node::FALSE,
            condition => {
                is_seen.and(id.is_id_in(ctx.tx().query(entity).unfiltered().filtered(condition)))
            }
        })
    }
}
