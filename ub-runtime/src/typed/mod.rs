//! The types that make a wrong name or operand a compile error.
//!
//! A closure such as `|o| o.customer.name` gets a struct of zero-sized markers. Each marker's type
//! holds the path that led to it, its Rust type and its nullability. You rarely name these types;
//! they are here for reading compiler messages. The markers' type parameters may change in any
//! release, so generic code asks for an [`Expression`], an [`Attribute`] or a [`Settable`].

pub(crate) mod attributes;
pub(crate) mod change;
mod entity;
mod expression;
#[allow(missing_docs, reason = "public for generated code only")]
pub(crate) mod fields;
mod filter;
pub mod has;
mod json;
mod marker;
mod operand;
pub(crate) mod repository;
mod selection;
mod serialized;
pub(crate) mod untyped;
#[allow(missing_docs, reason = "public for generated code only")]
pub(crate) mod view;

pub use attributes::{Attributes, SettableAttributes};
pub use change::{Change, Draft, Insertable, NewKeyedRow, NewRow, Target};
pub use entity::{AnyAttrs, Entity, EntityType, HasKey, KeyOf, Source};
pub use json::JsonBody;

pub use expression::{
    CastTarget, DateType, Expr, Expression, ExpressionMethods, FlagType, JsonType, NumberType,
    TextType, ValueOf,
};
pub use filter::Filter;
pub use marker::{
    Attr, AttrPath, Attribute, Computed, InLang, KeptByMixin, Key, Many, NotNull, Nullability,
    Nullable, Plain, Ref, Root, Settable, Translated, Via, Writable,
};
pub use operand::{Assign, CurrentDate, Holds, List, MaxDate, Operand, Takes, Widens};
pub use repository::{Correlates, Nested};
pub use selection::{Selection, WholeRow};
#[doc(hidden)]
pub use view::FieldType;
