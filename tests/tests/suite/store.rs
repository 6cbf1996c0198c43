//! The DataStore's members.

use crate::repository::names;
use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_runtime::{Draft, KeyMap, Params, Value};
use ub_tests::app::events;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn customer(name: &str) -> NewShopCustomer {
    NewShopCustomer { name: name.into() }
}

#[in_shop]
fn writes_return_what_was_asked_for(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopCustomer>();
    let (id, city) =
        store.insert_returning(customer("Bart").set(|c| c.city, KYIV), |c| (c.id, c.city.name))?;
    assert_eq!(city.as_deref(), Some("Kyiv"));
    let (stamp, age) =
        store.update_returning(id.skip_lock(), ShopCustomer::change().set(|c| c.age, 10), |c| {
            (c.mi_modify_date, c.age)
        })?;
    assert_eq!(age, Some(10));
    let row = store.update_as_object((id, stamp), ShopCustomer::change().set(|c| c.city, None))?;
    assert_eq!((&*row.name, row.age, row.city, row.mi_owner.get()), ("Bart", Some(10), None, 10));
    assert_eq!(store.insert_as_object(customer("Lisa"))?.name, "Lisa");
    Ok(())
}

#[in_shop]
fn the_optimistic_lock_tells_updates_in_one_second_apart(tx: &Tx) -> Result<()> {
    let (store, change) =
        (tx.store::<ShopCustomer>(), || ShopCustomer::change().set(|c| c.age, 40));
    let read = ShopCustomer::repo().select_by_id(tx, HOMER)?.unwrap();
    let written = store.update_as_object(&read, change())?;
    assert!(written.mi_modify_date > read.mi_modify_date);
    let error = refused(store.update(&read, change()), ErrorKind::Conflict, &[]).to_json();
    assert_eq!(
        (&error["errCode"], &error["errMsg"]),
        (&json!(25), &json!("<<<Record modified by another user>>>"))
    );
    store.update(&written, change())?;
    store.update(HOMER.skip_lock(), change())?;
    let unstamped = json!({
        "entity": "shop_customer",
        "method": "update",
        "execParams": {"ID": HOMER, "age": 1},
    });
    refused(tx.ubql(unstamped), ErrorKind::Conflict, &["mi_modifyDate"]);
    Ok(())
}

/// A customer with Homer's email address, which is unique.
fn twin() -> Draft<ShopCustomer> {
    customer("Twin").set(|c| c.email, "h@example.com")
}

#[in_shop]
fn writing_a_missing_or_deleted_row_is_not_found(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopCustomer>();
    refused(store.update(GONE.skip_lock(), ShopCustomer::change()), ErrorKind::NotFound, &["305"]);
    refused(store.delete(GONE), ErrorKind::NotFound, &["shop_customer"]);
    refused(
        tx.store().update(Id::new(1), ShopTag::change().set(|t| t.name, "x")),
        ErrorKind::NotFound,
        &[],
    );
    Ok(())
}

#[in_shop]
fn a_broken_constraint_is_reported_by_its_kind(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopCustomer>();
    assert_eq!(refused(store.insert(twin()), ErrorKind::Unique, &[]).attribute(), Some("email"));
    refused(store.insert(customer("Twin").with_id(HOMER)), ErrorKind::Unique, &[]);
    refused(tx.store().delete(USA), ErrorKind::Reference, &["shop_city"]);
    refused(
        tx.store().insert(NewShopLine { order: ORDERS[0], quantity: 0, price: 1.into() }),
        ErrorKind::Value,
        &["shop_line"],
    );
    Ok(())
}

#[in_shop]
fn a_deleted_row_frees_its_unique_values_however_quickly_that_is_repeated(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopCustomer>();
    let mut last = HOMER;
    for _ in 0..3 {
        store.delete(last)?;
        last = store.insert(twin())?;
    }
    Ok(())
}

#[in_shop]
fn soft_deletion_cascades_by_each_child_s_own_rules(tx: &Tx) -> Result<()> {
    tx.store().delete(HOMER)?;
    assert_eq!(ShopOrder::repo().count(tx)?, 2);
    assert_eq!(ShopLine::repo().attrs(|l| l.id).select(tx)?, [Id::new(603)]);
    let kept = ShopOrder::repo()
        .attrs(|o| (o.mi_delete_user, o.mi_delete_date, o.tags))
        .allow_select_safe_deleted();
    let (user, time, tags) = kept.select_by_id(tx, ORDERS[0])?.unwrap();
    assert_eq!((user, time <= Utc::now(), tags), (Some(Id::new(10)), true, vec![RUSH, GIFT]));
    Ok(())
}

#[in_shop]
fn a_cycle_of_cascades_ends(tx: &Tx) -> Result<()> {
    let first = tx.store().insert(NewKitNode {})?;
    let second = tx.store().insert(NewKitNode {}.set(|n| n.next, first))?;
    tx.store().update(first.skip_lock(), KitNode::change().set(|n| n.next, second))?;
    tx.store().delete(first)?;
    assert_eq!(KitNode::repo().count(tx)?, 0);
    Ok(())
}

#[in_shop]
fn addnew_proposes_a_row_and_stores_nothing(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopOrder>();
    let proposal = store.addnew()?;
    assert_eq!(
        (proposal.get(|o| o.source), proposal.get(|o| o.status)),
        (Some("form".into()), Some(OrderStatus::New))
    );
    assert_eq!((proposal.get(|o| o.note), ShopOrder::repo().count(tx)?), (None, 4));
    Ok(())
}

#[in_shop]
fn a_generated_id_is_new_and_can_be_inserted(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopOrder>();
    let proposal = store.addnew()?;
    let id = store.generate_id()?;
    assert!(id != proposal.id() && id.get() < 1 << 53);
    assert_eq!(store.insert(NewShopOrder { customer: HOMER, total: 1.into() }.with_id(id))?, id);
    Ok(())
}

#[in_shop]
fn insert_many_runs_handlers_and_audit_for_each_row(tx: &Tx) -> Result<()> {
    let order = |n: i32| {
        NewShopOrder { customer: MARGE, total: n.into() }
            .set(|o| o.note, (n % 3 == 0).then(|| "third".to_owned()))
    };
    let ids = tx.store().insert_many((0..1234).map(order))?;
    let stored = ShopOrder::repo()
        .attrs(|o| (o.id, o.total))
        .where_(|o| o.id.is_in(ids.clone()) & o.source.eq("web"));
    assert_eq!(
        stored.order_by(|o| o.total).select(tx)?,
        ids.iter().zip(0..).map(|(&id, n)| (id, n.into())).collect::<Vec<_>>()
    );
    let audited = UbaAuditTrail::repo()
        .where_(|a| a.entityinfo_id.is_in(ids.iter().map(|id| id.get()).collect::<Vec<_>>()));
    assert_eq!(audited.count(tx)?, 1234);
    Ok(())
}

#[in_shop]
fn a_handler_in_a_batch_sees_the_rows_before_its_own(tx: &Tx) -> Result<()> {
    tx.store()
        .with_param("count", true)
        .insert_many(["a", "b"].map(|name| NewShopTag { name: name.into() }))?;
    assert_eq!(events(), ["2 before", "a is in", "3 before", "b is in"]);
    Ok(())
}

/// How many lines, countries and audit rows there are.
fn row_counts(tx: &Tx) -> Result<(u64, u64, u64)> {
    Ok((
        ShopLine::repo().count(tx)?,
        ShopCountry::repo().count(tx)?,
        UbaAuditTrail::repo().count(tx)?,
    ))
}

#[in_shop]
fn a_batch_that_fails_halfway_leaves_nothing(tx: &Tx) -> Result<()> {
    let counts = || row_counts(tx);
    let before = counts()?;
    let lines =
        |order| (1..20).map(move |quantity| NewShopLine { order, quantity, price: 1.into() });
    refused(
        tx.store().with_param("harm", "refuse 13").insert_many(lines(ORDERS[0])),
        ErrorKind::User,
        &["refused"],
    );
    let dangling = tx.store().insert_many(lines(ORDERS[0]).chain(lines(Id::new(1))));
    assert_eq!(refused(dangling, ErrorKind::Reference, &[]).attribute(), Some("order"));
    assert_eq!(counts()?, before);
    Ok(())
}

#[in_shop]
fn run_calls_a_method_by_name_and_keeps_its_rows(tx: &Tx) -> Result<()> {
    let mut store = tx.store::<ShopCustomer>();
    assert_eq!((store.initialized(), store.row_count()), (false, 0));
    let result = store.run_with_result(
        "insert",
        json!({"execParams": {"name": "Bart"}, "fieldList": ["name", "mi_owner.name"]}),
    )?;
    assert_eq!((store.initialized(), store.get("mi_owner.name")?.as_str()), (true, Some("admin")));
    store.run("delete", json!({"execParams": {"ID": result["execParams"]["ID"]}}))?;
    assert_eq!(store.row_count(), 1);
    store.run(
        "select",
        json!({"fieldList": ["ID"], "options": {"limit": 2, "totalRequired": true}}),
    )?;
    assert_eq!((store.row_count(), store.total_row_count()), (2, Some(4)));
    Ok(())
}

#[in_shop]
fn an_entity_can_be_written_by_its_name(tx: &Tx) -> Result<()> {
    let store = tx.store_named("shop_tag")?;
    assert_eq!((&*store.entity()?.name, &*store.connection()?.name), ("shop_tag", "main"));
    let id = store.insert_named([("name", "one".into())])?;
    store.update_named(id, [("name", "two".into())])?;
    assert_eq!(ShopTag::repo().select_by_id(tx, Id::new(id.get()))?.unwrap().name, "two");
    refused(store.insert_named([("nam", "x".into())]), ErrorKind::Invalid, &["`nam`", "`name`"]);
    refused(store.insert_named::<&str>([]), ErrorKind::Value, &["name", "required"]);
    store.delete(id)?;
    Ok(())
}

#[in_shop]
fn raw_sql_takes_named_positional_and_inline_values(tx: &Tx) -> Result<()> {
    let mut store = tx.store::<ShopCustomer>();
    let sql = "SELECT name, ':no: ?' AS text FROM shop_customer /* ? */ WHERE (age = :age: OR age \
     = :age: + 8) AND name <> ? AND ID > :(300): AND name <> :('Bart'): ORDER BY ID";
    store.run_sql(sql, Params::new().named("age", 39).positional("Lisa"))?;
    assert_eq!(
        json!(store.to_objects()),
        json!([{"name": "Homer", "text": ":no: ?"}, {"name": "Тарас", "text": ":no: ?"}])
    );
    assert_eq!(
        store.exec_sql(
            "UPDATE shop_customer SET age = ? WHERE city = :city:",
            json!({"age": 1, "city": SPRINGFIELD})
        )?,
        2
    );
    assert_eq!(store.row_count(), 2);
    refused(store.run_sql("SELECT :absent:", ()).map(drop), ErrorKind::Invalid, &["absent"]);
    refused(store.run_sql("SELECT nothing FROM nowhere", ()).map(drop), ErrorKind::Database, &[]);
    assert_eq!(names().where_(|c| c.age.eq(1)).count(tx)?, 2);
    Ok(())
}

#[in_shop]
fn switch_entity_crosses_connections(tx: &Tx) -> Result<()> {
    tx.store().insert(NewKitLog { line: "elsewhere".into() })?;
    let mut store = tx.store::<ShopTag>();
    refused(
        store.run_sql("SELECT line FROM kit_log", ()).map(drop),
        ErrorKind::Database,
        &["kit_log"],
    );
    let mut store = store.switch_entity("kit_log")?;
    assert_eq!(store.run_sql("SELECT line FROM kit_log", ())?.get(0)?.as_str(), Some("elsewhere"));
    assert_eq!(store.connection()?.name, "archive");
    Ok(())
}

#[in_shop]
fn each_named_table_of_a_store_has_its_own_cursor(tx: &Tx) -> Result<()> {
    let mut store = tx.store::<ShopTag>();
    store.initialize(&json!([{"n": 1}, {"n": 2}, {"n": 3}]), &[])?;
    assert!(store.bof() && !store.eof());
    store.next();
    store.set_current_data_name("_temp");
    assert_eq!(
        (store.current_data_name(), store.initialized(), store.eof()),
        ("_temp", false, true)
    );
    store.set_current_data_name("");
    assert_eq!((store.row_pos(), store.get("n")?.as_i64()), (1, Some(2)));
    store.last();
    store.next();
    assert!(store.eof());
    refused(store.get(0), ErrorKind::Invalid, &[]);
    store.prev();
    assert_eq!(store.get(0)?.as_i64(), Some(3));
    store.set_row_pos(1);
    store.first();
    assert_eq!((store.row_pos(), store.rows().len()), (0, 3));
    assert_eq!((store.field_index_by_name("n"), store.field_index_by_name("m")), (Some(0), None));
    store.set_column_name(0, "m")?;
    assert_eq!(store.to_array(), json!({"fields": ["m"], "rowCount": 3, "data": [[1], [2], [3]]}));
    Ok(())
}

#[in_shop]
fn initialize_takes_every_source(tx: &Tx) -> Result<()> {
    let mut store = tx.store::<ShopTag>();
    let flat = json!({"fieldCount": 2, "rowCount": 1, "values": ["a", "b", 1, "007"]});
    let cases: [(_, Vec<KeyMap>, _, _); 6] = [
        (json!([]), vec![], json!(["ID"]), json!([])),
        (
            json!([{"a": 1, "b": 2}]),
            vec![("b", "c").into(), "a".into()],
            json!(["c", "a"]),
            json!([[2, 1]]),
        ),
        (json!([[1, 2, 3]]), vec!["a".into(), (2, "c").into()], json!(["a", "c"]), json!([[1, 3]])),
        (flat.clone(), vec![], json!(["a", "b"]), json!([[1, "007"]])),
        (flat.clone(), vec!["x".into(), "y".into()], json!(["x", "y"]), json!([[1, "007"]])),
        (json!({"fields": ["a"], "data": [[1]]}), vec![], json!(["a"]), json!([[1]])),
    ];
    for (source, map, fields, rows) in cases {
        let table = store.initialize(&source, &map)?.to_array();
        assert_eq!((&table["fields"], &table["data"]), (&fields, &rows), "{source}");
    }
    for (source, map) in [(json!(5), vec![]), (json!([[1]]), vec![]), (flat, vec!["x".into()])] {
        refused(store.initialize(&source, &map).map(drop), ErrorKind::Invalid, &[]);
    }
    Ok(())
}

#[in_shop]
fn a_result_gives_its_bytes_and_its_xml(tx: &Tx) -> Result<()> {
    tx.store().insert(
        NewKitTypes {}
            .with_id(Id::new(9))
            .set(|t| t.text, "<a & \"b\">")
            .set(|t| t.blob, vec![1, 171]),
    )?;
    let table = KitTypes::repo().attrs(|t| (t.id, t.text, t.blob, t.int)).select_as_store(tx)?;
    assert_eq!(
        (table.get("blob")?.as_bytes(), table.get("int")?),
        (Some(&[1, 171][..]), &Value::Null)
    );
    mentions(
        &table.to_xml_persistent()?,
        &[
            r#"<s:AttributeType name="f0" rs:name="ID" dt:type="i8"/>"#,
            r#"<z:row f0="9" f1="&#60;a &#38; &#34;b&#34;&#62;" f2="01ab"/>"#,
        ],
    );
    Ok(())
}

#[in_shop]
fn skipping_the_select_before_an_update_leaves_old_values_out_of_the_trail(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopCustomer>().skip_select_before_update();
    store.update(HOMER.skip_lock(), ShopCustomer::change().set(|c| c.age, 41))?;
    let last = store.trail(HOMER)?.pop().unwrap();
    assert_eq!((last.before(|c| c.age), last.after(|c| c.age)), (None, Some(Some(41))));
    Ok(())
}

#[on_both]
fn a_remote_store_writes_under_the_server_s_handlers(env: &Env) -> Result<()> {
    fill(env)?;
    let server = http::Running::with_admin(env.db())?;
    server.remote()?.transaction(&Session::system(), |tx| {
        let store = tx.store::<ShopOrder>();
        let new = |total: i32| NewShopOrder { customer: HOMER, total: total.into() };
        refused(store.insert(new(-1)), ErrorKind::User, &["negative"]);
        let row = store.insert_as_object(new(5).with_id(store.generate_id()?))?;
        assert_eq!(row.source.as_deref(), Some("web"));
        store.update(&row, ShopOrder::change().set(|o| o.note, "far"))?;
        refused(
            store.update(&row, ShopOrder::change().set(|o| o.note, "stale")),
            ErrorKind::Conflict,
            &[],
        );
        let receipt =
            store.call::<ub_tests::app::approve>(ub_tests::app::Approval { order: row.id })?;
        assert_eq!(receipt.paid, 5.into());
        store.delete(row.id)?;
        refused(store.insert_many([new(1), new(-1)]), ErrorKind::User, &[]);
        assert_eq!(store.insert_many([new(1), new(2)])?.len(), 2);
        assert_eq!(ShopOrder::repo().count(tx)?, 6);
        refused(
            tx.store::<ShopOrder>().exec_sql("DELETE FROM shop_line", ()),
            ErrorKind::Denied,
            &["remote"],
        );
        Ok(())
    })?;
    Ok(())
}

#[in_shop]
fn a_failed_insert_among_many_keeps_the_others(tx: &Tx) -> Result<()> {
    // The entity has no audit and no handlers, so each insert is one statement with no savepoint.
    let insert = |n: i64| {
        tx.store_named("ub_blobHistory")?.insert_named([
            ("ID", n.into()),
            ("instance", n.into()),
            ("blobInfo", "a".into()),
        ])
    };
    for n in 1..=450 {
        insert(n)?;
        if n % 150 < 2 {
            refused(insert(n), ErrorKind::Unique, &[]);
            let undone = tx.savepoint(|_| insert(1000).and_then(|_| insert(1)));
            refused(undone, ErrorKind::Unique, &[]);
            tx.savepoint(|_| insert(2000 + n).map(|_| refused(insert(1), ErrorKind::Unique, &[])))?;
        }
    }
    assert_eq!(UbBlobHistory::repo().count(tx)?, 456);
    Ok(())
}

#[on_both]
fn a_named_parameter_never_fills_a_question_mark(env: &Env) -> Result<()> {
    let params = ub_runtime::Params::new().named("unused", 1).positional(2);
    assert_eq!(
        env.run(|tx| tx.store::<ShopTag>().run_sql("SELECT ?", params)?.get(0).cloned())?,
        2.into()
    );
    Ok(())
}
