//! Keeps a caller's conditions from being computed on rows that the caller may not see.
//!
//! A database tests the conditions of a `WHERE` in any order. So a condition that can fail, or take
//! very long, could do so on a hidden row before a guard has dropped that row, and the error would
//! tell what the row holds. Only `CASE` has a fixed order. Such a condition is therefore written as
//! `CASE WHEN <the guards once more> THEN <condition> END`.
//!
//! That keeps an index from serving the condition. So the comparison of a column with a value, which
//! cannot fail, stays outside. For trusted code only what can fail goes inside.
//!
//! The fields, groups and order of a statement need no fence, as they see only the rows that passed.

use super::{Author, Writer};
use crate::Result;
use crate::driver::Sql;
use crate::query::{Node, Query};

/// Counts what has been written so far. A part had such a thing if the count rose meanwhile.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    /// The expressions that must not be computed on a hidden row.
    pub risky: usize,
    /// The tables that have hidden rows.
    pub hidden: usize,
}

impl Writer<'_> {
    /// Notes an expression that fails for some values.
    pub(super) fn note_fallible(&mut self) {
        self.marks.risky += usize::from(self.scope().author != Author::Guard);
    }

    /// Notes an expression that an untrusted caller could make fail or take long.
    pub(super) fn note_costly(&mut self) {
        self.marks.risky += usize::from(self.scope().author == Author::CLIENT);
    }

    /// Writes a caller's condition on its own, and tells whether it needs a fence.
    pub(super) fn apart(
        &mut self,
        write: impl FnOnce(&mut Self, &mut Sql) -> Result<()>,
    ) -> Result<(Sql, bool)> {
        let (before, mut sql) = (self.marks.risky, self.sql());
        write(self, &mut sql)?;
        Ok((sql, self.marks.risky > before))
    }

    /// Writes `condition` so that it is computed only on rows that the caller sees. It may read the
    /// query's own table, and the first `joins` of its joins.
    pub(super) fn fenced(
        &mut self,
        query: &Query,
        joins: usize,
        condition: Sql,
        out: &mut Sql,
    ) -> Result<()> {
        if self.marks.hidden == 0 {
            out.append(condition);
            return Ok(());
        }
        // Even with no guard here, `CASE` keeps a subquery from being merged into this query.
        let hiding = query.guards.iter().filter(|guard| guard.hides);
        let own = hiding.map(|guard| guard.condition.clone()).fold(Node::TRUE, Node::and);
        let (scope, root) = (self.scopes.len() - 1, self.scope().root);
        self.guard(root, &own, None, out.push("CASE WHEN "))?;
        for at in 0..joins {
            let join = &self.scopes[scope].joins[at];
            let (Some(guard), Author::Caller(_)) = (join.guard.clone(), join.author) else {
                continue;
            };
            let table = join.table;
            self.attribute(scope, table, table.entity.id_attr, None, out.push(" AND ("))?;
            out.push(" IS NULL OR ").append(guard).push(")");
        }
        out.push(" THEN ").append(condition).push(" END");
        Ok(())
    }
}
