//! `GROUP BY` and `HAVING`.
//!
//! A key of the groups may come again in a field, in `HAVING` or in the order. A database need not
//! see that it is the same expression, as each time it has values and aliases of its own. So there
//! it is written as [`Form::OfGroup`].

use super::Writer;
use crate::driver::{Form, Sql};
use crate::query::{Node, Query};
use crate::schema::Path;
use crate::{Error, Result};
use ub_meta::DataType;

impl Writer<'_> {
    /// Runs `write` for expressions that have one value in each of the query's groups.
    pub(super) fn per_group<T>(
        &mut self,
        query: &Query,
        write: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.with_group_keys(query.group.clone(), write)
    }

    /// Runs `write` for expressions on single rows, such as the argument of an aggregate.
    pub(super) fn per_row<T>(&mut self, write: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.with_group_keys(Vec::new(), write)
    }

    fn with_group_keys<T>(
        &mut self,
        keys: Vec<Node>,
        write: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let before = std::mem::replace(&mut self.scope().group_keys, keys);
        let written = write(self);
        self.scope().group_keys = before;
        written
    }

    pub(super) fn is_group_key(&self, node: &Node) -> bool {
        self.scopes.last().is_some_and(|scope| scope.group_keys.contains(node))
    }

    /// Whether a subquery's path into the query at `scope` is one of that query's keys.
    pub(super) fn is_outer_group_key(&self, scope: usize, path: &Path) -> bool {
        let mut own = path.clone();
        own.from_master = false;
        self.scopes[scope].group_keys.contains(&Node::Attr(own))
    }

    /// Writes, for a whole group, what `write` gives for any of its rows. That has the type of `key`.
    pub(super) fn group_key(
        &mut self,
        key: &Node,
        out: &mut Sql,
        write: impl FnOnce(&mut Self, &mut Sql) -> Result<()>,
    ) -> Result<()> {
        let (data_type, mut sql) = (self.type_of(key), self.sql());
        self.per_row(|writer| write(writer, &mut sql))?;
        let is_column = matches!(key, Node::Attr(_)) && !sql.text.contains(['(', ' ']);
        // Dates are grouped in one spelling, and not as their columns have them.
        if is_column && !data_type.is_some_and(DataType::is_date) {
            out.append(sql);
        } else {
            out.wrap(Form::OfGroup(data_type), sql);
        }
        Ok(())
    }

    pub(super) fn groups(&mut self, query: &Query, out: &mut Sql) -> Result<()> {
        for (at, key) in query.group.iter().enumerate() {
            check_not_constant(key)?;
            self.comparable(key, out.push(if at == 0 { " GROUP BY " } else { "," }))?;
        }
        self.per_group(query, |writer| {
            query.having.iter().enumerate().try_for_each(|(at, condition)| {
                writer.condition(condition, out.push(if at == 0 { " HAVING " } else { " AND " }))
            })
        })
    }
}

pub(super) fn check_not_constant(key: &Node) -> Result<()> {
    match key {
        Node::Value(_) => Err(Error::invalid("a constant cannot be a key to order or group by")),
        _ => Ok(()),
    }
}
