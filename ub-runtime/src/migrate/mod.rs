//! Brings a database up to the metadata, by comparing the two.
//!
//! A plan goes through these modules in order, and each uses only those before it:
//!
//! 1. [`wanted`] lays out the tables that the metadata and the mixins ask for.
//! 2. [`found`] has the tables of the database's [`state`], and the [`ledger`] of what we made there.
//! 3. [`difference`] compares the two. It reads no rows.
//! 4. [`safety`] looks at the rows, and decides what may be done about each difference.
//! 5. [`statements`] turns the decisions into steps, and lets the mixins add theirs.
//!
//! Without checkpoints a migration has one plan. With them, its [`route`] has several legs, each
//! towards one model. [`apply`] runs them, in one transaction or in [`pieces`], and [`preview`] shows them.
//!
//! Three things must stay true. Making a plan writes nothing, so one can always be asked for. Only what
//! the ledger lists is ever dropped or narrowed. And the plan that follows a migration is empty.

mod apply;
mod data_step;
mod database;
mod difference;
mod found;
mod goal;
mod ledger;
mod locks;
mod options;
mod passed;
mod pieces;
mod plan;
mod preview;
mod progress;
mod refusal;
mod route;
mod runner;
mod safety;
mod state;
mod statements;
mod steps;
mod wanted;
mod whole;

pub use options::MigrateOptions;
pub use preview::checkpoint_sql;
pub use progress::Progress;
pub use steps::{Migration, Step};
