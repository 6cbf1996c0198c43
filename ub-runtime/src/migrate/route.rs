//! The way from what a database has passed to today's model.

use super::database::{Database, Sight};
use super::goal::{Goal, Pace, Stage};
use super::options::MigrateOptions;
use super::passed::{self, Passed, Reached};
use super::state::State;
use super::steps::{Migration, Step};
use super::wanted::{Newer, Wanted};
use crate::catalogue::{Phase, mentions};
use crate::{Db, Error, Result};
use ub_meta::__private::Checkpoint;

/// A checkpoint that a database has yet to pass.
struct Stop<'a> {
    checkpoint: &'a Checkpoint,
    /// The database under the checkpoint's model, with the connection's position there.
    /// None if that model lacks the connection.
    place: Option<(Db, usize)>,
    reached: Option<Reached>,
    /// The name under which the options have its function.
    function: Option<String>,
}

/// One part of a route: a plan, or a data step.
pub(super) struct Leg<'a> {
    /// None for today's model.
    pub checkpoint: Option<&'a Checkpoint>,
    /// See [`Stop::place`]. None for today's model.
    place: Option<&'a (Db, usize)>,
    pub work: Work<'a>,
}

pub(super) enum Work<'a> {
    Plan(Goal<'a>),
    /// With its SQL, and the name under which the options have its function.
    Data(&'a Checkpoint, Option<&'a str>, Option<&'a str>),
}

#[derive(Default)]
pub(super) struct Route<'a> {
    stops: Vec<Stop<'a>>,
    /// The tables of the last checkpoint that was passed.
    passed_model: Option<Wanted>,
    /// The tables of each stop, and then today's.
    models: Vec<Wanted>,
    /// The checkpoints that a new database only records.
    skipped: &'a [Checkpoint],
    /// Why there is nothing to do, if a newer version of the app has migrated the database.
    pub note: Option<String>,
}

impl<'a> Route<'a> {
    pub(super) fn find(
        database: Database<'_>,
        state: &State,
        all: &'a [Checkpoint],
        options: &MigrateOptions<'_>,
    ) -> Result<Self> {
        let passed = Passed::read(database, state, all)?;
        passed.check(all, database)?;
        if let Some(newer) = passed.newer_than(all) {
            let note = format!(
                "the database is left as it is, since it has reached the checkpoint {newer}, which this version lacks"
            );
            return Ok(Self { note: Some(note), ..Self::default() });
        }
        let first = all.iter().position(|own| passed.reached(own) != Some(Reached::End));
        let Some(first) = first else { return Ok(Self::default()) };
        let is_unknown = passed.is_empty() && state.ledger.0.is_empty();
        let own_tables = || state.catalogue.tables.values().filter(|own| !own.is_elsewhere);
        let new = Self { skipped: all, ..Self::default() };
        if is_unknown && own_tables().next().is_none() {
            return Ok(new);
        }

        let mut route = Self::default();
        for checkpoint in &all[first..] {
            let place = place(database, checkpoint)?;
            route.models.push(model(database, place.as_ref()));
            let mut names = options.data_steps.keys();
            let function = names
                .find(|name| [&checkpoint.name, checkpoint.label()].contains(&name.as_str()))
                .cloned();
            route.stops.push(Stop {
                checkpoint,
                place,
                reached: passed.reached(checkpoint),
                function,
            });
        }
        route.models.push(Wanted::new(database));
        // A database is new if it has only other programs' tables, and no data step is about those.
        let is_known = |name: &str| {
            route.models.iter().any(|own| own.table(name).is_some())
                || all.iter().flat_map(|own| own.data.values()).any(|sql| mentions(sql, name))
        };
        if is_unknown && !own_tables().any(|table| is_known(&table.name)) {
            return Ok(new);
        }
        passed.check_none_is_missing(all)?;
        if let Some(previous) = first.checked_sub(1) {
            route.passed_model = Some(model(database, place(database, &all[previous])?.as_ref()));
        }
        route.stops.iter().try_for_each(|stop| stop.check_data_step(database))?;
        Ok(route)
    }

    pub(super) fn has_checkpoints(&self) -> bool {
        !self.stops.is_empty()
    }

    pub(super) fn legs(
        &self,
        database: Database<'_>,
        options: &MigrateOptions<'_>,
        pace: Pace,
    ) -> Vec<Leg<'_>> {
        let (allow_destructive, keep_unused) = (options.allow_destructive, options.keep_unused);
        let mut today = Goal { pace, allow_destructive, keep_unused, ..Goal::default() };
        let mut legs = Vec::new();
        for (at, stop) in self.stops.iter().enumerate() {
            let (checkpoint, place) = (stop.checkpoint, stop.place.as_ref());
            let record = |phase, reached| {
                passed::record(phase, std::slice::from_ref(checkpoint), reached, database)
            };
            if place.is_none() {
                today.records.push(record(Phase::Record, Reached::End));
                continue;
            }
            let previous =
                at.checked_sub(1).map(|at| &self.models[at]).or(self.passed_model.as_ref());
            let mut goal = Goal {
                stage: Stage::Checkpoint,
                newer: Newer { previous, later: &self.models[at + 1..] },
                allow_destructive: allow_destructive || checkpoint.settings.allow_destructive,
                records: Vec::new(),
                ..today.clone()
            };
            // From then on, an older version that starts leaves the database alone.
            if pace != Pace::OneTransaction && stop.reached.is_none() {
                goal.records.push(record(Phase::Prepare, Reached::Start));
            }
            let mut leg = |work| legs.push(Leg { checkpoint: Some(checkpoint), place, work });
            let (sql, function) =
                (checkpoint.data_for(database.dialect.name()), stop.function.as_deref());
            if stop.has_step_to_run(database) && (sql.is_some() || function.is_some()) {
                let records = std::mem::take(&mut goal.records);
                leg(Work::Plan(Goal { stage: Stage::Adding, records, ..goal.clone() }));
                leg(Work::Data(checkpoint, sql, function));
            }
            goal.records.push(record(Phase::Record, Reached::End));
            leg(Work::Plan(goal));
        }
        if !self.skipped.is_empty() {
            today.records.push(passed::record(
                Phase::Prepare,
                self.skipped,
                Reached::End,
                database,
            ));
        }
        if self.note.is_none() {
            legs.push(Leg { checkpoint: None, place: None, work: Work::Plan(today) });
        }
        legs
    }
}

impl Stop<'_> {
    /// Data steps run on the default connection.
    fn has_step_to_run(&self, database: Database<'_>) -> bool {
        database.connection == 0 && self.reached < Some(Reached::Data)
    }

    /// To pass a checkpoint without its step could drop the data that the step is to move.
    fn check_data_step(&self, database: Database<'_>) -> Result<()> {
        let (Checkpoint { name, settings, data, .. }, dialect) =
            (self.checkpoint, database.dialect.name());
        let problem = if settings.rust_step && self.function.is_none() {
            "has a data step in Rust, so only the app can migrate past it, with `MigrateOptions::data_step`".into()
        } else if !data.is_empty() && self.checkpoint.data_for(dialect).is_none() {
            format!(
                "has a data step for another database only; add data.{}.sql",
                dialect.short_name()
            )
        } else {
            return Ok(());
        };
        if self.has_step_to_run(database) {
            Err(Error::invalid(format!("the checkpoint {name} {problem}")))
        } else {
            Ok(())
        }
    }
}

impl Leg<'_> {
    /// Adds the steps and notes of this leg's plan to the migration.
    pub(super) fn add_to(&self, migration: &mut Migration, steps: Vec<Step>, notes: Vec<String>) {
        let checkpoint = self.checkpoint.map(|own| own.name.clone());
        let labelled =
            steps.into_iter().map(|step| Step { checkpoint: checkpoint.clone(), ..step });
        migration.steps.extend(labelled);
        // What stays different at a checkpoint may not do so in the end.
        if checkpoint.is_none() {
            migration.notes.extend(notes);
        }
    }

    /// Runs `work` in the transaction of `database`, under this leg's model.
    pub(super) fn under_its_model<T>(
        &self,
        database: Database<'_>,
        work: impl FnOnce(Database<'_>) -> Result<T>,
    ) -> Result<T> {
        let (Some(checkpoint), Some((db, connection))) = (self.checkpoint, self.place) else {
            return work(database);
        };
        let own = &database.tx.transaction;
        let mut tx = db.migrating(*connection, own.check_writable().is_ok());
        tx.transaction.migrating.clone_from(&own.migrating);
        tx.transaction.migrating.iter_mut().for_each(|own| own.connection = *connection);
        own.lend_to(&tx.transaction, || {
            work(Database { tx: &tx, connection: *connection, ..database })
        })
        .map_err(|error| blame(checkpoint, error))
    }
}

fn blame(checkpoint: &Checkpoint, error: Error) -> Error {
    error.reworded(|why| format!("at the checkpoint {}, {why}", checkpoint.name))
}

/// See [`Stop::place`].
pub(super) fn place(
    database: Database<'_>,
    checkpoint: &Checkpoint,
) -> Result<Option<(Db, usize)>> {
    let domain = checkpoint.domain().map_err(Error::invalid);
    let db = domain
        .and_then(|own| database.tx.db().with_domain(own))
        .map_err(|error| blame(checkpoint, error))?;
    let name = &database.schema().domain.connections[database.connection].name;
    let position = db.domain().connections.iter().position(|own| own.name == *name);
    let position = if database.connection == 0 { Some(0) } else { position.filter(|&at| at > 0) };
    Ok(position.map(|at| (db, at)))
}

fn model(database: Database<'_>, place: Option<&(Db, usize)>) -> Wanted {
    let Some((db, connection)) = place else { return Wanted::default() };
    let tx = &db.migrating(*connection, false);
    Wanted::new(Database { tx, connection: *connection, sight: Sight::Nothing, ..database })
}
