//! One open connection. It logs each statement, and bounds the prepared ones.

use super::failure::out_of_time;
use super::watched::Watched;
use super::{Address, Dialect, Sink, Sql, Statement};
use crate::limits::{BINDS, CACHED_BYTES, CACHED_STATEMENTS};
use crate::{Error, Result, Value};
use diesel::connection::{CacheSize, InstrumentationEvent};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use ub_meta::DataType;

/// Diesel's connection to one kind of database.
pub(crate) trait Backend: Send {
    /// Runs statements that have no values and give no rows.
    fn script(&mut self, sql: &str) -> Result<()>;

    /// Runs a statement that begins or ends a transaction or a savepoint, in the fastest way.
    fn control(&mut self, sql: &str) -> Result<()> {
        self.script(sql)
    }

    /// Runs a statement, and gives the number of rows that it changed.
    fn execute(&mut self, statement: Statement<'_>) -> Result<usize>;

    /// Runs a query, hands each row to `sink`, and gives their number.
    fn query(
        &mut self,
        statement: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize>;

    /// Limits the time of the next statement, unless `Transactions::begin` has set a limit for all.
    fn limit_time(&mut self, _limit: Duration) {}

    /// Makes the next statement stop once the flag is set, unless only another connection can stop it.
    fn stop_when(&mut self, _flag: &Arc<AtomicBool>) {}

    /// Drops every prepared statement.
    fn forget_statements(&mut self) -> Result<()>;
}

/// Counts the statements that diesel has prepared on a connection. Diesel sets no bound itself.
#[derive(Clone)]
pub(crate) struct StatementCache {
    count: Arc<AtomicUsize>,
    is_on: bool,
}

impl StatementCache {
    pub(super) fn new(is_on: bool) -> Self {
        Self { count: Arc::default(), is_on }
    }

    pub(crate) fn watch(&self, connection: &mut impl diesel::Connection) {
        if !self.is_on {
            connection.set_prepared_statement_cache_size(CacheSize::Disabled);
        }
        let count = self.count.clone();
        connection.set_instrumentation(move |event: InstrumentationEvent<'_>| {
            if matches!(event, InstrumentationEvent::CacheQuery { .. }) {
                count.fetch_add(1, Relaxed);
            }
        });
    }

    /// Empties diesel's cache, which can only be done by turning it off and on.
    pub(crate) fn clear(connection: &mut impl diesel::Connection) {
        connection.set_prepared_statement_cache_size(CacheSize::Disabled);
        connection.set_prepared_statement_cache_size(CacheSize::Unbounded);
    }
}

/// How to read the rows of a query.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading<'a> {
    /// The type of each column, as far as it is known.
    pub types: &'a [Option<DataType>],
    /// Whether a server's rows are fetched one by one, and not all at once.
    pub streamed: bool,
    /// Whether JSON with a number that parsing would round is refused.
    pub has_exact_json: bool,
}

/// How long the statements of the current transaction may run.
#[derive(Clone, Copy, Default)]
pub(crate) struct TimeLimits {
    /// The limit for each, as the database was last told it.
    pub statement: Option<Duration>,
    /// When the last must have ended.
    pub deadline: Option<Instant>,
}

pub(crate) struct Connection {
    backend: Box<dyn Backend>,
    cache: StatementCache,
    pub dialect: &'static dyn Dialect,
    pub time: TimeLimits,
    /// It is set once nobody waits for the current transaction any more.
    pub abandoned: Option<Arc<AtomicBool>>,
    /// The bytes of SQL in its prepared statements.
    cached_bytes: usize,
}

impl Connection {
    pub(crate) fn open(address: &Address) -> Result<Self> {
        let cache = StatementCache::new(address.cache_statements);
        let backend = match address.watchers {
            Some(_) => Box::new(Watched::open(address, &cache)?),
            None => address.dialect.connect(address, &cache)?,
        };
        let mut connection = Self {
            backend,
            cache,
            dialect: address.dialect,
            time: TimeLimits::default(),
            abandoned: None,
            cached_bytes: 0,
        };
        address.on_connect.iter().try_for_each(|sql| connection.script(sql))?;
        Ok(connection)
    }

    /// Runs statements that have no values and give no rows, in one round trip.
    pub(crate) fn script(&mut self, sql: &str) -> Result<()> {
        tracing::trace!(target: "ub::sql", sql);
        self.backend.script(sql)
    }

    /// Runs a statement that begins or ends a transaction or a savepoint.
    pub(crate) fn control(&mut self, sql: &str) -> Result<()> {
        tracing::trace!(target: "ub::sql", sql);
        self.backend.control(sql)
    }

    /// Runs a statement, and gives the number of rows that it changed.
    pub(crate) fn execute(&mut self, sql: &Sql) -> Result<usize> {
        self.execute_statement(sql.into())
    }

    /// As [`Connection::execute`], for a template too.
    pub(crate) fn execute_statement(&mut self, statement: Statement<'_>) -> Result<usize> {
        self.logged(statement, |backend| backend.execute(statement))
    }

    /// Runs an `INSERT` of that many rows. It is run as a query, because only then does diesel ask
    /// for a template's key.
    pub(crate) fn insert(&mut self, statement: Statement<'_>, rows: usize) -> Result<()> {
        self.logged(statement, |backend| {
            backend.query(statement, Reading::default(), &mut |_| Ok(())).map(|_| rows)
        })?;
        Ok(())
    }

    /// Runs a query, hands each row to `sink`, and gives their number.
    pub(crate) fn query(
        &mut self,
        statement: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        self.logged(statement, |backend| backend.query(statement, reading, sink))
    }

    /// Every row of a query, by the database's own types.
    pub(crate) fn rows(&mut self, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        let mut rows = Vec::new();
        self.query(sql.into(), Reading::default(), &mut |row| row.append_to(&mut rows))?;
        Ok(rows)
    }

    pub(crate) fn forget_statements(&mut self) -> Result<()> {
        self.cache.count.store(0, Relaxed);
        self.cached_bytes = 0;
        if self.cache.is_on { self.backend.forget_statements() } else { Ok(()) }
    }

    /// Gives the next statement its own limit, or the time that its transaction has left.
    #[inline]
    fn limit_time(&mut self) -> Result<()> {
        let Some(mut limit) = self.time.statement else { return Ok(()) };
        if let Some(deadline) = self.time.deadline {
            let left = deadline.checked_duration_since(Instant::now()).ok_or_else(out_of_time)?;
            // Telling a server costs a round trip, so its limit may be a fifth too long.
            if left < limit - limit / 5
                && let Some(sql) = self.dialect.set_statement_time(left)
            {
                self.script(&sql)?;
                self.time.statement = Some(left);
            }
            limit = limit.min(left);
        }
        self.backend.limit_time(limit);
        Ok(())
    }

    fn logged(
        &mut self,
        sql: Statement<'_>,
        run: impl FnOnce(&mut dyn Backend) -> Result<usize>,
    ) -> Result<usize> {
        if sql.bind_count() > BINDS {
            return Err(Error::limit(format!(
                "a statement can have at most {BINDS} values; a list counts as one"
            )));
        }
        let cached = self.cache.count.load(Relaxed);
        if cached >= CACHED_STATEMENTS || self.cached_bytes > CACHED_BYTES {
            self.forget_statements()?;
        }
        self.limit_time()?;
        if let Some(flag) = &self.abandoned {
            self.backend.stop_when(flag);
        }
        let start = tracing::enabled!(target: "ub::sql", tracing::Level::DEBUG).then(Instant::now);
        let result = run(&mut *self.backend);
        if self.cache.count.load(Relaxed) != cached {
            self.cached_bytes += sql.text_bytes();
        }
        if let Some(start) = start {
            let elapsed_us = start.elapsed().as_micros() as u64;
            tracing::debug!(target: "ub::sql", sql = %sql, rows = result.as_ref().ok(), elapsed_us);
        }
        result
    }
}
