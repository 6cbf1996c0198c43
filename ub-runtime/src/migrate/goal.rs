//! What one plan is to reach, and what it may do for that.

use super::wanted::Newer;
use crate::catalogue::Alteration;

#[derive(Clone, Default)]
pub(super) struct Goal<'a> {
    pub stage: Stage,
    pub pace: Pace,
    pub allow_destructive: bool,
    pub keep_unused: bool,
    pub newer: Newer<'a>,
    /// The steps that record checkpoints.
    pub records: Vec<Alteration>,
    /// Whether to work out the state that the plan leaves.
    pub foresees: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// Only what a checkpoint adds, with nothing required yet.
    Adding,
    /// A checkpoint's whole model. Side tables are not filled, as a later plan does that.
    Checkpoint,
    #[default]
    Today,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Pace {
    #[default]
    OneTransaction,
    /// The usual steps in several transactions, as one would need more locks than the database has.
    Pieces,
    /// Steps that let other transactions go on, in several transactions.
    Online,
}
