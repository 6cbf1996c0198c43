//! A typed entity layer on SQLite and PostgreSQL, generated from UnityBase `.meta` files.
//!
//! `ub-codegen` turns the files into entities in a build script. This crate runs them:
//!
//! - [`app!`] wires the domain with your [handlers](macro@on), [mixins](macro@mixin),
//!   [methods](macro@method) and [row rules](macro@rule).
//! - [`Db`] is the pool. It migrates the schema and lends a [`Tx`] to each transaction.
//! - [`Repository`] reads, and [`DataStore`] writes. [`Tx::ubql`] does both from JSON.
//!
//! The repository's `docs/` folder has a tutorial and the reference.
//!
//! [`extend`] is the interface that mixins are written against, the built-in ones included.
//!
//! No trait here but [`Newtype`](trait@Newtype) and [`extend::Extension`] is for you to implement: generated code and the macros do
//! that, and a release may add items to any of them. What these pages do not show is not part of the API.

// The macros name this crate, and the built-in mixins use them.
extern crate self as ub_runtime;

#[doc(hidden)]
#[path = "private/mod.rs"]
pub mod __private;
mod accounts;
mod app;
mod call;
#[allow(missing_docs, reason = "only `ubrs import` sees its types, through the hidden module")]
mod catalogue;
mod dataset;
mod dialects;
mod driver;
mod error;
pub mod extend;
mod handler;
mod id;
mod isolation;
mod limits;
mod memory;
mod migrate;
mod mixins;
mod opaque;
mod options;
mod query;
mod quoting;
mod schema;
mod sealed;
mod session;
mod sql;
mod store;
mod transaction;
pub mod typed;
mod ubql;
mod value;

#[cfg(feature = "tokio")]
pub use call::OpenTransaction;
pub use call::table::{Application, Method};
pub use call::{AnyEntity, Call, Db, Setup, Tx};
pub use dataset::{Column, DataName, DataSet, KeyMap};
pub use error::{Error, ErrorKind, Result};
pub use handler::{AddNew, Delete, Insert, Select, Update};
pub use id::{Id, SkipLock};
pub use isolation::Isolation;
pub use migrate::{MigrateOptions, Migration, Progress, Step};
pub use mixins::exports::*;
pub use options::DbOptions;
pub use query::{Comparison, Flags, LockType};
pub use session::{Role, Session};
pub use store::{DataStore, FromRow, Params, Proposal, SqlQuery};
pub use typed::repository::{
    Chunk, Chunks, Correlated, Cursor, CursorPage, Order, Page, Repository, Subquery,
};
pub use typed::{Change, CurrentDate, Draft, Entity, Filter, MaxDate, NewRow};
pub use ub_macros::{Entity, FromRow, Newtype, app, expr, method, mixin, on, rule, sql};
pub use value::{
    AnyKey, ArrayItem, AttrType, Document, ExactDecimal, KeyType, Newtype, RowKey, Timestamp, Value,
};
pub use {chrono, rust_decimal, serde, serde_json, ub_meta as meta, uuid};

/// What most programs need: `use ub_runtime::prelude::*`.
///
/// No release adds a name to it. If an entity has one of these names, import that entity by name.
pub mod prelude {
    pub use crate::typed::{ExpressionMethods, NewKeyedRow as _};
    pub use crate::{
        AddNew, AnyEntity, Call, CurrentDate, Db, DbOptions, Delete, Entity, Error, ErrorKind,
        Filter, Id, Insert, LockType, MaxDate, NewRow, Result, Select, Session, Setup, Tx, Update,
        expr, method, mixin, on, rule,
    };
    pub use chrono::{DateTime, NaiveDate, Utc};
    pub use rust_decimal::Decimal;
}

/// Includes the entities that `ub-codegen` generated in this crate's build script.
///
/// Give it a module of its own. With several domains, pass the name that `Builder::name` gave.
#[macro_export]
macro_rules! include_domain {
    () => {
        $crate::include_domain!("domain");
    };
    ($name:literal) => {
        ::core::include!(::core::concat!(
            ::core::env!(
                "OUT_DIR",
                "`include_domain!` needs a build.rs that calls `ub_codegen::build`"
            ),
            "/ub_",
            $name,
            ".rs"
        ));
    };
}
