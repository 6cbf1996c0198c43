use crate::call::Task;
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
    pub(super) task: Option<Task>,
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
