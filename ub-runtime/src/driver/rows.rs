//! Hands the rows of diesel's cursor to a sink.

use super::Reading;
use super::cell::{Cells, Expected, NO_COLUMN, Reader, Sink};
use crate::value::coerce::{Problem, from_cell};
use crate::value::json_numbers;
use crate::{Error, Result, Value};
use chrono::{DateTime, Utc};
use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::row::{Field, Row};
use std::marker::PhantomData;
use ub_meta::DataType;

type Cell<'a, D> = <<D as Decode>::Backend as Backend>::RawValue<'a>;

/// Reads the cells of one result that are not null.
pub(crate) trait Decode {
    type Backend: Backend;

    /// Gives one of the database's errors its kind.
    fn failure(error: diesel::result::Error) -> Error;

    /// Reads any cell, as the `wanted` type if that is known.
    fn decode(
        &mut self,
        column: usize,
        cell: Cell<'_, Self>,
        wanted: Option<DataType>,
    ) -> Result<Value, Problem>;

    // Each of these short ways gives nothing unless the cell is stored as exactly that type.
    fn int(&mut self, column: usize, cell: Cell<'_, Self>) -> Option<i64>;
    fn text(&mut self, column: usize, cell: Cell<'_, Self>) -> Option<String>;
    fn instant(&mut self, column: usize, cell: Cell<'_, Self>) -> Option<DateTime<Utc>>;

    /// The text of a cell that holds JSON, if it is stored as one.
    fn json(&mut self, column: usize, cell: Cell<'_, Self>) -> Option<String> {
        self.text(column, cell)
    }
}

struct RowCells<'a, 'r, R, D> {
    row: R,
    reading: Reading<'a>,
    decoder: &'a mut D,
    cursor: PhantomData<&'r ()>,
}

impl<'r, R: Row<'r, D::Backend>, D: Decode> RowCells<'_, 'r, R, D> {
    #[inline(always)]
    fn expect<T>(
        &mut self,
        column: usize,
        fits: fn(DataType) -> bool,
        read: impl FnOnce(&mut D, usize, Cell<'_, D>) -> Option<T>,
    ) -> Expected<T> {
        if !matches!(self.reading.types.get(column), Some(&Some(wanted)) if fits(wanted)) {
            return Expected::Other;
        }
        let Some(field) = self.row.get(column) else { return Expected::Other };
        let Some(cell) = field.value() else { return Expected::Null };
        read(self.decoder, column, cell).map_or(Expected::Other, Expected::Is)
    }
}

impl<'r, R: Row<'r, D::Backend>, D: Decode> Cells for RowCells<'_, 'r, R, D> {
    fn count(&self) -> usize {
        self.row.field_count()
    }

    fn name(&self, column: usize) -> Option<String> {
        self.row.get(column)?.field_name().map(str::to_owned)
    }

    fn take(&mut self, column: usize) -> Result<Value, Problem> {
        self.take_as(column, self.reading.types.get(column).copied().flatten())
    }

    #[inline(always)]
    fn take_as(&mut self, column: usize, wanted: Option<DataType>) -> Result<Value, Problem> {
        let Some(field) = self.row.get(column) else { return Err(NO_COLUMN.into()) };
        if wanted == Some(DataType::Json)
            && self.reading.has_exact_json
            && let Some(text) = field.value().and_then(|cell| self.decoder.json(column, cell))
        {
            return json_numbers::check(&text).and_then(|()| from_cell(Value::Text(text), wanted));
        }
        let Some(cell) = field.value() else { return Ok(Value::Null) };
        self.decoder.decode(column, cell, wanted)
    }

    fn int(&mut self, column: usize) -> Expected<i64> {
        self.expect(column, DataType::is_integer, D::int)
    }

    fn text(&mut self, column: usize) -> Expected<String> {
        self.expect(column, DataType::is_text, D::text)
    }

    fn instant(&mut self, column: usize) -> Expected<DateTime<Utc>> {
        self.expect(column, |wanted| wanted == DataType::DateTime, D::instant)
    }
}

/// Hands each row to `sink`, and gives the number of rows.
pub(crate) fn read_rows<'r, R: Row<'r, D::Backend>, D: Decode>(
    cursor: QueryResult<impl Iterator<Item = QueryResult<R>>>,
    reading: Reading<'_>,
    decoder: &mut D,
    sink: &mut Sink<'_>,
) -> Result<usize> {
    let (mut count, cursor) = (0, cursor.map_err(D::failure)?);
    let known = cursor.size_hint().0;
    for row in cursor {
        let row = row.map_err(D::failure)?;
        let mut cells = RowCells { row, reading, decoder, cursor: PhantomData };
        let mut reader = Reader::new(&mut cells);
        count += 1;
        reader.rows_left = known.saturating_sub(count);
        sink(&mut reader)?;
    }
    Ok(count)
}
