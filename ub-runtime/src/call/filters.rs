//! Lets handlers and mixins filter the subqueries and joins of a statement while it is written.

use super::CallState;
use super::gate::Road;
use crate::driver::dialect::TextRules;
use crate::driver::{Dialect, Sql};
use crate::query::{Node, Query, QueryFunction, QueryWriter, Trust};
use crate::schema::{AttrId, EntityInfo, Schema};
use crate::sql::{Context, Joining, Templates};
use crate::{Error, Result, Session, Tx};

impl Tx {
    /// Passes a query through its entity's `select_before` handlers, and then through the gate.
    pub(crate) fn before_select(&self, mut state: CallState) -> Result<Query> {
        let entity = &self.schema()[state.query.entity];
        let pipeline = self.pipeline(entity.id, "select")?;
        self.steps(&pipeline.before, entity, &mut state)?;
        if !entity.facts.is_stored || state.progress.is_prevented {
            return Err(Error::invalid("code serves its rows, so SQL cannot select them")
                .in_entity(&entity.name));
        }
        self.gate(&mut state, Road::Select)?;
        Ok(state.query)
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

    fn text_rules(&self, connection: usize) -> Result<&TextRules> {
        self.transaction.text_rules(connection)
    }

    fn filtered(&self, subquery: Query) -> Result<Query> {
        self.before_select(CallState::new(subquery))
    }

    fn join_guards(&self, entity: &EntityInfo, joining: Joining) -> Result<Vec<Node>> {
        self.join_guards(entity, joining)
    }

    fn check_may_select(&self, entity: &EntityInfo) -> Result<()> {
        self.check_right(entity, "select")
    }

    fn stand_in(
        &self,
        entity: &EntityInfo,
        attr: AttrId,
        needs_rights: bool,
    ) -> Result<Option<Node>> {
        self.stand_in(entity, attr, needs_rights)
    }

    fn function_rule(
        &self,
        entity: &EntityInfo,
        function: &'static QueryFunction,
        trust: Trust,
    ) -> Result<Node> {
        self.function_rule(entity, function, trust)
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
