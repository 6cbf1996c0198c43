//! Handlers, custom mixins and methods, and the transaction around them.

use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::app::{Approval, Receipt, approve, events, purge};
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn line() -> NewShopLine {
    NewShopLine { order: ORDERS[0], quantity: 1, price: 1.into() }
}

fn counts(tx: &Tx) -> Result<[u64; 3]> {
    Ok([
        ShopLine::repo().count(tx)?,
        ShopCountry::repo().count(tx)?,
        UbaAuditTrail::repo().count(tx)?,
    ])
}

#[in_shop]
fn handlers_run_in_their_documented_order(tx: &Tx) -> Result<()> {
    tx.store().insert(NewShopProduct { name: "Pink Donut".into() })?;
    assert_eq!(
        events(),
        [
            "mixin, prepended",
            "app, prepended",
            "first, with the slug \"pink-donut\"",
            "second",
            "mixin",
            "after, with pink-donut stored and 1 audit row",
        ]
    );
    Ok(())
}

#[in_shop]
fn typed_calls_and_ubql_run_the_same_handlers(tx: &Tx) -> Result<()> {
    refused(
        tx.store().insert(NewShopOrder { customer: HOMER, total: (-1).into() }),
        ErrorKind::User,
        &["negative"],
    );
    let insert = |total| {
        json!({
            "entity": "shop_order",
            "method": "insert",
            "execParams": {"customer": HOMER, "total": total},
        })
    };
    let error = refused(tx.ubql(insert(-1)), ErrorKind::User, &[]).to_json();
    assert_eq!(
        (&error["errMsg"], &error["kind"]),
        (&json!("<<<the total cannot be negative>>>"), &json!("user"))
    );
    assert_eq!(tx.ubql(insert(1))?["execParams"]["source"], "web");
    Ok(())
}

#[in_shop]
fn a_handler_s_condition_holds_beside_the_caller_s_or_logic(tx: &Tx) -> Result<()> {
    let either = ShopTag::repo()
        .attrs(|t| t.name)
        .where_named("a", |t| t.name.eq("secret"))
        .where_named("b", |t| t.name.eq("gift"));
    assert_eq!(either.logic("[a] OR [b]").select(tx)?, ["gift"]);
    Ok(())
}

#[in_shop]
fn handlers_see_old_and_new_rows(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopCustomer>().with_param("watch", true);
    let change = ShopCustomer::change().set(|c| c.name, "Max").set(|c| c.email, "m@example.com");
    assert_eq!(
        store.update_as_object(HOMER.skip_lock(), change)?.email.as_deref(),
        Some("h@example.com")
    );
    store.delete(HOMER)?;
    assert_eq!(
        events(),
        ["Homer (Homer) becomes Some(\"Max\"), age None", "Homer is now Max", "Max (Max) goes"]
    );
    Ok(())
}

#[in_shop]
fn a_handler_can_add_to_the_ubql_response(tx: &Tx) -> Result<()> {
    let request = json!({
        "entity": "shop_customer",
        "method": "update",
        "execParams": {"ID": MARGE},
        "watch": 1,
        "__skipOptimisticLock": true,
    });
    assert_eq!(tx.ubql(request)?["seen"], true);
    Ok(())
}

#[in_shop]
fn a_handler_can_prevent_the_default_action(tx: &Tx) -> Result<()> {
    let before = counts(tx)?;
    tx.store().with_param("prevent", true).delete(HOMER)?;
    assert!(ShopCustomer::repo().select_by_id(tx, HOMER)?.is_some());
    assert_eq!(counts(tx)?, before);
    Ok(())
}

#[in_shop]
fn a_custom_method_runs_between_its_events(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopOrder>();
    assert_eq!(store.call::<approve>(Approval { order: ORDERS[0] })?, Receipt { paid: 120.into() });
    let noted = events();
    assert_eq!(noted[..2], ["asked, with 1 parameter", "approve"]);
    mentions(&noted[2], &["given", "120"]);
    Ok(())
}

#[in_shop]
fn a_handler_can_refuse_a_custom_method_and_undo_it(tx: &Tx) -> Result<()> {
    let store = tx.store::<ShopOrder>();
    let free = store.insert(NewShopOrder { customer: HOMER, total: 0.into() })?;
    refused(store.call::<approve>(Approval { order: free }), ErrorKind::User, &["nothing to pay"]);
    assert_eq!(
        ShopOrder::repo().attrs(|o| o.status).select_by_id(tx, free)?,
        Some(OrderStatus::New)
    );
    Ok(())
}

#[in_shop]
fn a_custom_method_takes_its_parameters_from_ubql(tx: &Tx) -> Result<()> {
    refused(
        tx.ubql(json!({"entity": "shop_order", "method": "approve"})),
        ErrorKind::Invalid,
        &["order"],
    );
    let slug = tx.ubql(json!({"entity": "shop_product", "method": "slug_of", "text": "A B"}))?;
    assert_eq!(slug["result"], "a-b");
    Ok(())
}

#[in_shop]
fn private_methods_are_closed_to_clients(tx: &Tx) -> Result<()> {
    assert_eq!(tx.store::<SecAccount>().call::<purge>(())?, 7);
    assert!(tx.ubql_from_client(json!({"entity": "sec_account", "method": "purge"})).is_err());
    assert!(!ub_runtime::__private::allowed_methods(tx, "sec_account")?.contains(&"purge"));
    Ok(())
}

#[in_shop]
fn a_failed_call_leaves_nothing_and_the_transaction_goes_on(tx: &Tx) -> Result<()> {
    let before = counts(tx)?;
    for (harm, kind, text) in [
        ("fail", ErrorKind::User, "refused"),
        ("recurse", ErrorKind::Limit, "nested"),
        ("set late", ErrorKind::Invalid, "after"),
    ] {
        refused(tx.store().with_param("harm", harm).insert(line()), kind, &[text]);
        assert_eq!(counts(tx)?, before);
    }
    assert!(
        catch_unwind(AssertUnwindSafe(|| tx.store().with_param("harm", "panic").insert(line())))
            .is_err()
    );
    assert_eq!(counts(tx)?, before);
    tx.store().insert(line())?;
    let undone = tx.savepoint(|tx| tx.store().insert(line()).and(Err::<(), _>(Error::user("no"))));
    refused(undone, ErrorKind::User, &[]);
    assert_eq!(counts(tx)?, [before[0] + 1, before[1], before[2] + 1]);
    Ok(())
}

/// Inserts a line, and notes in `effects` whether the transaction commits or rolls back.
fn insert_and_note_the_end(
    tx: &Tx,
    effects: &Arc<Mutex<Vec<&'static str>>>,
) -> Result<Id<ShopLine>> {
    let (on_commit, on_rollback) = (effects.clone(), effects.clone());
    tx.after_commit(move || on_commit.lock().unwrap().push("commit"));
    tx.after_rollback(move || on_rollback.lock().unwrap().push("rollback"));
    tx.store().insert(line())
}

#[on_both]
fn a_transaction_commits_on_ok_only(env: &Env) -> Result<()> {
    fill(env)?;
    let db = env.options().pool_size(1).open::<ub_tests::App>()?;
    let (admin, before, effects) =
        (Session::system(), env.run(counts)?, Arc::new(Mutex::new(Vec::new())));
    let write = |tx: &Tx| insert_and_note_the_end(tx, &effects);
    refused(
        db.transaction(&admin, |tx| write(tx).and(Err::<(), _>(Error::user("no")))),
        ErrorKind::User,
        &[],
    );
    let panicking =
        |tx: &Tx| write(tx).and_then(|_| tx.store().with_param("harm", "panic").insert(line()));
    assert!(catch_unwind(AssertUnwindSafe(|| db.transaction(&admin, panicking))).is_err());
    refused(db.read(&admin, write), ErrorKind::Invalid, &["read"]);
    refused(
        db.read(&admin, |tx| {
            tx.store::<ShopLine>().run_sql("DELETE FROM shop_line RETURNING ID", ()).map(drop)
        }),
        ErrorKind::Invalid,
        &["read"],
    );
    assert_eq!(db.read(&admin, counts)?, before);
    db.transaction(&admin, write)?;
    assert_eq!(env.run(counts)?[0], before[0] + 1);
    assert_eq!(*effects.lock().unwrap(), ["rollback", "rollback", "rollback", "commit"]);
    Ok(())
}

fn traced<T>(env: &Env, work: impl FnOnce(&Tx) -> Result<T>) -> Result<String> {
    let (outcome, log) = trace::logged(|| env.run(work));
    outcome.map(|_| log)
}

#[on_both]
fn a_count_is_one_statement(env: &Env) -> Result<()> {
    fill(env)?;
    let text =
        traced(env, |tx| ShopOrder::repo().count(tx).inspect(|&count| assert_eq!(count, 4)))?;
    assert_eq!(text.matches("ub::sql: sql=").count(), 1, "{text}");
    Ok(())
}

#[on_both]
fn calls_are_spans_named_as_unitybase_names_them(env: &Env) -> Result<()> {
    fill(env)?;
    let new = NewShopOrder { customer: HOMER, total: 1.into() }.set(|o| o.note, "confidential");
    let text = traced(env, |tx| tx.store().insert(new))?;
    mentions(
        &text,
        &[
            "shop_order.insert:method(mStorage) shop_order.insert: ",
            "ub::sql: sql=",
            "INSERT INTO \"shop_order\"",
            "handler(check_total) shop_order.insert:before",
            "method(audit) shop_order.insert:after",
            "elapsed_us=",
        ],
    );
    assert!(!text.contains("confidential"));
    Ok(())
}

#[on_both]
fn code_that_is_not_wired_fails_closed(env: &Env) -> Result<()> {
    fill(env)?;
    let domain = Loader::new("models").load().unwrap().domain;
    env.options().open_domain(domain)?.transaction(&Session::system(), |tx| {
        refused(tx.repo("sec_note")?.select(tx), ErrorKind::Unwired, &["own_notes"]);
        refused(
            tx.store_named("shop_product")?.insert_named([("name", "x".into())]),
            ErrorKind::Unwired,
            &["slug"],
        );
        refused(tx.repo("kit_planet")?.select(tx), ErrorKind::Unwired, &["kit_planet"]);
        let through =
            json!({"entity": "sec_comment", "method": "select", "fieldList": ["note.title"]});
        refused(tx.ubql_from_client(through), ErrorKind::Unwired, &["own_notes"]);
        assert_eq!(tx.repo("shop_order")?.count(tx)?, 4);
        Ok(())
    })?;
    Ok(())
}

mod rejected {
    use super::*;
    use ub_tests::domain;

    /// Replaces the suite's own `slug` mixin, and rejects every entity.
    #[derive(serde::Deserialize)]
    struct Picky {
        from: String,
    }

    #[mixin(name = "slug")]
    impl Picky {
        #[init_entity]
        fn check(&mut self, _: &Setup) -> Result<()> {
            Err(Error::user(format!("`{}` will not do", self.from)))
        }
    }

    #[derive(serde::Deserialize)]
    struct Grumpy {}

    #[mixin(name = "slug")]
    impl Grumpy {
        #[init_domain]
        fn check(domain: &ub_meta::Domain) -> Result<()> {
            Err(Error::user(format!("not in {}", domain.default_lang)))
        }
    }

    ub_runtime::app! { name: PickyApp, domain: domain, mixins: [Picky], unwired: deny }
    ub_runtime::app! { name: GrumpyApp, domain: domain, mixins: [Grumpy], unwired: deny }

    #[on_both]
    fn a_mixin_can_reject_its_settings(env: &Env) -> Result<()> {
        refused(
            env.options().open::<PickyApp>(),
            ErrorKind::User,
            &["shop_product", "slug", "`name` will not do"],
        );
        refused(env.options().open::<GrumpyApp>(), ErrorKind::User, &["slug", "not in en"]);
        Ok(())
    }
}
