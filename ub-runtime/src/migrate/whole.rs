//! Runs a migration in one transaction.

use super::database::{Database, Sight};
use super::goal::Goal;
use super::locks;
use super::plan::plan;
use super::route::Route;
use super::runner::{Runner, run};
use super::state::State;
use super::statements::Plan;
use crate::catalogue::{Lock, Stops};
use crate::driver::failure::busy;
use crate::transaction::{Meter, check_format, pause};
use crate::{ErrorKind, Result};
use std::time::Instant;

/// `may_rewrite_later` says that a plan after the first may rewrite a table. The lock for that is then
/// taken at once, as it could not be had while readers wait for other locks of ours.
pub(super) fn migrate(
    runner: &mut Runner<'_, '_>,
    database: Database<'_>,
    may_rewrite_later: bool,
) -> Result<()> {
    let meter = &runner.board.meter;
    runner.say("begin");
    locks::take_turn(database, meter)?;
    let has_our_tables = database.tx.transaction.writing(database.connection, check_format)?;
    let route = Route::find(database, &State::read(database)?, runner.checkpoints, runner.options)?;
    runner.migration.notes.extend(route.note.clone());
    let snapshots = database.dialect.snapshot_lock().filter(|_| has_our_tables);
    let legs = route.legs(database, runner.options, runner.pace);
    runner.go(database, &legs, &mut |runner, database, goal, leg| {
        runner.say("check the rows");
        let plan =
            plan_under_locks(database, goal, (snapshots.as_ref(), may_rewrite_later), meter)?;
        for step in runner.adopt(plan, leg) {
            runner.announce(&step);
            run(database, &step).map_err(|error| runner.failed(&step, error))?;
        }
        Ok(())
    })
}

/// Makes a plan whose tables were locked before their rows were looked at, so that no row can come
/// in between. `snapshots` is the lock for a rewrite, and whether to take it in any case.
fn plan_under_locks(
    database: Database<'_>,
    goal: &Goal<'_>,
    snapshots: (Option<&Lock>, bool),
    meter: &Meter,
) -> Result<Plan> {
    let make = |sight| plan(database.seeing(sight), State::read(database)?, goal);
    // A database that has no lock for rewrites has one lock for everything.
    if database.dialect.snapshot_lock().is_none() {
        return make(Sight::Rows);
    }
    let needed = |plan: &Plan| -> Vec<Lock> {
        let is_needed = snapshots.1 || plan.steps.iter().any(|step| step.rewrites);
        let tables = plan.locks.iter().filter(|own| own.stops > Stops::Upkeep);
        snapshots.0.filter(|_| is_needed).into_iter().chain(tables).cloned().collect()
    };
    let wait = database.tx.db().0.databases.address(database.connection)?.wait;
    let (mut wanted, start, mut tries) = (needed(&make(Sight::Catalogue)?), Instant::now(), 0);
    loop {
        let mut missing = Vec::new();
        // Undoing the frame gives the locks up.
        let outcome = database.tx.transaction.frame(|| {
            locks::take(database, &wanted, wait)?;
            meter.stop_waiting();
            let plan = make(Sight::Rows)?;
            missing = needed(&plan);
            missing.retain(|lock| {
                !wanted.iter().any(|own| own.table == lock.table && own.stops >= lock.stops)
            });
            if missing.is_empty() { Ok(plan) } else { Err(busy("the rows call for more locks")) }
        });
        match outcome {
            Err(_) if !missing.is_empty() => {
                wanted.extend(missing);
                wanted.sort_by_key(|lock| Some(lock) != snapshots.0);
            }
            Err(error) if error.kind() == ErrorKind::Busy && start.elapsed() < wait => {
                pause(meter, tries);
                tries += 1;
            }
            outcome => return outcome,
        }
    }
}
