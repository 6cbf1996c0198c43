//! What handlers, methods and rules are written against.

#[allow(missing_docs, reason = "public for the macros only")]
pub(crate) mod declare;
mod select;
mod write;

pub use select::Select;
pub use write::{AddNew, Delete, Insert, Update};
