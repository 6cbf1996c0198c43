use super::*;

fn undelete(office: &Office, entity: &str, id: i64) -> Result<Json> {
    office.write(entity, "undelete", json!({"ID": id}), json!({}))
}

fn owned_by(name: &str, target: &str) -> Json {
    with(reference(name, target), "cascadeDelete")
}

#[in_shop]
fn only_what_the_same_delete_took_comes_back(tx: &Tx) -> Result<()> {
    let (customers, orders) = (tx.store::<ShopCustomer>(), tx.store::<ShopOrder>());
    orders.delete(ORDERS[1])?;
    customers.delete(HOMER)?;
    refused(orders.undelete(ORDERS[0]), ErrorKind::Reference, &["shop_order.customer", "deleted"]);
    let rival = customers.insert(customer("Rival", "h@example.com"))?;
    refused(customers.undelete(HOMER), ErrorKind::Unique, &["shop_customer.email"]);
    customers.delete(rival)?;
    customers.undelete(HOMER)?;
    let back = ShopOrder::repo()
        .attrs(|o| (o.id, o.tags, o.mi_delete_user))
        .where_(|o| o.customer.eq(HOMER));
    assert_eq!(back.select(tx)?, [(ORDERS[0], vec![RUSH, GIFT], None)]);
    let entry = orders.trail(ORDERS[0])?.pop().unwrap();
    assert_eq!(
        (entry.action, entry.after(|o| o.mi_delete_user)),
        (ub_runtime::Action::Update, Some(None))
    );
    refused(customers.undelete(HOMER), ErrorKind::NotFound, &["not deleted"]);
    refused(customers.undelete(Id::new(9)), ErrorKind::NotFound, &[]);
    orders.undelete(ORDERS[1])
}

#[in_shop]
fn trees_search_history_and_unity_follow(tx: &Tx) -> Result<()> {
    let notes = tx.store::<SecNote>();
    let top = notes.insert(NewSecNote { title: "top".into() })?;
    let leaf = notes.insert(NewSecNote { title: "needle".into() }.set(|n| n.parent, top))?;
    notes.delete_where(|_| Filter::all())?;
    refused(notes.undelete(leaf), ErrorKind::Reference, &["sec_note.parent"]);
    [top, leaf].into_iter().try_for_each(|id| notes.undelete(id))?;
    assert_eq!(SecNote::repo().attrs(|n| n.id).matches("needle").select(tx)?, [leaf]);

    let prices = tx.store::<MixPrice>();
    let first = prices.insert(NewMixPrice { code: "a".into(), amount: 5.into() })?;
    let second =
        prices.newversion(first.skip_lock(), at("2999-01-01T00:00:00Z"), MixPrice::change())?;
    prices.delete(second)?;
    prices.update(
        first.skip_lock(),
        MixPrice::change().set(|p| p.mi_date_to, at("3000-01-01T00:00:00Z")),
    )?;
    refused(prices.undelete(second), ErrorKind::Value, &["overlap"]);

    let bank = tx.store().insert(NewMixBank { code: "b".into(), name: "Bank".into() })?;
    tx.store().delete(bank)?;
    refused(
        tx.store::<MixParty>().undelete(Id::new(bank.get())),
        ErrorKind::Invalid,
        &["unity parent"],
    );
    tx.store::<MixBank>().undelete(bank)?;
    assert_eq!(
        [MixBank::repo().count(tx)?, MixCompany::repo().count(tx)?, MixParty::repo().count(tx)?],
        [1; 3]
    );
    Ok(())
}

#[on_both]
fn a_row_stays_deleted_while_its_other_owner_does(env: &Env) -> Result<()> {
    let files = json!({
        "x_pot.meta": meta([], soft()),
        "x_lid.meta": meta([owned_by("pot", "x_pot"), owned_by("other", "x_pot"), owned_by("next", "x_lid")], soft()),
    });
    let office = Office::new(env, files)?;
    [1, 2].into_iter().try_for_each(|id| office.insert("x_pot", json!({"ID": id})).map(drop))?;
    office.insert("x_lid", json!({"ID": 10, "pot": 1, "other": 2}))?;
    // These are a circle, and a chain that is longer than calls can nest.
    office.insert("x_lid", json!({"ID": 11, "pot": 1}))?;
    (12..150)
        .try_for_each(|id| office.insert("x_lid", json!({"ID": id, "next": id - 1})).map(drop))?;
    office.update("x_lid", json!({"ID": 11, "next": 12}))?;
    [1, 2].into_iter().try_for_each(|id| office.delete("x_pot", id).map(drop))?;
    undelete(&office, "x_pot", 1)?;
    assert_eq!(office.ids("x_lid")?, Vec::from_iter(11..150));
    refused(undelete(&office, "x_lid", 10), ErrorKind::Reference, &["x_lid.other"]);
    Ok(())
}

#[on_both]
fn a_cascade_through_a_unity_parent_comes_back(env: &Env) -> Result<()> {
    for parent in [soft(), json!({})] {
        let unity = json!({"unity": {"entity": "x_base", "attributeList": ["pot"]}});
        let files = json!({
            "x_pot.meta": meta([], soft()),
            "x_base.meta": meta([owned_by("pot", "x_pot")], parent),
            "x_lid.meta": meta([reference("pot", "x_pot")], merged(soft(), unity)),
            "x_knob.meta": meta([owned_by("lid", "x_lid"), owned_by("base", "x_base")], soft()),
        });
        let env = env.another();
        let office = Office::new(&env, files)?;
        office.insert("x_pot", json!({"ID": 1}))?;
        office.insert("x_lid", json!({"ID": 2, "pot": 1}))?;
        office.insert("x_knob", json!({"ID": 3, "lid": 2, "base": 2}))?;
        for (entity, id) in [("x_pot", 1), ("x_lid", 2)] {
            office.delete(entity, id)?;
            assert!(office.ids("x_knob")?.is_empty());
            undelete(&office, entity, id)?;
            assert_eq!(
                ["x_base", "x_lid", "x_knob"].map(|name| office.ids(name).unwrap()),
                [[2], [2], [3]]
            );
        }
    }
    Ok(())
}

#[on_both]
fn it_needs_the_rules_for_update_and_delete_and_no_lock(env: &Env) -> Result<()> {
    let allow = json!({"select": "[n] > 0", "insert": "true", "update": "true", "delete": "[mi_owner] = user.id"});
    let mixins = merged(soft(), json!({"rls": {"allow": allow}, "softLock": {}}));
    let office = Office::new(env, json!({"x_pot.meta": meta([attribute("n", "Int")], mixins)}))?;
    office.ann().insert("x_pot", json!({"ID": 1, "n": 1}))?;
    office.ann().delete("x_pot", 1)?;
    refused(undelete(&office.bob(), "x_pot", 1), ErrorKind::Denied, &["delete"]);
    undelete(&office.ann(), "x_pot", 1)?;
    office.ann().delete("x_pot", 1)?;
    env.execute(&["UPDATE x_pot SET n = 0"]);
    refused(undelete(&office.ann(), "x_pot", 1), ErrorKind::NotFound, &["no row"]);
    Ok(())
}
