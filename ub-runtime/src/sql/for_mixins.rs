//! Lets a mixin write its part of a statement.

use super::Writer;
use super::select::Purpose;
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

    fn write_value(&mut self, node: &Node, out: &mut Sql) -> Result<()> {
        self.value(node, out)
    }

    fn write_scalar(&mut self, query: &Query, out: &mut Sql) -> Result<()> {
        self.subquery(query, Purpose::Scalar, out)
    }

    fn write_like(&mut self, text: Sql, pattern: &str, out: &mut Sql) -> Result<()> {
        let collation = self.context.case_collation(self.connection)?;
        self.dialect.like(text, pattern, collation, out);
        Ok(())
    }
}
