use super::*;
use ub_runtime::{Change, Draft};

#[in_shop]
fn one_link_comes_or_goes_and_the_others_stay(tx: &Tx) -> Result<()> {
    let (orders, order) = (tx.store::<ShopOrder>(), ORDERS[2]);
    let tags = || ShopOrder::repo().attrs(|o| o.tags).select_by_id(tx, order).unwrap().unwrap();
    let before = read(tx, order)?;
    orders.link(order, |o| o.tags, [RUSH, RUSH])?;
    orders.link(order, |o| o.tags, [GIFT])?;
    assert_eq!(tags(), [RUSH, GIFT]);
    orders.unlink(order, |o| o.tags, [GIFT, Id::new(9)])?;
    assert_eq!(tags(), [RUSH]);
    let entry = orders.trail(order)?.pop().unwrap();
    assert_eq!(
        (entry.before(|o| o.tags), entry.after(|o| o.tags)),
        (Some(vec![RUSH, GIFT]), Some(vec![RUSH]))
    );
    refused(orders.update(&before, ShopOrder::change()), ErrorKind::Conflict, &[]);
    refused(
        orders.link(order, |o| o.tags, [Id::new(9)]),
        ErrorKind::Reference,
        &["shop_order.tags"],
    );
    refused(orders.link(Id::new(9), |o| o.tags, [RUSH]), ErrorKind::NotFound, &[]);
    Ok(())
}

#[on_both]
fn rivals_lose_no_link(env: &Env) -> Result<()> {
    fill(env)?;
    let tags =
        env.run(|tx| tx.store().insert_many((0..8).map(|n| NewShopTag { name: n.to_string() })))?;
    at_once(8, |n| env.run(|tx| tx.store::<ShopOrder>().link(ORDERS[1], |o| o.tags, [tags[n]])))?;
    assert_eq!(
        env.run(|tx| ShopOrder::repo().attrs(|o| o.tags).select_by_id(tx, ORDERS[1]))?,
        Some(tags)
    );
    Ok(())
}

#[in_shop]
fn expressions_read_the_old_row_and_the_last_one_for_an_attribute_wins(tx: &Tx) -> Result<()> {
    let orders = tx.store::<ShopOrder>();
    let swap =
        ShopOrder::change().set_with(|o| o.note, |o| o.source).set_with(|o| o.source, |o| o.note);
    let swap = swap
        .set(|o| o.total, 1)
        .set_with(|o| o.total, |o| o.total + 1)
        .set_with(|o| o.number, |o| o.note)
        .set(|o| o.number, "n");
    let row = orders
        .update_returning(ORDERS[0].skip_lock(), swap, |o| (o.note, o.source, o.total, o.number))?;
    assert_eq!(row, (Some("web".into()), Some("donuts".into()), money("121"), Some("n".into())));
    let third = ShopOrder::change().set_with(|o| o.total, |o| o.total / 3);
    refused(
        orders.update(ORDERS[0].skip_lock(), third),
        ErrorKind::Value,
        &["shop_order.total", "decimal places"],
    );

    let prices = tx.store::<MixPrice>();
    let first = prices.insert(NewMixPrice { code: "a".into(), amount: 5.into() })?;
    let dearer = MixPrice::change().set_with(|p| p.amount, |p| p.amount * 2);
    let second = prices.newversion(first.skip_lock(), at("2999-01-01T00:00:00Z"), dearer)?;
    assert_eq!([read(tx, first)?.amount, read(tx, second)?.amount], [5.into(), 10.into()]);
    Ok(())
}

#[in_shop]
fn a_patch_sets_only_what_is_given_and_allowed(tx: &Tx) -> Result<()> {
    let patch = |body: &str| {
        ShopOrder::change_from_json(body, |o| (o.note, o.total, o.status, o.placed_at, o.tags))
    };
    let before = read(tx, ORDERS[0])?;
    let change = patch(
        r#"{"note": null, "status": "PAID", "placed_at": "2024-01-01T03:00:00+03:00", "tags": [402]}"#,
    )?;
    let after = tx.store().update_as_object(&before, change)?;
    assert_eq!((after.note, after.total, after.status), (None, before.total, OrderStatus::Paid));
    assert_eq!(after.placed_at, Some(at("2024-01-01T00:00:00Z")));
    assert!(patch("{}")?.is_empty());
    for (body, kind, text) in [
        (r#"{"customer": 302}"#, ErrorKind::Invalid, "shop_order.customer: it cannot be set here"),
        (r#"{"mi_owner": 1}"#, ErrorKind::Invalid, "mi_owner"),
        (r#"{"notes": "a"}"#, ErrorKind::Invalid, "did you mean `note`"),
        (r#"{"placedAt": null, "placed_at": null}"#, ErrorKind::Invalid, "two names"),
        (r#"{"total": null}"#, ErrorKind::Value, "shop_order.total"),
        (r#"{"total": "much"}"#, ErrorKind::Value, "shop_order.total"),
        (r#"{"note": 5}"#, ErrorKind::Value, "shop_order.note"),
        (r#"{"status": "LOST"}"#, ErrorKind::Value, "shop_order.status"),
        ("[]", ErrorKind::Invalid, "object"),
        ("{", ErrorKind::Invalid, "not JSON"),
    ] {
        refused(patch(body), kind, &[text]);
    }
    let file = json!({"manual": {"store": "s", "fName": "f", "origName": "f", "relPath": "", "ct": "", "size": 1, "md5": ""}});
    refused(
        ShopProduct::change_from_json(file, |p| p.manual),
        ErrorKind::Invalid,
        &["name a file"],
    );
    let in_uk = json!({"name_uk^": "Львів"});
    refused(ShopCity::change_from_json(&in_uk, |c| c.name), ErrorKind::Invalid, &["name_uk^"]);
    tx.store().update(KYIV, ShopCity::change_from_json(in_uk, |c| c.name.lang("uk"))?)?;
    assert_eq!(
        ShopCity::repo().attrs(|c| (c.name, c.name.lang("uk"))).select_by_id(tx, KYIV)?,
        Some(("Kyiv".into(), "Львів".into()))
    );
    Ok(())
}

#[in_shop]
fn changes_and_drafts_come_back_from_json_as_they_were(tx: &Tx) -> Result<()> {
    let draft = NewKitTypes {}
        .with_id(Id::new(3))
        .set(|t| t.int, None)
        .set(|t| t.big_int, i64::MAX)
        .set(|t| t.float, 0.5);
    let draft = draft
        .set(|t| t.currency, money("12.30"))
        .set(|t| t.blob, vec![0, 255])
        .set(|t| t.json, json!("text"));
    let draft =
        draft.set(|t| t.date, day("2020-01-02")).set(|t| t.date_time, at("2020-01-02T03:04:05Z"));
    let text = serde_json::to_string(&draft).unwrap();
    mentions(
        &text,
        &[
            r#""ID":3"#,
            r#""int":null"#,
            r#""currency":"12.30""#,
            r#""json":"text""#,
            r#""date":"2020-01-02""#,
        ],
    );
    let direct = tx.store().insert_as_object(draft)?;
    tx.store().delete(direct.id)?;
    assert_eq!(
        tx.store().insert_as_object(serde_json::from_str::<Draft<KitTypes>>(&text).unwrap())?,
        direct
    );

    let change = ShopOrder::change()
        .set(|o| o.note, None)
        .set(|o| o.tags, [RUSH])
        .set(|o| o.status, OrderStatus::SentBack);
    let json = json!({"note": null, "tags": [401], "status": "SENT_BACK"});
    assert_eq!(serde_json::to_value(change).unwrap(), json);
    assert_eq!(
        serde_json::to_value(serde_json::from_value::<Change<ShopOrder>>(json.clone()).unwrap())
            .unwrap(),
        json
    );
    for key in ["ID", "mi_createUser", "summary"] {
        mentions(
            &serde_json::from_value::<Change<ShopOrder>>(json!({key: 1})).unwrap_err().to_string(),
            &[key],
        );
    }
    let computed = ShopOrder::change().set_with(|o| o.total, |o| o.total + 1);
    mentions(&serde_json::to_value(computed).unwrap_err().to_string(), &["shop_order.total"]);
    Ok(())
}

#[in_shop]
fn json_s_own_null_survives_serde(tx: &Tx) -> Result<()> {
    let (store, change) = (tx.store::<KitTypes>(), KitTypes::change);
    let id = store.insert(NewKitTypes {})?;
    for value in [Some(Json::Null), None, Some(json!("null")), Some(json!({"a": null}))] {
        let sent = json!(change().set(|t| t.json, value.clone()));
        let back = serde_json::from_value(sent).unwrap();
        assert_eq!(store.update_returning(id, back, |t| t.json)?, value);
        let sent = json!(NewKitTypes {}.set(|t| t.json, value.clone()));
        let back: Draft<KitTypes> = serde_json::from_value(sent).unwrap();
        assert_eq!(store.insert_returning(back, |t| t.json)?, value);
    }
    for wrong in
        [json!({"int^json": null}), json!({"json^json": 1}), json!({"json": 1, "json^json": null})]
    {
        let error = serde_json::from_value::<Change<KitTypes>>(wrong).unwrap_err();
        mentions(&error.to_string(), &["^json"]);
    }
    Ok(())
}
