//! Lets handlers and mixins filter the subqueries and joins of a statement while it is written.

use super::CallState;
use crate::driver::{Dialect, Sql};
use crate::query::{Node, Query, QueryWriter, Trust};
use crate::schema::{AttrId, EntityInfo, Schema};
use crate::sql::{Context, Templates};
use crate::{Error, ErrorKind, Result, Session, Tx};

impl Tx {
    /// Passes a query through its entity's `select_before` handlers.
    pub(crate) fn before_select(&self, mut state: CallState) -> Result<Query> {
        let entity = &self.schema()[state.query.entity];
        let pipeline = self.pipeline(entity.id, "select")?;
        self.steps(&pipeline.before, entity, &mut state)?;
        if !entity.facts.is_stored || state.progress.is_prevented {
            return Err(Error::invalid("code serves its rows, so SQL cannot select them")
                .in_entity(&entity.name));
        }
        Ok(state.query)
    }

    /// The conditions that a joined row of `entity` must meet, in a query by `trust`.
    ///
    /// # Errors
    /// Those of its `join` handlers, and `unwired` if it lacks a mixin that might hide rows.
    pub fn join_guards(&self, entity: &EntityInfo, trust: Trust) -> Result<Vec<Node>> {
        let plan = self.db().plan(entity.id);
        // The missing mixin may be one that hides rows.
        if trust == Trust::Client
            && let Some(reason) = &plan.unwired
        {
            return Err(Error::new(ErrorKind::Unwired, reason).in_entity(&entity.name));
        }
        if plan.on_join.is_empty() {
            return Ok(Vec::new());
        }
        let mut state = CallState::new(Query { trust, ..self.query(entity) });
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

    fn dialect_of(&self, connection: usize) -> Result<&'static dyn Dialect> {
        self.transaction.dialect_of(connection)
    }

    fn case_collation(&self, connection: usize) -> Result<&'static str> {
        self.transaction.case_collation(connection)
    }

    fn filtered(&self, subquery: Query) -> Result<Query> {
        self.before_select(CallState::new(subquery))
    }

    fn join_guards(&self, entity: &EntityInfo, trust: Trust) -> Result<Vec<Node>> {
        self.join_guards(entity, trust)
    }

    fn write_contains(
        &self,
        writer: &mut dyn QueryWriter,
        entity: &EntityInfo,
        attr: AttrId,
        part: &str,
        out: &mut Sql,
    ) -> Result<bool> {
        for extension in self.extensions(entity) {
            if extension.write_contains(writer, entity, attr, part, out)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
