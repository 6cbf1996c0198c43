//! The expressions that an untrusted caller may send.

use crate::error::excerpt;
use crate::query::{Function, Node};
use crate::{Error, ErrorKind, Result};

/// Where in a request an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Among the fields, or the keys to order or group by.
    Field,
    /// On the left of a condition.
    Filter,
    /// As a whole condition.
    Custom,
}

pub(super) fn admit(text: &str, parsed: Result<Node>, place: Place) -> Result<Node> {
    match parsed {
        Ok(node) if is_allowed(&node, place) => Ok(node),
        // A misspelt name is a slip, and worth naming.
        Err(error) if error.entity().is_some() || error.kind() != ErrorKind::Invalid => Err(error),
        _ => Err(Error::denied(format!(
            "an untrusted caller cannot send the expression `{}`",
            excerpt(text)
        ))),
    }
}

fn is_allowed(node: &Node, place: Place) -> bool {
    use Function::*;
    let is_value = |node: &Node| matches!(node, Node::Value(_));
    match (node, place) {
        (Node::Call(Spatial(_), arguments), _) => {
            matches!(&arguments[..], [Node::Attr(_), rest @ ..] if rest.iter().all(is_value))
        }
        (Node::And(none) | Node::Or(none), Place::Custom) => none.is_empty(),
        (Node::Compare(_, sides), Place::Custom) => {
            matches!(&**sides, [Node::Attr(left), Node::Attr(right)] if left.from_master != right.from_master)
        }
        (_, Place::Custom) => false,
        (Node::Attr(_) | Node::Value(crate::Value::Null), _) => true,
        (Node::Cast(inner, _), _) => is_allowed(inner, place),
        (Node::Call(function, arguments), _) => {
            let is_known = match function {
                Sum | Count | CountDistinct | Avg | Max | Min | Coalesce => true,
                // `CAST(x AS NUMERIC(19, 2))` is a cast that rounds.
                Round if matches!(arguments.first(), Some(Node::Cast(..))) => true,
                Length | Lower | Upper | Day | Month | Year | Round | Floor | Ceiling => {
                    place == Place::Filter
                }
                _ => false,
            };
            is_known
                && arguments
                    .iter()
                    .all(|argument| is_value(argument) || is_allowed(argument, place))
        }
        _ => false,
    }
}
