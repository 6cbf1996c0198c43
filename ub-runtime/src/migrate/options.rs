use super::steps::Step;
use std::fmt;

/// What a migration may do beyond adding and widening.
#[derive(Default)]
#[must_use]
#[non_exhaustive]
pub struct MigrateOptions<'a> {
    pub(super) allow_destructive: bool,
    pub(super) keep_unused: bool,
    pub(super) progress: Option<Box<Progress<'a>>>,
}

type Progress<'a> = dyn FnMut(&Step, usize, usize) + Send + 'a;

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
