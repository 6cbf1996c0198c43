//! The one road that every call takes: before handlers, the method, after handlers.
//!
//! A [`Db`] holds the handlers, and they get a [`Tx`] of it, so these live in one module.

#[cfg(feature = "tokio")]
pub(crate) mod awaited;
mod combined;
mod compute;
mod context;
mod db;
mod dispatch;
mod extension;
mod filters;
mod forward;
mod gate;
mod locals;
mod migration;
mod nested;
mod new_id;
#[cfg(feature = "tokio")]
mod open;
mod raw;
mod read_back;
mod remote;
mod removal;
mod reply;
mod request;
mod respond;
mod rights;
mod select;
mod setup;
mod span;
mod state;
#[allow(missing_docs, reason = "public for the macros only")]
pub(crate) mod table;
mod tally;
mod tx;
pub(crate) mod ubql;
mod verdict;
mod wiring;
mod write;

pub(crate) use combined::{COMBINED, OnMatch, Upsert};
pub use context::{AnyEntity, Call};
pub use db::Db;
pub(crate) use db::Shared;
pub use extension::Extension;
pub(crate) use migration::SideKind;
pub use migration::{Fill, MigrationPlan, PlannedColumn, Rename, RowUpdate, SideTable, Task};
#[cfg(feature = "tokio")]
pub use open::OpenTransaction;
pub use raw::Raw;
pub use remote::Transport;
pub(crate) use removal::Remedy;
pub use removal::{GivenUp, Removal};
pub(crate) use respond::add_result;
pub(crate) use rights::{Kind as RuleKind, Mask};
pub use setup::{Rule, Setup};
pub use state::{CallState, Origin};
pub use tx::Tx;
pub(crate) use wiring::{Plan, Wiring};
