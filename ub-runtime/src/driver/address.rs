use super::Dialect;
use std::time::Duration;

/// How to open connections to one database.
#[derive(Clone)]
pub(crate) struct Address {
    pub url: String,
    pub dialect: &'static dyn Dialect,
    /// How long to wait for a connection or a lock.
    pub wait: Duration,
    pub cache_statements: bool,
    /// Whether opening it must not change how a database file keeps its journal.
    pub keeps_journal: bool,
    /// The statements to run on each new connection.
    pub on_connect: Vec<String>,
}

impl Address {
    /// Whether the database lives in its one connection.
    pub(crate) fn is_in_memory(&self) -> bool {
        self.dialect.is_in_memory(&self.url)
    }
}
