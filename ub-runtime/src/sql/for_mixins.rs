//! Lets a mixin write its part of a statement.

use super::join::write_all;
use super::purpose::Purpose;
use super::{Author, Writer};
use crate::Result;
use crate::driver::Sql;
use crate::query::{Node, Query, QueryWriter};
use crate::schema::Spelling;

impl QueryWriter for Writer<'_> {
    fn spelling(&self) -> Spelling {
        Spelling(self.dialect)
    }

    fn own_query(&mut self) -> Query {
        let query = Query::new(self.domain.clone(), self.scope().root.entity.id);
        query.flagged(|flags| flags.inherit(&self.scope().flags))
    }

    fn date(&self) -> chrono::DateTime<chrono::Utc> {
        let scope = self.scopes.last().filter(|scope| scope.author != Author::Guard);
        scope.and_then(|scope| scope.moment.date).unwrap_or_else(crate::value::time::now)
    }

    fn write_value(&mut self, node: &Node, out: &mut Sql) -> Result<()> {
        self.value(node, out)
    }

    fn write_scalar(&mut self, query: &Query, out: &mut Sql) -> Result<()> {
        self.subquery(query, Purpose::Scalar, out)
    }

    fn write_value_of_row(&mut self, id: Sql, node: &Node, out: &mut Sql) -> Result<()> {
        let entity = self.scope().root.entity;
        let (table, mut own_id) = (self.table(entity, false)?, self.sql());
        let ((), joins) = self.scoped(table, Author::Guard, |writer| {
            writer.value(&Node::attr(entity.id_attr), &mut own_id)?;
            writer.value(node, out.push("(SELECT "))
        })?;
        table.declare(out.push(" FROM "));
        write_all(joins, out);
        out.push(" WHERE ").append(own_id).push("=").append(id).push(")");
        Ok(())
    }

    fn write_like(&mut self, text: Sql, pattern: &str, out: &mut Sql) -> Result<()> {
        self.dialect.like(text, pattern, self.text_rules()?, out);
        Ok(())
    }
}
