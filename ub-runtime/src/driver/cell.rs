//! From a cell as the database gives it to a [`Value`], and from there to a field of a row.

use crate::error::Cause;
use crate::value::{AttrType, Placeholder, coerce};
use crate::{Error, Result, Value};
use chrono::{DateTime, Utc};
use ub_meta::DataType;

pub(super) const NO_COLUMN: &str = "the row has no such column";

/// The cells of one row.
pub(crate) trait Cells {
    fn count(&self) -> usize;

    fn name(&self, _column: usize) -> Option<String> {
        None
    }

    fn take(&mut self, column: usize) -> Result<Value, coerce::Problem>;

    /// As `take`, for a statement whose types were not known when it ran.
    fn take_as(
        &mut self,
        column: usize,
        wanted: Option<DataType>,
    ) -> Result<Value, coerce::Problem> {
        self.take(column).and_then(|cell| {
            if cell.is_null() { Ok(cell) } else { coerce::from_cell(cell, wanted) }
        })
    }

    // These are short ways for the commonest types, where what is stored needs no conversion.
    fn int(&mut self, _column: usize) -> Expected<i64> {
        Expected::Other
    }

    fn text(&mut self, _column: usize) -> Expected<String> {
        Expected::Other
    }

    fn instant(&mut self, _column: usize) -> Expected<DateTime<Utc>> {
        Expected::Other
    }
}

/// A cell that is likely to be a `T`.
pub(crate) enum Expected<T> {
    Is(T),
    Null,
    /// It is left for [`Cells::take`], which converts it or says why it cannot.
    Other,
}

impl<T> Expected<T> {
    #[inline(always)]
    fn typed<U: AttrType>(self, wrap: fn(T) -> Value) -> Expected<U> {
        match self {
            Expected::Is(own) => U::from_value(wrap(own)).map_or(Expected::Other, Expected::Is),
            Expected::Null => Expected::Null,
            Expected::Other => Expected::Other,
        }
    }
}

impl Cells for &mut [Value] {
    fn count(&self) -> usize {
        self.len()
    }

    fn take(&mut self, column: usize) -> Result<Value, coerce::Problem> {
        self.get_mut(column).map(std::mem::take).ok_or_else(|| NO_COLUMN.into())
    }
}

/// A row that was read earlier, with the names of its columns.
pub(super) struct NamedCells<'a>(pub &'a mut [Value], pub &'a [String]);

impl Cells for NamedCells<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn name(&self, column: usize) -> Option<String> {
        self.1.get(column).cloned()
    }

    fn take(&mut self, column: usize) -> Result<Value, coerce::Problem> {
        Cells::take(&mut self.0, column)
    }
}

/// Takes the rows of a query one by one.
pub(crate) type Sink<'a> = dyn FnMut(&mut Reader<'_>) -> Result<()> + 'a;

/// Makes a value of a row's next cells. It gives none only if the reader has noted an error.
pub(crate) type Read<R> = fn(&mut Reader<'_>) -> Option<R>;

/// Reads a row's cells in order. It keeps the first error for the end of the row.
pub struct Reader<'a> {
    cells: &'a mut dyn Cells,
    next: usize,
    error: Option<Error>,
    /// How many rows are known to follow this one.
    pub(crate) rows_left: usize,
    /// Set only for a dry run on a row without cells, in which a derived struct notes its fields here.
    pub(crate) notes: Option<Box<dyn std::any::Any>>,
    /// What nested loads have found for this row, in the order of their fields.
    pub(crate) nested: Option<&'a mut dyn Iterator<Item = Box<dyn std::any::Any>>>,
    /// How many cells at the end are not the row's own.
    held_back: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(cells: &'a mut dyn Cells) -> Self {
        Self { cells, next: 0, error: None, rows_left: 0, notes: None, nested: None, held_back: 0 }
    }

    #[cold]
    fn fail(&mut self, problem: std::fmt::Arguments<'_>) {
        if self.error.is_none() && self.notes.is_none() {
            self.error =
                Some(Error::value(problem.to_string()).with_cause(Cause::Column(self.next - 1)));
        }
    }

    #[inline(always)]
    fn value(&mut self) -> Value {
        self.next += 1;
        match self.cells.take(self.next - 1) {
            Ok(value) => value,
            Err(problem) => {
                self.fail(format_args!("cannot read what is stored: {problem}"));
                Value::Null
            }
        }
    }

    #[inline]
    fn convert<T: AttrType>(&mut self, value: Value) -> Option<T> {
        let refuse = |value: Value| {
            let (found, wanted) = (value.noun(), std::any::type_name::<T>());
            self.fail(format_args!("found {found} that does not fit the type `{wanted}`"));
        };
        T::from_value(value).map_err(refuse).ok()
    }

    #[inline(always)]
    fn expected<T: AttrType>(&mut self) -> Expected<T> {
        match T::DATA_TYPE {
            Some(DataType::Int | DataType::BigInt | DataType::Id) => {
                self.cells.int(self.next).typed(Value::Int)
            }
            Some(DataType::Text | DataType::Enum) => self.cells.text(self.next).typed(Value::Text),
            Some(DataType::DateTime) => self.cells.instant(self.next).typed(Value::DateTime),
            _ => Expected::Other,
        }
    }

    /// The next cell.
    #[inline]
    pub fn get<T: Placeholder>(&mut self) -> T {
        match self.expected() {
            Expected::Is(own) => {
                self.next += 1;
                own
            }
            _ => self.converted().unwrap_or_else(T::placeholder),
        }
    }

    /// The next cell, unless it cannot be read.
    #[inline]
    pub fn try_get<T: AttrType>(&mut self) -> Option<T> {
        match self.expected() {
            Expected::Is(own) => {
                self.next += 1;
                Some(own)
            }
            _ => self.converted(),
        }
    }

    #[inline(never)]
    fn converted<T: AttrType>(&mut self) -> Option<T> {
        let value = self.value();
        self.convert(value)
    }

    /// The next cell, which may be null.
    pub fn opt<T: AttrType>(&mut self) -> Option<T> {
        let own = match self.expected() {
            Expected::Is(own) => Some(own),
            Expected::Null => None,
            Expected::Other => {
                let value = self.value();
                return if value.is_null() { None } else { self.convert(value) };
            }
        };
        self.next += 1;
        own
    }

    pub(crate) fn rest(&mut self) -> impl Iterator<Item = Value> {
        (self.next..self.cells.count() - self.held_back).map(|_| self.value())
    }

    /// The cell of any column as that type, whichever were read before. Each can be taken once.
    pub(crate) fn cell(
        &mut self,
        column: usize,
        wanted: Option<DataType>,
    ) -> Result<Value, coerce::Problem> {
        self.cells.take_as(column, wanted)
    }

    /// Makes the row end that many cells sooner.
    pub(crate) fn hold_back(&mut self, cells: usize) {
        self.held_back = cells;
    }

    /// The cells that were held back.
    pub(crate) fn held_cells(&mut self) -> Result<Vec<Value>> {
        let count = self.cells.count();
        let cells = (count - self.held_back..count).map(|column| self.cells.take(column));
        let refuse = |problem| {
            Error::value(format!("cannot read a value that the rows are sorted by: {problem}"))
        };
        cells.collect::<Result<_, _>>().map_err(refuse)
    }

    /// What the next nested load has found for this row.
    pub(crate) fn next_nested<T: 'static>(&mut self) -> Option<T> {
        self.nested.as_mut()?.next()?.downcast().ok().map(|own| *own)
    }

    /// Fails the row for a reason that is no cell's.
    pub(crate) fn refuse(&mut self, error: Error) {
        self.error.get_or_insert(error);
    }

    /// Adds the rest of this row to `rows`.
    pub(crate) fn append_to(&mut self, rows: &mut Vec<Vec<Value>>) -> Result<()> {
        rows.push(self.rest().collect());
        self.finish()
    }

    pub(crate) fn column_names(&self) -> Vec<String> {
        (0..self.cells.count()).map(|at| self.cells.name(at).unwrap_or_default()).collect()
    }

    /// What `read` makes of the next cells, if they all fit.
    #[inline]
    pub(crate) fn read<R>(&mut self, read: Read<R>) -> Result<R> {
        let made = read(self);
        self.finish()?;
        made.ok_or_else(|| Error::value("the row cannot be read"))
    }

    /// Whether every cell so far was read. If not, what was made of them must be dropped.
    #[inline]
    pub(crate) fn finish(&mut self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }
}
