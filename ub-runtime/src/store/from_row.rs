//! Reads the rows of `sql!` into Rust types.

use crate::driver::Reader;

use crate::value::coerce;
use crate::{AttrType, Error, Result, Value};
use std::any::type_name;
use ub_meta::DataType;

/// What a row of [`sql!`](crate::sql!) can be read as: a value, an `Option` of one, a tuple of up to 16
/// such, or a struct that derives [`FromRow`](macro@crate::FromRow) or [`Entity`](macro@crate::Entity).
#[diagnostic::on_unimplemented(
    message = "a row of SQL cannot be read as `{Self}`",
    label = "expected a type that an attribute can have, a tuple of such, or a derived struct"
)]
pub trait FromRow: Sized {
    #[doc(hidden)]
    fn from_row(row: &mut SqlRow<'_, '_>) -> Result<Self>;
}

/// What the rows of one result have in common.
#[derive(Default)]
pub(super) struct Rows {
    names: Vec<String>,
    /// The column of each value that is read, in the order of the reading. The first row finds them.
    columns: Vec<usize>,
    /// Whether a struct has taken columns by their names. It need not take them all.
    is_by_name: bool,
}

/// A row of `sql!` while it is read.
pub struct SqlRow<'a, 'r> {
    cells: &'a mut Reader<'r>,
    rows: &'a mut Rows,
    /// How many values were read.
    done: usize,
    /// The field whose value is read next.
    field: Option<&'static str>,
}

impl Rows {
    pub(super) fn read<R: FromRow>(&mut self, cells: &mut Reader<'_>) -> Result<R> {
        if self.names.is_empty() {
            self.names = cells.column_names();
        }
        let made = R::from_row(&mut SqlRow { cells, rows: self, done: 0, field: None })?;
        match self.names.get(self.columns.len()).filter(|_| !self.is_by_name) {
            Some(name) => Err(Error::invalid(format!(
                "`{}` has no place for column {}, `{name}`",
                type_name::<R>(),
                self.columns.len() + 1
            ))),
            None => Ok(made),
        }
    }

    /// A database may change the letter case of a name, and `mi_modify_date` is stored as `mi_modifydate`.
    fn find(&self, field: &str) -> Result<usize> {
        let plain = |name: &str| name.replace('_', "").to_lowercase();
        let tests: [&dyn Fn(&str) -> bool; 2] =
            [&|name| name.eq_ignore_ascii_case(field), &|name| plain(name) == plain(field)];
        for is_its in tests {
            let mut found = (0..self.names.len()).filter(|&at| is_its(&self.names[at]));
            match (found.next(), found.next()) {
                (Some(column), None) if !self.columns.contains(&column) => return Ok(column),
                (Some(_), Some(_)) => {
                    return Err(Error::invalid(format!("the SQL has two columns named `{field}`")));
                }
                _ => {}
            }
        }
        Err(Error::invalid(format!(
            "the SQL has no column `{field}`, but `{}`",
            self.names.join("`, `")
        )))
    }
}

impl SqlRow<'_, '_> {
    /// Reads a struct's field from the column of that name.
    pub fn field<T: FromRow>(&mut self, name: &'static str) -> Result<T> {
        if self.field.replace(name).is_some() {
            return Err(Error::invalid(format!(
                "`{name}` is a field of a nested struct, which SQL cannot fill"
            )));
        }
        self.rows.is_by_name = true;
        T::from_row(self)
    }

    fn next_column<T>(&mut self) -> Result<usize> {
        let (field, rows) = (self.field.take(), &mut *self.rows);
        if self.done == rows.columns.len() {
            let column = field
                .map_or(Ok(rows.columns.last().map_or(0, |last| last + 1)), |name| {
                    rows.find(name)
                })?;
            if column >= rows.names.len() {
                let problem = format!(
                    "the SQL has no column {} for a value of type `{}`",
                    column + 1,
                    type_name::<T>()
                );
                return Err(Error::invalid(problem));
            }
            rows.columns.push(column);
        }
        self.done += 1;
        Ok(rows.columns[self.done - 1])
    }

    fn value<T: AttrType>(&mut self, may_be_null: bool) -> Result<Option<T>> {
        let column = self.next_column::<T>()?;
        let typed =
            self.cells.cell(column, exact_type(T::DATA_TYPE)).and_then(|value| match value {
                Value::Null if may_be_null => Ok(None),
                Value::Null if T::DATA_TYPE.is_some() => {
                    Err("it is null; an `Option` allows that".into())
                }
                value => T::from_value(value)
                    .map(Some)
                    .map_err(|value| format!("it holds {} that does not fit", value.noun())),
            });
        typed.map_err(|problem: coerce::Problem| {
            let (name, wanted) = (&self.rows.names[column], type_name::<T>());
            Error::value(format!(
                "column {}, `{name}`, cannot be read as `{wanted}`: {problem}",
                column + 1
            ))
        })
    }
}

/// A Rust type stands for several data types, and the widest of them loses nothing.
fn exact_type(data_type: Option<DataType>) -> Option<DataType> {
    data_type.map(|own| match own {
        DataType::DateTime => DataType::Timestamp,
        DataType::Float => DataType::Double,
        other => other,
    })
}

#[diagnostic::do_not_recommend]
impl<T: AttrType> FromRow for T {
    fn from_row(row: &mut SqlRow<'_, '_>) -> Result<Self> {
        row.value(false)?.ok_or_else(|| Error::value("the cell is null"))
    }
}

#[diagnostic::do_not_recommend]
impl<T: AttrType> FromRow for Option<T> {
    fn from_row(row: &mut SqlRow<'_, '_>) -> Result<Self> {
        row.value(true)
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[diagnostic::do_not_recommend]
        impl<$first: FromRow, $($rest: FromRow),*> FromRow for ($first, $($rest),*) {
            fn from_row(row: &mut SqlRow<'_, '_>) -> Result<Self> {
                Ok(($first::from_row(row)?, $($rest::from_row(row)?),*))
            }
        }

        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L M N O P);

/// Reads a field of a struct that derives `Entity`. If SQL can fill it, `ColumnOf::<F>::read` is the
/// inherent function, and otherwise the one of [`NoColumn`].
pub struct ColumnOf<F>(std::marker::PhantomData<F>);

impl<F: FromRow> ColumnOf<F> {
    pub fn read(row: &mut SqlRow<'_, '_>, name: &'static str) -> Result<F> {
        row.field(name)
    }
}

pub trait NoColumn<F> {
    fn read(_: &mut SqlRow<'_, '_>, name: &'static str) -> Result<F> {
        Err(Error::invalid(format!("`{name}` holds nested rows, which SQL cannot fill")))
    }
}

impl<F> NoColumn<F> for ColumnOf<F> {}
