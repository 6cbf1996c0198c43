//! Runs SQL on diesel's connections.
//!
//! Diesel gets one statement type of ours, [`Sql`], which it caches by its text. It checks no
//! result types for such a statement, so every cell is read by the type that the database reports.

mod cell;
mod failure;
mod pool;
#[cfg(feature = "postgres")]
mod postgres;
mod sql;
mod sqlite;

pub use cell::Reader;
pub(crate) use cell::Sink;
pub(crate) use failure::read_only;
pub(crate) use pool::{Lease, Pool};
pub(crate) use sql::{Bind, Sql};
pub(crate) use sqlite::fold;

use crate::limits::{BINDS, CACHED_STATEMENTS};
use crate::{Error, Result};
use diesel::connection::{CacheSize, Connection as _, InstrumentationEvent, SimpleConnection};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use ub_meta::{DataType, Dialect};

/// How to open connections to one database.
#[derive(Clone)]
pub(crate) struct Address {
    url: String,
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

enum Backend {
    Sqlite(diesel::SqliteConnection),
    #[cfg(feature = "postgres")]
    Postgres(diesel::PgConnection),
}

/// Runs the same code on whichever connection it is.
macro_rules! on_either {
    ($backend:expr, $connection:ident => $body:expr) => {
        match $backend {
            Backend::Sqlite($connection) => $body,
            #[cfg(feature = "postgres")]
            Backend::Postgres($connection) => $body,
        }
    };
}

pub(crate) struct Connection {
    backend: Backend,
    pub dialect: Dialect,
    /// How many statements diesel has cached; it sets no bound itself.
    cached: Arc<AtomicUsize>,
    caches: bool,
    /// SQLite only: PostgreSQL has a setting for it.
    pub statement_timeout: Option<Duration>,
}

/// How to read the rows of a query.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading<'a> {
    /// The type of each column, as far as it is known.
    pub types: &'a [Option<DataType>],
    /// Whether PostgreSQL's rows are fetched one by one instead of all at once.
    #[cfg_attr(not(feature = "postgres"), expect(dead_code))]
    pub streamed: bool,
}

impl Connection {
    pub(crate) fn open(address: &Address) -> Result<Self> {
        let mut backend = match address.dialect {
            #[cfg(feature = "postgres")]
            Dialect::Postgres => Backend::Postgres(postgres::open(address)?),
            _ => Backend::Sqlite(sqlite::open(address)?),
        };
        let cached = Arc::new(AtomicUsize::new(0));
        let counter = cached.clone();
        on_either!(&mut backend, connection => {
            if !address.cache_statements {
                connection.set_prepared_statement_cache_size(CacheSize::Disabled);
            }
            connection.set_instrumentation(move |event: InstrumentationEvent<'_>| {
                if matches!(event, InstrumentationEvent::CacheQuery { .. }) {
                    counter.fetch_add(1, Relaxed);
                }
            });
        });
        let caches = address.cache_statements;
        let mut connection =
            Self { backend, dialect: address.dialect, cached, caches, statement_timeout: None };
        address.on_connect.iter().try_for_each(|sql| connection.script(sql))?;
        Ok(connection)
    }

    /// Runs statements that have no values and give no rows, in one round trip.
    pub(crate) fn script(&mut self, sql: &str) -> Result<()> {
        tracing::trace!(target: "ub::sql", sql);
        on_either!(&mut self.backend, connection => connection.batch_execute(sql))
            .map_err(failure::translate)
    }

    /// Runs one statement that begins or ends a transaction or savepoint, the fastest way.
    pub(crate) fn control(&mut self, sql: &str) -> Result<()> {
        match &mut self.backend {
            Backend::Sqlite(connection) => {
                tracing::trace!(target: "ub::sql", sql);
                connection.remove_progress_handler();
                let statement = Sql::from_text(Dialect::Sqlite, sql);
                connection.execute_returning_count(&statement).map(drop).map_err(failure::translate)
            }
            #[cfg(feature = "postgres")]
            Backend::Postgres(_) => self.script(sql),
        }
    }

    /// Runs a statement, and gives the number of rows that it changed.
    pub(crate) fn execute(&mut self, sql: &Sql) -> Result<usize> {
        self.traced(sql, |backend| {
            on_either!(backend, connection => connection.execute_returning_count(sql))
                .map_err(failure::translate)
        })
    }

    /// Runs a query, hands each row to `sink`, and gives their number.
    pub(crate) fn query(
        &mut self,
        sql: &Sql,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        self.traced(sql, |backend| match backend {
            Backend::Sqlite(connection) => sqlite::query(connection, sql, reading, sink),
            #[cfg(feature = "postgres")]
            Backend::Postgres(connection) => postgres::query(connection, sql, reading, sink),
        })
    }

    fn traced(
        &mut self,
        sql: &Sql,
        run: impl FnOnce(&mut Backend) -> Result<usize>,
    ) -> Result<usize> {
        if sql.bind_count() > BINDS {
            return Err(Error::limit(format!(
                "a statement can have at most {BINDS} values; a list counts as one"
            )));
        }
        if self.cached.load(Relaxed) >= CACHED_STATEMENTS {
            self.forget_statements()?;
        }
        if let (Some(timeout), Backend::Sqlite(connection)) =
            (self.statement_timeout, &mut self.backend)
        {
            sqlite::interrupt_after(connection, timeout);
        }
        let start = tracing::enabled!(target: "ub::sql", tracing::Level::DEBUG).then(Instant::now);
        let result = run(&mut self.backend);
        if let Some(start) = start {
            let elapsed_us = start.elapsed().as_micros() as u64;
            tracing::debug!(target: "ub::sql", sql = %sql, rows = result.as_ref().ok(), elapsed_us);
        }
        result
    }

    pub(crate) fn forget_statements(&mut self) -> Result<()> {
        self.cached.store(0, Relaxed);
        if !self.caches {
            return Ok(());
        }
        on_either!(&mut self.backend, connection => {
            connection.set_prepared_statement_cache_size(CacheSize::Disabled);
            connection.set_prepared_statement_cache_size(CacheSize::Unbounded);
        });
        if self.dialect == Dialect::Postgres { self.script("DEALLOCATE ALL") } else { Ok(()) }
    }

    /// Every row of a query, by the database's own types.
    pub(crate) fn rows(&mut self, sql: &Sql) -> Result<Vec<Vec<crate::Value>>> {
        let mut rows = Vec::new();
        self.query(sql, Reading::default(), &mut |row| {
            rows.push(row.rest().collect());
            row.finish()
        })?;
        Ok(rows)
    }
}
