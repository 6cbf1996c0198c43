//! Opens a connection, binds values and reads cells.

use super::failure::translate;
use super::{Sqlite as SqliteDialect, clock, functions};
use crate::driver::rows::{Decode, read_rows};
use crate::driver::template::Announced;
use crate::driver::{Address, Backend, Bind, Reading, Sink, Sql, Statement, StatementCache};
use crate::error::Cause;
use crate::value::coerce::{Problem, from_cell};
use crate::value::time;
use crate::{Error, ErrorKind, Result, Value};
use chrono::{DateTime, Utc};
use diesel::connection::{LoadConnection, SimpleConnection};
use diesel::deserialize::FromSql;
use diesel::query_builder::{AstPass, QueryFragment};
use diesel::sql_types::{BigInt, Binary, Double, Nullable, Text};
use diesel::sqlite::{ProgressDecision, Sqlite, SqliteType, SqliteValue};
use diesel::{Connection, QueryResult, SqliteConnection};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};
use ub_meta::DataType;

/// How many steps of SQLite's virtual machine pass between two looks at the clock.
const STEPS_BETWEEN_CHECKS: NonZeroU32 = NonZeroU32::MIN.saturating_add(500);

pub(super) fn open(address: &Address) -> Result<SqliteConnection> {
    let cannot_open = |problem: &dyn std::fmt::Display| {
        format!("cannot open the SQLite database {}: {problem}", address.url)
    };
    let mut connection = SqliteConnection::establish(&super::read_only::url_to_open(&address.url))
        .map_err(|error| Error::database(cannot_open(&error)))?;
    connection.set_busy_timeout(address.wait);
    functions::register(&mut connection)
        .and_then(|()| connection.batch_execute("PRAGMA foreign_keys = ON"))
        .map_err(translate)?;
    // SQLite opens the files beside the database at the first read.
    if let Err(error) = connection.batch_execute("PRAGMA schema_version").map_err(translate)
        && let Some(problem) = super::read_only::why_unreadable(&error)
    {
        return Err(Error::database(cannot_open(&problem)));
    }
    if address.keeps_journal {
        return Ok(connection);
    }
    // While another process switches to WAL, SQLite reports busy without waiting.
    let start = Instant::now();
    while let Err(error) = connection.batch_execute("PRAGMA journal_mode = WAL").map_err(translate)
    {
        match error.kind() {
            ErrorKind::Busy if start.elapsed() < address.wait => {
                std::thread::sleep(Duration::from_millis(5))
            }
            _ if error.cause() == Some(&Cause::ReadOnly) => break,
            _ => return Err(error.reworded(|problem| cannot_open(&problem))),
        }
    }
    Ok(connection)
}

fn look_at_clock(connection: &mut SqliteConnection) {
    connection.on_progress(STEPS_BETWEEN_CHECKS, || {
        if clock::is_late() { ProgressDecision::Interrupt } else { ProgressDecision::Continue }
    });
}

impl Backend for SqliteConnection {
    fn script(&mut self, sql: &str) -> Result<()> {
        self.batch_execute(sql).map_err(translate)
    }

    /// The statement is prepared and kept. It must not be interrupted by an earlier time limit.
    fn control(&mut self, sql: &str) -> Result<()> {
        self.remove_progress_handler();
        Backend::execute(self, Statement::from(&Sql::from_text(&SqliteDialect, sql))).map(drop)
    }

    fn execute(&mut self, statement: Statement<'_>) -> Result<usize> {
        clock::timed(|| self.execute_returning_count(&statement.announce()).map_err(translate))
    }

    fn query(
        &mut self,
        statement: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        clock::timed(|| read_rows(self.load(statement.announce()), reading, &mut Decoder, sink))
    }

    fn limit_time(&mut self, limit: Duration) {
        clock::start(limit);
        look_at_clock(self);
    }

    fn stop_when(&mut self, flag: &Arc<AtomicBool>) {
        clock::watch(flag.clone());
        look_at_clock(self);
    }

    fn forget_statements(&mut self) -> Result<()> {
        StatementCache::clear(self);
        Ok(())
    }
}

impl QueryFragment<Sqlite> for Announced<'_> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Sqlite>) -> QueryResult<()> {
        let rest = self.walk(
            #[inline(always)]
            |text, bind| {
                out.push_sql(text);
                match bind {
                    Bind::Int(value) => out.push_bind_param::<Nullable<BigInt>, _>(value),
                    Bind::Real(value) => out.push_bind_param::<Nullable<Double>, _>(value),
                    Bind::Text(value) => out.push_bind_param::<Nullable<Text>, _>(value),
                    Bind::Bytes(value) => out.push_bind_param::<Nullable<Binary>, _>(value),
                    _ => Err(diesel::result::Error::QueryBuilderError(
                        "SQLite has no such type of value".into(),
                    )),
                }
            },
        )?;
        out.push_sql(rest);
        Ok(())
    }
}

struct Decoder;

impl Decode for Decoder {
    type Backend = Sqlite;

    fn failure(error: diesel::result::Error) -> Error {
        translate(error)
    }

    #[inline(always)]
    fn decode(
        &mut self,
        _: usize,
        mut cell: SqliteValue<'_, '_, '_>,
        wanted: Option<DataType>,
    ) -> Result<Value, Problem> {
        match cell.value_type() {
            None => Ok(Value::Null),
            // Unlike `read_text`, this checks the UTF-8 once, and refuses what is not.
            Some(SqliteType::Text) => match <String as FromSql<Text, Sqlite>>::from_sql(cell) {
                Ok(text) => from_cell(Value::Text(text), wanted),
                Err(_) => Err("it is not UTF-8".into()),
            },
            Some(SqliteType::Binary) => from_cell(Value::Bytes(cell.read_blob().to_vec()), wanted),
            Some(SqliteType::Float | SqliteType::Double) => {
                from_cell(Value::Float(cell.read_double()), wanted)
            }
            Some(_) => from_cell(Value::Int(cell.read_long()), wanted),
        }
    }

    #[inline(always)]
    fn int(&mut self, _: usize, mut cell: SqliteValue<'_, '_, '_>) -> Option<i64> {
        (cell.value_type() == Some(SqliteType::Long)).then(|| cell.read_long())
    }

    #[inline(always)]
    fn text(&mut self, _: usize, cell: SqliteValue<'_, '_, '_>) -> Option<String> {
        if cell.value_type() != Some(SqliteType::Text) {
            return None;
        }
        FromSql::<Text, Sqlite>::from_sql(cell).ok()
    }

    #[inline(always)]
    fn instant(&mut self, column: usize, cell: SqliteValue<'_, '_, '_>) -> Option<DateTime<Utc>> {
        time::parse(&self.text(column, cell)?)
    }
}
