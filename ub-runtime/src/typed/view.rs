//! What `#[derive(Entity)]` expands to.
//!
//! A derived struct has one function, which names each field's attribute once, so that a wrong one is
//! reported once. A dry run of it, on a row without cells, learns which fields to select.

use super::marker::path_to;
use super::repository::Nested;
use super::{AttrPath, EntityType, Expression, Many, Nullability, Ref, Selection, Source, ValueOf};
use crate::driver::Reader;
use crate::query::{Field, Node};
use crate::schema::Path;
use crate::{Entity, Error, ErrorKind, Repository, Value};
use std::any::{TypeId, type_name};
use std::marker::PhantomData;

/// What the rows of an entity can read as: a derived struct, or the entity's own.
pub trait View: Sized + 'static {
    type Of: EntityType;

    fn __read_row(row: &mut Reader<'_>) -> Option<Self>;
}

impl<E: EntityType> View for E {
    type Of = E;

    fn __read_row(row: &mut Reader<'_>) -> Option<Self> {
        E::__read(row)
    }
}

/// What a dry run has learnt.
struct Notes {
    fields: Vec<Field>,
    /// The struct that is being looked at, after those that it is nested in.
    structs: Vec<TypeId>,
}

/// The query of a derived struct.
pub fn view<V: View>() -> Repository<V::Of, V> {
    view_inside(Vec::new())
}

fn view_inside<V: View>(mut structs: Vec<TypeId>) -> Repository<V::Of, V> {
    let mut repository = <V::Of as Entity<_>>::repo().reading(V::__read_row);
    if structs.contains(&TypeId::of::<V>()) {
        let problem = format!(
            "`{}` is nested in itself; give each level a struct of its own",
            type_name::<V>()
        );
        repository.query.fields.push(Node::from(Error::invalid(problem)).into());
        return repository;
    }
    structs.push(TypeId::of::<V>());
    let mut no_cells: &mut [Value] = &mut [];
    let mut reader = Reader::new(&mut no_cells);
    reader.notes = Some(Box::new(Notes { fields: Vec::new(), structs }));
    V::__read_row(&mut reader);
    repository.query.fields =
        notes(&mut reader).map(|notes| std::mem::take(&mut notes.fields)).unwrap_or_default();
    repository
}

fn notes<'r>(row: &'r mut Reader<'_>) -> Option<&'r mut Notes> {
    row.notes.as_mut()?.downcast_mut()
}

/// Holds when a derived struct's field has exactly its attribute's type.
#[diagnostic::on_unimplemented(
    message = "the field is `{F}`, but its attribute is `{Self}`",
    label = "expected `{Self}`",
    note = "an attribute that allows null, or lies behind a reference that does, is an `Option`"
)]
pub trait FieldType<F> {
    #[doc(hidden)]
    fn into_field(self) -> F;
}

#[diagnostic::do_not_recommend]
impl<F> FieldType<F> for F {
    fn into_field(self) -> F {
        self
    }
}

/// The type of a field that holds nested rows.
#[diagnostic::on_unimplemented(
    message = "a field of type `{Self}` cannot hold nested rows",
    label = "expected an entity or a derived struct, alone or in a `Vec` or an `Option`"
)]
pub trait Nesting: Sized {
    type Item: View;

    /// None if it needs a row and there is none.
    fn from_rows(rows: Vec<Self::Item>) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<V: View> Nesting for V {
    type Item = V;

    fn from_rows(rows: Vec<V>) -> Option<Self> {
        rows.into_iter().next()
    }
}

#[diagnostic::do_not_recommend]
impl<V: View> Nesting for Option<V> {
    type Item = V;

    fn from_rows(rows: Vec<V>) -> Option<Self> {
        Some(rows.into_iter().next())
    }
}

#[diagnostic::do_not_recommend]
impl<V: View> Nesting for Vec<V> {
    type Item = V;

    fn from_rows(rows: Vec<V>) -> Option<Self> {
        Some(rows)
    }
}

/// The marker of a reference or a Many attribute whose target is `To`.
#[diagnostic::on_unimplemented(
    message = "this attribute does not lead to `{To}`",
    label = "expected a reference or a Many attribute whose target is `{To}`"
)]
pub trait Leads<To> {
    /// The entity of the query that it belongs in.
    type From: EntityType;

    fn path() -> Path;
}

#[diagnostic::do_not_recommend]
impl<P: AttrPath<Root: EntityType>, const I: u16, To, N, W, T, J> Leads<To>
    for Ref<P, I, To, N, W, T, J>
{
    type From = P::Root;

    fn path() -> Path {
        path_to::<P, I>()
    }
}

#[diagnostic::do_not_recommend]
impl<P: AttrPath<Root: EntityType>, const I: u16, To> Leads<To> for Many<P, I, To> {
    type From = P::Root;

    fn path() -> Path {
        path_to::<P, I>()
    }
}

type Child<F> = <<F as Nesting>::Item as View>::Of;
type Children<F> = Repository<Child<F>, <F as Nesting>::Item>;

/// Reads a field of type `F`. If that holds nested rows, `FieldOf::<F>::read` is the inherent function,
/// and otherwise the one of [`PlainField`].
pub struct FieldOf<F>(PhantomData<F>);

pub trait PlainField {
    fn read<X: Expression>(row: &mut Reader<'_>, marker: X) -> Option<ValueOf<X>> {
        if let Some(notes) = notes(row) {
            notes.fields.push(marker.into_node().into());
        }
        X::Null::read(row)
    }
}

impl<F> PlainField for FieldOf<F> {}

impl<F: Nesting> FieldOf<F> {
    pub fn read(row: &mut Reader<'_>, marker: impl Leads<Child<F>>) -> Option<F> {
        nested_along(row, marker, |children| children)
    }
}

/// The rows that an attribute of the struct's entity leads to.
pub fn nested_along<F: Nesting, M: Leads<Child<F>>>(
    row: &mut Reader<'_>,
    _marker: M,
    refine: fn(Children<F>) -> Children<F>,
) -> Option<F> {
    nested(row, |children| {
        Nested::along::<M::From, _, _>(&M::path(), refine(children), |rows| rows)
    })
}

/// The rows whose reference leads to the struct's entity, which is `Parent`.
pub fn nested_by<F: Nesting, Parent, M: Leads<Parent>>(
    row: &mut Reader<'_>,
    _reference: fn(&'static <Child<F> as Source>::Markers) -> M,
    refine: fn(Children<F>) -> Children<F>,
) -> Option<F> {
    nested(row, |children| Nested::against(&M::path(), refine(children), |rows| rows))
}

fn nested<F: Nesting>(
    row: &mut Reader<'_>,
    load: impl FnOnce(Children<F>) -> Nested<(), Vec<F::Item>>,
) -> Option<F> {
    if let Some(notes) = notes(row) {
        load(view_inside(notes.structs.clone())).add_fields(&mut notes.fields);
        return None;
    }
    let field = F::from_rows(row.next_nested()?);
    if field.is_none() {
        let problem = format!(
            "there is no row for the field of type `{}`, or it is hidden; an `Option` allows that",
            type_name::<F>()
        );
        row.refuse(Error::new(ErrorKind::NotFound, problem).in_entity(Child::<F>::__KEY.name));
    }
    field
}
