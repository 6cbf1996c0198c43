//! Runs a migration in many transactions.
//!
//! The first changes only the catalogue, and records in the ledger all that is to come. Each later
//! step has a transaction of its own. So wherever the run is cut off, the next plan is the rest.

use super::database::{Database, Sight};
use super::locks::{self, HeldTurn};
use super::plan::plan;
use super::preview::{check_pace, preview};
use super::route::Route;
use super::runner::{Runner, run};
use super::state::State;
use super::steps::Step;
use crate::catalogue::{Lock, Phase, Way};
use crate::driver::dialect::Online;
use crate::driver::{Connection, Sql};
use crate::transaction::{Meter, SHORT_WAIT, check_format, pause};
use crate::{ErrorKind, Result};

/// How many pages of a table one batch changes. They hold at most about 7,000 rows.
const PAGES: i64 = 32;

pub(super) fn migrate(
    runner: &mut Runner<'_, '_>,
    database: Database<'_>,
    online: &dyn Online,
) -> Result<()> {
    let (transaction, meter) = (&database.tx.transaction, &runner.board.meter);
    runner.say("begin");
    let mut turn = HeldTurn::take(database, online, meter)?;
    let route = transaction.piece(|| {
        transaction.writing(database.connection, check_format)?;
        let route =
            Route::find(database, &State::read(database)?, runner.checkpoints, runner.options)?;
        // A rewrite at a later checkpoint must be refused before anything is changed.
        if route.has_checkpoints() {
            preview(database.seeing(Sight::Catalogue), runner.checkpoints, runner.options)?;
        }
        Ok(route)
    })?;
    runner.migration.notes.extend(route.note.clone());
    let legs = route.legs(database, runner.options, runner.pace);
    runner.go(database, &legs, &mut |runner, database, goal, leg| {
        runner.say("check the rows");
        let transaction = &database.tx.transaction;
        let plan = transaction.piece(|| plan(database, State::read(database)?, goal))?;
        check_pace(&plan.steps, runner.pace)?;
        let first_locks = locks_of_first_piece(&plan.steps, &plan.locks);
        let steps = runner.adopt(plan, leg);
        let (first, rest) =
            steps.split_at(steps.partition_point(|step| step.phase <= Phase::Interim));
        first.iter().for_each(|step| runner.announce(step));
        runner.say("change the tables");
        transaction.piece(|| {
            turn.check()?;
            locks::take(database, &first_locks, SHORT_WAIT)?;
            first.iter().try_for_each(|step| {
                run(database, step).map_err(|error| runner.failed(step, error))
            })
        })?;
        rest.iter().try_for_each(|step| {
            runner.announce(step);
            let outcome = turn.check().and_then(|()| run_apart(database, online, step, meter));
            outcome.map_err(|error| runner.failed(step, error))
        })
    })
}

/// `all` has the names of the tables before the renames, which those steps may lack.
fn locks_of_first_piece(steps: &[Step], all: &[Lock]) -> Vec<Lock> {
    let first = steps.iter().filter(|step| step.phase <= Phase::Interim);
    let names: Vec<&String> =
        first.flat_map(|step| &step.own_locks).map(|own| &own.table).collect();
    let later = steps.iter().flat_map(|step| &step.own_locks).map(|own| &own.table);
    let is_renamed = |lock: &Lock| later.clone().all(|name| *name != lock.table);
    all.iter().filter(|lock| names.contains(&&lock.table) || is_renamed(lock)).cloned().collect()
}

fn run_apart(
    database: Database<'_>,
    online: &dyn Online,
    step: &Step,
    meter: &Meter,
) -> Result<()> {
    let transaction = &database.tx.transaction;
    match &step.way {
        Way::InTransaction => transaction.piece(|| {
            locks::take(database, &step.own_locks, SHORT_WAIT)?;
            meter.stop_waiting();
            run(database, step)
        }),
        Way::InBatches { table, alias } => {
            let pages = transaction.piece(|| database.number(&online.count_pages(table)))?;
            (0..pages).step_by(PAGES as usize).try_for_each(|start| {
                let sql =
                    format!("{} AND {}", step.sql, online.is_in_pages(alias, start..start + PAGES));
                let sql = Sql::from_text(database.dialect, sql);
                let rows = transaction.piece(|| transaction.execute(database.connection, &sql))?;
                transaction.count_rows(rows);
                Ok(())
            })
        }
        Way::Alone { undo } => run_alone(database, &step.sql, undo, meter),
    }
}

/// It takes no lock that stops others' work, and so may wait for as long as the server lets it.
fn run_alone(database: Database<'_>, sql: &str, undo: &str, meter: &Meter) -> Result<()> {
    let mut connection =
        Connection::open(database.tx.db().0.databases.address(database.connection)?)?;
    let mut tries = 0;
    loop {
        let Err(error) = connection.script(sql) else { return Ok(()) };
        // Writers would have to keep a failed index current, and a unique one would refuse their rows.
        while !undo.is_empty()
            && connection.script(undo).is_err_and(|own| own.kind() == ErrorKind::Busy)
        {
            pause(meter, tries);
        }
        if error.kind() != ErrorKind::Busy {
            return Err(error);
        }
        pause(meter, tries);
        tries += 1;
    }
}
