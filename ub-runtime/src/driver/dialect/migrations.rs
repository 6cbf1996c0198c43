//! How a database keeps a migration apart from other work.

use super::Ask;
use crate::Result;
use crate::catalogue::{Alteration, Lock, TableChange};
use std::ops::Range;
use std::time::Duration;

pub(crate) trait Migrations {
    /// The statements that run before a migration's transaction begins, and after it has ended.
    fn around_migration(&self) -> Option<[&'static str; 2]> {
        None
    }

    /// The statement that starts a migration's transaction off.
    fn first_in_migration(&self) -> Option<&'static str> {
        None
    }

    /// The query that tries to take the turn among migrations until the transaction ends, and gives 1
    /// if it did. None if every transaction that writes has that turn.
    fn try_turn(&self) -> Option<&'static str> {
        None
    }

    /// The statement that takes a lock until the transaction ends, unless it has all locks anyway.
    fn lock_table(&self, _lock: &Lock) -> Option<String> {
        None
    }

    /// The statement that limits how long each later one waits for a lock.
    fn set_lock_wait(&self, _wait: Duration) -> Option<String> {
        None
    }

    /// The lock that must be held while a table is rewritten, if a transaction with an older
    /// snapshot would find that table empty. Each such transaction shares the lock from its start.
    fn snapshot_lock(&self) -> Option<Lock> {
        None
    }

    /// The statements before a data step, and those after it.
    fn around_data_step(&self) -> Option<[&'static str; 2]> {
        None
    }

    /// The tables with rows that point nowhere, each with the number of those. It is empty if the
    /// database checks foreign keys during a migration.
    fn dangling_rows(&self, _ask: &mut Ask<'_>) -> Result<Vec<(String, i64)>> {
        Ok(Vec::new())
    }

    /// How it changes tables that are in use, if it can.
    fn online(&self) -> Option<&dyn Online> {
        None
    }
}

/// A migration in many short transactions.
pub(crate) trait Online {
    /// As [`Tables::alter_table`](super::Tables::alter_table), with the indexes and the new foreign keys.
    fn alter_table(&self, change: &TableChange<'_>) -> Vec<Alteration>;

    /// The statements that begin a transaction which only holds the turn, and stays idle for long.
    fn begin_holding(&self) -> &'static str;

    /// The statements that keep the rows of a query in a table of that name.
    fn keep_rows(&self, table: &str, query: &str) -> String;

    /// The query for the number of pages of a quoted table.
    fn count_pages(&self, table: &str) -> String;

    /// The condition that a row of the table with that alias is in those pages.
    fn is_in_pages(&self, alias: &str, pages: Range<i64>) -> String;
}
