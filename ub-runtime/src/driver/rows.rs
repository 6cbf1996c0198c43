//! Hands the rows of diesel's cursor to a sink.

use super::cell::{Cells, NO_COLUMN};
use super::{Reader, Sink, failure};
use crate::value::coerce::Problem;
use crate::{Result, Value};
use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::row::{Field, Row};
use std::marker::PhantomData;
use ub_meta::DataType;

/// Reads the cells of one result that are not null.
pub(super) trait Decode {
    type Backend: Backend;

    fn decode(
        &mut self,
        column: usize,
        cell: <Self::Backend as Backend>::RawValue<'_>,
        wanted: Option<DataType>,
    ) -> Result<Value, Problem>;
}

struct RowCells<'a, 'r, R, D> {
    row: R,
    types: &'a [Option<DataType>],
    decoder: &'a mut D,
    cursor: PhantomData<&'r ()>,
}

impl<'r, R: Row<'r, D::Backend>, D: Decode> Cells for RowCells<'_, 'r, R, D> {
    fn count(&self) -> usize {
        self.row.field_count()
    }

    fn name(&self, column: usize) -> Option<String> {
        self.row.get(column)?.field_name().map(str::to_owned)
    }

    fn take(&mut self, column: usize) -> Result<Value, Problem> {
        let Some(field) = self.row.get(column) else { return Err(NO_COLUMN.into()) };
        let Some(cell) = field.value() else { return Ok(Value::Null) };
        self.decoder.decode(column, cell, self.types.get(column).copied().flatten())
    }
}

/// Gives the number of rows.
pub(super) fn pour<'r, R: Row<'r, D::Backend>, D: Decode>(
    cursor: QueryResult<impl Iterator<Item = QueryResult<R>>>,
    types: &[Option<DataType>],
    decoder: &mut D,
    sink: &mut Sink<'_>,
) -> Result<usize> {
    let mut count = 0;
    for row in cursor.map_err(failure::translate)? {
        let row = row.map_err(failure::translate)?;
        sink(&mut Reader::new(&mut RowCells { row, types, decoder, cursor: PhantomData }))?;
        count += 1;
    }
    Ok(count)
}
