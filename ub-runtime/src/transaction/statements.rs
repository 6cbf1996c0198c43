//! Runs statements on a transaction's connections.

use super::{Slot, Transaction};
use crate::driver::{Connection, Lease, Pool, Reader, Reading, Sink, Sql, Statement};
use crate::error::Cause;
use crate::query::Query;
use crate::{Error, ErrorKind, Result, Value};
use std::sync::Arc;
use ub_meta::Dialect;

impl Transaction {
    pub(crate) fn dialect_of(&self, connection: usize) -> Result<Dialect> {
        self.databases.dialect_of(connection)
    }

    pub(crate) fn holds_write_lock(&self) -> bool {
        self.is_writable
            && self
                .slots
                .try_borrow()
                .map_or(true, |slots| slots.iter().any(|(connection, _)| *connection == 0))
    }

    fn begin(&self, pool: &Arc<Pool>, to_write: bool, reserves_ids: bool) -> Result<Slot> {
        let ids = self.databases.ids.as_ref();
        let prepare = |lease: &mut Lease| {
            ids.filter(|_| reserves_ids).map_or(Ok(()), |ids| ids.top_up(lease))
        };
        let begin = || {
            Slot::begin(pool, &self.session, to_write, self.schema().domain.multitenancy, &prepare)
        };
        begin().or_else(|error| match error.cause() {
            // The server may have restarted while the connection was idle.
            Some(Cause::ConnectionLost) => {
                self.forget_server(pool);
                begin()
            }
            _ => Err(error),
        })
    }

    /// Begins on `connection` as a migration needs it: alone among migrations, and on SQLite
    /// without foreign keys, which would take the rebuilding of a table for the loss of its rows.
    pub(crate) fn begin_migration(&self, connection: usize) -> Result<()> {
        const RESTORE: &str = "PRAGMA legacy_alter_table = OFF; PRAGMA foreign_keys = ON";
        let pool = &self.databases.get(connection)?.pool;
        if pool.address.dialect == Dialect::Postgres {
            let wait = pool.address.wait.as_millis().max(1);
            let lock = format!(
                "SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock(30050, hashtext(coalesce(current_schema(), ''))); SET LOCAL lock_timeout = {wait}"
            );
            return self.writing(connection, |connection| connection.script(&lock));
        }
        // Until the transaction has begun, a failure closes the connection with its setting.
        let prepare = |lease: &mut Lease| {
            lease.is_broken = true;
            lease.script("PRAGMA foreign_keys = OFF")
        };
        let mut slot = Slot::begin(pool, &self.session, true, false, &prepare)?;
        (slot.afterwards, slot.lease.is_broken) = (Some(RESTORE), false);
        self.slots.borrow_mut().push((connection, slot));
        Ok(())
    }

    /// Lets this transaction see the rows of every tenant on PostgreSQL.
    pub(crate) fn see_all_tenants(&self, connection: usize) -> Result<()> {
        self.on(connection, |slot| match slot.lease.dialect {
            Dialect::Postgres => {
                slot.lease.script("RELEASE s0; SET LOCAL ubrs.migrating = on; SAVEPOINT s0")
            }
            _ => Ok(()),
        })
    }

    fn forget_server(&self, pool: &Pool) {
        pool.close_idle();
        self.databases.ids.iter().for_each(|ids| ids.forget());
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
                    self.begin(pool, self.is_writable, self.is_writable && connection == 0)?,
                ));
                slots.len() - 1
            }
        };
        work(&mut slots[at].1).inspect_err(|error| {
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
        self.on(connection, |slot| {
            slot.mark(self.depth.get())?;
            slot.note_write();
            work(&mut slot.lease)
        })
    }

    /// Runs a statement that writes, and gives the number of rows that it changed.
    pub(crate) fn execute(&self, connection: usize, sql: &Sql) -> Result<usize> {
        self.writing(connection, |connection| connection.execute(sql))
    }

    /// Runs a query. With `has_effects` it may write or lock.
    pub(crate) fn read(
        &self,
        connection: usize,
        sql: Statement<'_>,
        reading: Reading<'_>,
        has_effects: bool,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        if !sql.is_postgres() && !has_effects {
            self.flush()?;
            // SQLite may roll back by itself after these, and later writes would then commit singly.
            let is_fatal = |error: &Error| {
                error.kind() == ErrorKind::Database
                    && ["disk", "memory"].iter().any(|sign| error.message().contains(sign))
            };
            return self.on(connection, |slot| slot.lease.query(sql, reading, sink)).inspect_err(
                |error| {
                    if is_fatal(error) {
                        self.break_off(error);
                    }
                },
            );
        }
        // Any error ends a PostgreSQL transaction, unless there is a savepoint to go back to.
        let mut attempt = || {
            self.frame(|| {
                self.on(connection, |slot| {
                    slot.mark(self.depth.get())?;
                    if has_effects {
                        slot.note_write();
                    }
                    slot.lease.query(sql, reading, sink)
                })
            })
        };
        attempt().or_else(|error| match error.cause() {
            Some(Cause::StalePlan) => {
                self.on(connection, |slot| slot.lease.forget_statements()).and_then(|()| attempt())
            }
            _ => Err(error),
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
        self.read(connection, sql, reading, query.for_update && sql.is_postgres(), sink)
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
        let Some(pool) = replica.pool().filter(|_| slots.iter().all(|(_, slot)| !slot.has_written))
        else {
            return Ok(None);
        };
        let mut has_rows = false;
        let slot = self.replica.take().map_or_else(|| self.begin(pool, false, false), Ok);
        let outcome = slot.and_then(|mut slot| {
            let count = slot.lease.query(sql, reading, &mut |row| {
                has_rows = true;
                sink(row)
            })?;
            self.replica.replace(Some(slot));
            Ok(count)
        });
        match outcome {
            Err(error)
                if !has_rows && matches!(error.kind(), ErrorKind::Database | ErrorKind::Busy) =>
            {
                if error.cause() == Some(&Cause::ConnectionLost) {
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
        self.read(connection, sql.into(), Reading::default(), false, &mut |row: &mut Reader<
            '_,
        >| {
            rows.push(row.rest().collect());
            row.finish()
        })?;
        Ok(rows)
    }

    /// Runs a query that advances a sequence, which a read-only transaction may not.
    pub(crate) fn sequence_rows(&self, connection: usize, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        match self.is_writable || !sql.is_postgres() {
            true => self.rows(connection, sql),
            false => Connection::open(&self.databases.get(connection)?.pool.address)?.rows(sql),
        }
    }

    /// What must follow a text for PostgreSQL to change the case of all of Unicode. A database
    /// made with the C locale knows ASCII only, and needs ICU's help.
    pub(crate) fn unicode_collation(&self, connection: usize) -> Result<&'static str> {
        let database = self.databases.get(connection)?;
        if let Some(known) = database.collation.get() {
            return Ok(known);
        }
        let probe = Sql::from_text(
            Dialect::Postgres,
            "SELECT 1 WHERE lower('Я') = 'я' AND upper('i') = 'I'",
        );
        let is_enough = database.pool.address.dialect != Dialect::Postgres
            || !self.rows(connection, &probe)?.is_empty();
        Ok(database.collation.get_or_init(|| if is_enough { "" } else { " COLLATE \"und-x-icu\"" }))
    }

    /// Runs a query of the user's own, which in a writable transaction may write too.
    pub(crate) fn read_raw(
        &self,
        connection: usize,
        sql: &Sql,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        if self.is_writable || sql.is_postgres() {
            return self.read(connection, sql.into(), Reading::default(), self.is_writable, sink);
        }
        self.on(connection, |slot| {
            slot.lease.script("PRAGMA query_only = ON")?;
            let outcome = slot.lease.query(sql.into(), Reading::default(), sink);
            slot.lease.script("PRAGMA query_only = OFF")?;
            outcome.map_err(|error: Error| {
                if error.message().contains("readonly") {
                    crate::driver::read_only()
                } else {
                    error
                }
            })
        })
    }
}
