use super::*;

fn ages(tx: &Tx) -> Result<Vec<Option<i32>>> {
    ShopCustomer::repo().attrs(|c| c.age).order_by(|c| c.id).select(tx)
}

#[in_shop]
fn each_row_passes_the_handlers_and_counts_once(tx: &Tx) -> Result<()> {
    let (customers, before) =
        (tx.store::<ShopCustomer>().with_param("watch", true), read(tx, HOMER)?);
    ub_tests::app::events();
    let older = ShopCustomer::change().set_with(|c| c.age, |c| c.age + 1);
    assert_eq!(
        customers.update_where(|c| c.city.country.name.eq("USA") | c.age.is_null(), older)?,
        3
    );
    assert_eq!(ages(tx)?, [Some(40), Some(37), Some(47), None]);
    assert_eq!(
        ub_tests::app::events()[..2],
        ["Homer (Homer) becomes None, age Some(Some(40))", "Homer is now Homer"]
    );
    let entry = customers.trail(MARGE)?.pop().unwrap();
    assert_eq!((entry.before(|c| c.age), entry.after(|c| c.age)), (Some(Some(36)), Some(Some(37))));
    refused(customers.update(&before, ShopCustomer::change()), ErrorKind::Conflict, &[]);

    let orders = tx.store::<ShopOrder>();
    let dearer = ShopOrder::change()
        .set_with(|o| o.total, |o| o.total * 2)
        .set_with(|o| o.note, |o| o.customer.name);
    assert_eq!(orders.update_where(|o| o.lines.quantity.gt(0), dearer)?, 2);
    let first = read(tx, ORDERS[0])?;
    assert_eq!((first.total, first.note), (money("240"), Some("Homer".into())));
    assert_eq!(orders.delete_where(|o| o.id.is_in(Vec::<Id<ShopOrder>>::new()))?, 0);
    assert_eq!(customers.delete_where(|c| c.vip.is_true())?, 1);
    assert_eq!(orders.delete_where(|_| Filter::all())?, 2);
    assert_eq!(ShopLine::repo().count(tx)?, 0);
    Ok(())
}

#[in_shop]
fn a_row_that_fails_leaves_all_as_they_were(tx: &Tx) -> Result<()> {
    let (customers, before) = (tx.store::<ShopCustomer>(), ages(tx)?);
    let change = |change| customers.update_where(|_| Filter::all(), change);
    let new = ShopCustomer::change;
    refused(
        change(new().set(|c| c.email, "same").set(|c| c.age, 1)),
        ErrorKind::Unique,
        &["shop_customer.email"],
    );
    refused(
        change(new().set(|c| c.city, Id::new(1))),
        ErrorKind::Reference,
        &["shop_customer.city"],
    );
    refused(
        change(new().set_with(|c| c.age, |c| c.age * 50_000_000)),
        ErrorKind::Value,
        &["shop_customer.age"],
    );
    refused(
        change(new().set_with(|c| c.name, |c| c.email)),
        ErrorKind::Value,
        &["shop_customer.name", "required"],
    );
    refused(
        tx.store::<ShopCountry>().delete_where(|_| Filter::all()),
        ErrorKind::Reference,
        &["shop_city"],
    );
    assert_eq!(ages(tx)?, before);
    Ok(())
}

#[in_shop]
fn the_filter_is_tested_before_any_row_changes(tx: &Tx) -> Result<()> {
    let customers = tx.store::<ShopCustomer>();
    customers.insert_many((0..2100).map(|n| customer("x", &n.to_string()).set(|c| c.age, 1)))?;
    let youngest = ShopCustomer::repo().attrs(|c| c.age.min());
    assert_eq!(
        customers.update_where(|c| c.age.eq(youngest), ShopCustomer::change().set(|c| c.age, 0))?,
        2100
    );
    assert_eq!(ShopCustomer::repo().where_(|c| c.age.eq(0)).count(tx)?, 2100);
    Ok(())
}

#[on_both]
fn nodes_of_a_tree_go_and_move_together(env: &Env) -> Result<()> {
    env.run(|tx| {
        let (nodes, node) = (tx.store::<MixCategory>(), |id| {
            NewMixCategory { name: "n".into() }.with_id(Id::new(id))
        });
        for id in 1..=8 {
            nodes.insert(node(id).set(|n| n.parent, (id > 2).then(|| Id::new(id - 1))))?;
        }
        let moved = nodes.update_where(
            |n| n.id.is_in([Id::new(3), Id::new(6)]),
            MixCategory::change().set(|n| n.parent, Id::new(1)),
        )?;
        assert_eq!(
            (moved, read(tx, Id::<MixCategory>::new(8))?.mi_tree_path),
            (2, "/1/6/7/8/".into())
        );
        refused(nodes.delete_where(|n| n.id.lt(Id::new(8))), ErrorKind::Reference, &["children"]);
        assert_eq!(nodes.delete_where(|_| Filter::all())?, 8);
        Ok(())
    })
}

#[on_both]
fn hidden_rows_stay_as_they_are(env: &Env) -> Result<()> {
    let (ann, bob) = (user(env, "ann")?, user(env, "bob")?);
    for session in [&ann, &bob] {
        env.db()
            .transaction(session, |tx| tx.store().insert(NewSecNote { title: "old".into() }))?;
    }
    env.db().transaction(&bob, |tx| {
        let notes = tx.store::<SecNote>();
        assert_eq!(
            notes.update_where(|_| Filter::all(), SecNote::change().set(|n| n.title, "fresh"))?,
            1
        );
        assert_eq!(SecNote::repo().skip_rls().matches("fresh").count(tx)?, 1);
        assert_eq!(notes.delete_where(|n| n.title.eq("old"))?, 0);
        assert_eq!(notes.skip_rls().delete_where(|n| n.title.eq("old"))?, 1);
        Ok(())
    })
}

#[on_both]
fn workers_claim_each_row_once_and_lose_no_increment(env: &Env) -> Result<()> {
    env.run(|tx| {
        tx.store().insert_many((0..50).map(|n| customer("new", &n.to_string()).set(|c| c.age, 0)))
    })?;
    let stale = env.run(|tx| ShopCustomer::repo().select_single(tx))?.unwrap();
    let claimed = at_once(4, |worker| {
        let claim = ShopCustomer::change().set(|c| c.name, format!("worker {worker}"));
        env.run(|tx| tx.store().update_where(|c: &ShopCustomerAttrs<_>| c.name.eq("new"), claim))
    })?;
    assert_eq!(claimed.iter().sum::<u64>(), 50);
    at_once(10, |worker| {
        let increment = |tx: &Tx| {
            let (customers, older) = (
                tx.store::<ShopCustomer>(),
                ShopCustomer::change().set_with(|c| c.age, |c| c.age + 1),
            );
            match worker % 2 {
                0 => customers.update(stale.id.skip_lock(), older),
                _ => customers.update_where(|c| c.id.eq(stale.id), older).map(drop),
            }
        };
        (0..10).try_for_each(|_| env.run(increment))
    })?;
    assert_eq!(env.run(|tx| read(tx, stale.id))?.age, Some(100));
    refused(
        env.run(|tx| tx.store().update(&stale, ShopCustomer::change())),
        ErrorKind::Conflict,
        &[],
    );
    Ok(())
}

#[on_both]
fn a_number_that_overflows_is_refused(env: &Env) -> Result<()> {
    env.run(|tx| {
        let kits = tx.store::<KitTypes>();
        let id = kits.insert(NewKitTypes {}.set(|t| t.big_int, i64::MAX))?;
        for change in [
            KitTypes::change().set_with(|t| t.big_int, |t| t.big_int + 1),
            KitTypes::change().set_with(|t| t.big_int, |t| t.big_int + 1 - 5000),
        ] {
            refused(kits.update(id, change.clone()), ErrorKind::Value, &[]);
            refused(kits.update_where(|_| Filter::all(), change), ErrorKind::Value, &[]);
        }
        kits.update(id, KitTypes::change().set_with(|t| t.big_int, |t| t.big_int - 1))?;
        assert_eq!(read(tx, id)?.big_int, Some(i64::MAX - 1));
        Ok(())
    })
}

#[on_both]
fn it_is_one_statement_where_nothing_needs_the_rows(env: &Env) -> Result<()> {
    for strict in [false, true] {
        let env = env.another();
        let mixins = merged(merged(soft(), for_owners()), json!({"audit": {"enabled": false}}));
        let mixins =
            if strict { merged(soft(), json!({"audit": {"enabled": false}})) } else { mixins };
        let files = json!({"domain.json": {"strict": strict}, "x_pot.meta": meta([attribute("n", "Int")], mixins)});
        let office = Office::new(&env, files)?;
        (1..=3).try_for_each(|id| {
            office.ann().insert("x_pot", json!({"ID": id, "n": id})).map(drop)
        })?;
        let stamps = || {
            office.rows_with("x_pot", &["mi_modifyDate"], json!({"__allowSelectSafeDeleted": true}))
        };
        for (method, values) in [
            ("updateWhere", json!({"n": 9})),
            ("updateWhere", json!({"n": 8})),
            ("deleteWhere", json!({})),
        ] {
            let before = stamps()?;
            let (response, log) = statements(|| {
                office.ann().trusted().write("x_pot", method, values, filter("[n]", "more", 1))
            });
            assert_eq!((response?["rowsAffected"].as_u64(), log.len()), (Some(2), 1), "{log:?}");
            let is_later = |at: usize| {
                ub_runtime::chrono::DateTime::parse_from_rfc3339(
                    stamps().unwrap()[at][0].as_str().unwrap(),
                )
                .unwrap()
                    > super::at(before[at][0].as_str().unwrap())
            };
            assert_eq!([0, 1, 2].map(is_later), [false, true, true]);
        }
        assert_eq!(office.ids("x_pot")?, [1]);
    }
    Ok(())
}

#[on_both]
fn more_keys_than_fit_in_memory_are_all_written(env: &Env) -> Result<()> {
    let key = merged(attribute("code", "String"), json!({"size": 1000}));
    let pots = merged(
        meta([key, attribute("n", "Int")], json!({"mStorage": {}})),
        json!({"key": ["code"]}),
    );
    let office = Office::new(env, json!({"x_pot.meta": pots}))?;
    let rows: Vec<String> = (0..3100).map(|n| format!("('{n},\"{}')", "x".repeat(400))).collect();
    env.script(&format!("INSERT INTO x_pot (code) VALUES {};", rows.join(",")));
    let response = office.write(
        "x_pot",
        "updateWhere",
        json!({"n": 1}),
        filter("[n]", "isNull", Json::Null),
    )?;
    assert_eq!(response["rowsAffected"], 3100);
    assert_eq!(env.column("SELECT sum(n) FROM x_pot UNION ALL SELECT count(*) FROM uba_auditTrail WHERE entity = 'x_pot'"), ["3100"; 2]);
    Ok(())
}

/// Each row's entry must be the one that an update of it alone writes.
#[on_both]
fn the_trail_of_rows_that_are_written_together_has_their_values(env: &Env) -> Result<()> {
    let values = [
        ("String", json!("a\"\\\n\u{1}я"), json!("[1]")),
        ("Int", Json::Null, json!(-5)),
        ("Boolean", json!(true), json!(false)),
        ("Date", json!("2020-01-02"), json!("2021-01-02")),
        ("DateTime", json!("2020-01-02T00:00:00Z"), Json::Null),
        ("Timestamp", json!("2020-01-02T03:04:05.6Z"), json!("2020-01-02T03:04:10Z")),
    ];
    let attributes = values.iter().map(|(name, ..)| attribute(&format!("a{name}"), name));
    let secret = merged(attribute("pin", "Int"), json!({"restrictions": {"S": "Nobody"}}));
    let office =
        Office::new(env, json!({"x_pot.meta": meta(attributes.chain([secret]), json!({}))}))?;
    let row = |new: bool| -> Json {
        let row: Json = values
            .iter()
            .map(|(name, before, after)| {
                (format!("a{name}"), if new { after } else { before }.clone())
            })
            .collect();
        merged(row, json!({"pin": 1}))
    };
    (1..=2).try_for_each(|id| {
        office.insert("x_pot", merged(row(false), json!({"ID": id}))).map(drop)
    })?;
    env.execute(&["UPDATE x_pot SET mi_modifyDate = '2999-01-01T00:00:59'"]);
    office.update("x_pot", merged(row(true), json!({"ID": 1})))?;
    let (response, log) =
        statements(|| office.write("x_pot", "updateWhere", row(true), filter("[ID]", "equal", 2)));
    assert_eq!(response?["rowsAffected"], 1);
    assert_eq!(log.iter().any(|line| line.contains("json_object")), !env.is_postgres());
    let entries = env.query("SELECT fromValue, toValue, actionUserName FROM uba_auditTrail WHERE actionType = 'UPDATE' ORDER BY entityinfo_id");
    for (alone, together) in entries[0][..2].iter().zip(&entries[1][..2]) {
        let [alone, together] =
            [alone, together].map(|text| serde_json::from_str::<Json>(text).unwrap());
        assert_eq!(merged(alone, json!({"ID": 2})), together);
    }
    assert_eq!(entries[0][2], entries[1][2]);
    Ok(())
}

#[on_both]
fn one_statement_checks_the_numbers_that_it_computes(env: &Env) -> Result<()> {
    env.run(|tx| {
        let (stocks, new) = (tx.store::<KitStock>(), KitStock::change);
        stocks.insert_many([stock(1, 1), stock(2, i32::MAX - 1).set(|s| s.total, i64::MAX - 1)])?;
        let all = |change| stocks.update_where(|_| Filter::all(), change);
        let (count, log) = statements(|| {
            all(new().set_with(|s| s.count, |s| s.count + 1).set_with(|s| s.total, |s| s.total + 1))
        });
        assert_eq!((count?, log.len()), (2, 1));
        refused(
            all(new().set_with(|s| s.count, |s| s.count + 1)),
            ErrorKind::Value,
            &["kit_stock.count"],
        );
        refused(
            all(new().set_with(|s| s.count, |s| s.count / 0)),
            ErrorKind::Value,
            &["kit_stock.count"],
        );
        refused(
            all(new().set_with(|s| s.total, |s| s.total + 1 - s.total)),
            ErrorKind::Value,
            &["kit_stock.total"],
        );
        refused(
            all(new().set_with(|s| s.total, |s| s.total + 1)),
            ErrorKind::Value,
            &["kit_stock.total"],
        );
        stocks.insert(stock(3, 0).set(|s| s.total, i64::MIN + 2))?;
        let less =
            || stocks.update_where(|s| s.count.eq(0), new().set_with(|s| s.total, |s| s.total - 2));
        assert_eq!(less()?, 1);
        refused(less(), ErrorKind::Value, &["kit_stock.total"]);
        assert_eq!(
            KitStock::repo().attrs(|s| (s.count, s.total)).limit(2).select(tx)?,
            [(2, None), (i32::MAX, Some(i64::MAX))]
        );
        Ok(())
    })
}

#[on_both]
fn a_row_that_a_subquery_picks_is_claimed_once(env: &Env) -> Result<()> {
    env.run(|tx| tx.store().insert(stock(1, 0)))?;
    let claim = |tx: &Tx| {
        let next = KitStock::repo().attrs(|s| s.id).where_(|s| s.count.eq(0)).limit(1);
        let taken = KitStock::change().set(|s| s.count, 1);
        let claimed = tx.store::<KitStock>().update_where(|s| s.id.is_in(next), taken);
        // The rival's statement begins before this commits.
        std::thread::sleep(std::time::Duration::from_millis(150));
        claimed
    };
    assert_eq!(at_once(2, |_| env.run(claim))?.iter().sum::<u64>(), 1);
    Ok(())
}

#[on_both]
fn a_value_cannot_come_from_other_rows_that_the_call_changes(env: &Env) -> Result<()> {
    let change = MixFolder::change().set_with(|f| f.parent, |f| f.parent.parent);
    let moved = env.run(|tx| tx.store().update_where(|_| Filter::all(), change));
    refused(moved, ErrorKind::Invalid, &["mix_folder.parent", "other rows"]);
    Ok(())
}

#[in_shop]
fn an_aggregate_in_a_change_is_refused(tx: &Tx) -> Result<()> {
    let (customers, oldest) =
        (tx.store::<ShopCustomer>(), ShopCustomer::change().set_with(|c| c.age, |c| c.age.max()));
    refused(
        customers.update(HOMER.skip_lock(), oldest.clone()),
        ErrorKind::Invalid,
        &["aggregate"],
    );
    refused(customers.update_where(|_| Filter::all(), oldest), ErrorKind::Invalid, &["aggregate"]);
    Ok(())
}
