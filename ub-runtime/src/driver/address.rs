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
    /// Whether texts sort as the database's locale says.
    pub keeps_text_order: bool,
    /// It is set if the server may hang, and has a clone for each thread that talks to it.
    pub watchers: Option<std::sync::Arc<()>>,
    /// The statements to run on each new connection.
    pub on_connect: Vec<String>,
}

impl Address {
    /// The same, for a server that callers must be able to give up on.
    pub(crate) fn watched(self) -> Self {
        Self { watchers: self.dialect.has_round_trips().then(Default::default), ..self }
    }

    /// Whether the database lives in its one connection.
    pub(crate) fn is_in_memory(&self) -> bool {
        self.dialect.is_in_memory(&self.url)
    }
}
