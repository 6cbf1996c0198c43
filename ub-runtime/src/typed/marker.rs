//! The zero-sized markers that stand for attributes in closures.
//!
//! In `|o| o.customer.name`, `o` is a generated struct with one marker for each attribute. A marker
//! holds no data. Its type says all there is to know: the path `P` that led to it, its position `I`
//! in its entity, its Rust type, whether it can be null, and whether it can be set.
//!
//! The marker of a reference dereferences to the markers of its target, with the path one step
//! longer. So `o.customer.name` is plain field access, a wrong name is an ordinary compile error with
//! rustc's own suggestion, and no code is generated for any path. [`AttrPath::STEPS`] turns the type
//! of a path into attribute positions at compile time, which is all that the untyped query needs.
//!
//! The positions in a marker's type must be those of the domain that was generated with it. Markers
//! must also stay cheap for rustc to check, as a large domain has tens of thousands of them.

use super::attributes::{Attributes, Named, SettableAttributes};
use super::has::UnityAncestor;
use super::operand::Assign;
use super::{Entity, Expr, Expression, ExpressionMethods, Filter, List, Operand};
use crate::driver::Reader;
use crate::query::{Comparison, Node};
use crate::schema::{Path, Steps};
use crate::typed::EntityType;
use crate::value::ArrayItem;
use crate::{AttrType, Id};
use std::convert::Infallible;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

/// Whether a value can be null.
pub trait Nullability: 'static {
    /// `T`, or `Option<T>`.
    type Of<T>;
    /// Nullable if this or `N` is.
    type Or<N: Nullability>: Nullability;

    #[doc(hidden)]
    fn read<T: AttrType>(row: &mut Reader<'_>) -> Option<Self::Of<T>>;
}

macro_rules! tags {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        #[non_exhaustive]
        pub enum $name {}
    )*};
}

tags! {
    /// A value that is always there.
    NotNull;
    /// A value that reads as an `Option`.
    Nullable;
    /// An attribute that can be set.
    Plain;
    /// An attribute that can be set, in each language.
    Translated;
    /// An attribute that SQL computes.
    Computed;
    /// An attribute that only its mixin sets.
    KeptByMixin;
    /// The `ID`, or an attribute of the `key`.
    Key;
}

impl Nullability for NotNull {
    type Of<T> = T;
    type Or<N: Nullability> = N;

    fn read<T: AttrType>(row: &mut Reader<'_>) -> Option<T> {
        row.try_get()
    }
}

impl Nullability for Nullable {
    type Of<T> = Option<T>;
    type Or<N: Nullability> = Nullable;

    fn read<T: AttrType>(row: &mut Reader<'_>) -> Option<Option<T>> {
        Some(row.opt())
    }
}

/// The kinds of attribute that can be set.
#[diagnostic::on_unimplemented(
    message = "this attribute cannot be written: it is `{Self}`",
    label = "read-only",
    note = "SQL computes a `Computed` attribute, a mixin fills a `KeptByMixin` one, and `with_id` gives a new row its `Key`"
)]
pub trait Writable {}

#[diagnostic::do_not_recommend]
impl Writable for Plain {}

#[diagnostic::do_not_recommend]
impl Writable for Translated {}

/// The references that lead from a query's entity to a struct of markers.
pub trait AttrPath: 'static {
    /// The query's entity.
    type Root;
    /// Whether a step can lead nowhere.
    type Null: Nullability;

    #[doc(hidden)]
    const STEPS: Steps;
}

/// The empty path: the attributes of `E` itself.
#[derive(Debug)]
pub struct Root<E>(PhantomData<fn() -> E>);

/// The path `P`, then its reference at position `I`.
#[derive(Debug)]
pub struct Via<P, const I: u16, N>(PhantomData<fn() -> (P, N)>);

impl<E: 'static> AttrPath for Root<E> {
    type Root = E;
    type Null = NotNull;

    const STEPS: Steps = Path::EMPTY;
}

impl<P: AttrPath, const I: u16, N: Nullability> AttrPath for Via<P, I, N> {
    type Root = P::Root;
    type Null = <P::Null as Nullability>::Or<N>;

    const STEPS: Steps = Path::step(P::STEPS, I);
}

/// Makes a marker `Send`, `Sync` and `Copy` whatever it stands for.
type Ghost<T> = PhantomData<fn() -> T>;

// The markers are enums because rustc checks a unit variant faster than a constant.

/// The attribute at position `I` of the entity that `P` leads to. `T` is its type.
#[non_exhaustive]
pub enum Attr<P, const I: u16, T, N = NotNull, W = Plain> {
    #[doc(hidden)]
    Marker,
    #[doc(hidden)]
    Never(Infallible, Ghost<(P, T, N, W)>),
}

/// An attribute that leads on to the entity `E`, whose attributes are its fields.
/// `J` says whether the join can find nothing.
#[non_exhaustive]
pub enum Ref<P, const I: u16, E, N = NotNull, W = Plain, T = Id<E>, J = N> {
    #[doc(hidden)]
    Marker,
    #[doc(hidden)]
    Never(Infallible, Ghost<(P, E, N, W, T, J)>),
}

/// A Many attribute, whose value is a list of IDs of `E`.
#[non_exhaustive]
pub enum Many<P, const I: u16, E> {
    #[doc(hidden)]
    Marker,
    #[doc(hidden)]
    Never(Infallible, Ghost<(P, E)>),
}

/// One language of a multi-language attribute.
#[derive(Debug)]
pub struct InLang<P, const I: u16, N>(String, Ghost<(P, N)>);

/// An attribute of `E` itself, as writes and their handlers name it.
#[diagnostic::on_unimplemented(
    message = "this is not an attribute of `{E}` itself",
    label = "expected one attribute, such as `|o| o.name`",
    note = "a write cannot go through a reference, or name another entity's attribute"
)]
pub trait Attribute<E>: Expression {
    #[doc(hidden)]
    const INDEX: u16;

    #[doc(hidden)]
    fn language(&self) -> Option<&str> {
        None
    }
}

/// An attribute of `E` itself that can be set.
#[diagnostic::on_unimplemented(
    message = "this is not an attribute of `{E}` that can be set",
    label = "expected one attribute, such as `|o| o.name`",
    note = "a write cannot go through a reference, or name another entity's attribute"
)]
pub trait Settable<E>: Attribute<E> {}

#[diagnostic::do_not_recommend]
impl<E, A: Attribute<E> + Expression<Entity = E>> Attributes<E> for A {
    fn add_to(self, all: &mut Vec<Named>) {
        let lang = self.language().map(str::to_owned);
        all.push(Named { attr: A::INDEX, lang, takes: |value| A::Type::from_value(value).is_ok() });
    }
}

#[diagnostic::do_not_recommend]
impl<E, A: Settable<E> + Expression<Entity = E>> SettableAttributes<E> for A {}

pub(super) fn path_to<P: AttrPath, const I: u16>() -> Path {
    Path::of(const { Path::step(P::STEPS, I) })
}

macro_rules! markers {
    ($($marker:ident<$($param:ident),*> of $type:ty, $null:ty;)*) => {$(
        impl<P, const I: u16, $($param),*> Clone for $marker<P, I, $($param),*> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<P, const I: u16, $($param),*> Copy for $marker<P, I, $($param),*> {}

        impl<P, const I: u16, $($param),*> fmt::Debug for $marker<P, I, $($param),*> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}<{I}>", stringify!($marker))
            }
        }

        impl<P: AttrPath, const I: u16, $($param),*> Expression for $marker<P, I, $($param),*>
        where
            $type: AttrType,
            $null: Nullability,
        {
            type Entity = P::Root;
            type Type = $type;
            type Null = <P::Null as Nullability>::Or<$null>;

            fn into_node(self) -> Node {
                Node::Attr(path_to::<P, I>())
            }
        }

        #[diagnostic::do_not_recommend]
        impl<Own: 'static, const I: u16, $($param),*> Attribute<Own> for $marker<Root<Own>, I, $($param),*>
        where
            Self: Expression,
        {
            const INDEX: u16 = I;
        }
    )*};
}

markers! {
    Attr<T, N, W> of T, N;
    Ref<E, N, W, T, J> of T, N;
    Many<E> of Vec<Id<E>>, NotNull;
}

// Compile errors quote these, so they stand outside the macro.
impl<E, const I: u16, T, N, W: Writable> Settable<E> for Attr<Root<E>, I, T, N, W> where
    Self: Attribute<E>
{
}
impl<E, const I: u16, To, N, W: Writable, T, J> Settable<E> for Ref<Root<E>, I, To, N, W, T, J> where
    Self: Attribute<E>
{
}
impl<E, const I: u16, To> Settable<E> for Many<Root<E>, I, To> where Self: Attribute<E> {}

impl<P, const I: u16, T, N, W> ExpressionMethods for Attr<P, I, T, N, W> where Self: Expression {}

impl<P, const I: u16, E, N, W, T, J> ExpressionMethods for Ref<P, I, E, N, W, T, J> where
    Self: Expression
{
}

impl<P: 'static, const I: u16, E: EntityType, N, W, T, J: 'static> Deref
    for Ref<P, I, E, N, W, T, J>
{
    type Target = <E as Entity<E::EntityKey>>::Attrs<Via<P, I, J>>;

    fn deref(&self) -> &Self::Target {
        E::__attrs_beyond()
    }
}

/// Continues `path` with the path that `rest` is.
fn onwards(path: Path, rest: Node) -> Node {
    rest.map_path("follow here", |rest| path.then(&rest))
}

impl<P: AttrPath, const I: u16, E, N, W, T, J> Ref<P, I, E, N, W, T, J> {
    /// An attribute of the row in `Child`, a unity descendant of the target; UBQL's `@`. It is
    /// null where the row is of another descendant.
    pub fn as_descendant<Child, X>(
        self,
        attr: impl FnOnce(&'static Child::Markers) -> X,
    ) -> Expr<P::Root, X::Type>
    where
        Child: EntityType + UnityAncestor<E>,
        X: Expression<Entity = Child> + Copy,
    {
        Expr::new(onwards(
            path_to::<P, I>().into_descendant(Child::__KEY.index),
            attr(Child::markers()).into_node(),
        ))
    }
}

impl<P: AttrPath, const I: u16, T: ArrayItem, N: Nullability, W> Attr<P, I, Vec<T>, N, W> {
    /// Whether the array has that item.
    pub fn contains(self, item: impl Assign<T>) -> Filter<P::Root> {
        Filter::new(self.into_node().equals(item.into_value()))
    }

    /// The opposite of `contains`.
    pub fn not_contains(self, item: impl Assign<T>) -> Filter<P::Root> {
        !self.contains(item)
    }
}

impl<P, const I: u16, N> Attr<P, I, String, N, Translated> {
    /// The attribute in one language, whatever the session's is; UBQL's `name_uk^`.
    pub fn lang(self, lang: impl Into<String>) -> InLang<P, I, N> {
        InLang(lang.into(), PhantomData)
    }
}

impl<P: AttrPath, const I: u16, N: Nullability> Expression for InLang<P, I, N> {
    type Entity = P::Root;
    type Type = String;
    type Null = <P::Null as Nullability>::Or<N>;

    fn into_node(self) -> Node {
        Node::Attr(path_to::<P, I>().in_lang(&self.0))
    }
}

impl<P: AttrPath, const I: u16, N: Nullability> ExpressionMethods for InLang<P, I, N> {}

#[diagnostic::do_not_recommend]
impl<E: 'static, const I: u16, N: Nullability> Attribute<E> for InLang<Root<E>, I, N> {
    const INDEX: u16 = I;

    fn language(&self) -> Option<&str> {
        Some(&self.0)
    }
}

#[diagnostic::do_not_recommend]
impl<E: 'static, const I: u16, N: Nullability> Settable<E> for InLang<Root<E>, I, N> {}

impl<P: AttrPath, const I: u16, E: EntityType> Many<P, I, E> {
    /// Whether it links to that row.
    pub fn contains(self, id: impl Operand<P::Root, Id<E>>) -> Filter<P::Root> {
        Filter::new(self.into_node().compare(Comparison::Eq, id.into_operand()))
    }

    /// Whether it has no link to that row.
    pub fn not_contains(self, id: impl Operand<P::Root, Id<E>>) -> Filter<P::Root> {
        !self.contains(id)
    }

    /// Whether it links to any of those rows.
    pub fn is_in(self, ids: impl List<P::Root, Id<E>>) -> Filter<P::Root> {
        Filter::new(ids.contains_node(self.into_node()))
    }

    /// Whether it links to none of those rows.
    pub fn not_in(self, ids: impl List<P::Root, Id<E>>) -> Filter<P::Root> {
        !self.is_in(ids)
    }

    /// Whether it has no links.
    pub fn is_null(self) -> Filter<P::Root> {
        Filter::new(Node::IsNull(Box::new(self.into_node())))
    }

    /// Whether it has a link.
    pub fn is_not_null(self) -> Filter<P::Root> {
        !self.is_null()
    }

    /// An attribute of every linked row, joined with commas in the order of their IDs.
    pub fn joined<X: Expression<Entity = E> + Copy>(
        self,
        attr: impl FnOnce(&'static E::Markers) -> X,
    ) -> Expr<P::Root, String> {
        let path = onwards(path_to::<P, I>(), attr(E::markers()).into_node());
        Expr::new(Node::Typed(Box::new(path), ub_meta::DataType::Text))
    }
}
