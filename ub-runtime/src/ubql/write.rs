//! From a query to its request.

use super::Object;
use crate::query::logic::{self, Logic};
use crate::query::node::strip_wildcard;
use crate::query::print::Printer;
use crate::query::{Function, Node, Query};
use crate::schema::EntityInfo;
use crate::{Error, Result, Value};
use serde_json::{Value as Json, json};

pub(crate) fn write_query(query: &Query, method: &str) -> Result<Object> {
    write(query, method, None, true)
}

fn write(
    query: &Query,
    method: &str,
    master: Option<&EntityInfo>,
    needs_fields: bool,
) -> Result<Object> {
    let schema = query.domain.schema()?;
    let entity = &schema[query.entity];
    if let Some(Node::Mistake(kind, message)) =
        query.guards.iter().find(|guard| matches!(guard, Node::Mistake(..)))
    {
        return Err(Error::new(*kind, message));
    }
    let printer = Printer::new(schema, entity, master);
    let fields = if needs_fields { query.all_fields(entity) } else { query.fields[..].into() };
    let field = |field: &crate::query::Field| {
        field.name.clone().map_or_else(|| printer.field(&field.value), Ok)
    };
    let order = query.order.iter().enumerate().map(|(at, key)| {
        let order = if key.descending { "desc" } else { "asc" };
        Ok((at.to_string(), json!({"expression": printer.field(&key.value)?, "order": order})))
    });
    let mut filters = Filters {
        printer: &printer,
        query,
        where_list: Object::new(),
        join_as: Vec::new(),
        predicates: Vec::new(),
    };
    filters.write()?;
    let options = [
        ("start", Some(query.start).filter(|&start| start > 0).into()),
        ("limit", query.limit.into()),
        ("totalRequired", query.with_total.into()),
        ("distinct", query.distinct.into()),
    ];
    let mut request = without_empty([
        ("entity", entity.name.as_str().into()),
        ("method", method.into()),
        ("fieldList", fields.iter().map(field).collect::<Result<_>>()?),
        ("whereList", filters.where_list.into()),
        ("logicalPredicates", filters.predicates.into()),
        ("joinAs", filters.join_as.into()),
        ("groupList", query.group.iter().map(|key| printer.field(key)).collect::<Result<_>>()?),
        (
            "havingList",
            query
                .having
                .iter()
                .map(|condition| printer.expression(condition))
                .collect::<Result<_>>()?,
        ),
        ("orderList", order.collect::<Result<_>>()?),
        ("options", without_empty(options).into()),
        ("ID", query.id.into()),
        ("__forUpdate", query.for_update.into()),
    ]);
    query.flags.write(&mut request);
    Ok(request)
}

fn without_empty<const N: usize>(members: [(&str, Json); N]) -> Object {
    let is_empty = |value: &Json| [Json::Null, json!(false), json!([]), json!({})].contains(value);
    members
        .into_iter()
        .filter(|(_, value)| !is_empty(value))
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

/// The conditions of a query, as flat clauses and logic over their names.
struct Filters<'a> {
    printer: &'a Printer<'a>,
    query: &'a Query,
    where_list: Object,
    join_as: Vec<String>,
    predicates: Vec<String>,
}

impl Filters<'_> {
    fn write(&mut self) -> Result<()> {
        let (predicates, in_logic) = logic::parse_all(self.query)?;
        let names = self.query.clause_names();
        // Each name is held first, so that no part of another clause takes it.
        self.where_list.extend(names.iter().map(|name| (name.to_string(), Json::Null)));
        let mut spelt = Vec::new();
        for (at, (clause, name)) in self.query.clauses.iter().zip(&names).enumerate() {
            let before = self.where_list.len();
            let must_hold = !in_logic.contains(&at);
            match &clause.condition {
                condition if clause.is_joined => {
                    self.where_list[&**name] = self.leaf(condition)?;
                    self.join_as.push(name.to_string());
                    spelt.push(String::new());
                }
                Node::And(all) if must_hold && !all.is_empty() => {
                    for part in all {
                        let text = self.logic_of(part, name, false)?;
                        self.predicates.extend(is_composite(part).then_some(text));
                    }
                    spelt.push(String::new());
                }
                condition => {
                    let text = self.logic_of(condition, name, true)?;
                    self.predicates
                        .extend((must_hold && is_composite(condition)).then(|| text.clone()));
                    spelt.push(text);
                }
            }
            let own = self
                .where_list
                .iter_mut()
                .enumerate()
                .filter(|(position, (key, _))| *position >= before || *key == name);
            own.filter(|(_, (_, one))| !clause.is_clearable && one.is_object())
                .for_each(|(_, (_, one))| one["clearable"] = false.into());
        }
        self.where_list.retain(|_, clause| !clause.is_null());
        self.predicates.extend(predicates.iter().map(|predicate| substitute(predicate, &spelt)));
        Ok(())
    }

    /// Adds the leaves of `node` as clauses, and gives the logic that joins them.
    fn logic_of(&mut self, node: &Node, name: &str, is_whole: bool) -> Result<String> {
        if let (Node::And(parts) | Node::Or(parts), true) = (node, is_composite(node)) {
            let parts: Vec<String> =
                parts.iter().map(|part| self.logic_of(part, name, false)).collect::<Result<_>>()?;
            return Ok(format!(
                "({})",
                parts.join(if matches!(node, Node::And(_)) { " AND " } else { " OR " })
            ));
        }
        let stem = name.replace(']', "_");
        let free = (self.where_list.len()..)
            .map(|number| format!("{stem}_{number}"))
            .find(|name| !self.where_list.contains_key(name));
        let name = free.filter(|_| !is_whole).unwrap_or_else(|| name.to_owned());
        self.where_list.insert(name.clone(), self.leaf(node)?);
        Ok(format!("[{name}]"))
    }

    fn leaf(&self, node: &Node) -> Result<Json> {
        let (positive, is_negated) =
            if let Node::Not(inner) = node { (&**inner, true) } else { (node, false) };
        let pick =
            |own: &'static str, negated: &'static str| if is_negated { negated } else { own };
        let clause = |left: Option<&Node>, condition: &str, value: Json| {
            let expression =
                left.map(|left| self.printer.expression(left)).transpose()?.unwrap_or_default();
            let mut clause = json!({"expression": expression, "condition": condition});
            if !value.is_null() {
                clause["value"] = value;
            }
            Ok(clause)
        };
        let subquery = |left: Option<&Node>, kind: &str, query: &Query| {
            let request = write(query, "select", Some(self.printer.0.entity), left.is_some())?;
            let mut clause: Json = clause(left, "subquery", request.into())?;
            clause["subQueryType"] = kind.into();
            Ok(clause)
        };
        let custom = || clause(Some(node), "custom", Json::Null);
        match positive {
            Node::Compare(comparison, sides) => match &**sides {
                [left, Node::Value(value)] if !value.is_null() => {
                    clause(Some(left), comparison.wire_name(), operand(value))
                }
                [left, Node::Scalar(query)] => subquery(Some(left), comparison.wire_name(), query),
                _ => custom(),
            },
            Node::IsNull(left) => clause(Some(left), pick("isNull", "notIsNull"), Json::Null),
            Node::InList(left, items) => {
                clause(Some(left), pick("in", "notIn"), items.iter().map(operand).collect())
            }
            Node::InQuery(left, query) => subquery(Some(left), pick("in", "notIn"), query),
            Node::Exists(query) => subquery(None, pick("exists", "notExists"), query),
            Node::Like(left, pattern) => match strip_wildcard(pattern)
                .map(|start| (start, start.strip_prefix('%')))
            {
                Some((_, Some(inner))) => clause(Some(left), pick("like", "notLike"), inner.into()),
                Some((start, None)) => {
                    clause(Some(left), pick("startWith", "notStartWith"), start.into())
                }
                None => custom(),
            },
            Node::Call(Function::Mixin(function), arguments) if !is_negated => {
                match (function.condition, &arguments[..]) {
                    (Some(condition), [Node::Value(text)]) => {
                        clause(None, condition, text.to_json())
                    }
                    _ => custom(),
                }
            }
            _ => custom(),
        }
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

fn substitute(logic: &Logic, clauses: &[String]) -> String {
    let join = |parts: &[Logic], word| {
        format!(
            "({})",
            parts.iter().map(|part| substitute(part, clauses)).collect::<Vec<_>>().join(word)
        )
    };
    match logic {
        Logic::Clause(at) => clauses[*at].clone(),
        Logic::And(all) => join(all, " AND "),
        Logic::Or(any) => join(any, " OR "),
    }
}

/// Moves each operand to `values`, under its clause's name.
pub(crate) fn to_v1(mut request: Json) -> Json {
    let clauses = request.get_mut("whereList").and_then(Json::as_object_mut).into_iter().flatten();
    for (name, clause) in clauses {
        if let Some(value) = clause.as_object_mut().and_then(|clause| clause.shift_remove("value"))
        {
            clause["values"] =
                if clause["condition"] == "subquery" { to_v1(value) } else { json!({name: value}) };
        }
    }
    request
}
