//! Brings a database up to the metadata, by comparing the tables that the metadata wants with
//! those in the live catalogue.

pub(crate) mod catalogue;
mod columns;
mod constraints;
mod conversion;
mod fill;
mod infrastructure;
mod ledger;
#[allow(missing_docs, reason = "public for `ubrs import` only")]
pub(crate) mod model;
mod names;
mod parents;
mod plan;
mod postgres;
mod seed;
mod sqlite;
mod wanted;

use crate::transaction::check_format;
use crate::{Db, Result, Session, Tx};
use plan::Planner;
use std::fmt;

/// What a migration may do beyond adding and widening.
#[derive(Default)]
#[must_use]
#[non_exhaustive]
pub struct MigrateOptions<'a> {
    allow_destructive: bool,
    keep_unused: bool,
    progress: Option<Box<Progress<'a>>>,
}

type Progress<'a> = dyn FnMut(&Step, usize, usize) + Send + 'a;

impl<'a> MigrateOptions<'a> {
    /// The options of [`Db::migrate`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Drops the tables and columns that a migration made and the metadata no longer has, and cuts
    /// or clears the values that do not fit their new type.
    pub fn allow_destructive(mut self) -> Self {
        self.allow_destructive = true;
        self
    }

    /// Leaves such tables and columns in place with their data, instead of refusing. It suits a
    /// database that several versions of an app, or several apps, use at once. With
    /// [`MigrateOptions::allow_destructive`], values are still cut, and nothing is dropped.
    pub fn keep_unused(mut self) -> Self {
        self.keep_unused = true;
        self
    }

    /// Calls `report` before each step, with the number of steps done and of all.
    pub fn on_step(mut self, report: impl FnMut(&Step, usize, usize) + Send + 'a) -> Self {
        self.progress = Some(Box::new(report));
        self
    }
}

impl fmt::Debug for MigrateOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MigrateOptions")
            .field("allow_destructive", &self.allow_destructive)
            .field("keep_unused", &self.keep_unused)
            .finish_non_exhaustive()
    }
}

/// The steps that bring a database up to the metadata. It prints as SQL.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Migration {
    /// The steps, in order.
    pub steps: Vec<Step>,
    /// The differences that stay, and why.
    pub notes: Vec<String>,
}

/// One step of a [`Migration`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The connection that it runs on.
    pub connection: String,
    /// What it does.
    pub description: String,
    /// Its statements; empty for the filling of an index, which code does.
    pub sql: String,
    task: Option<fill::Task>,
}

impl Migration {
    /// Whether the database is up to date.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }
}

impl fmt::Display for Migration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for steps in self.steps.chunk_by(|one, next| one.connection == next.connection) {
            if steps.len() < self.steps.len() {
                writeln!(f, "-- on the connection {}\n", steps[0].connection.escape_debug())?;
            }
            for step in steps {
                let end = if step.sql.is_empty() { "" } else { ";\n" };
                writeln!(
                    f,
                    "-- {}\n{}{end}",
                    step.description.replace(['\n', '\r'], " "),
                    step.sql
                )?;
            }
        }
        Ok(())
    }
}

impl Db {
    /// Brings the database up to the metadata: makes the tables and seed rows that are missing, and
    /// adds to and widens the others. Gives the steps that it ran.
    ///
    /// It runs in one transaction and under a lock, so instances that start together are safe.
    ///
    /// # Errors
    /// `invalid`, with the table, column and number of rows, if a step could lose data. Nothing is
    /// changed then.
    pub fn migrate(&self) -> Result<Migration> {
        self.migrate_with(MigrateOptions::new())
    }

    /// As [`Db::migrate`], without blocking tokio's runtime. Once begun, it runs to its end.
    ///
    /// # Errors
    /// As for [`Db::migrate`].
    #[cfg(feature = "tokio")]
    pub async fn migrate_async(&self) -> Result<Migration> {
        let db = self.clone();
        crate::call::awaited::off_thread(move || db.migrate()).await
    }

    /// The steps that [`Db::migrate_with`] would run. It only reads.
    ///
    /// # Errors
    /// As for [`Db::migrate`].
    pub fn migration_plan(&self, options: &MigrateOptions<'_>) -> Result<Migration> {
        let mut all = Migration::default();
        for connection in self.migrated_connections() {
            let own = self.plan_connection(connection, options)?;
            all.steps.extend(own.steps);
            all.notes.extend(own.notes);
        }
        Ok(all)
    }

    /// As [`Db::migrate`], with options.
    ///
    /// # Errors
    /// As for [`Db::migrate`].
    pub fn migrate_with(&self, mut options: MigrateOptions<'_>) -> Result<Migration> {
        let connections = self.migrated_connections();
        // Most starts have nothing to do, and need no lock to learn that. Whatever else this look
        // finds may be another instance's work in progress, and is judged again under the lock.
        match self.migration_plan(&options) {
            Ok(plan) if plan.is_empty() => return Ok(plan),
            Err(refusal) if connections.len() > 1 => return Err(refusal),
            _ => {}
        }
        let mut all = Migration::default();
        for connection in connections {
            let done = Tx::new(self, &Session::system(), true)
                .complete(|tx| apply(tx, connection, &mut options))?;
            all.steps.extend(done.steps);
            all.notes.extend(done.notes);
        }
        Ok(all)
    }

    fn plan_connection(
        &self,
        connection: usize,
        options: &MigrateOptions<'_>,
    ) -> Result<Migration> {
        self.read(&Session::system(), |tx| {
            tx.raw.see_all_tenants(connection)?;
            Planner::plan(tx, connection, options)
        })
    }

    /// The default connection, and those that have tables of ours.
    fn migrated_connections(&self) -> Vec<usize> {
        let has_tables =
            |at| {
                self.0.schema.entities.iter().any(|entity| {
                    entity.connection == at && entity.ds_type == ub_meta::DsType::Normal
                })
            };
        (0..self.domain().connections.len()).filter(|&at| at == 0 || has_tables(at)).collect()
    }
}

fn apply(tx: &Tx, connection: usize, options: &mut MigrateOptions<'_>) -> Result<Migration> {
    tx.raw.begin_migration(connection)?;
    tx.raw.see_all_tenants(connection)?;
    tx.raw.writing(connection, check_format)?;
    let plan = Planner::plan(tx, connection, options)?;
    for (done, step) in plan.steps.iter().enumerate() {
        options.progress.iter_mut().for_each(|report| report(step, done, plan.steps.len()));
        tracing::info!(target: "ub::migrate", "{}", step.description);
        let run = || {
            if !step.sql.is_empty() {
                tx.raw.writing(connection, |connection| connection.script(&step.sql))?;
            }
            step.task.as_ref().map_or(Ok(()), |task| task.run(tx))
        };
        run().map_err(|error| {
            let detail = std::error::Error::source(&error).map(|source| source.to_string());
            error.reworded(|why| {
                format!(
                    "the migration could not {}, and changed nothing: {}",
                    step.description,
                    detail.as_deref().unwrap_or(why)
                )
            })
        })?;
    }
    tx.raw.writing(connection, |connection| connection.forget_statements())?;
    Ok(plan)
}
