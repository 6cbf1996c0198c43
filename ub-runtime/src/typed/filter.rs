use crate::Error;
use crate::Subquery;
use crate::limits::NESTING;
use crate::query::Node;
use crate::query::node::Connective;
use std::marker::PhantomData;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Not};

/// A condition on the rows of `E`. Combine them with `&`, `|` and `!`.
#[must_use]
pub struct Filter<E>(pub(crate) Node, Depth, PhantomData<fn() -> E>);

/// How many levels of `&`, `|` and `!` a filter has.
type Depth = usize;

impl<E> Filter<E> {
    /// The filter of an untyped condition, which must be on the attributes of `E`. It is for mixins.
    pub fn from_node(node: Node) -> Self {
        Self::new(node)
    }

    pub(crate) fn new(node: Node) -> Self {
        Self(node, 0, PhantomData)
    }

    /// A filter that is too deep becomes an error at once, as even dropping it could overflow the stack.
    fn nested(node: Node, depth: Depth) -> Self {
        if depth > NESTING {
            let error = Error::limit(format!("a filter can have at most {NESTING} levels"));
            return Self::new(error.into());
        }
        Self(node, depth, PhantomData)
    }

    /// Its depth once `by` joins it to another. A filter that `by` already joins gains no level.
    fn depth_under(&self, by: Connective) -> Depth {
        if self.0.is_connected(by) { self.1 } else { self.1 + 1 }
    }

    fn connect(self, by: Connective, other: Self) -> Self {
        let depth = self.depth_under(by).max(other.depth_under(by));
        Self::nested(self.0.connect(by, other.0), depth)
    }

    /// Every row.
    pub fn all() -> Self {
        Self::new(Node::TRUE)
    }

    /// No row.
    pub fn none() -> Self {
        Self::new(Node::FALSE)
    }

    /// The rows for which a subquery finds any row.
    pub fn exists(subquery: impl Subquery<E>) -> Self {
        Self::new(Node::Exists(subquery.into_query()))
    }
}

impl<E> Clone for Filter<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), self.1, PhantomData)
    }
}

impl<E> std::fmt::Debug for Filter<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl<E> BitAnd for Filter<E> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.connect(Connective::And, other)
    }
}

impl<E> BitOr for Filter<E> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.connect(Connective::Or, other)
    }
}

impl<E> BitAndAssign for Filter<E> {
    fn bitand_assign(&mut self, other: Self) {
        *self = std::mem::replace(self, Self::all()) & other;
    }
}

impl<E> BitOrAssign for Filter<E> {
    fn bitor_assign(&mut self, other: Self) {
        *self = std::mem::replace(self, Self::all()) | other;
    }
}

impl<E> Not for Filter<E> {
    type Output = Self;

    fn not(self) -> Self {
        Self::nested(self.0.negated(), self.1 + 1)
    }
}
