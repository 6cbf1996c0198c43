//! Brings a database up to the metadata, by comparing the two. There are no versioned scripts.
//!
//! A migration goes through these modules in order, and each uses only those before it:
//!
//! 1. [`wanted`] lays out the tables that the metadata and the mixins ask for.
//! 2. [`found`] reads the tables that the database has, and the [`ledger`] of what we made there.
//! 3. [`difference`] compares the two. It reads no rows.
//! 4. [`safety`] looks at the rows, and decides what may be done about each difference.
//! 5. [`statements`] turns the decisions into steps, and lets the mixins add theirs.
//! 6. [`apply`] runs the steps, in one transaction and under a lock.
//!
//! Three things must stay true. Only `apply` writes, so a plan can always be asked for. Only what
//! the ledger lists is ever dropped or narrowed. And the plan that follows a migration is empty.

mod apply;
mod database;
mod difference;
mod found;
mod ledger;
mod options;
mod plan;
mod safety;
mod statements;
mod steps;
mod wanted;

pub use options::MigrateOptions;
pub use steps::{Migration, Step};
