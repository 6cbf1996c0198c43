//! The named tables of a store, and the untyped calls that fill them.

use super::DataStore;
use crate::query::Trust;
use crate::{DataSet, Error, KeyMap, Result};
use serde_json::Value as Json;
use std::ops::{Deref, DerefMut};

#[derive(Default)]
pub(super) struct Tables {
    current_name: String,
    /// None until it is loaded.
    current: Option<DataSet>,
    others: Vec<(String, DataSet)>,
    /// The rows that the last write changed, until a table is loaded.
    affected: Option<usize>,
}

impl<E> Deref for DataStore<'_, E> {
    type Target = DataSet;

    fn deref(&self) -> &DataSet {
        static NONE: DataSet = DataSet::EMPTY;
        self.tables.current.as_ref().unwrap_or(&NONE)
    }
}

impl<E> DerefMut for DataStore<'_, E> {
    fn deref_mut(&mut self) -> &mut DataSet {
        self.tables.current.get_or_insert_default()
    }
}

impl<E> DataStore<'_, E> {
    pub(super) fn load(&mut self, rows: DataSet) {
        (self.tables.current, self.tables.affected) = (Some(rows), None);
    }

    pub(super) fn note_affected(&mut self, rows: usize) {
        self.tables.affected = Some(rows);
    }

    /// The name of the table that the cursor and the output work on; empty at first.
    pub fn current_data_name(&self) -> &str {
        &self.tables.current_name
    }

    /// Switches to the table of that name. Each table keeps its own cursor.
    pub fn set_current_data_name(&mut self, name: impl AsRef<str>) {
        let tables = &mut self.tables;
        let previous_name = std::mem::replace(&mut tables.current_name, name.as_ref().to_owned());
        if let Some(rows) = tables.current.take() {
            tables.others.push((previous_name, rows));
        }
        if let Some(at) = tables.others.iter().position(|(known, _)| known == name.as_ref()) {
            let (_, rows) = tables.others.swap_remove(at);
            tables.current = Some(rows);
        }
        tables.affected = None;
    }

    /// Whether the current table has been loaded, if only with no rows.
    pub fn initialized(&self) -> bool {
        self.tables.current.as_ref().is_some_and(|rows| *rows != DataSet::EMPTY)
    }

    /// The rows in the current table, or after a write that gave none back, the rows it changed.
    pub fn row_count(&self) -> usize {
        self.tables.affected.unwrap_or_else(|| (**self).row_count())
    }

    /// Fills the current table; see [`DataSet::from_json`].
    ///
    /// # Errors
    /// If `source` is not a table, or does not fit the map.
    pub fn initialize(&mut self, source: &Json, key_map: &[KeyMap]) -> Result<&mut Self> {
        self.load(DataSet::from_json(source, key_map)?);
        Ok(self)
    }

    /// Runs any method with a UBQL request that needs no `entity` or `method`. Its rows become the
    /// current table. The request is trusted as your own code is.
    ///
    /// # Errors
    /// If the request is not valid, and the method's own.
    pub fn run(&mut self, method: &str, params: Json) -> Result<()> {
        self.run_with_result(method, params).map(drop)
    }

    /// As [`DataStore::run`], and gives the parameters as the method left them.
    ///
    /// # Errors
    /// As for [`DataStore::run`].
    pub fn run_with_result(&mut self, method: &str, params: Json) -> Result<Json> {
        let mut request = self.params.as_deref().cloned().unwrap_or_default();
        self.flags.write(&mut request);
        match params {
            Json::Object(params) => request.extend(params),
            Json::Null => {}
            _ => return Err(Error::invalid("the parameters must be a JSON object")),
        }
        let (response, rows) =
            crate::call::ubql::run(self.tx, self.info()?, method, request, Trust::Server)?;
        match rows {
            Some(rows) => self.load(rows),
            None if ["insert", "update", "delete"].contains(&method) => self.note_affected(1),
            None => {}
        }
        Ok(response.into())
    }
}
