use crate::call::Task;
use crate::catalogue::{Alteration, Lock, Phase, Stops, Way};
use std::fmt;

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
    /// The checkpoint that it belongs to, unless it leads to today's model.
    pub checkpoint: Option<String>,
    /// The existing tables that others cannot write from this step until its transaction ends.
    pub locks: Vec<String>,
    /// Whether it copies or deletes the rows of those tables, which takes long if there are many.
    pub rewrites: bool,
    pub(super) phase: Phase,
    pub(super) way: Way,
    pub(super) own_locks: Vec<Lock>,
    pub(super) task: Option<Task>,
}

impl Step {
    pub(super) fn new(connection: &str, alteration: Alteration, task: Option<Task>) -> Self {
        let Alteration { phase, description, sql, way, locks: own_locks, targets, rewrites } =
            alteration;
        let mut locks = Vec::new();
        let blocking = own_locks.iter().filter(|lock| lock.stops > Stops::Upkeep);
        for table in blocking.map(|lock| lock.table.clone()).chain(targets) {
            if !locks.contains(&table) {
                locks.push(table);
            }
        }
        let connection = connection.to_owned();
        Self {
            connection,
            description,
            sql,
            checkpoint: None,
            locks,
            rewrites,
            phase,
            way,
            own_locks,
            task,
        }
    }

    /// What it means for others, if it means anything.
    fn mark(&self) -> Option<String> {
        match (&self.way, self.locks.join(", ")) {
            (Way::InBatches { .. }, _) => Some("in batches".into()),
            (_, tables) if tables.is_empty() => None,
            (_, tables) if self.rewrites => Some(format!("locks and rewrites {tables}")),
            (_, tables) => Some(format!("locks {tables}")),
        }
    }
}

impl Migration {
    /// Whether the database is up to date.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    pub(super) fn append(&mut self, more: Migration) {
        self.steps.extend(more.steps);
        self.notes.extend(more.notes);
    }
}

impl fmt::Display for Migration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for steps in self.steps.chunk_by(|one, next| one.connection == next.connection) {
            if steps.len() < self.steps.len() {
                writeln!(f, "-- on the connection {}\n", steps[0].connection.escape_debug())?;
            }
            let has_checkpoints = steps.iter().any(|step| step.checkpoint.is_some());
            for steps in steps.chunk_by(|one, next| one.checkpoint == next.checkpoint) {
                match &steps[0].checkpoint {
                    Some(name) => writeln!(f, "-- the checkpoint {}\n", name.escape_debug())?,
                    None if has_checkpoints => writeln!(f, "-- today's model\n")?,
                    None => {}
                }
                steps.iter().try_for_each(|step| write_step(step, f))?;
            }
        }
        Ok(())
    }
}

fn write_step(step: &Step, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mark = step.mark().map(|mark| format!(" ({mark})")).unwrap_or_default();
    let comment = format!("{}{mark}", step.description).replace(['\n', '\r'], " ");
    // A data step has its own end, or a comment that would swallow ours.
    let sql = step.sql.trim_end().trim_end_matches(';');
    let end = match sql.lines().last() {
        None => "",
        Some(line) if line.contains("--") => "\n;\n",
        Some(_) => ";\n",
    };
    writeln!(f, "-- {comment}\n{sql}{end}")
}
