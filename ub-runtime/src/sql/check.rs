//! Refuses the queries that are too large, and those that only one of the databases would refuse.

use super::Writer;
use crate::limits::{CLAUSES, FIELDS};
use crate::query::print::Printer;
use crate::query::{Function, Node, Query, Trust};
use crate::{Error, Result};
use ub_meta::DataType;

impl Writer<'_> {
    pub(super) fn check(&mut self, query: &Query) -> Result<()> {
        check_size(query)?;
        self.check_aggregates_are_in_place(query)?;
        let is_grouped = is_grouped(query);
        if (is_grouped || query.distinct) && query.for_update {
            return Err(Error::invalid("groups and distinct rows cannot be locked"));
        }
        self.check_distinct_order(query)?;
        if is_grouped {
            self.check_groups(query)?;
        }
        if query.trust == Trust::Client && query.for_update && !query.is_for_write {
            return Err(Error::denied("an untrusted caller cannot lock rows"));
        }
        Ok(())
    }

    fn check_aggregates_are_in_place(&mut self, query: &Query) -> Result<()> {
        for node in query.clauses.iter().map(|clause| &clause.condition).chain(&query.group) {
            if node.has_aggregate() {
                return Err(Error::invalid(format!(
                    "`{}` has an aggregate, which belongs in the fields or in `having`",
                    self.spelling_of(node)
                )));
            }
        }
        Ok(())
    }

    fn check_distinct_order(&mut self, query: &Query) -> Result<()> {
        if !query.distinct || query.fields.is_empty() {
            return Ok(());
        }
        for key in &query.order {
            if query.fields.iter().all(|field| field.value != key.value) {
                return Err(Error::invalid(format!(
                    "distinct rows cannot be ordered by `{}`, which is not selected",
                    self.spelling_of(&key.value)
                )));
            }
        }
        Ok(())
    }

    fn check_groups(&mut self, query: &Query) -> Result<()> {
        for key in &query.group {
            if self.type_of(key) == Some(DataType::Many) {
                return Err(Error::invalid(format!(
                    "`{}` is a Many attribute, and cannot be grouped by",
                    self.spelling_of(key)
                )));
            }
        }
        let root = self.scope().root.entity;
        let by_row = root.has_id() && query.group.contains(&Node::attr(root.id_attr));
        let fields = query.all_fields(root);
        let order = query.order.iter().map(|key| &key.value);
        for node in fields.iter().map(|field| &field.value).chain(order).chain(&query.having) {
            if !is_per_group(node, &query.group, by_row) {
                return Err(Error::invalid(format!(
                    "`{}` must be grouped by, or inside an aggregate",
                    self.spelling_of(node)
                )));
            }
        }
        Ok(())
    }

    /// An expression as UBQL text, for an error message.
    fn spelling_of(&mut self, node: &Node) -> String {
        let root = self.scope().root.entity;
        Printer::new(self.schema, root, None).field(node).unwrap_or_default()
    }
}

fn check_size(query: &Query) -> Result<()> {
    if query.clauses.len() + query.having.len() > CLAUSES {
        return Err(Error::limit(format!("a query can have at most {CLAUSES} clauses")));
    }
    if query.fields.len() + query.order.len() + query.group.len() > FIELDS {
        return Err(Error::limit(format!("a query can have at most {FIELDS} fields and keys")));
    }
    Ok(())
}

/// An aggregate makes one group of all rows, even without `GROUP BY`.
pub(super) fn is_grouped(query: &Query) -> bool {
    query.is_grouped()
        || !query.having.is_empty()
        || query.has_aggregate()
        || query.order.iter().any(|key| key.value.has_aggregate())
}

/// Whether an expression has one value in each group. `by_row` says that the ID is among the keys of
/// the group, which fixes every attribute of the query's own table.
fn is_per_group(node: &Node, group: &[Node], by_row: bool) -> bool {
    match node {
        _ if group.contains(node) => true,
        Node::Attr(path) => path.from_master || (by_row && path.steps().len() == 1),
        Node::Call(function, _) if function.is_aggregate() => true,
        Node::Call(Function::Mixin(_), _) => by_row,
        Node::Free(_) | Node::Call(Function::Spatial(_), _) => true,
        _ => node.children().all(|child| is_per_group(child, group, by_row)),
    }
}
