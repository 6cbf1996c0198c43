//! What `expr!` expands to.

use crate::query::token::{self, Token};
use crate::query::{Node, QueryFunction, parse};
use crate::typed::{Expr, Expression, Nullability};
use crate::{AttrType, Error, Filter, Result, Value};

/// An `expr!` is built before any database is at hand, so it knows no functions of an app's mixins.
fn built_in_functions() -> Vec<&'static QueryFunction> {
    let extensions = crate::mixins::BUILT_IN.iter().filter_map(|mixin| mixin.extension);
    extensions.flat_map(|extension| (extension.functions)()).copied().collect()
}

/// A part of an `expr!` in a query on `E`.
pub struct Part<E>(Result<Vec<Token>>, std::marker::PhantomData<E>);

impl<E> Part<E> {
    fn node(node: Node) -> Self {
        Self(Ok(vec![Token::Node(node)]), Default::default())
    }

    pub fn sql(text: &'static str) -> Self {
        Self(
            token::split(text, &|_| Err(Error::invalid("an attribute cannot stand in quotes"))),
            Default::default(),
        )
    }

    pub fn attr(marker: impl Expression<Entity = E>) -> Self {
        Self::node(marker.into_node())
    }

    pub fn value(value: impl Into<Value>) -> Self {
        Self::node(Node::Value(value.into()))
    }

    fn parse(parts: Vec<Self>) -> Node {
        let tokens: Result<Vec<Vec<Token>>> = parts.into_iter().map(|part| part.0).collect();
        tokens
            .and_then(|tokens| parse::from_tokens(tokens.concat(), &built_in_functions()))
            .unwrap_or_else(Node::from)
    }

    pub fn filter(parts: Vec<Self>) -> Filter<E> {
        Filter::new(Self::parse(parts))
    }

    pub fn typed<T: AttrType, N: Nullability>(parts: Vec<Self>) -> Expr<E, T, N> {
        let node = Self::parse(parts);
        Expr::new(match (T::DATA_TYPE, &node) {
            (
                Some(data_type),
                Node::Free(_) | Node::Call(crate::query::Function::Spatial(_), _),
            ) => Node::Typed(Box::new(node), data_type),
            _ => node,
        })
    }
}
