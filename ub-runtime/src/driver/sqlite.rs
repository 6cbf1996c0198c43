use super::cell::{self, Cells, Reader, Sink};
use super::{Address, Bind, Reading, Sql, failure};
use crate::value::coerce::Problem;
use crate::{Error, ErrorKind, Result, Value};
use diesel::connection::{LoadConnection, SimpleConnection};
use diesel::deserialize::FromSql;
use diesel::query_builder::{AstPass, QueryFragment};
use diesel::row::{Field, Row};
use diesel::sql_types::{BigInt, Binary, Double, Nullable, Text};
use diesel::sqlite::{ProgressDecision, Sqlite, SqliteType};
use diesel::{Connection, QueryResult, SqliteConnection};
use rust_decimal::{Decimal, RoundingStrategy};
use std::num::NonZeroU32;
use std::time::{Duration, Instant};
use ub_meta::DataType;

/// SQLite's own functions know ASCII only, or are not in every build.
#[allow(unreachable_pub, dead_code)]
mod functions {
    use diesel::sql_types::{Double, Integer, Nullable, Text};

    #[diesel::declare_sql_function]
    extern "SQL" {
        fn ubrs_fold(text: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_lower(text: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_upper(text: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_numeral(text: Nullable<Text>) -> Nullable<Text>;
        fn ubrs_round(number: Nullable<Double>, places: Integer) -> Nullable<Double>;
        fn ubrs_floor(number: Nullable<Double>) -> Nullable<Double>;
        fn ubrs_ceiling(number: Nullable<Double>) -> Nullable<Double>;
    }
}

// One character for one, as PostgreSQL maps them.
fn lower(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

fn upper(c: char) -> char {
    let mut mapped = c.to_uppercase();
    if mapped.len() == 1 { mapped.next().unwrap_or(c) } else { c }
}

/// Text without its letter case. Going up first joins forms such as `σ` and `ς`.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.chars().map(upper).map(lower).collect()
    }
}

/// Whether a cast reads the text as a number; the same test as on PostgreSQL.
fn is_numeral(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    [whole, fraction]
        .iter()
        .all(|part| (1..=18).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit()))
}

/// Rounds the decimal that a float stands for, as PostgreSQL rounds its exact one: 1.15 is a tie.
fn rounded(number: f64, places: u32, how: RoundingStrategy) -> Option<f64> {
    match Decimal::from_scientific(&format!("{number:.14e}")) {
        Ok(exact) if number.fract() != 0.0 => {
            crate::value::coerce::to_f64(exact.round_dp_with_strategy(places, how))
        }
        _ => Some(if number.abs() < 1.0 { 0.0 } else { number }),
    }
}

fn prepare(connection: &mut SqliteConnection) -> QueryResult<()> {
    use RoundingStrategy::*;
    use functions::*;
    type Word = Option<String>;
    ubrs_fold_utils::register_impl(connection, |text: Word| text.map(|text| fold(&text)))?;
    ubrs_lower_utils::register_impl(connection, |text: Word| -> Word {
        Some(text?.chars().map(lower).collect())
    })?;
    ubrs_upper_utils::register_impl(connection, |text: Word| -> Word {
        Some(text?.chars().map(upper).collect())
    })?;
    ubrs_numeral_utils::register_impl(connection, |text: Word| {
        text.filter(|text| is_numeral(text))
    })?;
    ubrs_floor_utils::register_impl(connection, |number: Option<f64>| {
        rounded(number?, 0, ToNegativeInfinity)
    })?;
    ubrs_round_utils::register_impl(connection, |number: Option<f64>, places: i32| {
        rounded(number?, places.unsigned_abs(), MidpointAwayFromZero)
    })?;
    ubrs_ceiling_utils::register_impl(connection, |number: Option<f64>| {
        rounded(number?, 0, ToPositiveInfinity)
    })?;
    connection.batch_execute("PRAGMA foreign_keys = ON")
}

pub(super) fn open(address: &Address) -> Result<SqliteConnection> {
    let cannot_open = |problem: &dyn std::fmt::Display| {
        format!("cannot open the SQLite database {}: {problem}", address.url)
    };
    let mut connection = SqliteConnection::establish(&address.url)
        .map_err(|error| Error::database(cannot_open(&error)))?;
    connection.set_busy_timeout(address.wait);
    prepare(&mut connection).map_err(failure::translate)?;
    if address.keeps_journal {
        return Ok(connection);
    }
    // While another process switches to WAL, SQLite reports busy without waiting.
    let start = Instant::now();
    while let Err(error) =
        connection.batch_execute("PRAGMA journal_mode = WAL").map_err(failure::translate)
    {
        match error.kind() {
            ErrorKind::Busy if start.elapsed() < address.wait => {
                std::thread::sleep(Duration::from_millis(5))
            }
            _ if error.message().contains("readonly") => break,
            _ => return Err(error.reworded(|problem| cannot_open(&problem))),
        }
    }
    Ok(connection)
}

pub(super) fn interrupt_after(connection: &mut SqliteConnection, timeout: Duration) {
    const STEPS_BETWEEN_CHECKS: NonZeroU32 = NonZeroU32::MIN.saturating_add(10_000);
    let start = Instant::now();
    connection.on_progress(STEPS_BETWEEN_CHECKS, move || match start.elapsed() > timeout {
        true => ProgressDecision::Interrupt,
        false => ProgressDecision::Continue,
    });
}

impl QueryFragment<Sqlite> for Sql {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Sqlite>) -> QueryResult<()> {
        let (pieces, rest) = self.pieces();
        for (text, bind) in pieces {
            out.push_sql(text);
            match bind {
                Bind::Int(value) => out.push_bind_param::<Nullable<BigInt>, _>(value)?,
                Bind::Real(value) => out.push_bind_param::<Nullable<Double>, _>(value)?,
                Bind::Text(value) => out.push_bind_param::<Nullable<Text>, _>(value)?,
                Bind::Bytes(value) => out.push_bind_param::<Nullable<Binary>, _>(value)?,
                _ => {
                    return Err(diesel::result::Error::QueryBuilderError(
                        "a PostgreSQL value on SQLite".into(),
                    ));
                }
            }
        }
        out.push_sql(rest);
        Ok(())
    }
}

struct SqliteCells<'a, R>(R, &'a [Option<DataType>]);

impl<'r, R: Row<'r, Sqlite>> Cells for SqliteCells<'_, R> {
    fn count(&self) -> usize {
        self.0.field_count()
    }

    fn name(&self, column: usize) -> Option<String> {
        self.0.get(column)?.field_name().map(str::to_owned)
    }

    fn take(&mut self, column: usize) -> Result<Value, Problem> {
        let Some(field) = self.0.get(column) else { return Err(cell::NO_COLUMN.into()) };
        let Some(mut cell) = field.value() else { return Ok(Value::Null) };
        let wanted = self.1.get(column).copied().flatten();
        match cell.value_type() {
            None => Ok(Value::Null),
            // Unlike `read_text`, this checks the UTF-8 once, and refuses what is not.
            Some(SqliteType::Text) => match <String as FromSql<Text, Sqlite>>::from_sql(cell) {
                Ok(text) => cell::from_text(text, wanted),
                Err(_) => Err("it is not UTF-8".into()),
            },
            Some(SqliteType::Binary) => {
                cell::from_other(Value::Bytes(cell.read_blob().to_vec()), wanted)
            }
            Some(SqliteType::Float | SqliteType::Double) => {
                cell::from_other(Value::Float(cell.read_double()), wanted)
            }
            Some(_) => cell::from_int(cell.read_long(), wanted),
        }
    }
}

pub(super) fn query(
    connection: &mut SqliteConnection,
    sql: &Sql,
    reading: Reading<'_>,
    sink: &mut Sink<'_>,
) -> Result<usize> {
    let mut count = 0;
    for row in connection.load(sql).map_err(failure::translate)? {
        sink(&mut Reader::new(&mut SqliteCells(row.map_err(failure::translate)?, reading.types)))?;
        count += 1;
    }
    Ok(count)
}
