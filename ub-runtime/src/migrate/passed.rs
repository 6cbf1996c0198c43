//! The checkpoints that a database has passed, and whether they are this app's.

use super::database::Database;
use super::refusal::refusal;
use super::state::State;
use crate::catalogue::{Alteration, Phase};
use crate::quoting::literal;
use crate::{Error, Result};
use ub_meta::__private::Checkpoint;

const CREATE: &str = "CREATE TABLE IF NOT EXISTS ubrs_checkpoints (name VARCHAR(255) NOT NULL PRIMARY KEY, \
    checksum VARCHAR(32) NOT NULL, reached VARCHAR(16) NOT NULL)";

/// How far a database has come with a checkpoint. Only an online migration stops before the end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reached {
    Start,
    /// Its data step has run.
    Data,
    End,
}

impl Reached {
    fn as_stored(self) -> &'static str {
        match self {
            Reached::Start => "start",
            Reached::Data => "data",
            Reached::End => "end",
        }
    }
}

struct Entry {
    name: String,
    checksum: String,
    reached: Reached,
}

impl Entry {
    fn number(&self) -> u32 {
        Checkpoint::split_name(&self.name).map_or(0, |(number, _)| number)
    }
}

pub(super) struct Passed(Vec<Entry>);

impl Passed {
    pub(super) fn read(database: Database<'_>, state: &State, own: &[Checkpoint]) -> Result<Self> {
        let mut entries = Vec::new();
        if state.has_checkpoints_elsewhere || state.catalogue.table("ubrs_checkpoints").is_some() {
            for row in database.ask("SELECT name, checksum, reached FROM ubrs_checkpoints")? {
                let mut short = [Reached::Start, Reached::Data].into_iter();
                let reached = short
                    .find(|own| row[2].as_str() == Some(own.as_stored()))
                    .unwrap_or(Reached::End);
                entries.push(Entry {
                    name: row[0].to_string(),
                    checksum: row[1].to_string(),
                    reached,
                });
            }
        }
        entries.sort_by_key(Entry::number);
        let passed = Self(entries);
        if !state.has_checkpoints_elsewhere {
            return Ok(passed);
        }
        // If the tables there are this app's too, to start anew here would repeat its data steps.
        let has_own_tables = !state.stored_ledger.0.is_empty()
            || database.entities().all(|one| {
                state.catalogue.table(&one.name).is_none_or(|table| !table.is_elsewhere)
            });
        match own.iter().find(|one| passed.reached(one).is_some() && !has_own_tables) {
            None => Ok(Self(Vec::new())),
            Some(one) => Err(Error::invalid(format!(
                "the checkpoint {} was passed in a later schema of the `search_path`; put that schema first",
                one.name
            ))),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn reached(&self, checkpoint: &Checkpoint) -> Option<Reached> {
        self.0.iter().find(|entry| entry.name == checkpoint.name).map(|entry| entry.reached)
    }

    /// The name of the last checkpoint that the database knows, if the app has none so new.
    pub(super) fn newer_than(&self, own: &[Checkpoint]) -> Option<&str> {
        let last =
            self.0.last().filter(|last| own.iter().all(|one| one.number() < last.number()))?;
        Some(&last.name)
    }

    /// Fails unless the app's checkpoints are those that the database has passed, and then later ones.
    pub(super) fn check(&self, own: &[Checkpoint], database: Database<'_>) -> Result<()> {
        let last = self.0.last();
        for checkpoint @ Checkpoint { name, .. } in own {
            let entry = self.0.iter().find(|entry| entry.name == *name);
            let twin = self.0.iter().find(|entry| entry.number() == checkpoint.number());
            let problem = match (entry, twin, last) {
                (Some(entry), ..)
                    if entry.reached > Reached::Start
                        && entry.checksum != checksum(checkpoint, database) =>
                {
                    format!(
                        "the model or the data step of {name} has changed since this database passed it. Put the files back, \
                     and make the change in a new checkpoint. To pass it again on a developer's database, {}",
                        forgetting(name)
                    )
                }
                (None, Some(twin), _) => format!(
                    "the database has passed {}, and the app has {name} with that number. Bring the first back, and \
                     write the second anew with `ubrs checkpoint`. If the first was given up, {}",
                    twin.name,
                    forgetting(&twin.name)
                ),
                (None, _, Some(last)) if checkpoint.number() < last.number() => format!(
                    "the database has passed {}, but not the older {name}. Remove that folder, run `ubrs checkpoint` \
                     again, and move its data step to the new one",
                    last.name
                ),
                _ => continue,
            };
            return Err(refusal([problem]));
        }
        Ok(())
    }

    /// Fails if the app has lost checkpoints from its start that the database still needs.
    pub(super) fn check_none_is_missing(&self, own: &[Checkpoint]) -> Result<()> {
        let next = self.0.last().map_or(0, Entry::number) + 1;
        match own.first().filter(|first| first.number() > next) {
            None => Ok(()),
            Some(first) => Err(Error::invalid(format!(
                "the database has not passed the checkpoints before {}, and the app no longer has them; \
                 migrate with a version that does",
                first.name
            ))),
        }
    }
}

fn forgetting(name: &str) -> String {
    format!("run DELETE FROM ubrs_checkpoints WHERE name = {}", literal(name))
}

/// It covers what decides the outcome on this database, and not how the model is indented.
fn checksum(checkpoint: &Checkpoint, database: Database<'_>) -> String {
    let model: String = checkpoint.model.split_ascii_whitespace().collect();
    let data = checkpoint.data_for(database.dialect.name()).unwrap_or_default();
    format!("{:x}", md5::compute(format!("{model}\n{}", data.trim())))
}

/// The step that records how far the database has come with those checkpoints.
pub(super) fn record(
    phase: Phase,
    checkpoints: &[Checkpoint],
    reached: Reached,
    database: Database<'_>,
) -> Alteration {
    let row = |own: &Checkpoint| {
        let values = [&own.name, &checksum(own, database), reached.as_stored()].map(literal);
        format!("({})", values.join(", "))
    };
    let sql = format!(
        "{CREATE};\nINSERT INTO ubrs_checkpoints VALUES {} \
         ON CONFLICT (name) DO UPDATE SET checksum = excluded.checksum, reached = excluded.reached",
        checkpoints.iter().map(row).collect::<Vec<_>>().join(", ")
    );
    let description = match (checkpoints, reached) {
        ([only], Reached::End) => format!("record that {} is passed", only.name),
        ([only], _) => format!("record that {} is begun", only.name),
        _ => "record that the checkpoints are passed".to_owned(),
    };
    Alteration::new(phase, description, sql)
}
