//! Statements, connections and the pool, and the trait that each kind of database implements.
//!
//! Diesel gets one statement type of ours: text with bound values. It checks no result types for
//! such a statement, so every cell is read by the type that the database reports.
//!
//! Nothing here knows a database by name. Whatever differs between them is asked of a [`Dialect`],
//! and the implementations are in `dialects`.

mod address;
mod bind;
pub(crate) mod cell;
mod connection;
pub(crate) mod dialect;
pub(crate) mod failure;
mod pool;
pub(crate) mod rows;
mod sql;
pub(crate) mod template;
mod watched;

pub(crate) use address::Address;
pub(crate) use bind::Bind;
pub use cell::Reader;
pub(crate) use cell::Sink;
pub(crate) use connection::{Backend, Connection, Reading, StatementCache, TimeLimits};
pub(crate) use dialect::{Dialect, Form};
pub(crate) use failure::read_only;
pub(crate) use pool::{Lease, Pool};
pub use sql::Sql;
pub(crate) use template::{Statement, Template};

pub(crate) use cell::Read;
