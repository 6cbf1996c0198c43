//! Refuses the queries that are too large, and those that only one of the databases would refuse.

use super::Writer;
use crate::limits::{CLAUSES, FIELDS};
use crate::query::print::Printer;
use crate::query::{Function, Node, Query, Trust};
use crate::{Error, Result};
use ub_meta::DataType;

impl Writer<'_> {
    pub(super) fn check(&mut self, query: &Query) -> Result<()> {
        if query.clauses.len() + query.having.len() > CLAUSES {
            return Err(Error::limit(format!("a query can have at most {CLAUSES} clauses")));
        }
        if query.fields.len() + query.order.len() + query.group.len() > FIELDS {
            return Err(Error::limit(format!("a query can have at most {FIELDS} fields and keys")));
        }
        let fields = || query.fields.iter().map(|field| &field.value);
        let order = || query.order.iter().map(|key| &key.value);
        let root = self.scope().root.entity;
        let spelt =
            |node: &Node| Printer::new(self.schema, root, None).field(node).unwrap_or_default();
        let mut ungrouped =
            query.clauses.iter().map(|clause| &clause.condition).chain(&query.group);
        if let Some(misplaced) = ungrouped.find(|node| node.has_aggregate()) {
            return Err(Error::invalid(format!(
                "`{}` has an aggregate, which belongs in the fields or in `having`",
                spelt(misplaced)
            )));
        }
        let is_grouped = !query.group.is_empty()
            || !query.having.is_empty()
            || fields().chain(order()).any(Node::has_aggregate);
        if (is_grouped || query.distinct) && query.for_update {
            return Err(Error::invalid("groups and distinct rows cannot be locked"));
        }
        if let Some(key) = order().find(|key| {
            query.distinct && !query.fields.is_empty() && fields().all(|field| field != *key)
        }) {
            return Err(Error::invalid(format!(
                "distinct rows cannot be ordered by `{}`, which is not selected",
                spelt(key)
            )));
        }
        if let Some(key) = query.group.iter().find(|key| self.type_of(key) == Some(DataType::Many))
        {
            return Err(Error::invalid(format!(
                "`{}` is a Many attribute, and cannot be grouped by",
                spelt(key)
            )));
        }
        if is_grouped {
            let all = query.all_fields(root);
            let mut used = all.iter().map(|field| &field.value).chain(order()).chain(&query.having);
            let by_row = query.group.contains(&Node::attr(root.id_attr));
            if let Some(loose) = used.find(|node| !is_per_group(node, &query.group, by_row)) {
                return Err(Error::invalid(format!(
                    "`{}` must be grouped by, or inside an aggregate",
                    spelt(loose)
                )));
            }
            self.scope().is_grouped = true;
        }
        if query.trust == Trust::Client && query.for_update {
            return Err(Error::denied("an untrusted caller cannot lock rows"));
        }
        Ok(())
    }
}

/// Whether an expression has one value in each group.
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
