//! Each data type, there and back.

use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_runtime::{Change, Draft};
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn full() -> Draft<KitTypes> {
    NewKitTypes {}
        .set(|t| t.string, "п'ять")
        .set(|t| t.text, "two\r\nlines \\ 😀")
        .set(|t| t.int, i32::MIN)
        .set(|t| t.big_int, i64::MAX)
        .set(|t| t.float, -1234.567891)
        .set(|t| t.currency, money("9999999999999.99"))
        .set(|t| t.boolean, true)
        .set(|t| t.date, day("0001-01-01"))
        .set(|t| t.date_time, at("2024-02-29T23:59:59.9Z"))
        .set(|t| t.time_log, 135_181_810_713_i64)
        .set(|t| t.other_id, 5)
        .set(|t| t.entity, RUSH)
        .set(|t| t.many, vec![GIFT, RUSH])
        .set(|t| t.r#enum, OrderStatus::SentBack)
        .set(|t| t.free_enum, "ANY")
        .set(|t| t.json, json!({"a": [1, "two", null, 0.1]}))
        .set(|t| t.blob, vec![0, 255, 10])
}

#[track_caller]
fn check_full(row: &KitTypes) {
    assert_eq!(
        (row.string.as_deref(), row.text.as_deref()),
        (Some("п'ять"), Some("two\r\nlines \\ 😀"))
    );
    assert_eq!(
        (row.int, row.big_int, row.time_log, row.other_id),
        (Some(i32::MIN), Some(i64::MAX), Some(135_181_810_713), 5)
    );
    assert_eq!(
        (row.float, row.currency, row.boolean),
        (Some(-1234.567891), Some(money("9999999999999.99")), true)
    );
    assert_eq!(
        (row.date, row.date_time),
        (Some(day("0001-01-01")), Some(at("2024-02-29T23:59:59Z")))
    );
    assert_eq!(
        (row.entity, row.r#enum, row.free_enum.as_deref()),
        (Some(RUSH), Some(OrderStatus::SentBack), Some("ANY"))
    );
    assert_eq!(
        (&row.json, &row.blob),
        (&Some(json!({"a": [1, "two", null, 0.1]})), &Some(vec![0, 255, 10]))
    );
}

#[in_shop]
fn every_type_round_trips(tx: &Tx) -> Result<()> {
    let store = tx.store::<KitTypes>();
    let document = store.put_document(|t| t.document, "a.txt", &b"abc"[..])?;
    let row = store.insert_as_object(full().set(|t| t.document, document))?;
    check_full(&row);
    assert_eq!(row.document.map(|file| (file.original_name, file.size)), Some(("a.txt".into(), 3)));
    assert_eq!(
        KitTypes::repo().attrs(|t| t.many).select_by_id(tx, row.id)?,
        Some(vec![RUSH, GIFT])
    );
    Ok(())
}

#[in_shop]
fn every_type_is_written_in_a_batch_and_cleared_by_an_update(tx: &Tx) -> Result<()> {
    let store = tx.store::<KitTypes>();
    let ids = store.insert_many([full(), NewKitTypes {}.into_draft(), full()])?;
    check_full(&KitTypes::repo().select_by_id(tx, ids[2])?.unwrap());
    let empty = KitTypes::repo().select_by_id(tx, ids[1])?.unwrap();
    let cleared = KitTypes::change()
        .set(|t| t.string, None)
        .set(|t| t.text, None)
        .set(|t| t.int, None)
        .set(|t| t.big_int, None)
        .set(|t| t.float, None)
        .set(|t| t.currency, None)
        .set(|t| t.boolean, false)
        .set(|t| t.date, None)
        .set(|t| t.date_time, None)
        .set(|t| t.time_log, None)
        .set(|t| t.other_id, 0)
        .set(|t| t.entity, None)
        .set(|t| t.many, vec![])
        .set(|t| t.r#enum, None)
        .set(|t| t.free_enum, None)
        .set(|t| t.json, None)
        .set(|t| t.blob, None);
    assert_eq!(store.update_as_object(ids[0], cleared)?, KitTypes { id: ids[0], ..empty });
    assert_eq!(KitTypes::repo().attrs(|t| t.many).select_by_id(tx, ids[0])?, Some(vec![]));
    Ok(())
}

#[in_shop]
fn defaults_fill_an_insert_and_a_proposal(tx: &Tx) -> Result<()> {
    let before = Utc::now().timestamp();
    let row = tx.store().insert_as_object(NewKitDefaults {})?;
    assert_eq!((&*row.word, row.count, row.price, row.flag), ("it's", -3, money("1.5"), true));
    assert_eq!((row.until, row.data), (at("9999-12-31"), Some(json!({"a": [1]}))));
    assert!(
        row.at.timestamp() >= before
            && row.at <= Utc::now()
            && (row.day - row.at.date_naive()).num_days().abs() <= 1
    );
    let proposal = tx.store::<KitDefaults>().addnew()?;
    assert_eq!(
        (proposal.get(|d| d.word), proposal.get(|d| d.count)),
        (Some("it's".into()), Some(-3))
    );
    Ok(())
}

#[in_shop]
fn values_that_do_not_fit_are_refused_alike(tx: &Tx) -> Result<()> {
    let id = tx.store().insert(NewKitTypes {})?;
    let change = KitTypes::change;
    let cases: [(Change<KitTypes>, _, _); 9] = [
        (change().set(|t| t.string, "шість!"), ErrorKind::Value, "string"),
        (change().set(|t| t.text, "a\0b"), ErrorKind::Value, "text"),
        (change().set(|t| t.json, json!({"a": "\0"})), ErrorKind::Value, "json"),
        (change().set(|t| t.float, f64::NAN), ErrorKind::Value, "float"),
        (change().set(|t| t.float, 1e20), ErrorKind::Value, "float"),
        (change().set(|t| t.currency, money("0.00001")), ErrorKind::Value, "currency"),
        (change().set(|t| t.date, NaiveDate::MAX), ErrorKind::Value, "date"),
        (change().set(|t| t.entity, Id::new(1)), ErrorKind::Reference, "entity"),
        (
            change().set(|t| t.int, 1).set(|t| t.many, vec![RUSH, Id::new(1)]),
            ErrorKind::Reference,
            "many",
        ),
    ];
    for (change, kind, attribute) in cases {
        let error = refused(tx.store().update(id, change), kind, &[]);
        assert_eq!(
            (error.entity(), error.attribute()),
            (Some("kit_types"), Some(attribute)),
            "{error}"
        );
    }
    for (attribute, value) in [
        ("int", json!(2_147_483_648_i64)),
        ("int", json!(1.5)),
        ("int", json!("seven")),
        ("boolean", json!(2)),
        ("date", json!("2021-02-30")),
        ("enum", json!("LOST")),
        ("json", json!("{")),
        ("many", json!("1,x")),
    ] {
        let request = json!({
            "entity": "kit_types",
            "method": "update",
            "execParams": {"ID": id, attribute: value},
        });
        assert_eq!(refused(tx.ubql(request), ErrorKind::Value, &[]).attribute(), Some(attribute));
    }
    assert_eq!(KitTypes::repo().attrs(|t| (t.int, t.many)).select(tx)?, [(None, vec![])]);
    Ok(())
}

#[in_shop]
fn keywords_and_non_latin_words_can_name_attributes(tx: &Tx) -> Result<()> {
    let new = NewKitNames { r#type: "t".into() }
        .set(|n| n.select, "s")
        .set(|n| n.group, "g")
        .set(|n| n.r#gen, "n");
    tx.store().insert(
        new.set(|n| n.own, "o")
            .set(|n| n.назва, "н")
            .set(|n| n.okpo_code, "k")
            .set(|n| n.second, "2"),
    )?;
    let row = KitNames::repo()
        .where_(|n| n.назва.eq("н") & n.select.eq("s"))
        .order_by(|n| n.group)
        .select_single(tx)?
        .unwrap();
    assert_eq!(
        (&*row.r#type, row.own.as_deref(), row.second.as_deref()),
        ("t", Some("o"), Some("2"))
    );
    let clash = tx.store().insert(NewKitNames { r#type: "u".into() }.set(|n| n.group, "g"));
    assert_eq!(refused(clash, ErrorKind::Unique, &[]).attribute(), Some("group"));
    let request =
        json!({"entity": "kit_names", "method": "select", "fieldList": ["назва", "2nd", "[self]"]});
    assert_eq!(data(tx.ubql(request)?), json!([["н", "2", "o"]]));
    Ok(())
}

#[in_shop]
fn a_stored_value_of_the_wrong_kind_is_an_error(tx: &Tx) -> Result<()> {
    tx.store().insert(NewKitTypes {})?;
    tx.store::<KitTypes>().exec_sql("UPDATE kit_types SET enum = 'LOST'", ())?;
    let error = refused(KitTypes::repo().select(tx), ErrorKind::Value, &["OrderStatus"]);
    assert_eq!(error.attribute(), Some("enum"));
    Ok(())
}

#[on_both]
fn every_type_round_trips_through_a_server(env: &Env) -> Result<()> {
    fill(env)?;
    let server = http::Running::with_admin(env.db())?;
    let id = server.remote()?.transaction(&Session::system(), |tx| {
        let row = tx.store().insert_as_object(full())?;
        check_full(&row);
        assert_eq!(KitTypes::repo().attrs(|t| t.many).select(tx)?, [vec![RUSH, GIFT]]);
        Ok(row.id)
    })?;
    check_full(&env.run(|tx| KitTypes::repo().select_by_id(tx, id))?.unwrap());
    Ok(())
}

#[on_both]
fn json_values_of_mixed_types_sort_alike_and_take_a_fallback(env: &Env) -> Result<()> {
    let sorted = [
        json!(null),
        json!("10"),
        json!("9"),
        json!(9),
        json!(9.5),
        json!(10),
        json!(false),
        json!(true),
        json!([1]),
        json!({"a": 1}),
    ];
    env.run(|tx| {
        tx.store().insert_many(
            sorted.iter().rev().map(|value| NewKitTypes {}.set(|t| t.json, json!({"v": value}))),
        )?;
        let values = || KitTypes::repo().attrs(|t| t.json.at("v").coalesce(json!(null)));
        assert_eq!(values().order_by(|t| t.json.at("v")).select(tx)?, sorted);
        assert!(
            values().order_by_desc(|t| t.json.at("v")).select(tx)?.iter().eq(sorted.iter().rev())
        );
        let request = json!({
            "entity": "kit_types",
            "method": "select",
            "fieldList": ["COALESCE([json.none], 7)"],
            "options": {"limit": 1},
        });
        assert_eq!(data(tx.ubql(request)?), json!([[7]]));
        Ok(())
    })?;
    Ok(())
}
