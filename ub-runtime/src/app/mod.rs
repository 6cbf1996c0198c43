//! Puts an app together: its table with the built-in mixins, and its databases.

#[allow(missing_docs, reason = "public for the macros only")]
mod checks;
mod open;

pub use checks::Need;
pub use open::open_remote;
