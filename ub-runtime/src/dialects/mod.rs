//! The kinds of database. Each has a folder, and its name stands nowhere else but in this list.

mod postgres;
mod sqlite;

use crate::driver::{Address, Dialect};
use crate::{Error, Result};
use std::time::Duration;

/// Every build can spell each dialect, since a checkpoint shows the SQL of all. Only connecting
/// needs a database's cargo feature.
pub(crate) const ALL: &[&dyn Dialect] = &[&sqlite::Sqlite, &postgres::Postgres];

/// UnityBase's installation number, which decides the range of its IDs.
const INSTALLATION: i64 = 3;

/// Reads a database's URL. One without a scheme is a file.
pub(crate) fn address(url: &str, wait: Duration) -> Result<Address> {
    let (dialect, url): (&dyn Dialect, _) = match url.split_once("://") {
        Some(("postgres" | "postgresql", _)) if cfg!(feature = "postgres") => {
            (&postgres::Postgres, url)
        }
        Some(("postgres" | "postgresql", _)) => return Err(postgres::not_built()),
        Some(("sqlite", path)) => (&sqlite::Sqlite, path),
        Some((scheme, _)) if scheme != "file" => {
            return Err(Error::unknown("kind of database", scheme, ["postgres", "sqlite"]));
        }
        _ => (&sqlite::Sqlite, url.strip_prefix("sqlite:").unwrap_or(url)),
    };
    if url.is_empty() {
        return Err(Error::invalid(
            "the database URL is empty; give a file, `:memory:` or `postgres://…`",
        ));
    }
    Ok(Address {
        url: url.to_owned(),
        dialect,
        wait,
        cache_statements: true,
        keeps_journal: false,
        watchers: None,
        keeps_text_order: false,
        on_connect: Vec::new(),
    })
}
