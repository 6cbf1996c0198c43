//! The parts of a rule that do not depend on the row.

use crate::prelude::Decimal;
use crate::{Comparison, Session, Tx, Value};

use serde_json::Value as Json;
use std::cmp::Ordering;
use ub_meta::mixins::rule::Term;

/// The value of a term that is no path. It is null if the session has none.
pub(super) fn value_of(term: &Term, tx: &Tx) -> Value {
    let session = tx.session();
    match term {
        Term::Text(text) => text.as_str().into(),
        Term::Number(text) => match text.parse::<i64>() {
            Ok(whole) => whole.into(),
            Err(_) => text.parse::<Decimal>().ok().into(),
        },
        Term::Flag(flag) => (*flag).into(),
        Term::UserId => tx.user().unwrap_or_default(),
        Term::Login => session.login().into(),
        Term::Tenant => session.tenant().into(),
        Term::IsAdmin => session.is_admin().into(),
        Term::HasRole(name) => session.has_role(name).into(),
        Term::Data(keys) => data_at(keys, session).cloned().map_or(Value::Null, Value::from_json),
        _ => Value::Null,
    }
}

fn data_at<'s>(keys: &[String], session: &'s Session) -> Option<&'s Json> {
    let (first, rest) = keys.split_first()?;
    rest.iter().try_fold(session.data().get(first)?, |json, key| json.get(key))
}

/// The items of a list in the session's data. Any other value is a list of itself.
pub(super) fn items_of(value: Value) -> Vec<Value> {
    match value {
        Value::Json(json) => match *json {
            Json::Array(items) => items.into_iter().map(Value::from_json).collect(),
            _ => vec![Value::Null],
        },
        single => vec![single],
    }
}

/// Compares two values. None if either is null, or they are of different kinds.
pub(super) fn compare(left: &Value, comparison: Comparison, right: &Value) -> Option<bool> {
    let order = match (left, right) {
        (Value::Text(left), Value::Text(right)) => left.cmp(right),
        (Value::Uuid(_), Value::Text(text)) => left.to_string().cmp(&text.to_lowercase()),
        (Value::Text(text), Value::Uuid(_)) => text.to_lowercase().cmp(&right.to_string()),
        (Value::Bool(left), Value::Bool(right)) => left.cmp(right),
        _ => number(left)?.cmp(&number(right)?),
    };
    Some(match order {
        Ordering::Less => matches!(comparison, Comparison::Lt | Comparison::Le | Comparison::Ne),
        Ordering::Equal => matches!(comparison, Comparison::Le | Comparison::Ge | Comparison::Eq),
        Ordering::Greater => matches!(comparison, Comparison::Gt | Comparison::Ge | Comparison::Ne),
    })
}

fn number(value: &Value) -> Option<Decimal> {
    let is_number = matches!(value, Value::Int(_) | Value::Float(_) | Value::Decimal(_));
    value.to_string().parse().ok().filter(|_| is_number)
}
