use super::*;
use ub_runtime::{Action, Isolation};

#[in_shop]
fn an_upsert_that_updates_keeps_what_it_is_not_given(tx: &Tx) -> Result<()> {
    let (customers, before) =
        (tx.store::<ShopCustomer>().with_param("watch", true), read(tx, HOMER)?);
    ub_tests::app::events();
    let new =
        customer("Homer J.", "h@example.com").with_id(Id::new(9)).set(|c| c.mi_owner, Id::new(7));
    assert_eq!(customers.upsert(|c| c.email, new)?, HOMER);
    let after = read(tx, HOMER)?;
    assert!(after.mi_modify_date > before.mi_modify_date);
    assert_eq!(
        after,
        ShopCustomer { name: "Homer J.".into(), mi_modify_date: after.mi_modify_date, ..before }
    );
    assert_eq!(
        ub_tests::app::events(),
        [r#"Homer (Homer) becomes Some("Homer J."), age None"#, "Homer is now Homer J."]
    );
    let entry = customers.trail(HOMER)?.pop().unwrap();
    assert_eq!((entry.action, entry.before(|c| c.name)), (Action::Update, Some("Homer".into())));
    Ok(())
}

#[in_shop]
fn a_deleted_row_and_a_null_match_nothing(tx: &Tx) -> Result<()> {
    let (customers, mut ids) = (tx.store::<ShopCustomer>(), std::collections::HashSet::new());
    // A prepared statement is planned in another way from its sixth run on.
    for _ in 0..10 {
        let id = customers.upsert(|c| c.email, customer("a", "a@example.com"))?;
        assert_eq!(customers.upsert(|c| c.email, customer("b", "a@example.com"))?, id);
        customers.delete(id)?;
        ids.insert(id);
    }
    let nameless = || NewShopCustomer { name: "n".into() };
    ids.extend(customers.upsert_many(|c| c.email, [nameless(), nameless()])?);
    ids.insert(customers.upsert(|c| c.email, nameless())?);
    assert_eq!(ids.len(), 13);
    Ok(())
}

#[in_shop]
fn a_row_that_is_there_gets_the_change_or_stays(tx: &Tx) -> Result<()> {
    let customers = tx.store::<ShopCustomer>();
    let older = || ShopCustomer::change().set_with(|c| c.age, |c| c.age + 1);
    assert_eq!(customers.upsert_with(|c| c.email, customer("x", "h@example.com"), older())?, HOMER);
    let lisa =
        customers.upsert_with(|c| c.email, customer("Lisa", "l").set(|c| c.age, 8), older())?;
    assert_eq!(customers.insert_if_absent(|c| c.email, customer("y", "l"))?, None);
    let bart = customers.insert_if_absent(|c| c.email, customer("Bart", "b"))?.unwrap();
    let rows = [HOMER, lisa, bart].map(|id| read(tx, id).map(|row| (row.name, row.age)).unwrap());
    assert_eq!(rows, [("Homer".into(), Some(40)), ("Lisa".into(), Some(8)), ("Bart".into(), None)]);
    // Another unique value is no reason to keep silent.
    let clash = customers.insert_if_absent(|c| c.email, customer("z", "z").with_id(HOMER));
    refused(clash, ErrorKind::Unique, &["shop_customer.ID"]);
    Ok(())
}

#[in_shop]
fn only_a_unique_index_can_find_the_row(tx: &Tx) -> Result<()> {
    let customers = tx.store::<ShopCustomer>();
    refused(
        customers.upsert(|c| c.name, customer("a", "a")),
        ErrorKind::Invalid,
        &["`name`", "`ID`, `email`"],
    );
    refused(
        customers.upsert_many(|c| (c.name, c.email), [customer("a", "a")]),
        ErrorKind::Invalid,
        &["`name` with `email`"],
    );
    assert_eq!(customers.upsert(|c| c.id, customer("M", "m").with_id(MARGE))?, MARGE);
    refused(
        customers.upsert(|c| c.id, customer("G", "g").with_id(GONE)),
        ErrorKind::Unique,
        &["ID"],
    );
    Ok(())
}

#[on_both]
fn a_batch_gives_the_ids_in_order_in_few_statements(env: &Env) -> Result<()> {
    let rows = |name: &'static str, numbers: Vec<i32>| {
        numbers.into_iter().map(move |n| customer(name, &n.to_string()).set(|c| c.age, n))
    };
    let even = env.run(|tx| tx.store().insert_many(rows("old", (0..2500).step_by(2).collect())))?;
    let (ids, log) = statements(|| {
        env.run(|tx| {
            tx.store().upsert_many(
                |c: &ShopCustomerAttrs<_>| c.email,
                rows("new", (0..2500).rev().collect()),
            )
        })
    });
    let ids = ids?;
    assert!(!env.is_postgres() || log.len() < 30, "{}", log.len());
    assert_eq!(Vec::from_iter(ids.iter().rev().step_by(2).copied()), even);
    let stored = env.run(|tx| {
        ShopCustomer::repo()
            .attrs(|c| c.id)
            .where_(|c| c.name.eq("new"))
            .order_by_desc(|c| c.age)
            .select(tx)
    })?;
    assert_eq!(stored, ids);
    assert_eq!(
        env.column("SELECT count(*) FROM uba_auditTrail WHERE entity = 'shop_customer'"),
        ["3750"]
    );
    Ok(())
}

#[in_shop]
fn a_batch_is_refused_whole_and_names_its_rows(tx: &Tx) -> Result<()> {
    let customers = tx.store::<ShopCustomer>();
    let batch = |emails: &[&str]| {
        customers.upsert_many(|c| c.email, emails.iter().map(|email| customer("x", email)))
    };
    refused(
        batch(&["a", "b", "c", "b"]),
        ErrorKind::Value,
        &["shop_customer.email", "rows 2 and 4"],
    );
    refused(batch(&["h@example.com", "a", "h@example.com"]), ErrorKind::Value, &["rows 1 and 3"]);
    let far = (0..1200).map(|n| customer("x", &(n % 1100).to_string()));
    refused(customers.upsert_many(|c| c.email, far), ErrorKind::Value, &["rows 1 and 1101"]);
    let lost = [customer("x", "a"), customer("x", "h@example.com").set(|c| c.city, Id::new(1))];
    refused(
        customers.upsert_many(|c| c.email, lost),
        ErrorKind::Reference,
        &["shop_customer.city", "row 2 of the batch"],
    );
    assert_eq!(ShopCustomer::repo().where_(|c| c.name.eq("x")).count(tx)?, 0);
    Ok(())
}

#[on_both]
fn a_hidden_row_is_neither_changed_nor_named(env: &Env) -> Result<()> {
    let (ann, bob) = (user(env, "ann")?, user(env, "bob")?);
    let note = |title: &str| NewSecNote { title: title.into() }.with_id(Id::new(5));
    env.db().transaction(&ann, |tx| tx.store().insert(note("ann's")))?;
    env.db().transaction(&bob, |tx| {
        let notes = tx.store::<SecNote>();
        refused(notes.upsert(|n| n.id, note("bob's")), ErrorKind::Unique, &[]);
        refused(notes.upsert_many(|n| n.id, [note("bob's")]), ErrorKind::Unique, &[]);
        assert_eq!(notes.insert_if_absent(|n| n.id, note("bob's"))?, None);
        Ok(())
    })?;
    assert_eq!(env.column("SELECT title FROM sec_note"), ["ann's"]);
    Ok(())
}

#[on_both]
fn rivals_for_a_new_key_all_get_its_one_row(env: &Env) -> Result<()> {
    env.db();
    let db = env.options().pool_size(20).open::<ub_tests::App>()?;
    for (email, level) in [
        ("a", Isolation::ReadCommitted),
        ("b", Isolation::RepeatableRead),
        ("c", Isolation::Serializable),
    ] {
        let attempts = if level == Isolation::ReadCommitted { 1 } else { 100 };
        let upsert = |tx: &Tx| {
            let older = ShopCustomer::change().set_with(|c| c.age, |c| c.age + 1);
            tx.store::<ShopCustomer>().upsert_with(
                |c| c.email,
                customer("x", email).set(|c| c.age, 1),
                older,
            )
        };
        let ids = at_once(20, |_| {
            db.with_isolation(level).transaction_with_retry(&Session::system(), attempts, upsert)
        })?;
        assert_eq!(ids, [ids[0]; 20]);
    }
    assert_eq!(env.column("SELECT age FROM shop_customer"), ["20"; 3]);
    Ok(())
}

#[on_both]
fn batches_in_opposite_orders_do_not_wait_for_each_other(env: &Env) -> Result<()> {
    env.db();
    let all = at_once(6, |number| {
        let mut rows = Vec::from_iter((0..300).map(|n| customer("x", &n.to_string())));
        env.run(|tx| {
            let customers = tx.store::<ShopCustomer>();
            match number % 3 {
                0 => customers.upsert_many(|c| c.email, rows),
                1 => customers
                    .upsert_many(|c| c.email, rows.into_iter().rev())
                    .map(|ids| ids.into_iter().rev().collect()),
                _ => customers.upsert(|c| c.email, rows.swap_remove(150)).map(|id| vec![id]),
            }
        })
    })?;
    assert!([1, 3, 4].iter().all(|&at| all[at] == all[0]) && all[2] == [all[0][150]]);
    assert_eq!(env.column("SELECT count(*) FROM shop_customer"), ["300"]);
    Ok(())
}

#[on_both]
fn the_database_upserts_rows_that_nothing_else_needs(env: &Env) -> Result<()> {
    env.run(|tx| {
        let stocks = tx.store::<KitStock>();
        let old =
            stocks.insert_many((0..150).map(|code| stock(code, 1).set(|s| s.total, 5_i64)))?;
        let (ids, log) = statements(|| {
            stocks.upsert_many(|s| s.code, (0..1100).rev().map(|code| stock(code, 2)))
        });
        assert!(ids?.iter().rev().take(150).eq(&old));
        assert!(
            log.iter().all(|line| line.contains("ON CONFLICT") || !line.contains("\"code\"")),
            "{log:?}"
        );
        assert_eq!(
            KitStock::repo().attrs(|s| (s.count.sum(), s.total.sum())).select(tx)?,
            [(Some(2200), Some(750))]
        );

        // An attribute that only some rows give stays as it is in the others.
        stocks.upsert_many(
            |s| s.code,
            [
                stock(0, 3).set(|s| s.total, 6_i64),
                stock(1, 3),
                NewKitStock { count: 3 }.into_draft(),
            ],
        )?;
        assert_eq!(
            KitStock::repo().attrs(|s| (s.id.count(), s.total.sum())).select(tx)?,
            [(1101, Some(751))]
        );
        refused(
            stocks.upsert_many(|s| s.code, [stock(1, 1), stock(2, 1), stock(1, 1)]),
            ErrorKind::Value,
            &["rows 1 and 3"],
        );
        let clash = stocks
            .upsert_many(|s| s.code, [1, 2].map(|code| stock(code, 1).set(|s| s.label, "same")));
        refused(clash, ErrorKind::Unique, &["kit_stock.label", "row 2"]);
        Ok(())
    })
}

#[on_both]
fn a_rival_is_waited_for_whichever_index_meets_its_row(env: &Env) -> Result<()> {
    let db = env.db().with_isolation(Isolation::RepeatableRead);
    let upsert = |tx: &Tx, id, code| {
        tx.store::<KitStock>().upsert(|s| s.code, stock(code, 1).with_id(Id::new(id)))
    };
    let slowly = |tx: &Tx| {
        let id = upsert(tx, 7, 1);
        std::thread::sleep(std::time::Duration::from_millis(150));
        id
    };
    let ids = at_once(2, |_| db.transaction_with_retry(&Session::system(), 5, slowly))?;
    assert_eq!(ids, [Id::new(7); 2]);
    let clash = db.transaction(&Session::system(), |tx| upsert(tx, 7, 2));
    refused(clash, ErrorKind::Unique, &["kit_stock.ID"]);
    Ok(())
}

#[on_both]
fn batches_on_two_tables_in_opposite_orders_succeed_with_a_retry(env: &Env) -> Result<()> {
    let db = env.db();
    at_once(2, |number| {
        db.transaction_with_retry(&Session::system(), 3, |tx| {
            for table in [number, 1 - number] {
                match table {
                    0 => {
                        _ = tx
                            .store::<KitStock>()
                            .upsert_many(|s| s.code, [stock(number as i32, 1)])?
                    }
                    _ => {
                        _ = tx
                            .store::<ShopCustomer>()
                            .upsert_many(|c| c.email, [customer("x", &number.to_string())])?
                    }
                }
                std::thread::sleep(std::time::Duration::from_millis(100));
            }
            Ok(())
        })
    })?;
    let counts = "SELECT count(*) FROM kit_stock UNION ALL SELECT count(*) FROM shop_customer";
    assert_eq!(env.column(counts), ["2", "2"]);
    Ok(())
}
