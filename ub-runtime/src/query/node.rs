//! The untyped expression that typed filters and UBQL text both become.

use super::Query;
use super::token::Token;
use crate::schema::{AttrId, EntityInfo, Path, Schema};
use crate::{Error, ErrorKind, Value};
use ub_meta::DataType;

/// An expression or a condition.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Attr(Path),
    /// A path that is resolved when its entity is known.
    Named {
        path: String,
        from_master: bool,
    },
    Value(Value),
    /// Only around a condition that has no opposite of its own; see [`Node::negated`].
    Not(Box<Node>),
    /// True when empty.
    And(Vec<Node>),
    /// False when empty.
    Or(Vec<Node>),
    Compare(Comparison, Box<[Node; 2]>),
    IsNull(Box<Node>),
    InList(Box<Node>, Vec<Value>),
    InQuery(Box<Node>, Box<Query>),
    Exists(Box<Query>),
    /// The first value of a subquery.
    Scalar(Box<Query>),
    /// A case-insensitive pattern with `%`, `_` and `\`.
    Like(Box<Node>, String),
    Arithmetic(Operator, Box<[Node; 2]>),
    Call(Function, Vec<Node>),
    Cast(Box<Node>, DataType),
    /// SQL beyond our grammar, from a trusted caller.
    Free(Vec<Token>),
    /// An expression whose type its author declared.
    Typed(Box<Node>, DataType),
    /// A mistake made while building, reported when the query runs.
    Mistake(ErrorKind, String),
}

/// How two values are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comparison {
    /// `=`
    Eq,
    /// `<>`
    Ne,
    /// `>`
    Gt,
    /// `>=`
    Ge,
    /// `<`
    Lt,
    /// `<=`
    Le,
}

impl Comparison {
    pub(crate) const ALL: [Self; 6] = [Self::Eq, Self::Ne, Self::Gt, Self::Ge, Self::Lt, Self::Le];

    pub(crate) fn symbol(self) -> &'static str {
        ["=", "<>", ">", ">=", "<", "<="][self as usize]
    }

    pub(crate) fn wire_name(self) -> &'static str {
        ["equal", "notEqual", "more", "moreEqual", "less", "lessEqual"][self as usize]
    }

    fn negated(self) -> Self {
        [Self::Ne, Self::Eq, Self::Le, Self::Lt, Self::Ge, Self::Gt][self as usize]
    }

    /// The comparison with its sides swapped.
    fn mirrored(self) -> Self {
        [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Concatenate,
}

impl Operator {
    pub(crate) fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "||"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    CountDistinct,
    Sum,
    Avg,
    Min,
    Max,
    Coalesce,
    Length,
    Lower,
    Upper,
    Day,
    Month,
    Year,
    Round,
    Floor,
    Ceiling,
    Abs,
    /// Whether the row matches a full-text query.
    Match,
    /// How well it does.
    Rank,
    /// Whether the row is the tree node with that ID or below it.
    InSubtree,
    /// Whether the row is above the tree node with that ID.
    IsAncestor,
    /// A PostGIS function, by its name.
    Spatial(String),
}

impl Function {
    /// Each function's name, and the fewest and most arguments that it takes.
    pub(crate) const KNOWN: &[(&str, Function, usize, usize)] = &[
        ("COUNT", Function::Count, 0, 1),
        ("SUM", Function::Sum, 1, 1),
        ("AVG", Function::Avg, 1, 1),
        ("MIN", Function::Min, 1, 1),
        ("MAX", Function::Max, 1, 1),
        ("COALESCE", Function::Coalesce, 2, 100),
        ("LENGTH", Function::Length, 1, 1),
        ("LOWER", Function::Lower, 1, 1),
        ("UPPER", Function::Upper, 1, 1),
        ("DAY", Function::Day, 1, 1),
        ("MONTH", Function::Month, 1, 1),
        ("YEAR", Function::Year, 1, 1),
        ("ROUND", Function::Round, 1, 2),
        ("FLOOR", Function::Floor, 1, 1),
        ("CEILING", Function::Ceiling, 1, 1),
        ("ABS", Function::Abs, 1, 1),
        ("FTS_MATCH", Function::Match, 1, 1),
        ("FTS_RANK", Function::Rank, 1, 1),
        ("IN_SUBTREE", Function::InSubtree, 1, 1),
        ("IS_ANCESTOR", Function::IsAncestor, 1, 1),
    ];

    pub(crate) fn name(&self) -> &str {
        match self {
            Function::Spatial(name) => name,
            Function::CountDistinct => "COUNT",
            own => {
                Self::KNOWN.iter().find(|(_, known, ..)| known == own).map_or("", |(name, ..)| name)
            }
        }
    }

    pub(crate) fn is_aggregate(&self) -> bool {
        use Function::*;
        matches!(self, Count | CountDistinct | Sum | Avg | Min | Max)
    }
}

impl From<Error> for Node {
    fn from(error: Error) -> Self {
        Node::Mistake(error.kind(), error.to_string())
    }
}

impl Node {
    pub(crate) const TRUE: Node = Node::And(Vec::new());
    pub(crate) const FALSE: Node = Node::Or(Vec::new());

    pub(crate) fn attr(attr: AttrId) -> Self {
        Node::Attr(Path::to(attr))
    }

    /// A value always stands on the right, and `= null` asks for nulls, as in UnityBase.
    pub(crate) fn compare(self, comparison: Comparison, other: Node) -> Self {
        match (self, comparison, other) {
            (left, Comparison::Eq, Node::Value(Value::Null)) => Node::IsNull(Box::new(left)),
            (left, Comparison::Ne, Node::Value(Value::Null)) => {
                Node::IsNull(Box::new(left)).negated()
            }
            (left @ Node::Value(_), _, right) if !matches!(right, Node::Value(_)) => {
                right.compare(comparison.mirrored(), left)
            }
            (left, _, right) => Node::Compare(comparison, Box::new([left, right])),
        }
    }

    pub(crate) fn equals(self, value: impl Into<Value>) -> Self {
        self.compare(Comparison::Eq, Node::Value(value.into()))
    }

    pub(crate) fn in_ids(self, ids: impl IntoIterator<Item = i64>) -> Self {
        Node::InList(Box::new(self), ids.into_iter().map(Value::Int).collect())
    }

    pub(crate) fn and(self, other: Node) -> Self {
        let mut all = if let Node::And(all) = self { all } else { vec![self] };
        if let Node::And(more) = other {
            all.extend(more)
        } else {
            all.push(other)
        }
        if all.len() == 1 { all.remove(0) } else { Node::And(all) }
    }

    pub(crate) fn or(self, other: Node) -> Self {
        let mut any = if let Node::Or(any) = self { any } else { vec![self] };
        if let Node::Or(more) = other {
            any.extend(more)
        } else {
            any.push(other)
        }
        if any.len() == 1 { any.remove(0) } else { Node::Or(any) }
    }

    /// The opposite condition. UBQL's logic has no `NOT`, so it is pushed down to the leaves.
    pub(crate) fn negated(self) -> Self {
        match self {
            Node::Not(inner) => *inner,
            Node::And(all) => Node::Or(all.into_iter().map(Node::negated).collect()),
            Node::Or(any) => Node::And(any.into_iter().map(Node::negated).collect()),
            Node::Compare(comparison, sides) => Node::Compare(comparison.negated(), sides),
            other => Node::Not(Box::new(other)),
        }
    }

    /// Applies `change` to a path; any other expression cannot do `what`.
    pub(crate) fn map_path(
        self,
        what: &str,
        change: impl FnOnce(Path) -> crate::Result<Path>,
    ) -> Self {
        match self {
            Node::Attr(path) => change(path).map_or_else(Node::from, Node::Attr),
            Node::Mistake(..) => self,
            _ => Error::invalid(format!("only an attribute can {what}")).into(),
        }
    }

    /// The expressions directly inside it, not counting those of subqueries.
    pub(crate) fn children(&self) -> Box<dyn Iterator<Item = &Node> + '_> {
        Box::new(match self {
            Node::Free(tokens) => return Box::new(tokens.iter().filter_map(Token::as_node)),
            Node::Not(one)
            | Node::IsNull(one)
            | Node::InList(one, _)
            | Node::InQuery(one, _)
            | Node::Like(one, _)
            | Node::Cast(one, _)
            | Node::Typed(one, _) => std::slice::from_ref(&**one).iter(),
            Node::And(many) | Node::Or(many) | Node::Call(_, many) => many.iter(),
            Node::Compare(_, two) | Node::Arithmetic(_, two) => two.iter(),
            _ => [].iter(),
        })
    }

    pub(crate) fn has_aggregate(&self) -> bool {
        match self {
            Node::Attr(_) | Node::Value(_) => false,
            Node::Call(function, _) if function.is_aggregate() => true,
            _ => self.children().any(Node::has_aggregate),
        }
    }

    /// Resolves the named paths that start at `entity`: the node's own, or with `as_master` those
    /// that a subquery has into its enclosing query.
    pub(crate) fn resolve(&mut self, entity: &EntityInfo, schema: &Schema, as_master: bool) {
        let resolve = |node: &mut Node| node.resolve(entity, schema, as_master);
        match self {
            Node::Named { path, from_master } if *from_master == as_master => {
                *self = Path::parse(path, entity, schema).map_or_else(Node::from, |mut path| {
                    path.from_master = as_master;
                    Node::Attr(path)
                });
            }
            Node::Not(one)
            | Node::IsNull(one)
            | Node::InList(one, _)
            | Node::InQuery(one, _)
            | Node::Like(one, _)
            | Node::Cast(one, _)
            | Node::Typed(one, _) => resolve(one),
            Node::And(many) | Node::Or(many) | Node::Call(_, many) => {
                many.iter_mut().for_each(resolve)
            }
            Node::Compare(_, two) | Node::Arithmetic(_, two) => two.iter_mut().for_each(resolve),
            Node::Free(tokens) => {
                tokens.iter_mut().filter_map(Token::as_node_mut).for_each(resolve)
            }
            _ => {}
        }
        if let (Node::InQuery(_, query) | Node::Exists(query) | Node::Scalar(query), false) =
            (self, as_master)
        {
            query
                .clauses
                .iter_mut()
                .for_each(|clause| clause.condition.resolve(entity, schema, true));
        }
    }
}

/// Makes text match itself in a pattern.
pub(crate) fn escape_pattern(text: &str) -> String {
    text.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_")
}

/// Whether a pattern ends in an escape that has nothing to escape.
pub(crate) fn ends_in_escape(pattern: &str) -> bool {
    pattern.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1
}

/// A pattern without its closing wildcard, if it has one.
pub(crate) fn strip_wildcard(pattern: &str) -> Option<&str> {
    pattern.strip_suffix('%').filter(|rest| !ends_in_escape(rest))
}
