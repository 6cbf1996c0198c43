//! Reads one clause of a `whereList`: an `expression`, a `condition` and an operand.

use super::Object;
use super::client::Place;
use super::keys::check_all_known;
use super::read::{QueryReader, given};
use crate::query::node::ends_in_escape;
use crate::query::parse::Functions;
use crate::query::{Clause, Comparison, Node, QueryFunction};
use crate::{Error, Result, Value};
use serde_json::Value as Json;

#[derive(Clone, Copy, PartialEq)]
enum Condition {
    Compare(Comparison),
    Contains,
    StartsWith,
    IsNull,
    In,
    Exists,
    Subquery,
    Custom,
    /// A condition that a mixin defines.
    Function(&'static QueryFunction),
    Is(bool),
}

const KEYS: &[&str] = &["expression", "condition", "value", "values", "subQueryType", "clearable"];

/// Each condition with its names, and the names of its negation.
const CONDITIONS: &[(Condition, &[&str], &[&str])] = &[
    (
        Condition::Compare(Comparison::Eq),
        &["equal", "=", "eq"],
        &["notEqual", "<>", "!=", "!==", "ne", "neq"],
    ),
    (Condition::Compare(Comparison::Gt), &["more", ">", "gt"], &["lessEqual", "<=", "le", "leq"]),
    (Condition::Compare(Comparison::Lt), &["less", "<", "lt"], &["moreEqual", ">=", "ge", "geq"]),
    (Condition::Contains, &["like", "contains"], &["notLike", "notContains"]),
    (
        Condition::StartsWith,
        &["startWith", "beginWith", "startsWith", "startswith"],
        &["notStartWith", "notBeginWith", "notStartsWith"],
    ),
    (Condition::IsNull, &["isNull", "null"], &["notIsNull", "notNull", "isNotNull"]),
    (Condition::In, &["in", "includes"], &["notIn", "notIncludes"]),
    (Condition::Exists, &["exists"], &["notExists"]),
    (Condition::Subquery, &["subquery"], &[]),
    (Condition::Custom, &["custom"], &[]),
    (Condition::Is(true), &["isTrue"], &[]),
    (Condition::Is(false), &["isFalse"], &[]),
];

/// The condition that `key` names, and whether it is negated.
fn condition_at(clause: &Object, key: &str, functions: Functions<'_>) -> Result<(Condition, bool)> {
    let name = super::text_at(clause, key, 43)
        .map_err(|_| Error::invalid(format!("it needs `{key}`, as text")).with_code(43))?;
    for (condition, own, negated) in CONDITIONS {
        if own.contains(&name) || negated.contains(&name) {
            return Ok((*condition, negated.contains(&name)));
        }
    }
    if let Some(function) = functions.iter().find(|function| function.condition == Some(name)) {
        return Ok((Condition::Function(function), false));
    }
    let names = CONDITIONS.iter().flat_map(|(_, own, negated)| own.iter().chain(*negated).copied());
    let of_mixins = functions.iter().filter_map(|function| function.condition);
    Err(Error::unknown("condition", name, names.chain(of_mixins)).with_code(43))
}

pub(super) fn clause(reader: &QueryReader<'_>, name: &str, clause: &Object) -> Result<Clause> {
    check_all_known(clause, "key", KEYS)?;
    let functions = reader.names.functions;
    let (mut condition, mut is_negated) = condition_at(clause, "condition", functions)?;
    let is_subquery = matches!(condition, Condition::Subquery | Condition::Exists);
    if condition == Condition::Subquery {
        (condition, is_negated) = condition_at(clause, "subQueryType", functions)?;
    } else if given(clause, "subQueryType").is_some_and(|kind| *kind != clause["condition"]) {
        return Err(Error::invalid("`subQueryType` needs the condition `subquery`"));
    }
    if given(clause, "value").and(given(clause, "values")).is_some() {
        return Err(Error::invalid("it has both `value` and `values`"));
    }
    let expression = match given(clause, "expression") {
        Some(text) => text.as_str().ok_or_else(|| Error::invalid("`expression` must be text"))?,
        None => "",
    };
    let operand = given(clause, "value").or_else(|| given(clause, "values"));
    let parts = ClauseParts { reader, expression, operand };
    let node = if is_subquery {
        parts.subquery(condition)?
    } else if condition == Condition::Custom {
        parts.custom()?
    } else {
        ClauseParts { operand: single_operand(operand)?, ..parts }.simple(condition)?
    };
    Ok(Clause {
        name: Some(name.to_owned()),
        is_clearable: clause.get("clearable") != Some(&false.into()),
        ..Clause::from(if is_negated { node.negated() } else { node })
    })
}

/// Version 1 of UBQL wraps the operand in an object, under a name that has no meaning.
fn single_operand(operand: Option<&Json>) -> Result<Option<&Json>> {
    let Some(Json::Object(named)) = operand else { return Ok(operand) };
    if named.len() > 1 {
        return Err(Error::invalid("the condition has more than one operand"));
    }
    Ok(named.values().next().filter(|value| !value.is_null()))
}

/// The two sides of a clause. They are parsed on demand, as not every condition uses both.
struct ClauseParts<'a> {
    reader: &'a QueryReader<'a>,
    expression: &'a str,
    operand: Option<&'a Json>,
}

impl ClauseParts<'_> {
    /// A condition whose operand is a request.
    fn subquery(&self, condition: Condition) -> Result<Node> {
        let Some(Json::Object(request)) = self.operand else {
            return Err(Error::invalid("a subquery needs a request as its `value`"));
        };
        let query = self.reader.subquery(request)?;
        match condition {
            Condition::Exists => Ok(Node::Exists(query)),
            Condition::In => Ok(Node::InQuery(Box::new(self.left()?), query)),
            Condition::Compare(comparison) => {
                Ok(self.left()?.compare(comparison, Node::Scalar(query)))
            }
            _ => Err(Error::invalid(
                "`subQueryType` must be `in`, `notIn`, `exists`, `notExists` or a comparison",
            )),
        }
    }

    /// A condition that the expression spells in full. The operand holds the values of its `?`.
    fn custom(&self) -> Result<Node> {
        let values: Vec<&Json> = match self.operand {
            Some(Json::Object(named)) => named.values().collect(),
            Some(Json::Array(values)) => values.iter().collect(),
            single => single.into_iter().collect(),
        };
        // A single value is used for every `?`.
        let count = if values.len() == 1 { usize::MAX } else { values.len() };
        let mut parameters = values.into_iter().cycle().take(count).cloned().map(Value::from_json);
        self.reader.expression(self.expression, Place::Custom, &mut parameters)
    }

    /// A condition whose operand is a value, a list of values or nothing.
    fn simple(&self, condition: Condition) -> Result<Node> {
        Ok(match (condition, self.operand) {
            (Condition::Compare(comparison), _) => {
                self.left()?.compare(comparison, Node::Value(self.value()?))
            }
            (Condition::Contains, _) if self.is_array()? => self.left()?.equals(self.value()?),
            (Condition::Contains, _) => {
                Node::Like(Box::new(self.left()?), format!("%{}%", self.pattern()?))
            }
            (Condition::StartsWith, _) => {
                Node::Like(Box::new(self.left()?), format!("{}%", self.pattern()?))
            }
            (Condition::IsNull, Some(Json::Bool(false))) => {
                return Err(Error::invalid(
                    "`isNull` takes no operand; its opposite is `notIsNull`",
                ));
            }
            (Condition::IsNull, _) => Node::IsNull(Box::new(self.left()?)),
            (Condition::In, Some(Json::Array(items))) => {
                let left = self.left()?;
                if items.is_empty() {
                    Node::FALSE
                } else {
                    Node::InList(
                        Box::new(left),
                        items.iter().cloned().map(Value::from_json).collect(),
                    )
                }
            }
            (Condition::In, _) => self.left()?.equals(self.value()?),
            (Condition::Function(function), _) => {
                Node::call(function, Node::value(self.search_text()?))
            }
            (Condition::Is(flag), None) => self.left()?.equals(flag),
            _ => return Err(Error::invalid("this condition takes no operand")),
        })
    }

    fn left(&self) -> Result<Node> {
        self.reader.expression(self.expression, Place::Filter, &mut std::iter::empty())
    }

    fn is_array(&self) -> Result<bool> {
        let (Node::Attr(path), names) = (self.left()?, &self.reader.names) else {
            return Ok(false);
        };
        let root = names.master.filter(|_| path.from_master).unwrap_or(names.entity);
        Ok(path
            .walk(root, names.schema)
            .last()
            .is_some_and(|(entity, attr)| entity.meta(attr).is_array))
    }

    fn value(&self) -> Result<Value> {
        let Some(operand) = self.operand else {
            let message = "the condition has no operand; to ask for null, use `isNull`";
            return Err(Error::invalid(message).with_code(43));
        };
        Ok(Value::from_json(operand.clone()))
    }

    fn search_text(&self) -> Result<String> {
        match self.value()? {
            Value::Json(_) | Value::Bool(_) => Err(Error::value("the operand must be text")),
            text => Ok(text.to_string()),
        }
    }

    fn pattern(&self) -> Result<String> {
        let mut text = self.search_text()?;
        // A lone `\` at the end would escape the wildcard that follows.
        if ends_in_escape(&text) {
            text.push('\\');
        }
        Ok(text)
    }
}
