//! The snippets of the README and the docs, on the example's shop.
#![allow(dead_code, unused_variables, reason = "a snippet shows a result by naming it")]

use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

mod domain {
    ub_runtime::include_domain!("shop");
}
use domain::*;

fn stock(tx: &Tx) -> Result<(Id<ShopCustomer>, Id<ShopProduct>, Id<ShopOrder>)> {
    let customer = tx.store().insert(NewShopCustomer { name: "Homer".into() })?;
    let category = tx.store().insert(NewShopCategory { name: "Pastry".into() })?;
    let donut = NewShopProduct { name: "Pink Donut".into(), category };
    let product =
        tx.store().insert(donut.set(|p| p.about, "A ring with pink frosting and sprinkles"))?;
    let order = tx.store().insert(NewShopOrder { customer, total: 24.into() })?;
    tx.store().insert(NewShopLine { order, product, quantity: 12 })?;
    Ok((customer, product, order))
}

/// Runs a snippet in a transaction on the example's empty shop.
fn in_example(env: &Env, snippet: fn(&Tx) -> Result<()>) -> Result<()> {
    let db = DbOptions::new(&env.url).files_root(env.folder()).open::<App>()?;
    db.migrate()?;
    db.transaction(&Session::system(), snippet)
}

include!(concat!(env!("OUT_DIR"), "/snippets.rs"));
