//! Runs SQL on diesel's connections.
//!
//! Diesel gets one statement type of ours, and caches what it prepares. It checks no result types
//! for such a statement, so every cell is read by the type that the database reports.

mod address;
mod bind;
mod cell;
mod failure;
mod pool;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "postgres")]
mod postgres_cells;
mod rows;
mod sql;
mod sqlite;
mod sqlite_functions;
mod template;

pub(crate) use address::Address;
pub(crate) use bind::Bind;
pub use cell::Reader;
pub(crate) use cell::Sink;
pub(crate) use failure::read_only;
pub(crate) use pool::{Lease, Pool};
pub(crate) use sql::Sql;
pub(crate) use template::{Statement, Template};

use crate::limits::{BINDS, CACHED_STATEMENTS};
use crate::{Error, Result};
use diesel::connection::{CacheSize, Connection as _, InstrumentationEvent, SimpleConnection};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use ub_meta::{DataType, Dialect};

enum Backend {
    Sqlite(diesel::SqliteConnection),
    #[cfg(feature = "postgres")]
    Postgres(diesel::PgConnection),
}

impl Backend {
    fn query(
        &mut self,
        statement: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        match self {
            Backend::Sqlite(connection) => sqlite::query(connection, statement, reading, sink),
            #[cfg(feature = "postgres")]
            Backend::Postgres(connection) => postgres::query(connection, statement, reading, sink),
        }
    }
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
                connection
                    .execute_returning_count(&Statement::from(&statement).announce())
                    .map(drop)
                    .map_err(failure::translate)
            }
            #[cfg(feature = "postgres")]
            Backend::Postgres(_) => self.script(sql),
        }
    }

    /// Runs a statement, and gives the number of rows that it changed.
    pub(crate) fn execute(&mut self, sql: &Sql) -> Result<usize> {
        let statement = Statement::from(sql);
        self.traced(statement, |backend| {
on_either!(backend, connection => connection.execute_returning_count(&statement.announce()))
                .map_err(failure::translate)
        })
    }

    /// Runs an `INSERT` of that many rows. It goes as a query, as only there diesel asks for a key.
    pub(crate) fn insert(&mut self, statement: Statement<'_>, rows: usize) -> Result<()> {
        let run =
            |backend: &mut Backend| backend.query(statement, Reading::default(), &mut |_| Ok(()));
        self.traced(statement, |backend| run(backend).map(|_| rows)).map(drop)
    }

    /// Runs a query, hands each row to `sink`, and gives their number.
    pub(crate) fn query(
        &mut self,
        statement: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        self.traced(statement, |backend| backend.query(statement, reading, sink))
    }

    fn traced(
        &mut self,
        sql: Statement<'_>,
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
        self.query(sql.into(), Reading::default(), &mut |row| {
            rows.push(row.rest().collect());
            row.finish()
        })?;
        Ok(rows)
    }
}
