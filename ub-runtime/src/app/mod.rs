//! Puts an app together: its table with the built-in mixins, and its databases.

#[allow(missing_docs, reason = "public for the macros only")]
mod checks;
mod options;

pub use checks::Need;
pub use options::{DbOptions, open_remote};
