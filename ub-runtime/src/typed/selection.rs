use super::{Expression, Nullability, ValueOf};
use crate::Value;
use crate::driver::{Read, Reader};
use crate::query::{Field, Node};

/// What a query on `E` can select: an expression, a tuple of up to 16 selections, or an `Option`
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

impl Reader<'_> {
    /// The fields that `read` names, learnt from a dry run on a row without cells.
    pub(crate) fn fields_of<R>(read: Read<R>) -> Vec<Field> {
        let mut no_cells: &mut [Value] = &mut [];
        let mut reader = Reader::new(&mut no_cells);
        reader.notes = Some(Box::new(Vec::<Field>::new()));
        read(&mut reader);
        reader.notes.and_then(|notes| notes.downcast().ok()).map_or_else(Vec::new, |fields| *fields)
    }

    /// Reads the next cell as the attribute that `marker` stands for.
    pub fn field<X: Expression>(&mut self, marker: X) -> Option<ValueOf<X>> {
        if let Some(fields) =
            self.notes.as_mut().and_then(|notes| notes.downcast_mut::<Vec<Field>>())
        {
            fields.push(marker.into_node().into());
        }
        X::Null::read(self)
    }
}
