//! Lets handlers and mixins filter the subqueries and joins of a statement while it is written.

use super::State;
use crate::query::{Node, Query, Trust};
use crate::schema::{EntityInfo, Schema};
use crate::sql::{Context, Templates};
use crate::{Error, ErrorKind, Result, Session, Tx};
use ub_meta::Dialect;

impl Tx {
    /// Passes a query through its entity's `select_before` handlers.
    pub(crate) fn before_select(&self, mut state: State) -> Result<Query> {
        let entity = &self.schema()[state.query.entity];
        let pipeline = self.pipeline(entity.id, "select")?;
        self.steps(&pipeline.before, entity, &mut state)?;
        if !entity.has_mixin("mStorage") || state.is_prevented {
            return Err(Error::invalid("code serves its rows, so SQL cannot select them")
                .in_entity(&entity.name));
        }
        Ok(state.query)
    }

    /// The conditions that a joined row of `entity` must meet.
    pub(crate) fn join_guards(&self, entity: &EntityInfo, trust: Trust) -> Result<Vec<Node>> {
        let plan = self.db().plan(entity.id);
        // The missing mixin may be one that hides rows.
        if let Some(reason) = plan.unwired.as_ref().filter(|_| trust == Trust::Client) {
            return Err(Error::new(ErrorKind::Unwired, reason).in_entity(&entity.name));
        }
        if plan.on_join.is_empty() {
            return Ok(Vec::new());
        }
        let mut state = State::new(Query { trust, ..self.query(entity) });
        self.steps(&plan.on_join, entity, &mut state)?;
        Ok(state.query.guards)
    }
}

impl Context for Tx {
    fn schema(&self) -> &Schema {
        self.schema()
    }

    fn session(&self) -> &Session {
        self.session()
    }

    fn templates(&self) -> &Templates {
        &self.db().0.databases.templates
    }

    fn dialect_of(&self, connection: usize) -> Result<Dialect> {
        self.raw.dialect_of(connection)
    }

    fn unicode_collation(&self, connection: usize) -> Result<&'static str> {
        self.raw.unicode_collation(connection)
    }

    fn filtered(&self, subquery: Query) -> Result<Query> {
        self.before_select(State::new(subquery))
    }

    fn join_guards(&self, entity: &EntityInfo, trust: Trust) -> Result<Vec<Node>> {
        self.join_guards(entity, trust)
    }
}
