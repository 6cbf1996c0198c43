//! Makes one plan for one connection, by handing each stage's result to the next.
//!
//! Declared renames are applied to the found tables in memory before anything is compared, so the
//! later stages see only new names. In the database the renames run late, after the columns have been
//! reshaped. SQL that runs before then calls things by their `stored()` names.

use super::database::Database;
use super::difference::Difference;
use super::found::Found;
use super::goal::Goal;
use super::state::State;
use super::statements::Plan;
use super::wanted::Wanted;
use super::{safety, statements};
use crate::Result;

pub(super) fn plan(database: Database<'_>, state: State, goal: &Goal<'_>) -> Result<Plan> {
    let mut wanted = Wanted::new(database);
    let found = Found::new(database, state, &mut wanted, goal)?;
    let difference = Difference::between(database, &wanted, &found, goal);
    let decisions = safety::decide(database, &found, &difference, goal)?;
    statements::write(database, &wanted, &found, &decisions, goal)
}
