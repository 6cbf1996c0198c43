//! Inserts into a table that skips a conflicting row without an error.
//!
//! Other inserts are not counted, as that is slower, and a trigger may rightly put a row elsewhere.

use super::{Transaction, explain};
use crate::driver::Sql;
use crate::sql::Rows;
use crate::{Error, ErrorKind, Result};

impl Transaction {
    #[inline]
    pub(super) fn may_ignore(&self, row: &Rows) -> Result<bool> {
        let entity = &self.schema()[row.entity];
        let known = self.databases.templates.may_ignore_rows(entity);
        if let Some(&known) = known.get() {
            return Ok(known);
        }
        let found = match row.dialect.find_ignoring_table(entity.write_table.on(row.dialect)) {
            Some(query) => {
                !self.rows(entity.connection, &Sql::from_text(row.dialect, query))?.is_empty()
            }
            None => false,
        };
        Ok(*known.get_or_init(|| found))
    }

    /// Inserts one row now, and fails if the table skips it.
    pub(super) fn insert_counted(&self, row: &Rows) -> Result<()> {
        let entity = &self.schema()[row.entity];
        let error = match self.execute(entity.connection, &row.insert_values(entity, 1)) {
            Ok(0) => Error::new(
                ErrorKind::Unique,
                "the row conflicts with a constraint, and the table ignores such rows",
            ),
            Ok(_) => return Ok(()),
            Err(error) => error,
        };
        Err(explain::failed_write(self, row, error))
    }
}
