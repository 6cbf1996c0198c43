//! The contenders. Each builds its query on every call, and runs a case in one transaction.

mod diesel_dsl;
mod raw;
#[cfg(feature = "sea-orm")]
mod sea;
mod ub;

use crate::Outcome;
use chrono::{DateTime, NaiveDateTime};
use uuid::Uuid;

pub const NAMES: [&str; 4] = ["ub", "diesel", "sea-orm", "driver"];

/// Where the peers start their IDs: among ours, as SQLite stores a larger number in more bytes.
const FIRST_ID: i64 = 1 << 49;

/// How many items have sales.
pub const PARENTS: i32 = 100;

/// An item's name, with the buyer and the number of some sales.
pub type WithSales = (String, Vec<(String, i32)>);

/// A row of `item`, without its ID.
pub struct Row {
    pub name: String,
    pub code: String,
    pub quantity: i32,
    pub amount: i64,
    pub placed: NaiveDateTime,
}

impl Row {
    pub fn many(count: usize) -> Vec<Self> {
        let row = |n: i64| Self {
            name: format!("item number {n}"),
            code: format!("C-{n}"),
            quantity: n as i32,
            amount: n * 1_000_003,
            placed: DateTime::from_timestamp(1_600_000_001 + n * 3600, 0)
                .expect("it is in range")
                .naive_utc(),
        };
        (0..count as i64).map(row).collect()
    }

    pub fn digest(&self) -> i64 {
        digest(&self.name, &self.code, self.quantity, self.amount, self.placed)
    }
}

/// A number that every column of a row goes into.
pub fn digest(name: &str, code: &str, quantity: i32, amount: i64, placed: NaiveDateTime) -> i64 {
    (name.len() + code.len()) as i64 + i64::from(quantity) + amount + placed.and_utc().timestamp()
}

/// The reads give the sum of their rows' digests.
pub trait Contender {
    fn by_id(&mut self, ids: &[i64]) -> Outcome<i64>;
    fn scan(&mut self) -> Outcome<i64>;
    fn join(&mut self) -> Outcome<i64>;
    fn insert(&mut self, rows: Vec<Row>) -> Outcome;
    fn batch(&mut self, rows: Vec<Row>) -> Outcome;

    /// Reads rows of `keyed`. The first number of each key goes into the sum too.
    fn by_uuid(&mut self, _keys: &[Uuid]) -> Outcome<i64> {
        Err("this contender has no read by Uuid".into())
    }

    /// Names each row of `audited` "changed", under the optimistic lock and with an audit row.
    fn update(&mut self, _ids: &[i64], _read_at: NaiveDateTime) -> Outcome {
        Err("this contender has no audited update".into())
    }

    /// Upserts rows of `stock` by their code, and gives their IDs in order.
    fn upsert(&mut self, _rows: Vec<Row>) -> Outcome<Vec<i64>> {
        Err("this contender has no upsert".into())
    }

    /// Adds one to the amount of each item that has a quantity, and gives their number.
    fn update_where(&mut self) -> Outcome<u64> {
        Err("this contender has no update by filter".into())
    }

    /// Names the rows of `audited` that have a quantity "changed", with stamps and an audit row for each.
    fn audited_where(&mut self) -> Outcome<u64> {
        Err("this contender has no audited update by filter".into())
    }

    /// The name of each of the first [`PARENTS`] items, with its three sales of the highest numbers.
    fn nested(&mut self) -> Outcome<Vec<WithSales>> {
        Err("this contender has no nested load".into())
    }
}

pub fn open(name: &str, url: &str, db: ub_runtime::Db) -> Outcome<Box<dyn Contender>> {
    Ok(match (name, url.starts_with("postgres")) {
        ("ub", _) => Box::new(db),
        ("diesel", false) => {
            Box::new(diesel_dsl::sqlite::Peer::open(url, "PRAGMA foreign_keys = ON")?)
        }
        ("diesel", true) => Box::new(diesel_dsl::postgres::Peer::open(url, "SELECT 1")?),
        #[cfg(feature = "sea-orm")]
        ("sea-orm", _) => Box::new(sea::Peer::open(url)?),
        #[cfg(not(feature = "sea-orm"))]
        ("sea-orm", _) => return Err("this build lacks the feature `sea-orm`".into()),
        (_, false) => Box::new(raw::Sqlite::open(url)?),
        (_, true) => Box::new(raw::Postgres::open(url)?),
    })
}
