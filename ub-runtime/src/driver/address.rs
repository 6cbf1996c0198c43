use crate::{Error, Result};
use std::time::Duration;
use ub_meta::Dialect;

/// How to open connections to one database.
#[derive(Clone)]
pub(crate) struct Address {
    pub url: String,
    pub dialect: Dialect,
    pub wait: Duration,
    pub cache_statements: bool,
    /// Whether SQLite's journal mode is left as it is, and not made WAL.
    pub keeps_journal: bool,
    pub on_connect: Vec<String>,
}

impl Address {
    pub(crate) fn new(url: &str, wait: Duration) -> Result<Self> {
        let (dialect, url) = match url.split_once("://") {
            Some(("postgres" | "postgresql", _)) if cfg!(feature = "postgres") => {
                (Dialect::Postgres, url)
            }
            Some(("postgres" | "postgresql", _)) => {
                return Err(Error::invalid("PostgreSQL needs the cargo feature `postgres`"));
            }
            Some(("sqlite", path)) => (Dialect::Sqlite, path),
            Some((scheme, _)) if scheme != "file" => {
                return Err(Error::unknown("kind of database", scheme, ["postgres", "sqlite"]));
            }
            _ => (Dialect::Sqlite, url.strip_prefix("sqlite:").unwrap_or(url)),
        };
        if url.is_empty() {
            return Err(Error::invalid(
                "the database URL is empty; give a file, `:memory:` or `postgres://…`",
            ));
        }
        Ok(Self {
            url: url.to_owned(),
            dialect,
            wait,
            cache_statements: true,
            keeps_journal: false,
            on_connect: Vec::new(),
        })
    }

    /// Such a database lives in its one connection.
    pub(crate) fn is_in_memory(&self) -> bool {
        let is_uri = self.url.starts_with("file:");
        self.url == ":memory:"
            || (is_uri && (self.url.contains(":memory:") || self.url.contains("mode=memory")))
    }
}
