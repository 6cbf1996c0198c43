//! What a failed write says, and the order of what was written.

use super::*;
use ub_tests::App;
use ub_tests::domain::*;

#[on_both]
fn a_failure_in_a_batch_names_its_row(env: &Env) -> Result<()> {
    let customer =
        |number: i64| NewShopCustomer { name: "c".into() }.set(|c| c.email, number.to_string());
    env.run(|tx| {
        let customers = tx.store::<ShopCustomer>();
        customers.insert(customer(0))?;
        for (count, wrong) in [(300, 1), (300, 177), (300, 300), (3, 2), (1, 1), (7500, 7400)] {
            let said = |attr| format!("shop_customer.{attr}: row {wrong} of the batch");
            let with_twin = (1..=count).map(|at| customer(if at == wrong { 0 } else { at }));
            refused(customers.insert_many(with_twin), ErrorKind::Unique, &[&said("email")]);
            let nowhere = |at| (at == wrong).then_some(Id::<ShopCity>::new(1));
            let with_no_city = (1..=count).map(|at| customer(at).set(|c| c.city, nowhere(at)));
            refused(customers.insert_many(with_no_city), ErrorKind::Reference, &[&said("city")]);
        }
        assert_eq!(ShopCustomer::repo().count(tx)?, 1);
        Ok(())
    })
}

#[on_both]
fn the_trail_has_the_order_of_the_changes_that_two_processes_made(env: &Env) -> Result<()> {
    let id = env.run(|tx| tx.store().insert(NewShopTag { name: "0".into() }))?;
    let processes = [env.options().open::<App>()?, env.db().clone()];
    for (number, db) in (1..=10).zip(processes.iter().cycle()) {
        let change = ShopTag::change().set(|t| t.name, number.to_string());
        db.transaction(&Session::system(), |tx| tx.store().update(id, change))?;
    }
    let trail = env.run(|tx| tx.store::<ShopTag>().trail(id))?;
    let names: Vec<_> = trail.iter().flat_map(|entry| entry.after(|t| t.name)).collect();
    assert_eq!(names, Vec::from_iter((0..=10).map(|number| number.to_string())));
    Ok(())
}

#[test]
fn a_read_only_file_is_read_and_says_why_it_takes_no_write() -> Result<()> {
    let (env, admin) = (Env::sqlite(), Session::system());
    let insert = |tx: &Tx| tx.store().insert(NewShopTag { name: "t".into() });
    let writer = env.options().open::<App>()?;
    writer.migrate()?;
    let id = writer.transaction(&admin, insert)?;
    drop(writer);
    let check = |url: &str| {
        let db = DbOptions::new(url).connection("archive", ":memory:").open::<App>()?;
        assert_eq!(db.transaction(&admin, |tx| ShopTag::repo().count(tx))?, 1);
        refused(db.transaction(&admin, insert), ErrorKind::Database, &["read-only"]);
        refused(
            db.transaction(&admin, |tx| tx.store().delete(id)),
            ErrorKind::Database,
            &["read-only"],
        );
        Ok::<_, Error>(())
    };
    let mut permissions = std::fs::metadata(&env.url)?.permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&env.url, permissions)?;
    check(&env.url)?;
    assert!(!std::path::Path::new(&format!("{}-shm", env.url)).exists());
    check(&format!("file:{}?mode=ro", env.url))
}
