//! A small shop with fixed IDs.

use super::http::Running;
use super::{at, day, money};
use ub_runtime::prelude::*;
use ub_tests::Env;
use ub_tests::domain::*;

pub use ub_tests::in_shop;

pub const USA: Id<ShopCountry> = Id::new(101);
pub const UKRAINE: Id<ShopCountry> = Id::new(102);
pub const SPRINGFIELD: Id<ShopCity> = Id::new(201);
pub const KYIV: Id<ShopCity> = Id::new(202);
pub const HOMER: Id<ShopCustomer> = Id::new(301);
pub const MARGE: Id<ShopCustomer> = Id::new(302);
pub const TARAS: Id<ShopCustomer> = Id::new(303);
/// Has a name and nothing else.
pub const NOBODY: Id<ShopCustomer> = Id::new(304);
/// Is soft-deleted.
pub const GONE: Id<ShopCustomer> = Id::new(305);
pub const RUSH: Id<ShopTag> = Id::new(401);
pub const GIFT: Id<ShopTag> = Id::new(402);
pub const ORDERS: [Id<ShopOrder>; 4] = [Id::new(501), Id::new(502), Id::new(503), Id::new(504)];

pub fn fill(env: &Env) -> Result<()> {
    env.run(|tx| {
        for (id, name) in [(USA, "USA"), (UKRAINE, "Ukraine")] {
            tx.store().insert(NewShopCountry { name: name.into() }.with_id(id))?;
        }
        for (id, name, uk, country) in
            [(SPRINGFIELD, "Springfield", "Спрингфілд", USA), (KYIV, "Kyiv", "Київ", UKRAINE)]
        {
            let city = NewShopCity { name: name.into() }.with_id(id).set(|c| c.country, country);
            tx.store().insert(city.set(|c| c.name.lang("uk"), uk))?;
        }
        let customer = |id, name: &str| NewShopCustomer { name: name.into() }.with_id(id);
        let resident = |id, name, city: Id<ShopCity>, age: i32, vip: bool, born| {
            let known = customer(id, name).set(|c| c.city, city).set(|c| c.age, age);
            known.set(|c| c.vip, vip).set(|c| c.born, day(born))
        };
        tx.store().insert_many([
            resident(HOMER, "Homer", SPRINGFIELD, 39, true, "1956-05-12")
                .set(|c| c.email, "h@example.com"),
            resident(MARGE, "Marge", SPRINGFIELD, 36, false, "1959-10-01"),
            resident(TARAS, "Тарас", KYIV, 47, false, "1814-03-09"),
            customer(NOBODY, "100% _odd_"),
            customer(GONE, "Gone"),
        ])?;
        tx.store().delete(GONE)?;
        for (id, name) in [(RUSH, "rush"), (GIFT, "gift"), (Id::new(403), "secret")] {
            tx.store().insert(NewShopTag { name: name.into() }.with_id(id))?;
        }
        let order = |n: usize, customer, total, placed| {
            let new = NewShopOrder { customer, total: money(total) }.with_id(ORDERS[n]);
            new.set(|o| o.placed_at, at(placed))
        };
        tx.store().insert_many([
            order(0, HOMER, "120", "2020-01-31T10:00:00Z")
                .set(|o| o.note, "donuts")
                .set(|o| o.tags, vec![RUSH, GIFT]),
            order(1, HOMER, "7.5", "2020-02-01T00:00:00Z").set(|o| o.status, OrderStatus::Paid),
            order(2, MARGE, "30.25", "2021-06-15T23:59:59Z").set(|o| o.tags, vec![GIFT]),
            order(3, TARAS, "200", "2022-12-01T08:30:00Z").set(|o| o.status, OrderStatus::Paid),
        ])?;
        for (id, order, quantity) in [(601, 0, 12), (602, 0, 1), (603, 2, 3)] {
            let line = NewShopLine { order: ORDERS[order], quantity, price: 10.into() };
            tx.store().insert(line.with_id(Id::new(id)))?;
        }
        Ok(())
    })
}

/// Runs a test marked `#[in_shop]`: in one transaction on the filled shop.
pub fn run(env: &Env, test: fn(&Tx) -> Result<()>) -> Result<()> {
    fill(env)?;
    env.run(test)
}

/// Runs a test marked `#[in_shop(remote)]`: it reads the filled shop directly, then through a
/// server.
pub fn read_directly_and_remotely(env: &Env, test: fn(&Tx) -> Result<()>) -> Result<()> {
    fill(env)?;
    env.db().read(&Session::system(), test)?;
    let server = Running::with_admin(env.db())?;
    server.remote()?.read(&Session::system(), test)
}
