//! A migration has the write lock, like any writer, and so needs no other.

use super::Sqlite;
use crate::Result;
use crate::driver::dialect::{Ask, Migrations};

impl Migrations for Sqlite {
    /// Foreign keys would take the rebuilding of a table for the loss of its rows, and they can be
    /// turned off only outside a transaction.
    fn around_migration(&self) -> Option<[&'static str; 2]> {
        Some([
            "PRAGMA foreign_keys = OFF",
            "PRAGMA legacy_alter_table = OFF; PRAGMA foreign_keys = ON",
        ])
    }

    fn dangling_rows(&self, ask: &mut Ask<'_>) -> Result<Vec<(String, i64)>> {
        let rows = ask("SELECT \"table\", count(*) FROM pragma_foreign_key_check GROUP BY 1")?;
        Ok(rows.iter().map(|row| (row[0].to_string(), row[1].as_i64().unwrap_or(0))).collect())
    }
}
