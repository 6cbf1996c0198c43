//! The version of what is stored.

use crate::driver::{Connection, Sql};
use crate::{Error, Result};

/// The version of everything that is stored in `ubrs_` tables.
pub(crate) const FORMAT: i64 = 2;

/// Refuses a database whose `ubrs_` tables a later version wrote. Tells whether it has any.
pub(crate) fn check_format(connection: &mut Connection) -> Result<bool> {
    let dialect = connection.dialect;
    let exists = dialect.find_table("ubrs_format");
    let mut ask = |sql: &str| connection.rows(&Sql::from_text(dialect, sql));
    let versions =
        if ask(&exists)?.is_empty() { Vec::new() } else { ask("SELECT version FROM ubrs_format")? };
    match versions
        .iter()
        .map(|row| &row[0])
        .find(|version| version.as_i64().is_none_or(|version| version > FORMAT))
    {
        Some(newer) => Err(Error::database(format!(
            "the database has format version {newer}, but this version of ub reads up to {FORMAT}; use a newer one"
        ))),
        None => Ok(!versions.is_empty()),
    }
}
