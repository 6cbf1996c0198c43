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

/// Passes on the result of parsing `text`, unless an untrusted caller may not send that expression.
pub(super) fn admit(text: &str, parsed: Result<Node>, place: Place) -> Result<Node> {
    match parsed {
        Ok(node) if is_allowed(&node, place) => Ok(node),
        // An error about an unknown attribute or a limit is more useful than a general refusal.
        Err(error) if error.entity().is_some() || error.kind() != ErrorKind::Invalid => Err(error),
        _ => Err(Error::denied(format!(
            "an untrusted caller cannot send the expression `{}`",
            excerpt(text)
        ))),
    }
}

fn is_allowed(node: &Node, place: Place) -> bool {
    match (node, place) {
        (Node::Call(Function::Spatial(_), arguments), _) => {
            matches!(&arguments[..], [Node::Attr(_), rest @ ..] if rest.iter().all(is_value))
        }
        // These are the constant conditions `1=1` and `0=1`.
        (Node::And(parts) | Node::Or(parts), Place::Custom) => parts.is_empty(),
        // A subquery may compare one of its attributes with one of the enclosing query.
        (Node::Compare(_, sides), Place::Custom) => match &**sides {
            [Node::Attr(left), Node::Attr(right)] => left.from_master != right.from_master,
            _ => false,
        },
        (_, Place::Custom) => false,
        (Node::Attr(_) | Node::Value(crate::Value::Null), _) => true,
        (Node::Cast(inner, _), _) => is_allowed(inner, place),
        (Node::Call(function, arguments), _) => {
            is_allowed_function(function, arguments, place)
                && arguments
                    .iter()
                    .all(|argument| is_value(argument) || is_allowed(argument, place))
        }
        _ => false,
    }
}

fn is_allowed_function(function: &Function, arguments: &[Node], place: Place) -> bool {
    use Function::*;
    match function {
        Sum | Count | CountDistinct | Avg | Max | Min | Coalesce => true,
        // The parser turns `CAST(x AS NUMERIC(19, 2))` into a `ROUND` of a cast.
        Round if matches!(arguments.first(), Some(Node::Cast(..))) => true,
        Length | Lower | Upper | Day | Month | Year | Round | Floor | Ceiling => {
            place == Place::Filter
        }
        _ => false,
    }
}

fn is_value(node: &Node) -> bool {
    matches!(node, Node::Value(_))
}
