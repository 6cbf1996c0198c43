//! The turn among migrations, and the locks on tables.
//!
//! A database lets nobody pass a transaction that waits for a lock. So a migration waits only
//! briefly, gives up all that it has taken, and tries again later.

use super::database::Database;
use crate::Result;
use crate::catalogue::{Lock, Stops};
use crate::driver::dialect::{Online, is_set};
use crate::driver::failure::busy;
use crate::driver::{Connection, Sql};
use crate::transaction::{Meter, SHORT_WAIT, pause};
use std::time::{Duration, Instant};

/// How long to wait for a lock that stops nobody's work. It is longer than PostgreSQL takes, by
/// default, to stop its own vacuuming for a transaction that waits.
const WAIT_FOR_UPKEEP: Duration = Duration::from_secs(2);

/// Waits for as long as another migration of that database runs. A try that fails must end its
/// transaction, whose snapshot the other's concurrent index would wait for.
fn wait_for_turn(meter: &Meter, mut try_turn: impl FnMut() -> Result<bool>) -> Result<()> {
    let mut tries = 0;
    while !try_turn()? {
        pause(meter, tries);
        tries += 1;
    }
    Ok(())
}

/// Takes the turn for the rest of the transaction, which must have done nothing yet.
pub(super) fn take_turn(database: Database<'_>, meter: &Meter) -> Result<()> {
    let Some(query) = database.dialect.try_turn() else { return Ok(()) };
    let (transaction, query) = (&database.tx.transaction, Sql::from_text(database.dialect, query));
    wait_for_turn(meter, || {
        let rows = transaction.writing(database.connection, |own| own.rows(&query))?;
        let has_turn = rows.concat().iter().any(is_set);
        if !has_turn {
            transaction.roll_back();
        }
        Ok(has_turn)
    })
}

/// The turn for a migration of many transactions. A further transaction holds it, which works behind
/// a pooler too, and leaves no lock if the process is killed.
pub(super) struct HeldTurn(Connection);

impl HeldTurn {
    pub(super) fn take(database: Database<'_>, online: &dyn Online, meter: &Meter) -> Result<Self> {
        let mut turn =
            Self(Connection::open(database.tx.db().0.databases.address(database.connection)?)?);
        let query =
            Sql::from_text(database.dialect, database.dialect.try_turn().unwrap_or("SELECT 1"));
        wait_for_turn(meter, || {
            turn.0.script(online.begin_holding())?;
            let has_turn = turn.0.rows(&query)?.concat().iter().any(is_set);
            if has_turn { turn.check() } else { turn.0.script("ROLLBACK") }.map(|()| has_turn)
        })?;
        Ok(turn)
    }

    /// Fails if the connection, and so the turn, is lost. It also ends the snapshot of the last query,
    /// which a concurrent index would wait for.
    pub(super) fn check(&mut self) -> Result<()> {
        self.0.script("SELECT 1")
    }
}

impl Drop for HeldTurn {
    fn drop(&mut self) {
        // Closing the connection has the same effect, only later.
        let _ = self.0.script("ROLLBACK");
    }
}

/// Takes the locks, or fails as `busy` before anybody has waited long behind them. Later statements
/// wait for `afterwards`.
pub(super) fn take(database: Database<'_>, locks: &[Lock], afterwards: Duration) -> Result<()> {
    let dialect = database.dialect;
    let run = |sql: Option<String>| sql.map_or(Ok(()), |sql| database.run(&sql));
    let lock =
        |lock: &Lock| run(dialect.lock_table(lock)).map_err(|error| error.in_entity(&lock.table));
    if locks.is_empty() {
        return Ok(());
    }
    run(dialect.set_lock_wait(WAIT_FOR_UPKEEP))?;
    locks.iter().try_for_each(|own| lock(&Lock { stops: Stops::Upkeep, ..own.clone() }))?;
    run(dialect.set_lock_wait(SHORT_WAIT))?;
    let mut waited = Duration::ZERO;
    for own in locks.iter().filter(|own| own.stops > Stops::Upkeep) {
        if waited > SHORT_WAIT {
            return Err(busy("other transactions keep the tables locked").in_entity(&own.table));
        }
        let start = Instant::now();
        lock(own)?;
        // What is shorter is only the way to the server and back.
        waited += Some(start.elapsed()).filter(|&time| time > SHORT_WAIT / 4).unwrap_or_default();
    }
    run(dialect.set_lock_wait(afterwards))
}
