//! The domain and the app that the behaviour suite runs, and the databases that it runs them on.

pub mod app;
mod env;
mod hold;
pub mod own_types;
mod relay;

pub use app::App;
use domain::{KitTypes, ShopCustomer};
pub use env::{Env, corpus};
pub use hold::Hold;
pub use relay::Relay;
use ub_runtime::prelude::*;
pub use ub_test_macros::{in_shop, on_both};

/// The entities of `models/`. Generated code must need no imports, and survive strict lints.
#[deny(missing_docs, rust_2018_idioms, missing_debug_implementations, unused, clippy::pedantic)]
pub mod domain {
    ub_runtime::include_domain!();
}

/// A strict domain with its own users, and with keys of every kind.
#[deny(missing_docs, rust_2018_idioms, missing_debug_implementations, unused, clippy::pedantic)]
pub mod library {
    ub_runtime::include_domain!("library");
}

/// A strict domain with tenants.
pub mod tenants {
    ub_runtime::include_domain!("tenants");
}

/// Keys and unique values of PostgreSQL's type `citext`.
pub mod logins {
    ub_runtime::include_domain!("logins");
}

/// Two entities, with serde's derives.
pub mod sample {
    ub_runtime::include_domain!("sample");
}

/// A domain with checkpoints, and an app of it.
pub mod people {
    use ub_runtime::prelude::*;

    ub_runtime::include_domain!("people");

    #[on(insert_before, library)]
    fn add_initials(ctx: &mut Insert<Person>) -> Result<()> {
        ctx.set(|p| p.initials, "new");
        Ok(())
    }

    ub_runtime::app! { domain: self, handlers: [add_initials] }
}

/// Adds one to the age of customer 1, and starts again after a conflict.
fn count_optimistically(db: &Db) -> Result<()> {
    let admin = Session::system();
    loop {
        let read = db.read(&admin, |tx| ShopCustomer::repo().select_by_id(tx, Id::new(1)))?;
        let read = read.expect("the test made it");
        let change = ShopCustomer::change().set(|c| c.age, read.age.unwrap_or(0) + 1);
        match db.transaction(&admin, |tx| tx.store().update(&read, change)) {
            Err(error) if error.kind() == ErrorKind::Conflict => {}
            outcome => return outcome,
        }
    }
}

/// Adds one to the `int` of row 1 of `kit_types`, under a row lock.
fn count_under_a_lock(tx: &Tx) -> Result<()> {
    let read = KitTypes::repo().attrs(|t| t.int).for_update().select_scalar(tx)?;
    tx.store().update(Id::new(1), KitTypes::change().set(|t| t.int, read.unwrap_or(0) + 1))
}

/// Has each thread raise both counters `times` times, by reading them and writing them back.
pub fn count_in_threads(db: &Db, threads: usize, times: usize) -> Result<()> {
    let admin = Session::system();
    let count = |_| count_optimistically(db).and(db.transaction(&admin, count_under_a_lock));
    let work = || (0..times).try_for_each(count);
    std::thread::scope(|scope| {
        let running: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        running.into_iter().try_for_each(|thread| thread.join().expect("it does not panic"))
    })
}
