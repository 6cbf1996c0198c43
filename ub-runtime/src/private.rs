//! What generated code, the macros and the other `ub` crates need. It is not part of the public
//! API, and changes without notice.

pub use crate::call::Values;
pub use crate::call::table::{
    AppTable, Context, Hook, IsHandler, IsMethod, IsMixin, IsRule, Keyed, Lists, MixinEntry, Need,
    Phase, RuleEntry, RuleOutput, Shape, assert_listed,
};
pub use crate::db::open_remote;
pub use crate::driver::Reader;
pub use crate::migrate::catalogue::Catalogue;
pub use crate::migrate::model::{Check, Column, ForeignKey, Index, SqlType, Table, bare};
pub use crate::mixins::load_session;
pub use crate::remote::Transport;
pub use crate::schema::EmbeddedDomain;
pub use crate::typed::{
    Attr, Computed, FieldType, KeptByMixin, Key, Many, NotNull, Nullable, Plain, Ref, Source,
    Translated, has,
};
pub use crate::typed::{
    Attr::Marker as AttrMarker, Many::Marker as ManyMarker, Ref::Marker as RefMarker,
};
pub use crate::ubql::only_reads;
pub use crate::{AttrType, Document, Entity, Id, NewRow, Value};
pub use chrono::NaiveDate;
pub use rust_decimal::Decimal;
pub use serde_json::Value as Json;
pub use ub_meta::DataType;

use crate::query::token::{self, Token};
use crate::query::{Node, parse};
use crate::typed::{Expr, Expression, Nullability};
use crate::{Call, Error, Filter, Repository, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::Any;

pub type DateTime = chrono::DateTime<chrono::Utc>;

/// Whether a call failed only because it wanted to write in `Db::read`.
pub fn is_read_only(error: &Error) -> bool {
    error.cause() == Some(&crate::error::Cause::ReadOnly)
}

/// Reads a request's JSON, in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn parse_request(bytes: &[u8]) -> Result<Json> {
    let text = ub_meta::__private::decode(bytes).map_err(|fault| {
        Error::invalid(format!(
            "the request is not valid {}; send UTF-8, not a legacy code page",
            fault.encoding
        ))
    })?;
    serde_json::from_str(&text).map_err(|error| match error.to_string() {
        problem if problem.starts_with("recursion limit") => {
            Error::limit("the request is nested more than 127 levels deep")
        }
        problem => Error::invalid(format!("the request is not JSON: {problem}")),
    })
}

/// A request in the form that servers before UnityBase 5.10 read.
pub fn to_v1(request: Json) -> Json {
    crate::ubql::to_v1(request)
}

/// The instance of a mixin that its hook is run with.
pub fn instance<M: Any>(instance: &dyn Any) -> Result<&M> {
    instance
        .downcast_ref()
        .ok_or_else(|| Error::invalid("a hook was run with another mixin's instance"))
}

/// The parameters of a `#[method]`.
pub fn params<P: DeserializeOwned>(call: &Call<'_>) -> Result<P> {
    let misfit = |error| {
        Error::invalid(format!("the parameters of `{}` do not fit: {error}", call.method()))
            .in_entity(&call.entity().name)
    };
    P::deserialize(call.params())
        .or_else(|error| P::deserialize(&Json::Null).or(Err(error)))
        .map_err(|error| misfit(error).with_code(26))
}

/// Keeps what a `#[method]` returned.
pub fn keep_output<E>(call: &mut Call<'_, E>, output: impl Serialize) -> Result<()> {
    let misfit =
        |error| Error::invalid(format!("the result of `{}` is not JSON: {error}", call.method()));
    call.state.output = Some(serde_json::to_value(output).map_err(misfit)?);
    Ok(())
}

/// The query of a derived struct. `read` names each field's attribute once, so that a wrong one is
/// reported once: a first run on a row without cells learns which they are.
pub fn view<E: Entity, R>(read: fn(&mut Reader<'_>) -> R) -> Repository<E, R> {
    let mut repository = E::repo().reading(read);
    repository.query.fields = Reader::fields_of(read);
    repository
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
        tokens.and_then(|tokens| parse::from_tokens(tokens.concat())).unwrap_or_else(Node::from)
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

/// `Debug` for a `New…` struct. A derive there would be a tenth of a domain's build time.
pub fn show_new<N: NewRow + Clone>(row: &N, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
    let (_, values) = row.clone().into_draft().into_parts();
    let schema = N::Entity::domain().schema().map_err(|_| std::fmt::Error)?;
    let mut shown =
        f.debug_struct(std::any::type_name::<N>().rsplit("::").next().unwrap_or_default());
    values
        .iter()
        .for_each(|entry| _ = shown.field(&entry.key(&schema[N::Entity::INDEX]), &entry.value));
    shown.finish()
}
