//! What can be done with an attribute: filters, functions and arithmetic.

use super::{Attr, Filter, List, NotNull, Nullability, Nullable, Operand};
use crate::query::node::escape_pattern;
use crate::query::{Comparison, Function, Node, Operator};
use crate::sealed::Sealed;
use crate::{AttrType, Newtype, RowKey, Value};
use chrono::{DateTime, NaiveDate, Utc};
use rust_decimal::Decimal;
use std::marker::PhantomData;
use ub_meta::DataType;

/// An attribute, or something computed from attributes.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an attribute or an expression",
    label = "expected something like `|o| o.name`"
)]
pub trait Expression: Sized {
    /// The entity of the query that it belongs in.
    type Entity;
    /// The type of its values.
    type Type: AttrType;
    /// Whether it can be null.
    type Null: Nullability;

    #[doc(hidden)]
    fn into_node(self) -> Node;
}

/// What an expression reads as: its type, in an `Option` if it can be null.
pub type ValueOf<X> = <<X as Expression>::Null as Nullability>::Of<<X as Expression>::Type>;

/// A computed value of type `T`, in a query on `E`.
#[must_use]
pub struct Expr<E, T, N = Nullable>(Node, PhantomData<fn(E, N) -> T>);

impl<E, T, N> Expr<E, T, N> {
    pub(crate) fn new(node: Node) -> Self {
        Self(node, PhantomData)
    }
}

impl<E, T, N> Clone for Expr<E, T, N> {
    fn clone(&self) -> Self {
        Self::new(self.0.clone())
    }
}

impl<E, T, N> std::fmt::Debug for Expr<E, T, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl<E, T: AttrType, N: Nullability> Expression for Expr<E, T, N> {
    type Entity = E;
    type Type = T;
    type Null = N;

    fn into_node(self) -> Node {
        self.0
    }
}

impl<E, T: AttrType, N: Nullability> ExpressionMethods for Expr<E, T, N> {}

macro_rules! families {
    ($($(#[$doc:meta])* $name:ident: $message:literal for $($type:ty),*;)*) => {$(
        $(#[$doc])*
        #[diagnostic::on_unimplemented(message = $message, label = "not for this attribute's type")]
        pub trait $name: Sealed {}

        $(#[diagnostic::do_not_recommend] impl $name for $type {})*
    )*};
}

families! {
    /// The types that text filters and functions apply to.
    TextType: "this is for text, but the attribute is `{Self}`" for String, uuid::Uuid, Value;
    /// The types that `is_true` applies to.
    FlagType: "this is for `bool`, but the attribute is `{Self}`" for bool, Value;
    /// The types that have a day, month and year.
    DateType: "this is for dates, but the attribute is `{Self}`" for NaiveDate, DateTime<Utc>, Value;
    /// The types that have keys inside.
    JsonType: "this is for JSON, but the attribute is `{Self}`" for serde_json::Value;
    /// The types that a value can be cast to.
    CastTarget: "nothing can be cast to `{Self}`" for String, i64, f64, Decimal, NaiveDate, bool;
}

impl Sealed for uuid::Uuid {}

impl<E, T> Sealed for RowKey<E, T> {}

#[diagnostic::do_not_recommend]
impl<E, T: TextType> TextType for RowKey<E, T> {}

// The user's type has the filters and functions of the type that it is made of.
impl<T: Newtype> Sealed for T {}

#[diagnostic::do_not_recommend]
impl<T: Newtype<Base: TextType>> TextType for T {}

#[diagnostic::do_not_recommend]
impl<T: Newtype<Base: FlagType>> FlagType for T {}

#[diagnostic::do_not_recommend]
impl<T: Newtype<Base: DateType>> DateType for T {}

#[diagnostic::do_not_recommend]
impl<T: Newtype<Base: NumberType>> NumberType for T {
    type Sum = <T::Base as NumberType>::Sum;
    type Average = <T::Base as NumberType>::Average;
}

/// The types that arithmetic applies to.
#[diagnostic::on_unimplemented(
    message = "this is for numbers, but the attribute is `{Self}`",
    label = "not for this attribute's type"
)]
pub trait NumberType: AttrType + Sealed {
    /// The type of a sum, and of arithmetic.
    type Sum: AttrType;
    /// The type of an average.
    type Average: AttrType;
}

macro_rules! numbers {
    ($($type:ty: $sum:ty, $average:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl NumberType for $type {
            type Sum = $sum;
            type Average = $average;
        }
    )*};
}

numbers! {
    i32: i64, f64;
    i64: i64, f64;
    f64: f64, f64;
    Decimal: Decimal, Decimal;
    Value: Value, Value;
}

fn call<X: Expression, T, N>(function: Function, argument: X) -> Expr<X::Entity, T, N> {
    Expr::new(Node::Call(function, vec![argument.into_node()]))
}

/// The six methods that call it are written out, as a macro would lengthen their compile errors.
fn compare<X: Expression>(
    left: X,
    comparison: Comparison,
    right: impl Operand<X::Entity, X::Type>,
) -> Filter<X::Entity> {
    Filter::new(left.into_node().compare(comparison, right.into_operand()))
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident: $function:ident $(if $family:ident)? => $type:ty, $null:ty;)*) => {$(
        $(#[$doc])*
        fn $name(self) -> Expr<Self::Entity, $type, $null> $(where Self::Type: $family)? {
            call(Function::$function, self)
        }
    )*};
}

/// The filters and functions of attributes and expressions.
///
/// The operand of a comparison is a value, another expression or a subquery. As in SQL, a null
/// matches neither a filter nor its negation.
#[allow(
    clippy::wrong_self_convention,
    reason = "markers are zero-sized, and expressions are consumed"
)]
pub trait ExpressionMethods: Expression {
    /// `=`
    fn eq(self, other: impl Operand<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        compare(self, Comparison::Eq, other)
    }

    /// `<>`
    fn ne(self, other: impl Operand<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        compare(self, Comparison::Ne, other)
    }

    /// `>`
    fn gt(self, other: impl Operand<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        compare(self, Comparison::Gt, other)
    }

    /// `>=`
    fn ge(self, other: impl Operand<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        compare(self, Comparison::Ge, other)
    }

    /// `<`
    fn lt(self, other: impl Operand<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        compare(self, Comparison::Lt, other)
    }

    /// `<=`
    fn le(self, other: impl Operand<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        compare(self, Comparison::Le, other)
    }

    /// Whether it is among the values of a list of any length, or of a subquery.
    fn is_in(self, values: impl List<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        Filter::new(values.contains_node(self.into_node()))
    }

    /// The opposite of [`ExpressionMethods::is_in`].
    fn not_in(self, values: impl List<Self::Entity, Self::Type>) -> Filter<Self::Entity> {
        !self.is_in(values)
    }

    /// Whether it has no value.
    fn is_null(self) -> Filter<Self::Entity> {
        Filter::new(Node::IsNull(Box::new(self.into_node())))
    }

    /// Whether it has a value.
    fn is_not_null(self) -> Filter<Self::Entity> {
        !self.is_null()
    }

    /// Whether the flag is set.
    fn is_true(self) -> Filter<Self::Entity>
    where
        Self::Type: FlagType,
    {
        Filter::new(self.into_node().equals(true))
    }

    /// Whether the flag is clear.
    fn is_false(self) -> Filter<Self::Entity>
    where
        Self::Type: FlagType,
    {
        Filter::new(self.into_node().equals(false))
    }

    /// Whether it holds `text`, taken literally, in any letter case.
    fn contains(self, text: impl AsRef<str>) -> Filter<Self::Entity>
    where
        Self::Type: TextType,
    {
        self.like(format!("%{}%", escape_pattern(text.as_ref())))
    }

    /// The opposite of [`ExpressionMethods::contains`].
    fn not_contains(self, text: impl AsRef<str>) -> Filter<Self::Entity>
    where
        Self::Type: TextType,
    {
        !self.contains(text)
    }

    /// Whether it starts with `text`, taken literally, in any letter case.
    fn starts_with(self, text: impl AsRef<str>) -> Filter<Self::Entity>
    where
        Self::Type: TextType,
    {
        self.like(format!("{}%", escape_pattern(text.as_ref())))
    }

    /// The opposite of [`ExpressionMethods::starts_with`].
    fn not_starts_with(self, text: impl AsRef<str>) -> Filter<Self::Entity>
    where
        Self::Type: TextType,
    {
        !self.starts_with(text)
    }

    /// Whether the whole text fits `pattern`, in any letter case. `%` is any text, `_` is any one
    /// character, and `\` takes the next character literally.
    fn like(self, pattern: impl AsRef<str>) -> Filter<Self::Entity>
    where
        Self::Type: TextType,
    {
        Filter::new(Node::Like(Box::new(self.into_node()), pattern.as_ref().to_owned()))
    }

    functions! {
        /// The number of rows in which it is not null.
        count: Count => i64, NotNull;
        /// The number of its different values.
        count_distinct: CountDistinct => i64, NotNull;
        /// The sum; null for no rows.
        sum: Sum if NumberType => <Self::Type as NumberType>::Sum, Nullable;
        /// The average, to six places, or for a Decimal to twelve; null for no rows.
        avg: Avg if NumberType => <Self::Type as NumberType>::Average, Nullable;
        /// The least value; null for no rows.
        min: Min => Self::Type, Nullable;
        /// The greatest value; null for no rows.
        max: Max => Self::Type, Nullable;
        /// The number of characters.
        length: Length if TextType => i32, Self::Null;
        /// In lower case.
        lower: Lower if TextType => String, Self::Null;
        /// In upper case.
        upper: Upper if TextType => String, Self::Null;
        /// The day of the month, in UTC.
        day: Day if DateType => i32, Self::Null;
        /// The month, from 1, in UTC.
        month: Month if DateType => i32, Self::Null;
        /// The year, in UTC.
        year: Year if DateType => i32, Self::Null;
        /// The nearest whole number; a half goes away from zero.
        round: Round if NumberType => Self::Type, Self::Null;
        /// The whole number at or below it.
        floor: Floor if NumberType => Self::Type, Self::Null;
        /// The whole number at or above it.
        ceiling: Ceiling if NumberType => Self::Type, Self::Null;
        /// Without its sign.
        abs: Abs if NumberType => Self::Type, Self::Null;
    }

    /// Rounded to that many decimal places.
    fn round_to(self, places: u8) -> Expr<Self::Entity, Self::Type, Self::Null>
    where
        Self::Type: NumberType,
    {
        Expr::new(Node::Call(
            Function::Round,
            vec![self.into_node(), Node::Value(Value::Int(places.into()))],
        ))
    }

    /// This, or `other` where this is null.
    fn coalesce<O: Operand<Self::Entity, Self::Type>>(
        self,
        other: O,
    ) -> Expr<Self::Entity, Self::Type, O::Null> {
        Expr::new(Node::Call(Function::Coalesce, vec![self.into_node(), other.into_operand()]))
    }

    /// This text, then `other`.
    fn concat<O>(
        self,
        other: O,
    ) -> Expr<Self::Entity, String, <Self::Null as Nullability>::Or<O::Null>>
    where
        Self::Type: TextType,
        O: Operand<Self::Entity, Self::Type>,
    {
        Expr::new(Node::Arithmetic(
            Operator::Concatenate,
            Box::new([self.into_node(), other.into_operand()]),
        ))
    }

    /// As another type. What cannot be read as one, such as a word as a number, is null.
    fn cast<T: CastTarget + AttrType>(self) -> Expr<Self::Entity, T> {
        Expr::new(Node::Cast(Box::new(self.into_node()), T::DATA_TYPE.unwrap_or(DataType::Text)))
    }

    /// What a Json attribute holds at dotted `keys`, such as `"size.width"` or `"tags.0"`.
    fn at(self, keys: &str) -> Expr<Self::Entity, serde_json::Value>
    where
        Self::Type: JsonType,
    {
        Expr::new(self.into_node().map_path("have keys", |path| Ok(path.into_json(keys))))
    }
}

macro_rules! arithmetic {
    ($($trait:ident::$method:ident is $operator:ident, $null:ty;)*) => {$(
        arithmetic!(@one [P, const I: u16, T, N, W] Attr<P, I, T, N, W>, $trait::$method is $operator, $null);
        arithmetic!(@one [E, T, N] Expr<E, T, N>, $trait::$method is $operator, $null);
    )*};
    (@one [$($generics:tt)*] $type:ty, $trait:ident::$method:ident is $operator:ident, $null:ty) => {
        impl<$($generics)*, O> std::ops::$trait<O> for $type
        where
            Self: Expression,
            T: NumberType,
            O: Operand<<Self as Expression>::Entity, T::Sum>,
        {
            type Output = Expr<<Self as Expression>::Entity, T::Sum, $null>;

            fn $method(self, other: O) -> Self::Output {
                Expr::new(Node::Arithmetic(Operator::$operator, Box::new([self.into_node(), other.into_operand()])))
            }
        }
    };
}

// Dividing by zero gives null.
arithmetic! {
    Add::add is Add, <<Self as Expression>::Null as Nullability>::Or<O::Null>;
    Sub::sub is Subtract, <<Self as Expression>::Null as Nullability>::Or<O::Null>;
    Mul::mul is Multiply, <<Self as Expression>::Null as Nullability>::Or<O::Null>;
    Div::div is Divide, Nullable;
}
