//! Turns the rules of `allow` into conditions for one session.
//!
//! What depends only on the session is decided here, so SQL gets only the tests of the row. As in
//! SQL, a comparison with a missing value holds neither as it is written nor under `not`.

use super::session_values::{compare, items_of, value_of};
use crate::extend::{Node, Path};
use crate::{Call, Comparison, Error, Result, Value};
use std::collections::BTreeMap;
use ub_meta::mixins::rule::{self, Condition, PlacedTerm, Term};

/// The rule of each method that has one.
pub(in super::super) struct Allow(BTreeMap<String, Condition>);

impl Allow {
    pub(super) fn parse(texts: &BTreeMap<String, String>) -> Result<Self> {
        let rules = texts.iter().map(|(method, text)| match Condition::parse(text) {
            Ok(rule) => Ok((method.clone(), rule)),
            Err(mistake) => Err(Error::invalid(format!("in the rule for `{method}`: {mistake}"))),
        });
        rules.collect::<Result<_>>().map(Self)
    }

    pub(super) fn condition(&self, ctx: &Call<'_>, method: &str) -> Result<Option<Node>> {
        self.0.get(method).map(|rule| Builder(ctx).rows_where(rule, true)).transpose()
    }
}

/// One side of a comparison.
#[derive(Clone)]
enum Side {
    Row {
        path: Path,
        /// Whether the path leads to any number of rows.
        is_list: bool,
    },
    Known(Value),
}

struct Builder<'c, 'a>(&'c Call<'a>);

impl Builder<'_, '_> {
    /// The condition for the rows where `rule` has that outcome. Where its outcome is not known, a
    /// row meets neither.
    fn rows_where(&self, rule: &Condition, outcome: bool) -> Result<Node> {
        match rule {
            Condition::Not(inner) => self.rows_where(inner, !outcome),
            Condition::All(parts) | Condition::Any(parts) => {
                let needs_all = matches!(rule, Condition::All(_)) == outcome;
                combine(parts.iter().map(|part| self.rows_where(part, outcome)), needs_all)
            }
            Condition::Compare(left, comparison, right) => {
                let sides = [self.side(left)?, self.side(right)?];
                self.comparison(sides, comparison_of(*comparison)?, outcome)
            }
            Condition::IsTrue(flag) => {
                self.among(self.side(flag)?, vec![Side::Known(true.into())], outcome)
            }
            Condition::InList(left, items) => {
                let items = items.iter().map(|item| self.side(item)).collect::<Result<_>>()?;
                self.among(self.side(left)?, items, outcome)
            }
            Condition::In(left, list) => {
                let items = match self.side(list)? {
                    Side::Known(list) => items_of(list).into_iter().map(Side::Known).collect(),
                    path => vec![path],
                };
                self.among(self.side(left)?, items, outcome)
            }
            Condition::IsNull(operand) => Ok(match self.side(operand)? {
                Side::Known(value) => constant(value.is_null() == outcome),
                // A list is null if it has no value.
                Side::Row { path, is_list: true } => {
                    test(Node::path(path).is_null().negated(), true, !outcome)
                }
                Side::Row { path, .. } => test(Node::path(path).is_null(), false, outcome),
            }),
            _ => Err(Error::invalid("the rule has a test that this version does not know")),
        }
    }

    fn among(&self, left: Side, items: Vec<Side>, outcome: bool) -> Result<Node> {
        let equals = |item| self.comparison([left.clone(), item], Comparison::Eq, outcome);
        combine(items.into_iter().map(equals), !outcome)
    }

    fn comparison(&self, sides: [Side; 2], comparison: Comparison, outcome: bool) -> Result<Node> {
        let (left, right, is_list) = match sides {
            [Side::Known(left), Side::Known(right)] => {
                return Ok(constant(compare(&left, comparison, &right) == Some(outcome)));
            }
            [Side::Row { path, is_list }, Side::Known(value)] => {
                (Some(Node::path(path.clone())), self.operand(&path, value), is_list)
            }
            [Side::Known(value), Side::Row { path, is_list }] => {
                (self.operand(&path, value), Some(Node::path(path)), is_list)
            }
            [Side::Row { path: left, is_list }, Side::Row { path: right, is_list: other }] => {
                (Some(Node::path(left)), Some(Node::path(right)), is_list || other)
            }
        };
        Ok(match left.zip(right) {
            Some((left, right)) => test(left.compare(comparison, right), is_list, outcome),
            None => Node::FALSE,
        })
    }

    /// The value as what `path` can be compared with. None if it is null, or of another kind.
    fn operand(&self, path: &Path, value: Value) -> Option<Node> {
        let (entity, attr) = path.walk(self.0.info(), self.0.tx().schema()).last()?;
        let value = match value {
            Value::Null | Value::Json(_) => return None,
            Value::Text(text) if text.contains('\0') => return None,
            value if path.is_into_json() => value,
            value => entity.operand(attr, value).ok()?,
        };
        (!value.is_null()).then(|| Node::value(value))
    }

    fn side(&self, operand: &PlacedTerm) -> Result<Side> {
        let (info, schema) = (self.0.info(), self.0.tx().schema());
        let Term::Path(text) = &operand.term else {
            return Ok(Side::Known(value_of(&operand.term, self.0.tx())));
        };
        let mut path = Path::parse(text, info, schema)?;
        let steps: Vec<_> = path.walk(info, schema).collect();
        let is_list = steps.iter().any(|&(entity, attr)| {
            entity.info(attr).link.is_some() || entity.is_reverse_reference(entity.meta(attr))
        });
        if let Some(&(entity, attr)) = steps.last() {
            let meta = entity.meta(attr);
            if let Some(target) =
                entity.info(attr).target.filter(|_| entity.is_reverse_reference(meta))
            {
                // Its own column is the row's ID. The rule means the rows that it leads to.
                path = path.then(&Path::to(schema[target].id_attr))?;
            } else if meta.is_multi_lang {
                // A session chooses its language, and must not choose what the rule reads.
                path = path.in_lang(&schema.domain().default_lang);
            }
        }
        Ok(Side::Row { path, is_list })
    }
}

fn constant(holds: bool) -> Node {
    if holds { Node::TRUE } else { Node::FALSE }
}

/// The rows where a test of the row has that outcome. A test of a list holds if any item passes.
fn test(test: Node, is_list: bool, outcome: bool) -> Node {
    let test = if is_list { test.for_any() } else { test };
    if outcome { test } else { test.negated() }
}

/// Joins conditions with `AND` or `OR`, and leaves out those that are constant.
fn combine(parts: impl Iterator<Item = Result<Node>>, needs_all: bool) -> Result<Node> {
    let mut combined = constant(needs_all);
    for part in parts {
        combined = match part? {
            decisive if decisive == constant(!needs_all) => return Ok(decisive),
            part if needs_all => combined.and(part),
            part => combined.or(part),
        };
    }
    Ok(combined)
}

fn comparison_of(comparison: rule::Comparison) -> Result<Comparison> {
    Ok(match comparison {
        rule::Comparison::Equal => Comparison::Eq,
        rule::Comparison::NotEqual => Comparison::Ne,
        rule::Comparison::Less => Comparison::Lt,
        rule::Comparison::LessOrEqual => Comparison::Le,
        rule::Comparison::Greater => Comparison::Gt,
        rule::Comparison::GreaterOrEqual => Comparison::Ge,
        _ => {
            return Err(Error::invalid(
                "the rule has a comparison that this version does not know",
            ));
        }
    })
}
