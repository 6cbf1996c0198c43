//! The server's bounds on memory and time, and how batches take turns.

use super::{insert_tag, select, with_limits};
use crate::support::http::*;
use crate::support::shop::fill;
use crate::support::*;
use serde_json::{Value as Json, json};
use std::time::Duration;
use ub_runtime::prelude::*;
use ub_server::{Limits, Server};
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

#[track_caller]
fn is_past_a_limit(reply: &Reply, status: u16, text: &str) {
    assert_eq!((reply.status, &reply.json()["kind"]), (status, &json!("limit")), "{reply:?}");
    mentions(&reply.text, &[text]);
}

fn with_parameter(value: impl Into<Json>) -> Json {
    json!([merged(select("shop_tag"), json!({"own": value.into()}))])
}

#[on_both]
fn a_body_of_too_many_values_is_refused_before_it_is_parsed(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "admin");
    let parts = format!("[{}[]]", "[],".repeat(300_000));
    for body in [parts.clone(), with_parameter(format!("\n{parts}")).to_string()] {
        is_past_a_limit(&client.post("/ubql", &body), 413, "too many values");
    }
    for honest in [json!(Vec::from_iter(0..200_000)), json!("1,2,3;".repeat(600_000))] {
        assert_eq!(client.ubql(with_parameter(honest)).status, 200);
    }
    Ok(())
}

#[on_both]
fn the_bytes_of_a_batch_s_results_are_limited(env: &Env) -> Result<()> {
    fill(env)?;
    let server = with_limits(env, |limits| limits.result_bytes = 30)?;
    let client = Client::signed_in(&server.url, "admin");
    assert_eq!(client.ubql(json!([select("shop_order")])).status, 200);
    is_past_a_limit(&client.ubql(vec![select("shop_order"); 2].into()), 500, "30 bytes");
    Ok(())
}

/// The server writes rows as text while they arrive, and a direct call makes JSON of them.
#[on_both]
fn the_server_s_reply_is_that_of_a_direct_call(env: &Env) -> Result<()> {
    fill(env)?;
    let row = json!({"text": "a\"\n", "json": {"a": "text", "b": [1.5, null]}});
    let insert = |row| json!({"entity": "kit_types", "method": "insert", "execParams": row});
    env.run(|tx| {
        tx.ubql(json!([insert(row), insert(json!({"json": "\"bare\""})), insert(json!({}))]))
    })?;
    let with = |entity, more| merged(select(entity), more);
    let batch = json!([
        with("kit_types", json!({"fieldList": ["text", "json", "json.a", "json.b"]})),
        with(
            "shop_order",
            json!({"fieldList": ["*"], "options": {"limit": 2, "totalRequired": true}})
        ),
        with("shop_order", json!({"fieldList": ["tags", "total"], "resultData": 1, "a\"b": 2})),
        with("shop_order", json!({"ID": 1})),
        with("shop_city", json!({"version": "-1"})),
        with("shop_country", json!({"fieldList": ["name"], "shout": true})),
        with("kit_planet", json!({"fieldList": ["name"]})),
    ]);
    let direct = env.run(|tx| tx.ubql_from_client(batch.clone()))?;
    let server = Running::with_admin(env.db())?;
    assert_eq!(Client::signed_in(&server.url, "admin").ubql(batch).text, direct.to_string());
    Ok(())
}

#[on_both]
fn requests_share_the_memory_and_give_it_back(env: &Env) -> Result<()> {
    let server = with_limits(env, |limits| limits.request_memory = 2 << 20)?;
    let client = Client::signed_in(&server.url, "admin");
    for _ in 0..6 {
        is_past_a_limit(&client.ubql(with_parameter("a".repeat(3 << 20))), 503, "no memory left");
        assert_eq!(client.ubql(with_parameter("a".repeat(1 << 19))).status, 200);
    }
    Ok(())
}

/// Serves the suite's app on two connections for batches, of which one may be held for long.
fn with_three_connections(env: &Env, limits: Limits) -> Result<Running> {
    give_password(env.db(), "admin")?;
    let db = env.options().pool_size(3).open::<ub_tests::App>()?;
    Ok(Running::start(Server::new(db).limits(limits).router()))
}

fn pause(milliseconds: u64) -> Json {
    merged(select("shop_tag"), json!({"pause": milliseconds}))
}

#[on_both]
fn a_batch_of_short_requests_stops_at_its_time_limit(env: &Env) -> Result<()> {
    let server = with_limits(env, |limits| {
        (limits.statement_time, limits.batch_time) =
            (Duration::from_millis(500), Duration::from_millis(500));
    })?;
    let batch = [vec![insert_tag("undone")], vec![pause(50); 999]].concat();
    is_past_a_limit(&Client::signed_in(&server.url, "admin").ubql(batch.into()), 500, "time limit");
    assert_eq!(env.run(|tx| ShopTag::repo().count(tx))?, 0);
    Ok(())
}

#[on_both]
fn a_short_read_is_answered_while_long_batches_wait_for_their_turn(env: &Env) -> Result<()> {
    let server = with_three_connections(env, Limits::default())?;
    let client = Client::signed_in(&server.url, "admin");
    std::thread::scope(|scope| {
        let hold = ub_tests::Hold::begin();
        let held = json!([merged(select("shop_tag"), json!({"hold": hold.0})), insert_tag("late")]);
        let writers = [(); 3].map(|()| {
            scope.spawn({
                let (client, held) = (&client, held.clone());
                move || client.ubql(held).status
            })
        });
        hold.wait_for_a_call();
        assert_eq!(
            [client.ubql(json!([select("shop_tag")])).status, client.get("/health").status],
            [200; 2]
        );

        // This one is held up past its short time once, and passes when it is tried again.
        let hiccup = ub_tests::Hold::begin();
        let held_up =
            json!([merged(select("shop_tag"), json!({"hold": hiccup.0})), select("shop_tag")]);
        let unlucky = scope.spawn(|| client.ubql(held_up).status);
        hiccup.wait_for_a_call();
        std::thread::sleep(Duration::from_millis(400));
        drop(hiccup);
        assert_eq!(unlucky.join().unwrap(), 200);

        // This one needs more than the short time, so it runs again when the writers are done.
        let reader = scope.spawn(|| client.ubql(vec![pause(100); 6].into()).status);
        std::thread::sleep(Duration::from_millis(1000));
        assert!(!reader.is_finished());
        drop(hold);
        assert_eq!(
            (writers.map(|one| one.join().unwrap()), reader.join().unwrap()),
            ([200; 3], 200)
        );
    });
    assert_eq!(env.run(|tx| ShopTag::repo().count(tx))?, 3);
    Ok(())
}

#[on_both]
fn a_batch_with_a_forbidden_request_does_not_begin(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let private = json!({"entity": "sec_account", "method": "purge"});
    let missing = json!({"entity": "shop_tag", "method": "delete", "execParams": {"ID": 1}});
    let reply = Client::signed_in(&server.url, "admin").ubql(json!([missing, private]));
    assert_eq!(reply.json()["kind"], "denied");
    Ok(())
}
