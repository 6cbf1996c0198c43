use super::progress::Progress;
use super::steps::Step;
use crate::{Result, Tx};
use std::collections::BTreeMap;
use std::fmt;

/// How a migration runs, and what it may do beyond adding and widening.
#[derive(Default)]
#[must_use]
#[non_exhaustive]
pub struct MigrateOptions<'a> {
    pub(super) allow_destructive: bool,
    pub(super) keep_unused: bool,
    pub(super) is_online: bool,
    pub(super) only_checks: bool,
    pub(super) data_steps: BTreeMap<String, Box<DataStep<'a>>>,
    pub(super) on_step: Option<Box<OnStep<'a>>>,
    pub(super) on_progress: Option<Box<OnProgress<'a>>>,
}

pub(super) type DataStep<'a> = dyn FnMut(&Tx) -> Result<()> + Send + 'a;
type OnStep<'a> = dyn FnMut(&Step, usize, usize) + Send + 'a;
type OnProgress<'a> = dyn FnMut(&Progress) + Send + 'a;

impl<'a> MigrateOptions<'a> {
    /// The options of [`Db::migrate`](crate::Db::migrate).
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

    /// On PostgreSQL, migrates in many short transactions, so that the app can go on working. It waits
    /// for locks for as long as it takes. If it fails or is killed, what it did stays, and the next
    /// migration goes on from there. A step that must rewrite a table is refused.
    ///
    /// SQLite has one writer at a time, and migrates as it does without this.
    pub fn online(mut self) -> Self {
        self.is_online = true;
        self
    }

    /// Changes nothing, and fails as `invalid`, with the steps in the message, if there are any.
    pub fn check(mut self) -> Self {
        self.only_checks = true;
        self
    }

    /// Gives the checkpoint of that name, with or without its number, a data step in Rust.
    ///
    /// `step` runs after the checkpoint's `data.sql`, as the system, in the migration's transaction.
    /// That transaction has the entities of the checkpoint, not today's, so use [`sql!`](crate::sql),
    /// [`Tx::ubql`] or [`Tx::store_named`] in it. The app's handlers do not run.
    pub fn data_step(
        mut self,
        checkpoint: impl Into<String>,
        step: impl FnMut(&Tx) -> Result<()> + Send + 'a,
    ) -> Self {
        self.data_steps.insert(checkpoint.into(), Box::new(step));
        self
    }

    /// Calls `report` before each step, with the number of steps done and of all. With checkpoints,
    /// the second number grows as each is reached.
    pub fn on_step(mut self, report: impl FnMut(&Step, usize, usize) + Send + 'a) -> Self {
        self.on_step = Some(Box::new(report));
        self
    }

    /// Calls `report` five times a second while the migration runs, on another thread.
    pub fn on_progress(mut self, report: impl FnMut(&Progress) + Send + 'a) -> Self {
        self.on_progress = Some(Box::new(report));
        self
    }

    /// Whether a function was given for the checkpoint of that name.
    #[doc(hidden)]
    pub fn has_data_step(&self, checkpoint: &str) -> bool {
        self.data_steps.contains_key(checkpoint)
    }
}

impl fmt::Debug for MigrateOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MigrateOptions")
            .field("allow_destructive", &self.allow_destructive)
            .field("keep_unused", &self.keep_unused)
            .field("online", &self.is_online)
            .field("check", &self.only_checks)
            .field("data_steps", &self.data_steps.keys())
            .finish_non_exhaustive()
    }
}
