//! What may stand opposite an attribute: in a comparison, a list or a write.

use super::{Attr, Expr, Expression, InLang, NotNull, Nullability, Nullable, Ref};
use crate::query::Node;
use crate::value::{ArrayItem, time};
use crate::{AttrType, Correlated, Id, Newtype, Repository, RowKey, Subquery, Value};
use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use rust_decimal::Decimal;
use std::collections::{BTreeSet, HashSet};
use uuid::Uuid;

/// What an attribute of type `T` can be compared with, in a query on `E`.
#[diagnostic::on_unimplemented(
    message = "an attribute of type `{T}` cannot be compared with `{Self}`",
    label = "wrong operand",
    note = "use a value of that type, an attribute of the same query on `{E}`, or a subquery"
)]
pub trait Operand<E, T> {
    /// Whether it can be null.
    type Null: Nullability;

    #[doc(hidden)]
    fn into_operand(self) -> Node;
}

/// What an attribute of type `T` can be set to. `N` says whether `None` is allowed.
#[diagnostic::on_unimplemented(
    message = "an attribute of type `{T}` cannot take `{Self}`",
    label = "wrong value",
    note = "an `Option<{T}>` fits only an attribute that allows null"
)]
pub trait Assign<T, N = NotNull> {
    #[doc(hidden)]
    fn into_value(self) -> Value;
}

/// What an attribute of type `T` can be looked for in, in a query on `E`.
#[diagnostic::on_unimplemented(
    message = "an attribute of type `{T}` cannot be looked for in `{Self}`",
    label = "wrong list",
    note = "use an array, slice, `Vec` or set of that type, or a subquery that selects one such attribute"
)]
pub trait List<E, T> {
    #[doc(hidden)]
    fn contains_node(self, wanted: Node) -> Node;
}

/// 9999-12-31, UBQL's `#maxdate`: the end of an open period.
#[derive(Clone, Copy, Debug)]
pub struct MaxDate;

/// Now, or today in UTC; UBQL's `#currentdate`.
#[derive(Clone, Copy, Debug)]
pub struct CurrentDate;

/// Values of other types than the attribute's own, as operands and in writes.
macro_rules! values {
    ($([$($generics:tt)*] $from:ty as $to:ty: |$value:pat_param| $convert:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, $($generics)*> Operand<E, $to> for $from {
            type Null = NotNull;

            fn into_operand(self) -> Node {
                Node::Value(<Self as Assign<$to>>::into_value(self))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<N, $($generics)*> Assign<$to, N> for $from {
            #[inline]
            fn into_value(self) -> Value {
                let $value = self;
                $convert
            }
        }
    )*};
    (untyped: $($from:ty),*) => {
        values! { $([] $from as Value: |value| value.into();)* }
    };
}

values! {
    [T: AttrType] T as T: |value| AttrType::into_value(value);
    [T: AttrType] &T as T: |value| AttrType::into_value(value.clone());
    [] &str as String: |text| text.into();
    [] &[u8] as Vec<u8>: |bytes| Value::Bytes(bytes.into());
    [] i32 as Decimal: |whole| Value::Decimal(whole.into());
    [] i64 as Decimal: |whole| Value::Decimal(whole.into());
    [] i32 as f64: |whole| Value::Float(whole.into());
    [] NaiveDate as DateTime<Utc>: |day| time::midnight(day).into();
    [] MaxDate as DateTime<Utc>: |_| time::MAX.into();
    [] MaxDate as NaiveDate: |_| time::MAX.date_naive().into();
    [] CurrentDate as DateTime<Utc>: |_| time::now().into();
    [] CurrentDate as NaiveDate: |_| time::now().date_naive().into();
    [X] &str as RowKey<X, String>: |text| text.into();
    [X] String as RowKey<X, String>: |text| text.into();
    [X] Uuid as RowKey<X, Uuid>: |uuid| uuid.into();
    [T: ArrayItem] &[T] as Vec<T>: |items| AttrType::into_value(items.to_vec());
    [T: ArrayItem, const COUNT: usize] [T; COUNT] as Vec<T>: |items| AttrType::into_value(items.to_vec());
    [X] &[Id<X>] as Vec<Id<X>>: |ids| AttrType::into_value(ids.to_vec());
    [X, const COUNT: usize] [Id<X>; COUNT] as Vec<Id<X>>: |ids| AttrType::into_value(ids.to_vec());
}

values!(untyped: &str, String, bool, i32, i64, f64, Decimal, NaiveDate, DateTime<Utc>);
values!(untyped: NaiveTime, Uuid);

// Another entity's ID gets an error that quotes this, so it stands outside the macro.
impl<E, X> Operand<E, Value> for Id<X> {
    type Null = NotNull;

    fn into_operand(self) -> Node {
        Node::Value(self.into())
    }
}

#[diagnostic::do_not_recommend]
impl<T: AttrType> Assign<T, Nullable> for Option<T> {
    #[inline]
    fn into_value(self) -> Value {
        self.map_or(Value::Null, AttrType::into_value)
    }
}

/// The types whose every value is also one of `T`.
pub trait Widens<T> {}

impl<T> Widens<T> for T {}
impl Widens<i64> for i32 {}
impl Widens<f64> for i32 {}
impl Widens<f64> for i64 {}
impl Widens<f64> for Decimal {}
impl Widens<Decimal> for i32 {}
impl Widens<Decimal> for i64 {}
impl Widens<DateTime<Utc>> for NaiveDate {}

/// The types of attributes that can be set to an expression of type `T`. Whether each value fits is
/// checked when it is written.
#[diagnostic::on_unimplemented(
    message = "an attribute of type `{Self}` cannot be set to an expression of type `{T}`",
    label = "wrong expression"
)]
pub trait Takes<T> {}

#[diagnostic::do_not_recommend]
impl<T> Takes<T> for T {}

// Arithmetic on any whole numbers gives an `i64`. An error quotes a type's only such line, and would quote
// the whole of a macro that wrote it.
#[diagnostic::do_not_recommend]
impl Takes<i32> for i64 {}
#[diagnostic::do_not_recommend]
impl Takes<i32> for f64 {}
#[diagnostic::do_not_recommend]
impl Takes<i32> for Decimal {}
#[diagnostic::do_not_recommend]
impl Takes<i64> for i32 {}
#[diagnostic::do_not_recommend]
impl Takes<i64> for f64 {}
#[diagnostic::do_not_recommend]
impl Takes<i64> for Decimal {}
#[diagnostic::do_not_recommend]
impl Takes<Decimal> for f64 {}
#[diagnostic::do_not_recommend]
impl Takes<NaiveDate> for DateTime<Utc> {}

macro_rules! newtypes_take {
    ($($computed:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Newtype<Base: Takes<$computed>>> Takes<$computed> for T {}
    )*};
}

newtypes_take!(i32, i64, f64, Decimal, String, NaiveDate);

macro_rules! expressions {
    ($([$($generics:tt)*] $type:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<Own, Wanted, $($generics)*> Operand<Own, Wanted> for $type
        where
            Self: Expression<Entity = Own, Type: Widens<Wanted>>,
        {
            type Null = <Self as Expression>::Null;

            fn into_operand(self) -> Node {
                self.into_node()
            }
        }
    )*};
}

expressions! {
    [P, const I: u16, T, N, W] Attr<P, I, T, N, W>;
    [P, const I: u16, E, N, W, T, J] Ref<P, I, E, N, W, T, J>;
    [P, const I: u16, N] InLang<P, I, N>;
    [E, T, N] Expr<E, T, N>;
}

/// The row of a subquery that selects one value of type `T`.
pub trait Holds<T> {}

impl<T: AttrType + Widens<Wanted>, Wanted> Holds<Wanted> for T {}
impl<T: AttrType + Widens<Wanted>, Wanted> Holds<Wanted> for Option<T> {}

macro_rules! subqueries {
    ($($type:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, T, Inner, Row: Holds<T>> Operand<E, T> for $type {
            type Null = Nullable;

            fn into_operand(self) -> Node {
                Node::Scalar(Subquery::<E>::into_query(self))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<E, T, Inner, Row: Holds<T>> List<E, T> for $type {
            fn contains_node(self, wanted: Node) -> Node {
                Node::InQuery(Box::new(wanted), Subquery::<E>::into_query(self))
            }
        }
    )*};
}

subqueries!(Repository<Inner, Row>, Correlated<E, Inner, Row>);

macro_rules! lists {
    ($([$($generics:tt)*] $type:ty: |$list:ident| $items:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, T, V: Assign<T> + Clone, $($generics)*> List<E, T> for $type {
            fn contains_node(self, wanted: Node) -> Node {
                let $list = self;
                let values: Vec<Value> = $items.map(V::into_value).collect();
                if values.is_empty() { Node::FALSE } else { Node::InList(Box::new(wanted), values) }
            }
        }
    )*};
}

lists! {
    [] Vec<V>: |list| list.into_iter();
    [const COUNT: usize] [V; COUNT]: |list| list.into_iter();
    [] BTreeSet<V>: |list| list.into_iter();
    [S] HashSet<V, S>: |list| list.into_iter();
    [] &[V]: |list| list.iter().cloned();
    [] &Vec<V>: |list| list.iter().cloned();
    [const COUNT: usize] &[V; COUNT]: |list| list.iter().cloned();
    [] &BTreeSet<V>: |list| list.iter().cloned();
    [S] &HashSet<V, S>: |list| list.iter().cloned();
}
