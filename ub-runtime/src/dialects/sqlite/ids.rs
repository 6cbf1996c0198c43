//! IDs from a counter in the table `ubrs_id`, and from the row numbers of single tables.
//!
//! SQLite has no counter that outlives a rollback, and one writer at a time, so a transaction
//! cannot reserve IDs for good once it has begun. A process therefore reserves a very large block
//! in a transaction of its own beforehand, and gives the rest back when it closes the database.

use super::Sqlite;
use crate::catalogue::{Alteration, Catalogue, Phase, mentions, unquoted};
use crate::dialects::INSTALLATION;
use crate::driver::dialect::{Ask, Counter, Draw, IdRequest, Ids};
use crate::driver::{Address, Connection, Sql};
use crate::quoting::literal;
use crate::{Error, Result, Value};
use std::ops::Range;

/// UnityBase's IDs on SQLite lie between 2^48 and 2^49, and JavaScript is exact below 2^53.
const OUR_IDS: Range<i64> = 1 << 49..1 << 53;

const BLOCK: i64 = 1 << 26;

/// The IDs that any transaction can count on.
const HEADROOM: i64 = BLOCK / 2;

const CREATE_COUNTER: &str = "CREATE TABLE IF NOT EXISTS ubrs_id (one INTEGER PRIMARY KEY CHECK (one = 1), next BIGINT NOT NULL)";

impl Ids for Sqlite {
    /// No other process can reach a database in memory. The first block is left to the counter,
    /// from which a migration takes the IDs of seed rows.
    fn free_ids(&self, address: &Address) -> Option<Range<i64>> {
        address.is_in_memory().then_some(OUR_IDS.start + BLOCK..OUR_IDS.end)
    }

    fn reserve_ids_ahead(
        &self,
        connection: &mut Connection,
        left: i64,
    ) -> Result<Option<Range<i64>>> {
        (left < HEADROOM).then(|| reserve_block(connection)).transpose()
    }

    fn reserve_ids(&self, request: &IdRequest<'_>) -> Result<Vec<Range<i64>>> {
        if request.is_writing {
            return Err(Error::limit(format!(
                "a transaction on SQLite can count on {HEADROOM} new IDs only"
            )));
        }
        let block =
            self.reserve_ids_ahead(&mut Connection::open(request.address)?, request.left)?;
        Ok(block.into_iter().collect())
    }

    fn may_lose_ids(&self) -> bool {
        false
    }

    /// A failure costs only the block, so the statement waits for nobody.
    fn return_ids(&self, address: &Address, Range { start, end }: Range<i64>) -> Option<String> {
        (!address.is_in_memory()).then(|| {
            format!("PRAGMA busy_timeout = 0; UPDATE ubrs_id SET next = {start} WHERE next = {end}")
        })
    }

    fn seed_id(&self) -> (&'static str, &'static str) {
        ("(SELECT next FROM ubrs_id)", ";\nUPDATE ubrs_id SET next = next + 1")
    }

    /// With `AUTOINCREMENT`, a table also remembers the highest ID that it ever had.
    fn find_counter(&self, counter: Counter<'_>, ask: &mut Ask<'_>) -> Result<Option<String>> {
        let Counter { table, column } = counter;
        let is_table = format!("name = {} COLLATE NOCASE", literal(&unquoted(table)));
        let statements = ask(&format!("SELECT sql FROM sqlite_master WHERE {is_table}"))?;
        let highest = format!("coalesce((SELECT max(t.{column}) FROM {table} t),0)");
        let remembers = statements.iter().any(|row| mentions(&row[0].to_string(), "AUTOINCREMENT"));
        Ok(Some(if remembers {
            format!("max({highest},coalesce((SELECT seq FROM sqlite_sequence WHERE {is_table}),0))")
        } else {
            highest
        }))
    }

    /// The transaction has the database to itself, so the numbers after the highest stay free.
    fn draw_ids(&self, draw: &Draw<'_>, ask: &mut Ask<'_>) -> Result<Vec<i64>> {
        let rows = ask(&format!("SELECT {}", draw.source))?;
        let highest = rows.iter().flatten().find_map(Value::as_i64).map(|own| own.max(draw.last));
        let next = |step| highest?.checked_add(step);
        Ok((1..).map_while(next).take(draw.count).collect())
    }
}

/// `connection` must be outside a transaction.
fn reserve_block(connection: &mut Connection) -> Result<Range<i64>> {
    connection.script(CREATE_COUNTER)?;
    let mut sql = Sql::from_text(&Sqlite, "INSERT INTO ubrs_id VALUES (1,");
    sql.int(OUR_IDS.start + BLOCK);
    sql.push(") ON CONFLICT DO UPDATE SET next = next + ").int(BLOCK).push(" RETURNING next");
    connection.control("BEGIN IMMEDIATE")?;
    let reserved =
        connection.rows(&sql).and_then(|rows| connection.control("COMMIT").map(|()| rows));
    let rows = reserved.inspect_err(|_| drop(connection.control("ROLLBACK")))?;
    match rows.first().and_then(|row| row.first()?.as_i64()) {
        Some(end) if (OUR_IDS.start + BLOCK..=OUR_IDS.end).contains(&end) => Ok(end - BLOCK..end),
        _ => Err(Error::database("the counter in `ubrs_id` is out of its range")),
    }
}

/// The steps that make our counter, and the table that a UnityBase server takes its IDs from.
pub(super) fn create_counters(found: &Catalogue) -> Vec<Alteration> {
    let ours = format!("{CREATE_COUNTER};\nINSERT INTO ubrs_id VALUES (1, {})", OUR_IDS.start);
    let theirs = format!(
        "CREATE TABLE seq_ubmain (client_num INTEGER);\nINSERT INTO seq_ubmain VALUES ({})",
        INSTALLATION * 10_i64.pow(10)
    );
    [("ubrs_id", ours), ("seq_ubmain", theirs)]
        .into_iter()
        .filter(|(name, _)| found.table(name).is_none())
        .map(|(name, sql)| Alteration::new(Phase::Prepare, format!("create the table {name}"), sql))
        .collect()
}
