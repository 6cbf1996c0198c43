//! An untyped table in memory.

mod initialize;
mod text;
mod xml;

pub use initialize::KeyMap;
pub(crate) use text::RowsText;

use crate::{Error, Result, Value};
use serde_json::{Map, Value as Json, json};

/// Rows with named columns and a cursor, which starts on the first row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DataSet {
    fields: Vec<String>,
    /// Row after row.
    cells: Vec<Value>,
    total: Option<u64>,
    position: usize,
}

/// A column of a [`DataSet`]: its position from 0, or its name.
pub trait Column: crate::sealed::Sealed {
    #[doc(hidden)]
    fn position(self, rows: &DataSet) -> Result<usize>;
}

impl Column for usize {
    fn position(self, rows: &DataSet) -> Result<usize> {
        let count = rows.fields.len();
        if self < count {
            Ok(self)
        } else {
            Err(Error::invalid(format!("there is no column {self}; the table has {count}")))
        }
    }
}

impl Column for &str {
    fn position(self, rows: &DataSet) -> Result<usize> {
        rows.column(self)
    }
}

/// The tables that UnityBase gives names to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataName {
    /// The row before an update.
    BeforeUpdate,
    /// The row after an update.
    AfterUpdate,
    /// The row after an insert.
    AfterInsert,
    /// The row before a delete.
    BeforeDelete,
}

impl DataName {
    /// UnityBase's name for it.
    pub fn as_str(self) -> &'static str {
        match self {
            DataName::BeforeUpdate => "selectBeforeUpdate",
            DataName::AfterUpdate => "selectAfterUpdate",
            DataName::AfterInsert => "selectAfterInsert",
            DataName::BeforeDelete => "selectBeforeDelete",
        }
    }
}

impl AsRef<str> for DataName {
    fn as_ref(&self) -> &str {
        self.as_str()
    }
}

impl DataSet {
    pub(crate) const EMPTY: DataSet =
        DataSet { fields: Vec::new(), cells: Vec::new(), total: None, position: 0 };

    /// A table with these columns and no rows.
    pub fn new(fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::from_cells(fields.into_iter().map(Into::into).collect(), Vec::new())
    }

    pub(crate) fn from_cells(fields: Vec<String>, cells: Vec<Value>) -> Self {
        Self { fields, cells, ..Self::EMPTY }
    }

    pub(crate) fn with_total(self, total: Option<u64>) -> Self {
        Self { total, ..self }
    }

    pub(crate) fn column(&self, name: &str) -> Result<usize> {
        self.field_index_by_name(name)
            .ok_or_else(|| Error::unknown("field", name, self.fields.iter().map(String::as_str)))
    }

    fn width(&self) -> usize {
        self.fields.len().max(1)
    }

    /// Adds a row.
    ///
    /// # Errors
    /// If it has not one value for each column.
    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) -> Result<()> {
        let row: Vec<Value> = row.into_iter().collect();
        if row.len() != self.fields.len() {
            return Err(Error::invalid(format!(
                "a row has {} values for {} columns",
                row.len(),
                self.fields.len()
            )));
        }
        self.cells.extend(row);
        Ok(())
    }

    /// The names of the columns.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// The position of the column with that name.
    pub fn field_index_by_name(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field == name)
    }

    /// Renames a column in all later output.
    ///
    /// # Errors
    /// If there is no such column.
    pub fn set_column_name(&mut self, column: impl Column, name: impl Into<String>) -> Result<()> {
        let at = column.position(self)?;
        self.fields[at] = name.into();
        Ok(())
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.cells.len() / self.width()
    }

    /// The number of rows before paging, if the query asked for it.
    pub fn total_row_count(&self) -> Option<u64> {
        self.total
    }

    /// The rows.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[Value]> + ExactSizeIterator {
        self.cells.chunks_exact(self.width())
    }

    /// The rows, to change.
    pub fn rows_mut(
        &mut self,
    ) -> impl DoubleEndedIterator<Item = &mut [Value]> + ExactSizeIterator {
        let width = self.width();
        self.cells.chunks_exact_mut(width)
    }

    /// Moves the cursor to the first row.
    pub fn first(&mut self) {
        self.position = 0;
    }

    /// Moves the cursor to the last row.
    pub fn last(&mut self) {
        self.position = self.row_count().saturating_sub(1);
    }

    /// Moves the cursor one row on, or past the last.
    pub fn next(&mut self) {
        self.set_row_pos(self.position + 1);
    }

    /// Moves the cursor one row back, unless it is on the first.
    pub fn prev(&mut self) {
        self.position = self.position.saturating_sub(1);
    }

    /// The cursor's row, from 0.
    pub fn row_pos(&self) -> usize {
        self.position
    }

    /// Moves the cursor to that row, or past the last.
    pub fn set_row_pos(&mut self, row: usize) {
        self.position = row.min(self.row_count());
    }

    /// Whether the cursor is past the last row, as it is in an empty table.
    pub fn eof(&self) -> bool {
        self.position >= self.row_count()
    }

    /// Whether the cursor is at the start.
    pub fn bof(&self) -> bool {
        self.position == 0
    }

    /// A value of the cursor's row.
    ///
    /// # Errors
    /// If there is no such column, or the cursor is past the last row.
    pub fn get(&self, column: impl Column) -> Result<&Value> {
        let cell = self.cells.get(self.position * self.width() + column.position(self)?);
        cell.ok_or_else(|| Error::invalid("the cursor is past the last row"))
    }

    /// The table as UBQL's `resultData`: `{fields, rowCount, data}`.
    pub fn to_array(&self) -> Json {
        let data: Json =
            self.rows().map(|row| row.iter().map(Value::to_json).collect::<Json>()).collect();
        let mut array = json!({"fields": self.fields, "rowCount": self.row_count()});
        array["data"] = data;
        array
    }

    /// Each row as an object, by the names of the columns.
    pub fn to_objects(&self) -> Vec<Map<String, Json>> {
        self.rows()
            .map(|row| self.fields.iter().cloned().zip(row.iter().map(Value::to_json)).collect())
            .collect()
    }
}
