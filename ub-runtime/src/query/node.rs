//! The untyped expression that typed filters and UBQL text both become.

use super::token::Token;
use super::{Function, Query, QueryFunction};
use crate::schema::{AttrId, EntityInfo, Path, Schema};
use crate::{Error, ErrorKind, Value};
use chrono::{DateTime, Utc};
use ub_meta::DataType;

/// An expression or a condition of an untyped [`Query`]. Its functions build one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Node {
    #[doc(hidden)]
    Attr(Path),
    /// A path that is resolved when its entity is known.
    #[doc(hidden)]
    Named { path: String, from_master: bool },
    #[doc(hidden)]
    Value(Value),
    /// Only around a condition that has no opposite of its own; see [`Node::negated`].
    #[doc(hidden)]
    Not(Box<Node>),
    /// True when empty.
    #[doc(hidden)]
    And(Vec<Node>),
    /// False when empty.
    #[doc(hidden)]
    Or(Vec<Node>),
    #[doc(hidden)]
    Compare(Comparison, Box<[Node; 2]>),
    #[doc(hidden)]
    IsNull(Box<Node>),
    #[doc(hidden)]
    InList(Box<Node>, Vec<Value>),
    #[doc(hidden)]
    InQuery(Box<Node>, Box<Query>),
    #[doc(hidden)]
    Exists(Box<Query>),
    /// Holds if the condition does for any of the rows that its paths lead to.
    #[doc(hidden)]
    ForAny(Box<Node>, Reach),
    /// The second where the first holds, and else the third.
    #[doc(hidden)]
    Choice(Box<[Node; 3]>),
    /// The first value of a subquery.
    #[doc(hidden)]
    Scalar(Box<Query>),
    /// A case-insensitive pattern with `%`, `_` and `\`.
    #[doc(hidden)]
    Like(Box<Node>, String),
    #[doc(hidden)]
    Arithmetic(Operator, Box<[Node; 2]>),
    #[doc(hidden)]
    Call(Function, Vec<Node>),
    #[doc(hidden)]
    Cast(Box<Node>, DataType),
    /// SQL beyond our grammar, from a trusted caller.
    #[doc(hidden)]
    Free(Vec<Token>),
    /// An expression whose type its author declared.
    #[doc(hidden)]
    Typed(Box<Node>, DataType),
    /// A column of the parents that the query loads children for.
    #[doc(hidden)]
    OfParent(usize, DataType),
    /// Where the query's own row is stored, in a table whose rows have such a number.
    #[doc(hidden)]
    RowAddress,
    /// A mistake made while building, reported when the query runs.
    #[doc(hidden)]
    Mistake(ErrorKind, String),
}

/// Which rows a path through a Many attribute or a reverse reference leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Those that a select would give if no row rule applied.
    Listed,
    /// Also deleted rows, and all versions.
    Stored,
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

#[derive(Clone, Copy)]
pub(crate) enum Connective {
    And,
    Or,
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

impl From<Error> for Node {
    fn from(error: Error) -> Self {
        Node::Mistake(error.kind(), error.to_string())
    }
}

impl Node {
    /// The condition that always holds.
    pub const TRUE: Node = Node::And(Vec::new());
    /// The condition that never holds.
    pub const FALSE: Node = Node::Or(Vec::new());

    /// An attribute of the query's own entity.
    pub fn attr(attr: AttrId) -> Self {
        Node::Attr(Path::to(attr))
    }

    /// An attribute of the query around this one.
    pub fn outer_attr(attr: AttrId) -> Self {
        let mut path = Path::to(attr);
        path.from_master = true;
        Node::Attr(path)
    }

    /// Whether a query has any row. Handlers and row rules filter it.
    pub fn exists(query: Query) -> Self {
        Node::Exists(Box::new(query))
    }

    /// The attribute that a path leads to.
    pub fn path(path: Path) -> Self {
        Node::Attr(path)
    }

    /// A constant.
    pub fn value(value: impl Into<Value>) -> Self {
        Node::Value(value.into())
    }

    /// The constant, if it is one.
    pub fn as_value(&self) -> Option<&Value> {
        if let Node::Value(value) = self { Some(value) } else { None }
    }

    /// A call of a mixin's function.
    pub fn call(function: &'static QueryFunction, argument: Node) -> Self {
        Node::Call(Function::Mixin(function), vec![argument])
    }

    /// The number of rows.
    pub fn count_rows() -> Self {
        Node::Call(Function::Count, Vec::new())
    }

    /// The number of its different values.
    pub fn count_distinct(self) -> Self {
        Node::Call(Function::CountDistinct, vec![self])
    }

    /// Its greatest value.
    pub fn max(self) -> Self {
        Node::Call(Function::Max, vec![self])
    }

    /// Its value as text.
    pub(crate) fn into_text(self) -> Self {
        Node::Cast(Box::new(self), DataType::Text)
    }

    /// A stored time with its microseconds, which a DateTime reads without.
    pub fn exact_time(self) -> Self {
        Node::Typed(Box::new(self), DataType::Timestamp)
    }

    /// Whether it has no value.
    pub fn is_null(self) -> Self {
        Node::IsNull(Box::new(self))
    }

    /// Whether it is among the values of a query with one field. Handlers and row rules filter that.
    pub fn in_query(self, query: Query) -> Self {
        Node::InQuery(Box::new(self), Box::new(query))
    }

    /// Whether `query` has the row whose ID is this attribute's value. The entity must have `ID`.
    pub fn is_id_in(self, query: Query) -> Self {
        let entity = match query.domain.schema() {
            Ok(schema) => &schema[query.entity],
            Err(error) => return error.into(),
        };
        let id = Node::attr(entity.id_attr);
        match self {
            // No index finds a computed ID, so those are listed once and not sought for each row.
            Node::Attr(mut path) if !entity.meta(entity.id_attr).is_computed() => {
                path.from_master = true;
                Node::exists(query.filtered(id.compare(Comparison::Eq, Node::Attr(path))))
            }
            other => other.in_query(query.selecting([id])),
        }
    }

    /// Whether this condition holds for any of the rows that its Many attributes and reverse
    /// references lead to. Deleted rows and versions that are not current do not count. No row rule
    /// hides a row from it.
    pub fn for_any(self) -> Self {
        Node::ForAny(Box::new(self), Reach::Listed)
    }

    /// As [`Node::for_any`], and counts deleted rows and all versions too.
    pub fn for_any_stored(self) -> Self {
        Node::ForAny(Box::new(self), Reach::Stored)
    }

    /// `then` where this condition holds, and `otherwise` elsewhere.
    pub fn choose(self, then: Node, otherwise: Node) -> Self {
        Node::Choice(Box::new([self, then, otherwise]))
    }

    /// Compares it with `other`. As in UnityBase, `= null` asks for nulls.
    pub fn compare(self, comparison: Comparison, other: Node) -> Self {
        // The rest of the crate relies on a value standing on the right.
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

    /// Whether it is that value.
    pub fn equals(self, value: impl Into<Value>) -> Self {
        self.compare(Comparison::Eq, Node::Value(value.into()))
    }

    /// The condition that a row is not soft-deleted.
    pub fn is_live(deleted_at: AttrId) -> Self {
        Node::attr(deleted_at).compare(Comparison::Ge, Node::Value(crate::value::time::MAX.into()))
    }

    /// The condition that a version with that [period](EntityInfo::period) shares a second with the
    /// time from `start` through `end`.
    pub fn overlaps([from, to]: [AttrId; 2], start: DateTime<Utc>, end: DateTime<Utc>) -> Self {
        let starts_in_time = Node::attr(from).compare(Comparison::Le, Node::value(end));
        starts_in_time.and(Node::attr(to).compare(Comparison::Ge, Node::value(start)))
    }

    /// Whether it is among these IDs.
    pub fn in_ids(self, ids: impl IntoIterator<Item = i64>) -> Self {
        self.in_values(ids.into_iter().map(Value::Int).collect())
    }

    /// Whether it is among these values.
    pub fn in_values(self, values: Vec<Value>) -> Self {
        Node::InList(Box::new(self), values)
    }

    /// Whether both hold.
    pub fn and(self, other: Node) -> Self {
        self.connect(Connective::And, other)
    }

    /// Whether either holds.
    pub fn or(self, other: Node) -> Self {
        self.connect(Connective::Or, other)
    }

    /// Joins two conditions. A side that `by` already joins is flattened into the result.
    pub(crate) fn connect(self, by: Connective, other: Node) -> Self {
        let mut all = self.into_parts(by);
        all.append(&mut other.into_parts(by));
        match by {
            _ if all.len() == 1 => all.remove(0),
            Connective::And => Node::And(all),
            Connective::Or => Node::Or(all),
        }
    }

    /// The conditions that `by` joins in this one, or else this one alone.
    fn into_parts(self, by: Connective) -> Vec<Node> {
        match self {
            Node::And(parts) | Node::Or(parts) if self.is_connected(by) => parts,
            single => vec![single],
        }
    }

    pub(crate) fn is_connected(&self, by: Connective) -> bool {
        matches!((self, by), (Node::And(_), Connective::And) | (Node::Or(_), Connective::Or))
    }

    /// The opposite condition.
    pub fn negated(self) -> Self {
        // UBQL's logic has no `NOT`, so the negation is pushed down to the leaves.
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
            | Node::ForAny(one, _)
            | Node::Typed(one, _) => std::slice::from_ref(&**one).iter(),
            Node::And(many) | Node::Or(many) | Node::Call(_, many) => many.iter(),
            Node::Compare(_, two) | Node::Arithmetic(_, two) => two.iter(),
            Node::Choice(three) => three.iter(),
            _ => [].iter(),
        })
    }

    pub(crate) fn children_mut(&mut self) -> Box<dyn Iterator<Item = &mut Node> + '_> {
        Box::new(match self {
            Node::Free(tokens) => {
                return Box::new(tokens.iter_mut().filter_map(Token::as_node_mut));
            }
            Node::Not(one)
            | Node::IsNull(one)
            | Node::InList(one, _)
            | Node::InQuery(one, _)
            | Node::Like(one, _)
            | Node::Cast(one, _)
            | Node::ForAny(one, _)
            | Node::Typed(one, _) => std::slice::from_mut(&mut **one).iter_mut(),
            Node::And(many) | Node::Or(many) | Node::Call(_, many) => many.iter_mut(),
            Node::Compare(_, two) | Node::Arithmetic(_, two) => two.iter_mut(),
            Node::Choice(three) => three.iter_mut(),
            _ => [].iter_mut(),
        })
    }

    /// Whether `test` holds for it or for any expression inside it, not counting those of subqueries.
    pub(crate) fn has_part(&self, test: &dyn Fn(&Node) -> bool) -> bool {
        test(self) || self.children().any(|child| child.has_part(test))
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
        match self {
            Node::Named { path, from_master } if *from_master == as_master => {
                *self = Path::parse(path, entity, schema).map_or_else(Node::from, |mut path| {
                    path.from_master = as_master;
                    Node::Attr(path)
                });
            }
            _ => self.children_mut().for_each(|node| node.resolve(entity, schema, as_master)),
        }
        if !as_master
            && let Node::InQuery(_, query) | Node::Exists(query) | Node::Scalar(query) = self
        {
            for clause in &mut query.clauses {
                clause.condition.resolve(entity, schema, true);
            }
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

/// The pattern between two wildcards, if `pattern` asks for a part of a text.
pub(crate) fn inner_pattern(pattern: &str) -> Option<&str> {
    pattern.strip_prefix('%').and_then(strip_wildcard).filter(|part| !part.is_empty())
}

/// A pattern without its closing wildcard, if it has one.
pub(crate) fn strip_wildcard(pattern: &str) -> Option<&str> {
    pattern.strip_suffix('%').filter(|rest| !ends_in_escape(rest))
}
