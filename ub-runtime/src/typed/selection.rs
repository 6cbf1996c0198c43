use super::{EntityType, Expression, Nullability, ValueOf};
use crate::Value;
use crate::driver::Reader;
use crate::query::{Field, Node};
use std::marker::PhantomData;

/// What a query on `E` can select: an expression, a whole row, nested rows, a tuple of up to 16 selections, or an `Option`
/// of an expression, which reads as `None` where it is left out.
#[diagnostic::on_unimplemented(
    message = "this cannot be selected from `{E}`",
    label = "expected attributes of `{E}`, such as `|o| (o.id, o.name)`"
)]
pub trait Selection<E> {
    /// What each row reads as.
    type Row;

    #[doc(hidden)]
    fn add_fields(self, fields: &mut Vec<Field>);

    #[doc(hidden)]
    fn read(row: &mut Reader<'_>) -> Option<Self::Row>;
}

#[diagnostic::do_not_recommend]
impl<E, X: Expression<Entity = E>> Selection<E> for X {
    type Row = ValueOf<X>;

    fn add_fields(self, fields: &mut Vec<Field>) {
        fields.push(self.into_node().into());
    }

    fn read(row: &mut Reader<'_>) -> Option<Self::Row> {
        X::Null::read(row)
    }
}

#[diagnostic::do_not_recommend]
impl<E, X: Expression<Entity = E>> Selection<E> for Option<X> {
    type Row = Option<X::Type>;

    fn add_fields(self, fields: &mut Vec<Field>) {
        fields.push(self.map_or(Node::Value(Value::Null), X::into_node).into());
    }

    fn read(row: &mut Reader<'_>) -> Option<Self::Row> {
        Some(row.opt())
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[diagnostic::do_not_recommend]
        impl<Own, $first: Selection<Own>, $($rest: Selection<Own>),*> Selection<Own> for ($first, $($rest),*) {
            type Row = ($first::Row, $($rest::Row),*);

            #[allow(non_snake_case)]
            fn add_fields(self, fields: &mut Vec<Field>) {
                let ($first, $($rest),*) = self;
                $first.add_fields(fields);
                $($rest.add_fields(fields);)*
            }

            fn read(row: &mut Reader<'_>) -> Option<Self::Row> {
                Some(($first::read(row)?, $($rest::read(row)?),*))
            }
        }

        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L M N O P);

/// The whole row of a query on `E`, to select beside other values: `|a| (a.row(), a.city.name)`.
#[derive(Debug)]
#[must_use]
pub struct WholeRow<E>(PhantomData<fn() -> E>);

impl<E> WholeRow<E> {
    #[doc(hidden)]
    pub const NEW: Self = Self(PhantomData);
}

#[diagnostic::do_not_recommend]
impl<E: EntityType> Selection<E> for WholeRow<E> {
    type Row = E;

    fn add_fields(self, fields: &mut Vec<Field>) {
        match (E::__KEY.domain)().schema() {
            Ok(schema) => fields.extend(
                schema[E::__KEY.index].row.iter().map(|&attr| Field::from(Node::attr(attr))),
            ),
            Err(error) => fields.push(Node::from(error).into()),
        }
    }

    fn read(row: &mut Reader<'_>) -> Option<E> {
        E::__read(row)
    }
}
