//! One clause of a `whereList`.

use super::Object;
use super::client::Place;
use super::read::QueryReader;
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
    /// One that a mixin gives.
    Function(&'static QueryFunction),
    Is(bool),
}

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
    let (mut condition, mut is_negated) =
        condition_at(clause, "condition", reader.names.functions)?;
    let mut operand = clause
        .get("value")
        .filter(|value| !value.is_null())
        .or(clause.get("values"))
        .filter(|value| !value.is_null());
    let is_subquery = condition == Condition::Subquery || condition == Condition::Exists;
    if condition == Condition::Subquery {
        (condition, is_negated) = condition_at(clause, "subQueryType", reader.names.functions)?;
    }
    let text = match clause.get("expression") {
        None | Some(Json::Null) => "",
        Some(text) => text.as_str().ok_or_else(|| Error::invalid("`expression` must be text"))?,
    };
    let left = || reader.expression(text, Place::Filter, &mut std::iter::empty());
    let missing = || {
        Error::invalid("the condition has no operand; to ask for null, use `isNull`").with_code(43)
    };

    let node = if is_subquery {
        let request = operand
            .and_then(Json::as_object)
            .ok_or_else(|| Error::invalid("a subquery needs a request as its `value`"))?;
        let query = reader.subquery(request)?;
        match condition {
            Condition::Exists => Node::Exists(query),
            Condition::In => Node::InQuery(Box::new(left()?), query),
            Condition::Compare(comparison) => left()?.compare(comparison, Node::Scalar(query)),
            _ => {
                return Err(Error::invalid(
                    "`subQueryType` must be `in`, `notIn`, `exists`, `notExists` or a comparison",
                ));
            }
        }
    } else if condition == Condition::Custom {
        let values: Vec<&Json> = match operand {
            Some(Json::Object(named)) => named.values().collect(),
            Some(Json::Array(values)) => values.iter().collect(),
            single => single.into_iter().collect(),
        };
        // One value serves every `?`.
        let repeats = if values.len() == 1 { usize::MAX } else { values.len() };
        reader.expression(
            text,
            Place::Custom,
            &mut values.into_iter().cycle().take(repeats).cloned().map(Value::from_json),
        )?
    } else {
        // Version 1 wraps the operand in an object, under a name that means nothing.
        if let Some(Json::Object(named)) = operand {
            if named.len() > 1 {
                return Err(Error::invalid("the condition has more than one operand"));
            }
            operand = named.values().next().filter(|value| !value.is_null());
        }
        let value = || operand.cloned().map(Value::from_json).ok_or_else(missing);
        let search = || match value()? {
            Value::Json(_) | Value::Bool(_) => Err(Error::value("the operand must be text")),
            text => Ok(text.to_string()),
        };
        // A lone `\` at the end would escape the wildcard that follows.
        let pattern =
            || search().map(|text| if ends_in_escape(&text) { text + "\\" } else { text });
        match (condition, operand) {
            (Condition::Compare(comparison), _) => {
                left()?.compare(comparison, Node::Value(value()?))
            }
            (Condition::Contains, _) => Node::Like(Box::new(left()?), format!("%{}%", pattern()?)),
            (Condition::StartsWith, _) => Node::Like(Box::new(left()?), format!("{}%", pattern()?)),
            (Condition::IsNull, _) => Node::IsNull(Box::new(left()?)),
            (Condition::In, Some(Json::Array(none))) if none.is_empty() => {
                left().map(|_| Node::FALSE)?
            }
            (Condition::In, Some(Json::Array(items))) => Node::InList(
                Box::new(left()?),
                items.iter().cloned().map(Value::from_json).collect(),
            ),
            (Condition::In, _) => left()?.equals(value()?),
            (Condition::Function(function), _) => Node::call(function, Node::value(search()?)),
            (Condition::Is(flag), None) => left()?.equals(flag),
            _ => return Err(Error::invalid("this condition takes no operand")),
        }
    };
    Ok(Clause {
        name: Some(name.to_owned()),
        is_clearable: clause.get("clearable") != Some(&false.into()),
        ..Clause::from(if is_negated { node.negated() } else { node })
    })
}
