//! The audit trail.

use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::Action;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

#[on_both]
fn the_trail_has_who_when_and_what(env: &Env) -> Result<()> {
    fill(env)?;
    let session = user(env, "clerk")?.with_remote_ip([192, 0, 2, 1].into());
    env.db().transaction(&session, |tx| {
        tx.store().update(
            ORDERS[0].skip_lock(),
            ShopOrder::change().set(|o| o.note, None).set(|o| o.tags, vec![RUSH]),
        )?;
        tx.store().delete(ORDERS[0])
    })?;
    let trail = env.run(|tx| tx.store().trail(ORDERS[0]))?;
    let steps: Vec<_> = trail.iter().map(|entry| (&*entry.entity, entry.action)).collect();
    assert_eq!(
        steps,
        [
            ("shop_order", Action::Insert),
            ("shop_line", Action::Insert),
            ("shop_line", Action::Insert),
            ("shop_order", Action::Update),
            ("shop_line", Action::Delete),
            ("shop_line", Action::Delete),
            ("shop_order", Action::Delete),
        ]
    );
    let (insert, update, delete) = (&trail[0], &trail[3], &trail[6]);
    assert_eq!(
        (insert.after(|o| o.placed_at), insert.before(|o| o.total)),
        (Some(Some(at("2020-01-31T10:00:00Z"))), None)
    );
    assert_eq!(
        (update.before(|o| o.note), update.after(|o| o.note), update.after(|o| o.total)),
        (Some(Some("donuts".into())), Some(None), None)
    );
    assert_eq!((&update.from["tags"], &update.to["tags"]), (&json!("401,402"), &json!("401")));
    assert_eq!(
        (update.user_id, update.login.as_deref(), update.remote_ip.as_deref()),
        (session.user_id(), Some("clerk"), Some("192.0.2.1"))
    );
    assert_eq!((delete.before(|o| o.total), delete.to.len()), (Some(120.into()), 0));
    assert!(update.request_id == delete.request_id && update.request_id != insert.request_id);
    Ok(())
}

#[on_both]
fn values_that_nobody_may_select_stay_out_of_the_trail(env: &Env) -> Result<()> {
    http::give_password(env.db(), "admin")?;
    env.run(|tx| {
        let id = tx.store().insert(NewSecAccount { name: "a".into() }.set(|a| a.pin, "PIN1"))?;
        tx.store().update(id, SecAccount::change().set(|a| a.pin, "PIN2"))?;
        tx.store().delete(id)
    })?;
    let trail =
        env.query("SELECT entity, fromValue, toValue FROM uba_auditTrail").concat().concat();
    mentions(&trail, &["sec_account", "uba_user"]);
    assert!(!trail.contains("PIN") && !trail.contains("uPasswordHashHexa"), "{trail}");
    Ok(())
}

#[on_both]
fn the_trail_lists_a_repeated_link_once(env: &Env) -> Result<()> {
    fill(env)?;
    env.run(|tx| {
        let orders = tx.store::<ShopOrder>();
        orders.update(
            ORDERS[0].skip_lock(),
            ShopOrder::change().set(|o| o.tags, vec![RUSH, RUSH, GIFT]),
        )?;
        assert_eq!(
            orders.trail(ORDERS[0])?.pop().unwrap().after(|o| o.tags).unwrap(),
            [RUSH, GIFT]
        );
        Ok(())
    })?;
    Ok(())
}
