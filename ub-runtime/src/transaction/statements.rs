//! Runs statements on a transaction's connections.

use super::{SHORT_WAIT, Slot, Transaction};
use crate::driver::dialect::{Begin, TextRules};
use crate::driver::failure::blame_read_only;
use crate::driver::{Address, Connection, Dialect, Lease, Pool, Reading, Sink, Sql, Statement};
use crate::error::Cause;
use crate::query::Query;
use crate::{Error, ErrorKind, Result, Value};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// The setting that is `on` while a migration, or the upkeep of shared rows, reads or writes.
pub(crate) const MIGRATING: &str = "ubrs.migrating";

/// How long a read waits for a free connection to the replica, before it asks the primary.
const WAIT_FOR_REPLICA: Duration = Duration::from_secs(1);

impl Transaction {
    pub(crate) fn dialect_of(&self, connection: usize) -> Result<&'static dyn Dialect> {
        self.databases.dialect_of(connection)
    }

    pub(crate) fn holds_write_lock(&self) -> bool {
        self.is_writable
            && self
                .slots
                .try_borrow()
                .map_or(true, |slots| slots.iter().any(|(connection, _)| *connection == 0))
    }

    fn begin(&self, pool: &Arc<Pool>, connection: usize, to_write: bool) -> Result<Slot> {
        self.try_to_begin(pool, connection, to_write).or_else(|error| match error.cause() {
            // The server may have restarted while the connection was idle.
            Some(Cause::ConnectionLost) => {
                self.forget_server(pool);
                self.try_to_begin(pool, connection, to_write)
            }
            _ => Err(error),
        })
    }

    fn try_to_begin(&self, pool: &Arc<Pool>, connection: usize, to_write: bool) -> Result<Slot> {
        let is_migrated = self.migrates(connection);
        if self.migrating.is_none() {
            self.databases.check_not_refused()?;
        }
        let of_mixins = self.databases.scoping.settings.iter();
        let mut settings: Vec<_> =
            of_mixins.map(|own| (own.name, (own.value)(&self.session).to_string())).collect();
        settings.extend(is_migrated.then(|| (MIGRATING, "on".to_owned())));
        let left = self.time_left()?;
        let statement_timeout = self.session.statement_timeout().into_iter().chain(left).min();
        let most = if pool.address.watchers.is_some() { WAIT_FOR_REPLICA } else { Duration::MAX };
        let wait = pool.address.wait.min(left.unwrap_or(Duration::MAX)).min(most);
        let begin = Begin {
            to_write,
            wait: if self.migrating.as_ref().is_some_and(|own| own.is_in_pieces) {
                SHORT_WAIT
            } else {
                pool.address.wait
            },
            has_our_tables: self.databases.get(connection)?.has_our_tables.load(Relaxed),
            statement_timeout,
            deadline: self.deadline,
            settings: &settings,
            isolation: self.isolation,
            stop: self.mark.zip(self.abandoned.as_ref()),
        };
        let mut lease =
            pool.lease_within(wait, to_write).or_else(|error| self.time_left().and(Err(error)))?;
        if to_write && is_migrated {
            return begin_migration(lease, &begin);
        }
        // IDs come from the default connection.
        if let Some(ids) = self.databases.ids.as_ref().filter(|_| to_write && connection == 0) {
            ids.reserve_ahead(&mut lease)?;
        }
        Slot::begin(lease, &begin)
    }

    /// A write that is refused in a transaction which may write is refused by the database itself.
    fn blame_database(&self, error: Error) -> Error {
        if self.is_writable { blame_read_only(error) } else { error }
    }

    fn forget_server(&self, pool: &Pool) {
        pool.close_idle();
        self.databases.ids.iter().for_each(|ids| ids.forget());
    }

    /// Begins on the default connection now, and not with the first statement.
    #[cfg(feature = "tokio")]
    pub(crate) fn begin_now(&self) -> Result<()> {
        self.on(0, |_| Ok(()))
    }

    /// Runs `work` on a connection, beginning the transaction there if need be.
    pub(super) fn on<T>(
        &self,
        connection: usize,
        work: impl FnOnce(&mut Slot) -> Result<T>,
    ) -> Result<T> {
        self.check_usable()?;
        let mut slots = self.slots.borrow_mut();
        let at = match slots.iter().position(|(own, _)| *own == connection) {
            Some(at) => at,
            None => {
                let pool = &self.databases.get(connection)?.pool;
                slots.push((
                    connection,
                    self.begin(pool, connection, self.is_writable)
                        .map_err(|error| self.blame_database(error))?,
                ));
                slots.len() - 1
            }
        };
        work(&mut slots[at].1).map_err(|error| self.blame_database(error)).inspect_err(|error| {
            if error.cause() == Some(&Cause::ConnectionLost) {
                self.break_off(error);
                self.databases
                    .get(connection)
                    .iter()
                    .for_each(|database| self.forget_server(&database.pool));
            }
        })
    }

    /// Runs work that writes, as part of the current frame.
    pub(crate) fn writing<T>(
        &self,
        connection: usize,
        work: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.check_writable()?;
        self.flush()?;
        self.is_disturbed.set(true);
        self.on(connection, |slot| {
            slot.mark(self.depth.get())?;
            slot.note_write();
            work(&mut slot.lease)
        })
    }

    /// Runs a statement that writes, and gives the number of rows that it changed.
    pub(crate) fn execute(&self, connection: usize, sql: &Sql) -> Result<usize> {
        self.note_statement(sql);
        self.writing(connection, |connection| connection.execute(sql))
    }

    /// Runs a query, and gives the number of its rows. With `has_effects` it may write or lock.
    fn read(
        &self,
        connection: usize,
        dialect: &dyn Dialect,
        has_effects: bool,
        query: &mut dyn FnMut(&mut Connection) -> Result<usize>,
    ) -> Result<usize> {
        if !dialect.stops_on_error() && !has_effects {
            self.flush()?;
            return self.on(connection, |slot| query(&mut slot.lease)).inspect_err(|error| {
                // Later writes would otherwise run outside a transaction, and commit one by one.
                if dialect.may_have_rolled_back(error) {
                    self.break_off(error);
                }
            });
        }
        self.read_in_frame(connection, has_effects, query).or_else(|error| {
            if error.cause() != Some(&Cause::StalePlan) {
                return Err(error);
            }
            self.on(connection, |slot| slot.lease.forget_statements())?;
            self.read_in_frame(connection, has_effects, query)
        })
    }

    /// Runs a query with a savepoint to go back to, so that its failure does not end the transaction.
    fn read_in_frame(
        &self,
        connection: usize,
        has_effects: bool,
        query: &mut dyn FnMut(&mut Connection) -> Result<usize>,
    ) -> Result<usize> {
        self.frame(|| {
            self.on(connection, |slot| {
                slot.mark(self.depth.get())?;
                if has_effects {
                    slot.note_write();
                }
                query(&mut slot.lease)
            })
        })
    }

    /// Runs the SQL of `query` where its entity and flags say.
    pub(crate) fn read_for(
        &self,
        query: &Query,
        sql: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        let connection = self.schema()[query.entity].connection;
        if query.flags.use_replica
            && !query.for_update
            && let Some(count) = self.read_replica(connection, sql, reading, sink)?
        {
            return Ok(count);
        }
        let is_locking = query.for_update && sql.dialect().row_lock(query.lock).is_some();
        self.read(connection, sql.dialect(), is_locking, &mut |own| own.query(sql, reading, sink))
    }

    /// Gives nothing if the primary has to answer: there is no replica, it failed before its first
    /// row, or this transaction has writes that it cannot know.
    pub(crate) fn read_replica(
        &self,
        connection: usize,
        sql: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<Option<usize>> {
        self.flush()?;
        let Some(replica) = &self.databases.get(connection)?.replica else { return Ok(None) };
        // Holding the slots keeps the sink from making calls, as on the primary.
        let slots = self.slots.borrow_mut();
        let has_written = slots.iter().any(|(_, slot)| slot.has_written);
        let Some(pool) = (!has_written).then(|| replica.pool()).flatten() else { return Ok(None) };
        let mut has_rows = false;
        let slot = self.replica.take().map_or_else(|| self.begin(pool, connection, false), Ok);
        let outcome = slot.and_then(|mut slot| {
            let count = slot.lease.query(sql, reading, &mut |row| {
                has_rows = true;
                sink(row)
            })?;
            self.replica.replace(Some(slot));
            replica.note_success();
            Ok(count)
        });
        match outcome {
            Err(error)
                if !has_rows && matches!(error.kind(), ErrorKind::Database | ErrorKind::Busy) =>
            {
                if matches!(error.cause(), Some(Cause::ConnectionLost | Cause::NoAnswer)) {
                    replica.note_failure(&error);
                }
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Every row of a query, by the database's own types.
    pub(crate) fn rows(&self, connection: usize, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        let mut rows = Vec::new();
        self.read(connection, sql.dialect, false, &mut |own| {
            own.query(sql.into(), Reading::default(), &mut |row| row.append_to(&mut rows))
        })?;
        Ok(rows)
    }

    /// Runs a query that advances a sequence. A read-only transaction may not, so it then runs on
    /// a connection of its own.
    pub(crate) fn sequence_rows(&self, connection: usize, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        if !self.is_writable && sql.dialect.has_read_only_transactions() {
            return Connection::open(&self.databases.get(connection)?.pool.address)?
                .rows(sql)
                .map_err(blame_read_only);
        }
        self.rows(connection, sql)
    }

    /// How the connection's database must be told to treat texts.
    pub(crate) fn text_rules(&self, connection: usize) -> Result<&TextRules> {
        let database = self.databases.get(connection)?;
        if let Some(known) = database.text_rules.get() {
            return Ok(known);
        }
        let Address { dialect, keeps_text_order, .. } = database.pool.address;
        let mut rules =
            dialect.text_rules(&mut |sql| self.rows(connection, &Sql::from_text(dialect, sql)))?;
        rules.sort_key.take_if(|_| keeps_text_order);
        Ok(database.text_rules.get_or_init(|| rules))
    }

    /// Keeps the text of a statement that may write, while a migration's data step is watched.
    fn note_statement(&self, sql: &Sql) {
        if let Some(own) = &self.migrating
            && let Some(statements) = &mut *own.statements.borrow_mut()
        {
            statements.insert(sql.text().to_owned());
        }
    }

    /// Runs a query of the user's own, which in a writable transaction may write too.
    pub(crate) fn read_raw(
        &self,
        connection: usize,
        sql: &Sql,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        self.is_disturbed.set(true);
        self.note_statement(sql);
        self.read(connection, sql.dialect, self.is_writable, &mut |own| {
            if self.is_writable {
                own.query(sql.into(), Reading::default(), sink)
            } else {
                sql.dialect.query_read_only(own, sql, sink)
            }
        })
    }
}

fn begin_migration(mut lease: Lease, begin: &Begin<'_>) -> Result<Slot> {
    let (dialect, around) = (lease.dialect, lease.dialect.around_migration());
    // Until the slot will undo the first of those, a failure must close the connection.
    lease.is_broken = true;
    around.map_or(Ok(()), |[before, _]| lease.script(before))?;
    let mut slot = Slot::begin(lease, begin)?;
    (slot.afterwards, slot.lease.is_broken) = (around.map(|[_, after]| after), false);
    if let Some(sql) = dialect.first_in_migration() {
        // Going back to an earlier savepoint would undo it.
        slot.note_write();
        slot.lease.script(sql)?;
    }
    Ok(slot)
}
