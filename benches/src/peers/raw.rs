//! rusqlite and the `postgres` crate, with SQL written by hand and prepared once.

use super::{Contender, Row, digest};
use crate::Outcome;
use postgres::binary_copy::BinaryCopyInWriter;
use postgres::types::Type;

const SCAN: &str = "SELECT id, name, code, quantity, amount, placed FROM item";
const BY_ID: &str = "SELECT id, name, code, quantity, amount, placed FROM item WHERE id = $1";
const JOIN: &str =
    "SELECT l.id, name, code, quantity, amount, placed FROM line l JOIN item i ON i.id = l.item";
const INSERT: &str =
    "INSERT INTO item (id, name, code, quantity, amount, placed) VALUES ($1, $2, $3, $4, $5, $6)";

pub struct Sqlite(rusqlite::Connection, std::ops::RangeFrom<i64>);

impl Sqlite {
    pub fn open(path: &str) -> Outcome<Self> {
        let connection = rusqlite::Connection::open(path)?;
        connection.execute_batch("PRAGMA foreign_keys = ON")?;
        Ok(Self(connection, super::FIRST_ID..))
    }

    /// Runs a query once for each list of values.
    fn read<'a>(&mut self, sql: &str, lists: impl Iterator<Item = &'a [i64]>) -> Outcome<i64> {
        let (tx, mut total) = (self.0.transaction()?, 0);
        let row = |r: &rusqlite::Row<'_>| {
            Ok(Row {
                name: r.get(1)?,
                code: r.get(2)?,
                quantity: r.get(3)?,
                amount: r.get(4)?,
                placed: r.get(5)?,
            })
        };
        for list in lists {
            let rows: Vec<Row> = tx
                .prepare_cached(sql)?
                .query_map(rusqlite::params_from_iter(list), row)?
                .collect::<Result<_, _>>()?;
            total += rows.iter().map(Row::digest).sum::<i64>();
        }
        tx.commit()?;
        Ok(total)
    }
}

impl Contender for Sqlite {
    fn by_id(&mut self, ids: &[i64]) -> Outcome<i64> {
        self.read(BY_ID, ids.chunks(1))
    }

    fn scan(&mut self) -> Outcome<i64> {
        self.read(SCAN, std::iter::once(&[][..]))
    }

    fn join(&mut self) -> Outcome<i64> {
        self.read(JOIN, std::iter::once(&[][..]))
    }

    fn insert(&mut self, rows: Vec<Row>) -> Outcome {
        let tx = self.0.transaction()?;
        for (row, id) in rows.into_iter().zip(&mut self.1) {
            tx.prepare_cached(INSERT)?.execute((
                id,
                row.name,
                row.code,
                row.quantity,
                row.amount,
                row.placed,
            ))?;
        }
        Ok(tx.commit()?)
    }

    fn batch(&mut self, rows: Vec<Row>) -> Outcome {
        self.insert(rows)
    }
}

pub struct Postgres {
    client: postgres::Client,
    /// By ID, scan, join and insert.
    statements: Vec<postgres::Statement>,
    next_id: std::ops::RangeFrom<i64>,
}

fn sum(rows: Vec<postgres::Row>) -> i64 {
    rows.iter()
        .map(|r| {
            digest(&r.get::<_, String>(1), &r.get::<_, String>(2), r.get(3), r.get(4), r.get(5))
        })
        .sum()
}

impl Postgres {
    pub fn open(url: &str) -> Outcome<Self> {
        let mut client = postgres::Client::connect(url, postgres::NoTls)?;
        let statements = [BY_ID, SCAN, JOIN, INSERT]
            .iter()
            .map(|sql| client.prepare(sql))
            .collect::<Result<_, _>>()?;
        Ok(Self { client, statements, next_id: super::FIRST_ID.. })
    }

    fn read_all(&mut self, statement: usize) -> Outcome<i64> {
        let mut tx = self.client.transaction()?;
        let rows = tx.query(&self.statements[statement], &[])?;
        tx.commit()?;
        Ok(sum(rows))
    }
}

impl Contender for Postgres {
    fn by_id(&mut self, ids: &[i64]) -> Outcome<i64> {
        let mut tx = self.client.transaction()?;
        let total = ids
            .iter()
            .map(|id| tx.query(&self.statements[0], &[id]).map(sum))
            .sum::<Result<_, _>>()?;
        tx.commit()?;
        Ok(total)
    }

    fn scan(&mut self) -> Outcome<i64> {
        self.read_all(1)
    }

    fn join(&mut self) -> Outcome<i64> {
        self.read_all(2)
    }

    fn insert(&mut self, rows: Vec<Row>) -> Outcome {
        let mut tx = self.client.transaction()?;
        for (r, id) in rows.iter().zip(&mut self.next_id) {
            tx.execute(
                &self.statements[3],
                &[&id, &r.name, &r.code, &r.quantity, &r.amount, &r.placed],
            )?;
        }
        Ok(tx.commit()?)
    }

    fn batch(&mut self, rows: Vec<Row>) -> Outcome {
        let mut tx = self.client.transaction()?;
        let copy =
            tx.copy_in("COPY item (id, name, code, quantity, amount, placed) FROM STDIN BINARY")?;
        let mut writer = BinaryCopyInWriter::new(
            copy,
            &[Type::INT8, Type::VARCHAR, Type::VARCHAR, Type::INT4, Type::INT8, Type::TIMESTAMP],
        );
        for (r, id) in rows.iter().zip(&mut self.next_id) {
            writer.write(&[&id, &r.name, &r.code, &r.quantity, &r.amount, &r.placed])?;
        }
        writer.finish()?;
        Ok(tx.commit()?)
    }
}
