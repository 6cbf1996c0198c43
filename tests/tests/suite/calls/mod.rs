//! Upserts, writes by filter, `undelete`, nested loads, cursors, `sql!` and open transactions.

mod by_filter;
mod changes;
#[cfg(feature = "postgres")]
mod citext;
mod claims;
mod cursors;
mod equivalence;
mod keys;
mod nested;
mod open;
mod requests;
mod sql;
mod strict;
mod undelete;
mod upsert;

use crate::support::office::*;
use crate::support::shop::*;
use crate::support::trace::statements;
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::Value;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

/// Runs `work` on that many threads at once, and gives what each gave.
fn at_once<T: Send>(threads: usize, work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let start = std::sync::Barrier::new(threads);
    let run = |number| {
        start.wait();
        work(number)
    };
    std::thread::scope(|scope| {
        let running: Vec<_> = (0..threads).map(|number| scope.spawn(move || run(number))).collect();
        running.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn customer(name: &str, email: &str) -> ub_runtime::Draft<ShopCustomer> {
    NewShopCustomer { name: name.into() }.set(|c| c.email, email)
}

fn stock(code: i32, count: i32) -> ub_runtime::Draft<KitStock> {
    NewKitStock { count }.set(|s| s.code, code.to_string())
}

fn read<E: Entity>(tx: &Tx, id: Id<E>) -> Result<E> {
    Ok(E::repo().select_by_id(tx, id)?.unwrap())
}

fn with(attribute: Json, flag: &str) -> Json {
    merged(attribute, json!({flag: true}))
}

/// The mixins of an entity that has no stamps and no trail.
fn bare() -> Json {
    json!({"mStorage": {}, "audit": {"enabled": false}})
}

fn soft() -> Json {
    json!({"mStorage": {"simpleAudit": true, "safeDelete": true}})
}
