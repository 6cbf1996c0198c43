//! The error of a migration that is refused before it begins.

use crate::Error;

/// Each problem gets a line.
pub(super) fn refusal(problems: impl IntoIterator<Item = String>) -> Error {
    let lines: String = problems.into_iter().map(|problem| format!("\n  {problem}")).collect();
    Error::invalid(format!("the migration is refused, and nothing was changed:{lines}"))
}
