//! A real server on loopback.

mod awaited;
mod bounds;
mod connections;
mod documents;
#[cfg(feature = "postgres")]
mod scale;
mod sign_in;

use crate::support::http::*;
use crate::support::shop::*;
use crate::support::worker::Worker;
use crate::support::*;
use serde_json::{Value as Json, json};
use std::time::Duration;
use ub_runtime::prelude::*;
use ub_server::axum::{Router, http::request::Parts, routing::get};
use ub_server::{Limits, Remote, Server};
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn with_limits(env: &Env, change: impl FnOnce(&mut Limits)) -> Result<Running> {
    let mut limits = Limits::default();
    change(&mut limits);
    give_password(env.db(), "admin")?;
    Ok(Running::start(Server::new(env.db().clone()).limits(limits).router()))
}

fn select(entity: &str) -> Json {
    json!({"entity": entity, "method": "select", "fieldList": ["ID"]})
}

fn insert_tag(name: &str) -> Json {
    json!({"entity": "shop_tag", "method": "insert", "execParams": {"name": name}})
}

#[on_both]
fn app_info_and_health_need_no_session(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::new(&server.url);
    let info = client.get("/getAppInfo").json();
    assert_eq!(
        (&info["serverVersion"], &info["authMethods"], &info["uiSettings"]["adminUI"]),
        (&json!("v5.22.0"), &json!(["UB"]), &json!({}))
    );
    assert_eq!(client.get("/health").json()["status"], "ok");
    Ok(())
}

#[on_both]
fn every_other_endpoint_needs_a_session(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::new(&server.url);
    for path in
        ["/ubql", "/getDomainInfo?userName=admin", "/getDocument", "/setDocument", "/logout"]
    {
        let reply = client.post(path, "[]");
        assert_eq!((reply.status, &reply.json()["errCode"]), (401, &json!(10)), "{path}");
    }
    Ok(())
}

#[on_both]
fn domain_info_lists_what_the_user_may_call(env: &Env) -> Result<()> {
    env.run(|tx| {
        tx.store().insert(NewUbaEls {
            description: "d".into(),
            entity_mask: "shop_order".into(),
            method_mask: "sel*".into(),
            rule_role: Id::new(3),
        })?;
        tx.store().insert(NewUbaUser { name: "ann".into() })
    })?;
    give_password(env.db(), "ann")?;
    let server = Running::with_admin(env.db())?;
    let ann = Client::signed_in(&server.url, "ann");
    let info = ann.get("/getDomainInfo?userName=ann&v=4").json();
    let order = &info["domain"]["shop_order"];
    assert_eq!(
        (&order["entityMethods"], &order["mixins"]["mStorage"]["simpleAudit"]),
        (&json!({"select": 1}), &json!(true))
    );
    mentions(&order["attributes"].to_string(), &["mi_modifyDate", "\"dataType\":\"Currency\""]);
    assert!(info["models"].is_object() && !info.to_string().contains("coalesce("));
    assert_eq!(
        [ann.get("/getDomainInfo?v=4").status, ann.get("/getDomainInfo?userName=admin&v=4").status],
        [400, 400]
    );
    let denied = ann.ubql(json!([insert_tag("a")]));
    assert_eq!((denied.status, &denied.json()["errMsg"]), (500, &json!("<<<Access deny>>>")));
    Ok(())
}

#[on_both]
fn one_request_is_one_transaction(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "admin");
    let failed = client.ubql(json!([
        insert_tag("a"),
        {"entity": "shop_tag", "method": "delete", "execParams": {"ID": 1}},
    ]));
    assert_eq!(
        (failed.status, &failed.json()["success"], &failed.json()["errCode"]),
        (500, &json!(false), &json!(34))
    );
    let replies = client.ubql(json!([insert_tag("b"), select("shop_tag")])).json();
    assert_eq!(
        (&replies[1]["entity"], &replies[1]["resultData"]["data"]),
        (&json!("shop_tag"), &json!([[replies[0]["execParams"]["ID"]]]))
    );
    assert_eq!(
        env.column("SELECT remoteIP FROM uba_auditTrail WHERE entity = 'shop_tag'"),
        ["127.0.0.1"]
    );
    Ok(())
}

#[on_both]
fn a_body_that_is_not_a_json_array_is_a_bad_request(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "admin");
    assert_eq!([client.post("/ubql", "{").status, client.post("/ubql", "{}").status], [400, 400]);
    Ok(())
}

fn select_cities(client: &Client, version: &Json) -> Json {
    let request =
        json!({"entity": "shop_city", "method": "select", "fieldList": ["ID"], "version": version});
    client.ubql(json!([request])).json()[0].take()
}

#[on_both]
fn a_cached_entity_answers_that_it_is_not_modified(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "admin");
    let cached = |version: &Json| select_cities(&client, version);
    assert_eq!(
        cached(&cached(&json!("-1"))["version"])["resultData"],
        json!({"notModified": true})
    );
    Ok(())
}

#[on_both]
fn internal_errors_tell_the_client_nothing(env: &Env) -> Result<()> {
    fill(env)?;
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "admin");
    env.execute(&["DROP TABLE kit_defaults"]);
    let panicking = json!({
        "entity": "shop_line",
        "method": "insert",
        "harm": "panic",
        "execParams": {"order": ORDERS[0], "quantity": 1, "price": 1},
    });
    for request in [select("kit_defaults"), panicking] {
        let reply = client.ubql(json!([request]));
        mentions(&reply.text, &["HTTP Error 500 - Internal Server Error #"]);
        assert!(
            reply.status == 500 && !reply.text.contains("kit_") && !reply.text.contains("SELECT"),
            "{reply:?}"
        );
    }
    assert_eq!(client.ubql(json!([select("shop_line")])).json()[0]["resultData"]["rowCount"], 3);
    Ok(())
}

#[on_both]
fn limits_are_adjustable(env: &Env) -> Result<()> {
    fill(env)?;
    let server = with_limits(env, |limits| {
        (limits.body_bytes, limits.batch_length, limits.rows) = (2000, 2, 3)
    })?;
    let client = Client::signed_in(&server.url, "admin");
    assert_eq!(client.post("/ubql", &format!("[{}]", " ".repeat(3000))).status, 413);
    for batch in [
        json!([insert_tag("a"), insert_tag("b"), insert_tag("c")]),
        json!([select("shop_order")]),
        json!([select("shop_city"), select("shop_city")]),
    ] {
        assert_eq!(client.ubql(batch).json()["kind"], "limit");
    }
    assert_eq!(client.ubql(json!([select("shop_line")])).status, 200);
    Ok(())
}

#[on_both]
fn a_slow_statement_is_stopped(env: &Env) -> Result<()> {
    let session = Session::system().with_statement_timeout(Duration::from_millis(200));
    env.db().transaction(&session, |tx| {
        let endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT \
         count(*) FROM n";
        refused(tx.store::<ShopTag>().run_sql(endless, ()).map(drop), ErrorKind::Limit, &[]);
        ShopTag::repo().count(tx)
    })?;
    Ok(())
}

/// The origin that the server allows in its answer to a preflight request from `origin`.
fn ask(server: &Running, origin: &str) -> String {
    let headers = [
        ("origin", origin),
        ("access-control-request-method", "POST"),
        ("access-control-request-headers", "authorization"),
    ];
    Client::new(&server.url)
        .send("OPTIONS", "/ubql", &headers, b"")
        .header("access-control-allow-origin")
        .to_owned()
}

#[on_both]
fn cors_is_opt_in(env: &Env) -> Result<()> {
    assert_eq!(ask(&Running::with_admin(env.db())?, "https://shop.example"), "");
    let open = Running::start(
        Server::new(env.db().clone()).allow_origin("https://shop.example")?.router(),
    );
    assert_eq!(
        [ask(&open, "https://shop.example"), ask(&open, "https://other.example")],
        ["https://shop.example", ""]
    );
    assert!(Server::new(env.db().clone()).allow_origin("*").is_err());
    Ok(())
}

#[on_both]
fn the_server_mounts_below_a_path_of_the_user_s_service(env: &Env) -> Result<()> {
    give_password(env.db(), "admin")?;
    let service = Router::new()
        .route("/", get(async || "home"))
        .nest("/Shop", Server::new(env.db().clone()).router());
    let server = Running::start(service);
    let url = format!("{}/Shop", server.url);
    assert_eq!(Client::signed_in(&url, "admin").ubql(json!([select("shop_tag")])).status, 200);
    Remote::new(&url).password("admin", PASSWORD).open::<ub_tests::App>()?;
    refused(
        Remote::new(&url).password("admin", "wrong").open::<ub_tests::App>(),
        ErrorKind::Denied,
        &[],
    );
    Ok(())
}

fn by_token(request: &Parts, db: &Db) -> Result<Option<Session>> {
    let is_known = request.headers.get("authorization").is_some_and(|token| token == "Bearer ok");
    is_known.then(|| db.session("admin")).transpose()
}

#[on_both]
fn an_app_can_use_its_own_tokens(env: &Env) -> Result<()> {
    let server = Running::start(Server::new(env.db().clone()).authenticator(by_token).router());
    let count = |token| {
        Remote::new(&server.url)
            .authorization(token)
            .open::<ub_tests::App>()?
            .read(&Session::system(), |tx| ShopTag::repo().count(tx))
    };
    assert_eq!(count("Bearer ok")?, 0);
    refused(count("Bearer no"), ErrorKind::Denied, &[]);
    assert_eq!(Client::new(&server.url).nonce("admin").status, 400);
    Ok(())
}

#[on_both]
fn two_processes_share_sessions_locks_and_ids(env: &Env) -> Result<()> {
    let contract = env.run(|tx| tx.store().insert(NewSecContract { title: "t".into() }))?;
    user(env, "ann")?;
    give_password(env.db(), "ann").and(give_password(env.db(), "admin"))?;
    let mut workers = [(); 2].map(|()| Worker::start("serve", &env.url, env.folder()));
    let urls = workers.each_mut().map(Worker::line);
    // One process gives the nonce, and the other checks the answer to it.
    let mut second = Client::new(&urls[1]);
    assert_eq!(
        second
            .answer(
                Client::new(&urls[0]).nonce("admin").json()["result"].as_str().unwrap(),
                "admin",
                PASSWORD
            )
            .status,
        200
    );
    let mut first = second.clone();
    first.url.clone_from(&urls[0]);

    let lock =
        json!([{"entity": "sec_contract", "method": "lock", "ID": contract, "lockType": "Temp"}]);
    assert_eq!(first.ubql(lock.clone()).json()[0]["resultLock"]["success"], true);
    assert_eq!(
        Client::signed_in(&urls[1], "ann").ubql(lock).json()[0]["resultLock"]["success"],
        false
    );
    std::thread::scope(|scope| {
        for client in [&first, &second] {
            scope.spawn(|| {
                (0..40).for_each(|_| {
                    assert_eq!(client.ubql(json!([insert_tag("a"), insert_tag("b")])).status, 200)
                })
            });
        }
    });
    assert_eq!(env.column("SELECT count(*) FROM shop_tag"), ["160"]);
    first.post("/logout", "{}");
    assert_eq!(second.ubql(json!([])).status, 401);
    Ok(())
}

#[on_both]
fn shutdown_lets_a_request_under_way_finish(env: &Env) -> Result<()> {
    let (entered, has_entered) = std::sync::mpsc::channel();
    let slow = move |_: &Parts, _: &Db| {
        entered.send(()).unwrap();
        std::thread::sleep(Duration::from_millis(300));
        Ok(Some(Session::system()))
    };
    let server = Running::start(Server::new(env.db().clone()).authenticator(slow).router());
    let client = Client::new(&server.url);
    let request = std::thread::spawn(move || client.ubql(json!([insert_tag("late")])).status);
    has_entered.recv().unwrap();
    drop(server);
    assert_eq!(
        (request.join().unwrap(), env.column("SELECT name FROM shop_tag")),
        (200, vec!["late".into()])
    );
    Ok(())
}
