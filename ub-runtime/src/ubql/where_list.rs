//! Writes the conditions of a query as `whereList`, `logicalPredicates` and `joinAs`.
//!
//! A query's condition is a tree, but a `whereList` is flat. So each leaf of the tree becomes a named
//! clause, and the `AND` and `OR` above the leaves become a predicate over those names. A clause that
//! no predicate names must hold by itself.

use super::Object;
use crate::query::logic::{self, Logic};
use crate::query::node::strip_wildcard;
use crate::query::print::Printer;
use crate::query::{Clause, Function, Node, Query};
use crate::schema::EntityInfo;
use crate::{Result, Value};
use serde_json::{Value as Json, json};

/// Writes the request of a subquery.
type WriteSubquery = fn(query: &Query, master: &EntityInfo, needs_fields: bool) -> Result<Object>;

/// The conditions of a query, as flat clauses and logic over their names.
pub(super) struct Filters<'a> {
    printer: &'a Printer<'a>,
    write_subquery: WriteSubquery,
    pub where_list: Object,
    pub join_as: Vec<String>,
    pub predicates: Vec<String>,
}

impl<'a> Filters<'a> {
    pub(super) fn of(
        query: &Query,
        printer: &'a Printer<'a>,
        write_subquery: WriteSubquery,
    ) -> Result<Self> {
        let (predicates, in_logic) = logic::parse_all(query)?;
        let names = query.clause_names();
        // A null reserves each clause's name, so that no leaf of another clause is given it.
        let where_list = names.iter().map(|name| (name.to_string(), Json::Null)).collect();
        let mut filters = Self {
            printer,
            write_subquery,
            where_list,
            join_as: Vec::new(),
            predicates: Vec::new(),
        };
        let mut clause_logic = Vec::new();
        for (at, (clause, name)) in query.clauses.iter().zip(&names).enumerate() {
            let first_new = filters.where_list.len();
            clause_logic.push(filters.add_clause(clause, name, !in_logic.contains(&at))?);
            if !clause.is_clearable {
                filters.mark_not_clearable(name, first_new);
            }
        }
        filters.where_list.retain(|_, clause| !clause.is_null());
        for predicate in &predicates {
            filters.predicates.push(substitute(predicate, &clause_logic));
        }
        Ok(filters)
    }

    /// Adds a clause, and returns the logic that replaces its name in the query's own predicates.
    /// `must_hold` says that none of those names it.
    fn add_clause(&mut self, clause: &Clause, name: &str, must_hold: bool) -> Result<String> {
        let condition = &clause.condition;
        if clause.is_joined {
            self.where_list[name] = self.leaf(condition)?;
            self.join_as.push(name.to_owned());
            return Ok(String::new());
        }
        // The parts of an outermost `AND` need no predicate to join them.
        if let Node::And(parts) = condition
            && must_hold
            && !parts.is_empty()
        {
            for part in parts {
                let logic = self.add_leaves(part, name, false)?;
                if is_composite(part) {
                    self.predicates.push(logic);
                }
            }
            return Ok(String::new());
        }
        let logic = self.add_leaves(condition, name, true)?;
        if must_hold && is_composite(condition) {
            self.predicates.push(logic.clone());
        }
        Ok(logic)
    }

    /// Marks the clause called `name`, and its leaves, which start at the position `first_leaf`.
    fn mark_not_clearable(&mut self, name: &str, first_leaf: usize) {
        for (at, (key, clause)) in self.where_list.iter_mut().enumerate() {
            if (at >= first_leaf || key == name) && clause.is_object() {
                clause["clearable"] = false.into();
            }
        }
    }

    /// Adds the leaves of `node` as clauses, and returns the logic that joins them. A leaf that is
    /// the whole clause keeps the clause's name.
    fn add_leaves(&mut self, node: &Node, name: &str, is_whole: bool) -> Result<String> {
        if let Node::And(parts) | Node::Or(parts) = node
            && !parts.is_empty()
        {
            let word = if matches!(node, Node::And(_)) { " AND " } else { " OR " };
            let parts: Vec<String> = parts
                .iter()
                .map(|part| self.add_leaves(part, name, false))
                .collect::<Result<_>>()?;
            return Ok(format!("({})", parts.join(word)));
        }
        let name = if is_whole { name.to_owned() } else { self.unused_name(name) };
        self.where_list.insert(name.clone(), self.leaf(node)?);
        Ok(format!("[{name}]"))
    }

    fn unused_name(&self, clause_name: &str) -> String {
        // A `]` would end the name inside a predicate.
        let stem = clause_name.replace(']', "_");
        let mut number = self.where_list.len();
        while self.where_list.contains_key(&format!("{stem}_{number}")) {
            number += 1;
        }
        format!("{stem}_{number}")
    }

    /// One clause. It is `custom` only if UBQL has no named condition for it.
    fn leaf(&self, node: &Node) -> Result<Json> {
        let (positive, is_negated) =
            if let Node::Not(inner) = node { (&**inner, true) } else { (node, false) };
        let pick = |plain, negated| if is_negated { negated } else { plain };
        match positive {
            Node::Compare(comparison, sides) => match &**sides {
                [left, Node::Value(value)] if !value.is_null() => {
                    self.clause(Some(left), comparison.wire_name(), operand(value))
                }
                [left, Node::Scalar(query)] => {
                    self.subquery(Some(left), comparison.wire_name(), query)
                }
                _ => self.custom(node),
            },
            Node::IsNull(left) => self.clause(Some(left), pick("isNull", "notIsNull"), Json::Null),
            Node::InList(left, items) => {
                self.clause(Some(left), pick("in", "notIn"), items.iter().map(operand).collect())
            }
            Node::InQuery(left, query) => self.subquery(Some(left), pick("in", "notIn"), query),
            Node::Exists(query) => self.subquery(None, pick("exists", "notExists"), query),
            Node::Like(left, pattern) => {
                let Some(start) = strip_wildcard(pattern) else { return self.custom(node) };
                match start.strip_prefix('%') {
                    Some(inner) => self.clause(Some(left), pick("like", "notLike"), inner.into()),
                    None => {
                        self.clause(Some(left), pick("startWith", "notStartWith"), start.into())
                    }
                }
            }
            Node::Call(Function::Mixin(function), arguments) if !is_negated => {
                match (function.condition, &arguments[..]) {
                    (Some(condition), [Node::Value(text)]) => {
                        self.clause(None, condition, text.to_json())
                    }
                    _ => self.custom(node),
                }
            }
            _ => self.custom(node),
        }
    }

    fn clause(&self, left: Option<&Node>, condition: &str, value: Json) -> Result<Json> {
        let expression = match left {
            Some(left) => self.printer.expression(left)?,
            None => String::new(),
        };
        let mut clause = json!({"expression": expression, "condition": condition});
        if !value.is_null() {
            clause["value"] = value;
        }
        Ok(clause)
    }

    fn subquery(&self, left: Option<&Node>, kind: &str, query: &Query) -> Result<Json> {
        let request = (self.write_subquery)(query, self.printer.0.entity, left.is_some())?;
        let mut clause = self.clause(left, "subquery", request.into())?;
        clause["subQueryType"] = kind.into();
        Ok(clause)
    }

    fn custom(&self, node: &Node) -> Result<Json> {
        self.clause(Some(node), "custom", Json::Null)
    }
}

fn is_composite(node: &Node) -> bool {
    matches!(node, Node::And(parts) | Node::Or(parts) if !parts.is_empty())
}

fn operand(value: &Value) -> Json {
    match value {
        Value::Json(json) => (**json).clone(),
        other => other.to_request_json(),
    }
}

/// Spells a predicate, with `clauses[n]` in place of the clause at position `n`.
fn substitute(logic: &Logic, clauses: &[String]) -> String {
    let (parts, word) = match logic {
        Logic::Clause(at) => return clauses[*at].clone(),
        Logic::And(all) => (all, " AND "),
        Logic::Or(any) => (any, " OR "),
    };
    let parts: Vec<String> = parts.iter().map(|part| substitute(part, clauses)).collect();
    format!("({})", parts.join(word))
}
