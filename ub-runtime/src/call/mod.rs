//! The one road that every call takes: before handlers, the method, after handlers.
//!
//! A [`Db`] holds the handlers, and they get a [`Tx`] of it, so these live in one module.

#[cfg(feature = "tokio")]
pub(crate) mod awaited;
mod context;
mod db;
mod dispatch;
mod filters;
mod inner;
mod remote;
mod request;
mod respond;
mod rights;
mod select;
mod span;
mod state;
#[allow(missing_docs, reason = "public for the macros only")]
pub(crate) mod table;
mod tx;
pub(crate) mod ubql;
mod wiring;

pub use context::{AnyEntity, Call};
pub use db::Db;
pub(crate) use db::Shared;
pub use remote::Transport;
pub(crate) use respond::add_result;
pub(crate) use state::{AfterStorage, Origin, State};
pub use tx::Tx;
pub use wiring::Setup;
pub(crate) use wiring::{Plan, wire};
