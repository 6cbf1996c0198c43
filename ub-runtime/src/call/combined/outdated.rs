//! Tells whether a row can stop meeting a filter unnoticed while its lock is waited for.
//!
//! After such a wait the database tests the row's own columns again, but takes all other rows as they
//! were before. So whatever is not known to read only those columns must be tested by a new statement.

use crate::call::CallState;
use crate::query::node::inner_pattern;
use crate::query::{Function, Node, Query, Trust};
use crate::schema::{AttrId, EntityInfo};
use crate::{Result, Tx};

impl Tx {
    /// `query` must have passed its `select_before` handlers and the gate.
    pub(super) fn can_be_outdated(&self, query: &Query) -> Result<bool> {
        let entity = self.entity_of(query)?;
        let clauses = query.clauses.iter().map(|own| &own.condition);
        let mut conditions = clauses.chain(query.guards.iter().map(|own| &own.condition));
        let is_unsure = |node: &Node| !self.stays_in_row(entity, query.trust, node);
        Ok(self.has_rival_writers(entity)? && conditions.any(|own| own.has_part(&is_unsure)))
    }

    /// The same for a select that has run. The app's own code may have chosen its rows in any way.
    pub(super) fn may_have_been_outdated(&self, select: &CallState) -> Result<bool> {
        let entity = self.entity_of(&select.query)?;
        if select.progress.is_prevented || !self.pipeline(entity.id, "select")?.is_plain_select() {
            return self.has_rival_writers(entity);
        }
        self.can_be_outdated(&select.query)
    }

    fn has_rival_writers(&self, entity: &EntityInfo) -> Result<bool> {
        Ok(entity.facts.is_stored
            && !self.transaction.dialect_of(entity.connection)?.has_one_writer())
    }

    /// Whether the node itself, apart from its children, reads no other row.
    fn stays_in_row(&self, entity: &EntityInfo, trust: Trust, node: &Node) -> bool {
        let has_stand_in = |attr: AttrId| {
            !entity.may_read(attr, self.session())
                || self.extensions(entity).any(|own| own.has_stand_in(attr))
        };
        match node {
            Node::Attr(path) => {
                node.reads_only_own_row(entity)
                    && (trust == Trust::Server || !has_stand_in(path.steps()[0]))
            }
            Node::Call(function, _) => !matches!(function, Function::Mixin(_)),
            // A mixin may look a part of a text up in a table of its own.
            Node::Like(_, pattern) => inner_pattern(pattern).is_none(),
            Node::Value(_)
            | Node::Not(_)
            | Node::And(_)
            | Node::Or(_)
            | Node::Compare(..)
            | Node::IsNull(_)
            | Node::InList(..)
            | Node::Choice(_)
            | Node::Arithmetic(..)
            | Node::Cast(..)
            | Node::Typed(..) => true,
            _ => false,
        }
    }
}
