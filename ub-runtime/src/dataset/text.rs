//! Rows as the text of their JSON. That takes a small part of the memory that values would.

use super::DataSet;
use crate::Value;
use serde_json::Value as Json;
use std::io::Write;

#[derive(Default)]
pub(crate) struct RowsText {
    /// The rows with commas between them, and without brackets around all.
    text: Vec<u8>,
    count: usize,
    is_in_row: bool,
}

impl RowsText {
    pub(crate) fn of(rows: &DataSet) -> Self {
        let mut text = Self::default();
        for row in rows.rows() {
            row.iter().for_each(|cell| _ = text.push(cell));
            text.end_row();
        }
        text
    }

    /// Adds a cell to the current row, and gives the bytes that it took.
    pub(crate) fn push(&mut self, cell: &Value) -> usize {
        let before = self.text.len();
        self.begin_cell();
        // Neither JSON nor a vector can fail to be written.
        let _ = match cell {
            Value::Text(text) => serde_json::to_writer(&mut self.text, text),
            Value::Json(json) if !json.is_string() => serde_json::to_writer(&mut self.text, json),
            other => serde_json::to_writer(&mut self.text, &other.to_json()),
        };
        self.text.len() - before
    }

    fn begin_cell(&mut self) {
        let signs = match (std::mem::replace(&mut self.is_in_row, true), self.count) {
            (true, _) => ",",
            (false, 0) => "[",
            (false, _) => ",[",
        };
        self.text.extend(signs.bytes());
    }

    pub(crate) fn end_row(&mut self) {
        if !self.is_in_row {
            self.begin_cell();
        }
        self.text.push(b']');
        (self.count, self.is_in_row) = (self.count + 1, false);
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// Writes the object that [`DataSet::to_array`] gives.
    pub(crate) fn write(&self, fields: &[String], out: &mut Vec<u8>) {
        let (fields, count) = (Json::from(fields), self.count);
        let _ = write!(out, r#"{{"fields":{fields},"rowCount":{count},"data":["#);
        out.extend_from_slice(&self.text);
        out.extend(b"]}");
    }
}
