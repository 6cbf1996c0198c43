//! Runs a migration.

use super::options::MigrateOptions;
use super::plan::plan;
use super::steps::{Migration, Step};
use crate::transaction::check_format;
use crate::{Db, Error, Result, Tx};
use ub_meta::DsType;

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
        if !options.allow_destructive {
            self.0.databases.check_not_refused()?;
        }
        let mut all = Migration::default();
        for connection in self.migrated_connections() {
            let own =
                self.migrating(connection, false).complete(|tx| plan(tx, connection, options))?;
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
        if !options.allow_destructive {
            self.0.databases.check_not_refused()?;
        }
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
            let done = self
                .migrating(connection, true)
                .complete(|tx| apply(tx, connection, &mut options))?;
            all.steps.extend(done.steps);
            all.notes.extend(done.notes);
        }
        if self.0.databases.check_not_refused().is_err() {
            self.check_databases()?;
        }
        Ok(all)
    }

    /// The default connection, and those that have tables of ours.
    fn migrated_connections(&self) -> Vec<usize> {
        let ours = self.0.schema.entities.iter().filter(|entity| entity.ds_type == DsType::Normal);
        let all = 0..self.domain().connections.len();
        all.filter(|&at| at == 0 || ours.clone().any(|entity| entity.connection == at)).collect()
    }
}

/// The transaction takes the lock with its first statement, so the plan is made under it.
fn apply(tx: &Tx, connection: usize, options: &mut MigrateOptions<'_>) -> Result<Migration> {
    tx.transaction.writing(connection, check_format)?;
    let plan = plan(tx, connection, options)?;
    for (done, step) in plan.steps.iter().enumerate() {
        if let Some(report) = &mut options.progress {
            report(step, done, plan.steps.len());
        }
        tracing::info!(target: "ub::migrate", "{}", step.description);
        run(tx, connection, step).map_err(|error| failed(step, error))?;
    }
    tx.transaction.writing(connection, |connection| connection.forget_statements())?;
    Ok(plan)
}

fn run(tx: &Tx, connection: usize, step: &Step) -> Result<()> {
    if !step.sql.is_empty() {
        tx.transaction.writing(connection, |connection| connection.script(&step.sql))?;
    }
    step.task.as_ref().map_or(Ok(()), |task| task.run(tx))
}

/// Whoever migrates may see everything, so the database's own words are shown.
fn failed(step: &Step, error: Error) -> Error {
    let detail = std::error::Error::source(&error).map(ToString::to_string);
    error.reworded(|why| {
        let why = detail.as_deref().unwrap_or(why);
        format!("the migration could not {}, and changed nothing: {why}", step.description)
    })
}
