//! Writes what the gate answers: the guards of a table, and what a caller may read of an attribute.

use super::join::write_all;
use super::{Author, Joining, Table, Writer};
use crate::driver::{Form, Sql};
use crate::query::node::Reach;
use crate::query::{Node, QueryFunction};
use crate::schema::{AttrId, EntityInfo};
use crate::{Error, Result};
use ub_meta::DataType;

impl<'a> Writer<'a> {
    /// The condition that the author of `scope` may see a row of `table`, unless it may see all.
    pub(super) fn guard_of(
        &mut self,
        scope: usize,
        table: Table<'a>,
        is_through_owner: bool,
    ) -> Result<Option<Sql>> {
        let joining = Joining {
            trust: self.scopes[scope].author.trust(),
            is_through_owner,
            spans_partitions: self.spans_partitions,
        };
        let guards = self.context.join_guards(table.entity, joining)?;
        if guards.is_empty() {
            return Ok(None);
        }
        self.marks.hidden += 1;
        let mut sql = self.sql();
        self.guard(table, &guards.into_iter().fold(Node::TRUE, Node::and), None, &mut sql)?;
        Ok(Some(sql))
    }

    /// Writes a rule's condition on a table. The joins that it needs in turn stay inside it.
    pub(super) fn guard(
        &mut self,
        table: Table<'a>,
        guard: &Node,
        reach: Option<Reach>,
        out: &mut Sql,
    ) -> Result<()> {
        let mut condition = self.sql();
        let root = Table { is_optional: false, ..table };
        let ((), joins) = self.scoped(root, Author::Guard, |writer| {
            writer.scope().reach = reach;
            writer.condition(guard, &mut condition)
        })?;
        if joins.is_empty() {
            out.append(condition);
        } else {
            write_all(joins, out.push("EXISTS (SELECT 1 FROM (SELECT 1) one"));
            out.push(" WHERE ").append(condition).push(")");
        }
        Ok(())
    }

    /// Checks that the author of `scope` may read the attributes of an entity that it joins.
    pub(super) fn check_may_join(&self, scope: usize, target: &EntityInfo) -> Result<()> {
        if self.needs_join_rights && self.scopes[scope].author == Author::CLIENT {
            return self.context.check_may_select(target);
        }
        Ok(())
    }

    pub(super) fn check_readable(
        &self,
        scope: usize,
        entity: &EntityInfo,
        attr: AttrId,
    ) -> Result<()> {
        if self.scopes[scope].author == Author::CLIENT
            && !entity.may_read(attr, self.context.session())
        {
            return Err(entity.blame(attr, Error::denied("the session may not read it")));
        }
        Ok(())
    }

    /// Writes what an untrusted caller reads in place of an attribute, and tells whether it did.
    pub(super) fn stand_in(
        &mut self,
        scope: usize,
        table: Table<'a>,
        attr: AttrId,
        out: &mut Sql,
    ) -> Result<bool> {
        let meta = table.entity.meta(attr);
        if let Err(refusal) = self.check_readable(scope, table.entity, attr) {
            let sql = meta.restrictions.replace_by.as_ref().ok_or(refusal)?;
            out.wrap(Form::StandIn(meta.data_type), Sql::from_text(self.dialect, sql));
            return Ok(true);
        }
        let Some(stand_in) = self.context.stand_in(table.entity, attr, self.needs_join_rights)?
        else {
            return Ok(false);
        };
        self.note_costly();
        let mut value = self.sql();
        let ((), joins) =
            self.scoped(table, Author::Guard, |writer| writer.value(&stand_in, &mut value))?;
        if joins.is_empty() {
            out.append(value);
        } else {
            write_all(joins, out.push("(SELECT ").append(value).push(" FROM (SELECT 1) one"));
            out.push(")");
        }
        Ok(true)
    }

    /// Writes the call of a mixin's function, for the rows on which the caller may use it.
    pub(super) fn mixin_call(
        &mut self,
        function: &'static QueryFunction,
        argument: &Node,
        out: &mut Sql,
    ) -> Result<()> {
        let (root, author) = (self.scope().root, self.scope().author);
        let rule = match author {
            Author::Caller(trust) => self.context.function_rule(root.entity, function, trust)?,
            Author::Guard => Node::TRUE,
        };
        if rule == Node::TRUE {
            return (function.write)(self, root.entity, argument, out);
        }
        // A condition stays outside `CASE`, where an index can serve it.
        let [before, between, after] = match function.result {
            DataType::Boolean => ["(", " AND ", ")"],
            _ => ["CASE WHEN ", " THEN ", " END"],
        };
        self.guard(root, &rule, None, out.push(before))?;
        (function.write)(self, root.entity, argument, out.push(between))?;
        out.push(after);
        Ok(())
    }
}
