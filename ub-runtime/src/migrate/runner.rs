//! What a run in one transaction and a run in pieces have in common.

use super::data_step;
use super::database::Database;
use super::goal::{Goal, Pace};
use super::options::MigrateOptions;
use super::progress::Board;
use super::route::{Leg, Work};
use super::statements::Plan;
use super::steps::{Migration, Step};
use crate::{Error, Result};
use ub_meta::__private::Checkpoint;

pub(super) struct Runner<'a, 'o> {
    pub options: &'a mut MigrateOptions<'o>,
    pub checkpoints: &'a [Checkpoint],
    pub board: &'a Board,
    pub pace: Pace,
    /// The steps that were planned so far.
    pub migration: Migration,
    /// How many of them have begun.
    begun: usize,
}

/// Plans and runs the steps towards one goal.
pub(super) type Reach<'r, 'a, 'o> =
    dyn FnMut(&mut Runner<'a, 'o>, Database<'_>, &Goal<'_>, &Leg<'_>) -> Result<()> + 'r;

impl<'a, 'o> Runner<'a, 'o> {
    pub(super) fn new(
        options: &'a mut MigrateOptions<'o>,
        checkpoints: &'a [Checkpoint],
        board: &'a Board,
        pace: Pace,
    ) -> Self {
        Self { options, checkpoints, board, pace, migration: Migration::default(), begun: 0 }
    }

    /// Notes what it does between steps.
    pub(super) fn say(&self, description: &str) {
        self.board.begin(description, self.begun, self.begun);
    }

    pub(super) fn go(
        &mut self,
        database: Database<'_>,
        legs: &[Leg<'_>],
        reach: &mut Reach<'_, 'a, 'o>,
    ) -> Result<()> {
        legs.iter().try_for_each(|leg| {
            leg.under_its_model(database, |database| {
                match leg.work {
                    Work::Plan(ref goal) => reach(self, database, goal, leg)?,
                    Work::Data(checkpoint, sql, function) => {
                        let steps = vec![data_step::shown(database, sql, function.is_some())?];
                        let steps = self.adopt(Plan { steps, ..Plan::default() }, leg);
                        self.announce(&steps[0]);
                        let mut function =
                            function.and_then(|name| self.options.data_steps.get_mut(name));
                        let run = || {
                            let function = function.as_mut().map(|own| &mut ***own);
                            data_step::run(database, checkpoint, sql.unwrap_or_default(), function)
                        };
                        database
                            .tx
                            .transaction
                            .piece(run)
                            .map_err(|error| self.failed(&steps[0], error))?;
                    }
                }
                // The next leg's statements may have the same text, and other types.
                database.tx.transaction.writing(database.connection, |own| own.forget_statements())
            })
        })
    }

    /// Adds a plan to the migration, and gives its steps.
    pub(super) fn adopt(&mut self, plan: Plan, leg: &Leg<'_>) -> Vec<Step> {
        let known = self.migration.steps.len();
        leg.add_to(&mut self.migration, plan.steps, plan.notes);
        self.migration.steps[known..].to_vec()
    }

    pub(super) fn announce(&mut self, step: &Step) {
        let all = self.migration.steps.len();
        if let Some(report) = &mut self.options.on_step {
            report(step, self.begun, all);
        }
        self.board.begin(&step.description, self.begun, all);
        tracing::info!(target: "ub::migrate", "{}", step.description);
        self.begun += 1;
    }

    /// Whoever migrates may see everything, so the database's own words are shown.
    pub(super) fn failed(&self, step: &Step, error: Error) -> Error {
        let detail = std::error::Error::source(&error).map(ToString::to_string);
        let outcome = match self.pace {
            Pace::OneTransaction => "changed nothing",
            Pace::Pieces | Pace::Online => "will go on from there when it is run again",
        };
        error.reworded(|why| {
            let why = detail.as_deref().unwrap_or(why);
            format!("the migration could not {}, and {outcome}: {why}", step.description)
        })
    }
}

/// Runs a step that goes in the open transaction.
pub(super) fn run(database: Database<'_>, step: &Step) -> Result<()> {
    if !step.sql.is_empty() {
        database.run(&step.sql)?;
    }
    step.task.as_ref().map_or(Ok(()), |task| task.run(database.tx))
}
