//! Makes the plan for one connection, by handing each stage's result to the next.
//!
//! Planning only reads. It runs once without a lock, to learn whether there is anything to do, and
//! again under the lock, since another instance may have migrated in between.
//!
//! Declared renames are applied to the found tables in memory before anything is compared, so the
//! later stages see only new names. In the database the renames run late, after the columns have been
//! reshaped. SQL that runs before then calls things by their `stored()` names.

use super::database::Database;
use super::difference::Difference;
use super::found::Found;
use super::options::MigrateOptions;
use super::steps::Migration;
use super::wanted::Wanted;
use super::{safety, statements};
use crate::{Result, Tx};

pub(super) fn plan(tx: &Tx, connection: usize, options: &MigrateOptions<'_>) -> Result<Migration> {
    let database = Database::new(tx, connection)?;
    let mut wanted = Wanted::new(database);
    let found = Found::read(database, &mut wanted)?;
    let difference = Difference::between(database, &wanted, &found);
    let decisions = safety::decide(database, &found, &difference, options)?;
    statements::write(database, &wanted, &found, decisions)
}
