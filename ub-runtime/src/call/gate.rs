//! The gate, which says what a session may see of an entity.
//!
//! Every table in every statement of a call gets its guards from [`Tx::gate`]: that of a select, of
//! a subquery, of a join and of a Many attribute's links. Rows that are derived from another row ask
//! it too, through [`Call::sees_row`]. The mixins only supply rules, and never choose where they apply.
//!
//! The one way past it is [`Raw`](super::Raw), for upkeep that shows the caller nothing.

use super::{Call, CallState};
use crate::query::{Node, Query, QueryFunction, Trust};
use crate::schema::{AttrId, EntityInfo};
use crate::sql::Joining;
use crate::{AnyKey, Error, ErrorKind, Result, Tx};

/// How a statement comes to an entity's rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Road {
    /// A select or a subquery.
    Select,
    /// A path. Row rules do not filter the joins of trusted code.
    Join,
    /// Rows of another entity are derived from these.
    Derived,
}

impl Tx {
    /// Adds to the state's query the conditions that a row must meet for the session to see it.
    #[inline]
    pub(super) fn gate(&self, state: &mut CallState, road: Road) -> Result<()> {
        if std::mem::replace(&mut state.progress.is_gated, true) {
            return Ok(());
        }
        let (entity, plan) =
            (&self.schema()[state.query.entity], self.db().plan(state.query.entity));
        let is_bound = road != Road::Join || state.query.trust == Trust::Client;
        // The missing mixin may be one that hides rows.
        if is_bound && let Some(reason) = &plan.unwired {
            return Err(Error::new(ErrorKind::Unwired, reason).in_entity(&entity.name));
        }
        let spans_partitions = state.query.spans_partitions;
        let mut ctx =
            Call::new(self, if road == Road::Select { "select" } else { "join" }, state, None);
        if !spans_partitions {
            ctx.guard(self.raw().in_partition(entity));
        }
        for extension in plan.extensions.iter().filter(|_| is_bound) {
            let rule = extension.row_rule(&mut ctx)?;
            ctx.guard(rule);
        }
        if road == Road::Join {
            self.steps(&plan.on_join, entity, state)?;
        }
        Ok(())
    }

    /// The conditions that a joined row of `entity` must meet.
    pub(super) fn join_guards(&self, entity: &EntityInfo, joining: Joining) -> Result<Vec<Node>> {
        let Joining { trust, spans_partitions, is_through_owner } = joining;
        let mut state = CallState::new(Query { trust, spans_partitions, ..self.query(entity) });
        state.progress.is_through_owner = is_through_owner;
        self.gate(&mut state, Road::Join)?;
        Ok(state.query.guards.into_iter().map(|guard| guard.condition).collect())
    }

    /// What an untrusted caller reads in place of an attribute that its restrictions let it read.
    /// With `needs_rights`, it sees no row of an entity that it may not select.
    pub(super) fn stand_in(
        &self,
        entity: &EntityInfo,
        attr: AttrId,
        needs_rights: bool,
    ) -> Result<Option<Node>> {
        for extension in self.extensions(entity).filter(|own| own.has_stand_in(attr)) {
            let query = Query { needs_join_rights: needs_rights, ..self.query(entity) };
            let mut state = CallState::new(query.written_by(Trust::Client));
            let stand_in =
                extension.stand_in(&mut Call::new(self, "join", &mut state, None), attr)?;
            if stand_in.is_some() {
                return Ok(stand_in);
            }
        }
        Ok(None)
    }

    /// Whether the session, as an untrusted caller, reads an attribute as it is stored.
    ///
    /// # Errors
    /// Those of the rules that it depends on.
    pub fn reads_whole(&self, entity: &EntityInfo, attr: AttrId) -> Result<bool> {
        Ok(entity.may_read(attr, self.session()) && self.stand_in(entity, attr, false)?.is_none())
    }

    pub(super) fn function_rule(
        &self,
        entity: &EntityInfo,
        function: &'static QueryFunction,
        trust: Trust,
    ) -> Result<Node> {
        let mut state = CallState::new(self.query(entity).written_by(trust));
        let mut ctx = Call::new(self, "join", &mut state, None);
        self.extensions(entity)
            .try_fold(Node::TRUE, |all, own| Ok(all.and(own.function_rule(&mut ctx, function)?)))
    }

    /// Whether a `join` handler asks more of untrusted callers than of trusted ones.
    fn hides_in_handlers(&self, entity: &EntityInfo) -> Result<bool> {
        let guards = |trust| {
            let mut state = CallState::new(self.query(entity).written_by(trust));
            self.steps(&self.db().plan(entity.id).on_join, entity, &mut state)?;
            Ok::<_, Error>(state.query.guards)
        };
        Ok(guards(Trust::Client)? != guards(Trust::Server)?)
    }
}

/// For mixins whose rows are derived from other rows: see [`extend`](crate::extend).
impl<E> Call<'_, E> {
    /// The condition that the session may see the row of `entity` whose ID is the value of `id`, an
    /// attribute of this call's entity. Deleted rows and all versions count.
    ///
    /// If `entity` has `key`, the value is the key's text.
    ///
    /// It is exactly [`Node::TRUE`] if no rule hides a row of `entity` from the session.
    ///
    /// # Errors
    /// Those of that entity's rules.
    pub fn sees_row(&self, entity: &EntityInfo, id: Node) -> Result<Node> {
        if self.state.query.needs_join_rights && !self.tx.has_right(entity, "select")? {
            return Ok(Node::FALSE);
        }
        let is_in_reach = entity.facts.is_stored
            && !entity.has_no_key()
            && entity.connection == self.info().connection;
        let condition = self.rows_seen(entity).and_then(|rows| match rows {
            None => Ok(Node::TRUE),
            Some(rows) if is_in_reach => {
                let rows = self.tx.before_select(rows)?.unfiltered();
                Ok(match entity.has_id() {
                    true => id.is_id_in(rows),
                    false => id.in_query(rows.selecting([Node::key_text(entity, Node::attr)])),
                })
            }
            // SQL cannot look at the rows, so nothing is let through.
            Some(_) => Ok(Node::FALSE),
        });
        // Nor is anything if the rule is missing.
        condition.or_else(|error| match error.kind() {
            ErrorKind::Unwired => Ok(Node::FALSE),
            _ => Err(error),
        })
    }

    /// A select of the rows of `entity` that the session may see, unless those are all.
    fn rows_seen(&self, entity: &EntityInfo) -> Result<Option<CallState>> {
        let tx = self.tx;
        let mut state = CallState::new(self.query_on_all_rows(entity));
        tx.gate(&mut state, Road::Derived)?;
        // Rows with a partition of their own can only be derived from rows that they share it with.
        let is_partition_enough =
            tx.raw().partition(entity).is_some() && tx.raw().partition(self.info()).is_some();
        if state.query.guards.len() == usize::from(is_partition_enough)
            && !tx.hides_in_handlers(entity)?
        {
            return Ok(None);
        }
        state.query.trust = Trust::Server;
        Ok(Some(state))
    }

    fn query_on_all_rows(&self, entity: &EntityInfo) -> Query {
        self.tx.query(entity).written_by(self.state.query.trust).flagged(|flags| {
            flags.inherit(self.flags());
            (flags.allow_select_safe_deleted, flags.record_history_all) = (true, true);
        })
    }

    /// Whether the session may see that row of `entity`, be it deleted or an old version.
    ///
    /// # Errors
    /// Those of a select.
    pub fn can_see(&self, entity: &EntityInfo, key: impl Into<AnyKey>) -> Result<bool> {
        let query = self.query_on_all_rows(entity).written_by(Trust::Server).by_key(key);
        match self.tx.select(query.selecting([Node::attr(entity.id_attr)])) {
            Err(error) if error.kind() == ErrorKind::Denied => Ok(false),
            rows => Ok(!rows?.is_empty()),
        }
    }

    /// Checks that the session may change a row of `entity` without an update of it. With `attr` the
    /// links of that attribute change, and else its grants or its lock.
    ///
    /// The session must be able to see the row, which this does not check.
    ///
    /// # Errors
    /// What an update of the row would be refused with.
    pub fn check_change(
        &self,
        entity: &EntityInfo,
        key: impl Into<AnyKey>,
        attr: Option<AttrId>,
    ) -> Result<()> {
        let mut state = CallState::new(self.query_on_all_rows(entity).by_key(key));
        let mut ctx = Call::new(self.tx, "update", &mut state, None);
        self.tx.extensions(entity).try_for_each(|own| own.check_change(&mut ctx, attr))
    }

    /// Runs `upkeep`, which changes a row of `entity` as a consequence of this call. If it fails on a
    /// row that the session may not see, the error tells nothing of that row.
    ///
    /// # Errors
    /// That of `upkeep`, or `reference`.
    pub fn keep_up(
        &self,
        entity: &EntityInfo,
        key: impl Into<AnyKey>,
        upkeep: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let Err(error) = upkeep() else { return Ok(()) };
        let is_about_row =
            !matches!(error.kind(), ErrorKind::Busy | ErrorKind::Database | ErrorKind::Limit);
        // Upkeep skips the row rules, so the question is put without this call's flags.
        let mut state = CallState::new(self.tx.query(entity));
        let as_session = Call::new(self.tx, "select", &mut state, None);
        if !is_about_row || as_session.can_see(entity, key).unwrap_or(false) {
            return Err(error);
        }
        let refusal =
            Error::new(ErrorKind::Reference, "a row that depends on it cannot be changed");
        Err(refusal.in_entity(&self.info().name).with_source(error))
    }

    /// Whether the rows are asked for as the links of a row that has passed the gate.
    pub fn is_through_owner(&self) -> bool {
        self.state.progress.is_through_owner
    }
}
