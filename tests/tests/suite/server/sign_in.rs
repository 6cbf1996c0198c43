//! Signing in by UnityBase's own scheme, and the sessions that it gives.

use super::{select, with_limits};
use crate::support::http::*;
use crate::support::*;
use serde_json::{Value as Json, json};
use std::time::Duration;
use ub_runtime::prelude::*;
use ub_server::Server;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn status(client: &Client) -> u16 {
    client.ubql(json!([select("shop_tag")])).status
}

#[on_both]
fn the_two_stages_of_a_sign_in_answer_as_unitybase_does(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let mut client = Client::new(&server.url);
    let first = client.nonce("Admin").json();
    assert!(first.get("realm").is_none() && first["result"].as_str().unwrap().len() == 64);
    let second = client.answer(first["result"].as_str().unwrap(), "Admin", PASSWORD).json();
    let data: Json = serde_json::from_str(second["uData"].as_str().unwrap()).unwrap();
    assert_eq!(
        (&second["logonname"], &data["lang"], &data["userID"]),
        (&json!("admin"), &json!("en"), &json!(10))
    );
    Ok(())
}

#[on_both]
fn a_signature_is_refused_when_forged_stale_or_logged_out(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "Admin");
    let by_query = |signature: &str| {
        Client::new(&server.url).post(&format!("/ubql?session_signature={signature}"), "[]").status
    };
    let now = Utc::now().timestamp();
    let signature = client.signature(now).unwrap();
    let forged = format!("{}{:08x}{}", &signature[..8], now + 1, &signature[16..]);
    assert_eq!(
        [by_query(&signature), by_query(&signature), by_query(&forged), by_query("zz")],
        [200, 200, 401, 401]
    );
    assert_eq!(by_query(&client.signature(now - 3600).unwrap()), 401);
    assert_eq!(
        [client.post("/logout", "{}").status, status(&client), client.post("/logout", "{}").status],
        [200, 401, 401]
    );
    Ok(())
}

#[on_both]
fn there_is_no_default_password(env: &Env) -> Result<()> {
    let server = Running::start(Server::new(env.db().clone()).router());
    for (login, password) in [
        ("admin", "admin"),
        ("admin", ""),
        ("admin", "-"),
        ("root", ""),
        ("anonymous", ""),
        ("unknown", "x"),
    ] {
        let reply = Client::new(&server.url).sign_in(login, password);
        assert_eq!(
            (reply.status, &reply.json()["errMsg"]),
            (500, &json!("<<<ubErrElsInvalidUserOrPwd>>>"))
        );
    }
    Ok(())
}

#[on_both]
fn logins_that_differ_in_letter_case_are_two_users(env: &Env) -> Result<()> {
    let ids = env.run(|tx| {
        tx.store().insert_many(["ann", "Ann"].map(|name| NewUbaUser { name: name.into() }))
    })?;
    give_password(env.db(), "Ann")?;
    assert_eq!(
        env.column("SELECT ID FROM uba_user WHERE length(uPasswordHashHexa) = 64"),
        [ids[1].to_string()]
    );
    let server = Running::start(Server::new(env.db().clone()).router());
    let open = |login| {
        ub_server::Remote::new(&server.url).password(login, PASSWORD).open::<ub_tests::App>()
    };
    refused(open("ann"), ErrorKind::Denied, &[]);
    open("Ann")?;
    Ok(())
}

#[on_both]
fn a_sign_in_is_for_the_tenant_that_the_app_names(env: &Env) -> Result<()> {
    let item = serde_json::json!({"item": {"attributes": []}});
    let db = crate::migration::open_with(env, &item, |loader| loader.multitenancy().users());
    db.migrate()?;
    for tenant in [1, 2] {
        db.transaction(&Session::system().with_tenant(tenant), |tx| {
            tx.store_named("uba_user")?.insert_named([("name", "ann".into())])?;
            ub_server::set_password(tx, "ann", &format!("of {tenant}"))
        })?;
    }
    let status = |tenant: Option<i64>, password| {
        let server = Running::start(Server::new(db.clone()).tenant_by(move |_| tenant).router());
        Client::new(&server.url).sign_in("ann", password).status
    };
    assert_eq!(
        [status(Some(2), "of 2"), status(Some(2), "of 1"), status(Some(1), "of 1")],
        [200, 500, 200]
    );
    let closed = Running::start(Server::new(db.clone()).tenant_by(|_| None).router());
    assert_eq!(Client::new(&closed.url).nonce("ann").status, 400);
    Ok(())
}

#[on_both]
fn a_large_request_without_a_session_gets_its_401(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let body = format!("[{}]", " ".repeat(16 << 20));
    assert_eq!(
        ["/ubql", "/setDocument"].map(|path| Client::new(&server.url).post(path, &body).status),
        [401; 2]
    );
    Ok(())
}

#[on_both]
fn a_nonce_works_once(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let mut client = Client::new(&server.url);
    let nonce = client.nonce("admin").json()["result"].as_str().unwrap().to_owned();
    assert_eq!([(); 2].map(|()| client.answer(&nonce, "admin", PASSWORD).status), [200, 500]);
    assert_eq!(client.answer(&"a".repeat(64), "admin", PASSWORD).status, 500);
    Ok(())
}

#[on_both]
fn failed_sign_ins_are_throttled(env: &Env) -> Result<()> {
    let server = with_limits(env, |limits| limits.failed_sign_ins = 2)?;
    let attempt = |password| Client::new(&server.url).sign_in("admin", password).status;
    assert_eq!(["a", PASSWORD, "b", "c", PASSWORD].map(attempt), [500, 200, 500, 500, 429]);
    env.execute(&["UPDATE ubrs_auth SET expires = 0"]);
    assert_eq!(attempt(PASSWORD), 200);
    Ok(())
}

#[on_both]
fn setting_a_password_ends_that_user_s_sessions_even_if_it_is_the_same(env: &Env) -> Result<()> {
    user(env, "ann")?;
    let server = Running::with_admin(env.db())?;
    let admin = Client::signed_in(&server.url, "admin");
    for password in ["another", PASSWORD] {
        give_password(env.db(), "ann")?;
        let ann = Client::signed_in(&server.url, "ann");
        env.run(|tx| ub_server::set_password(tx, "ann", password))?;
        assert_eq!([status(&ann), status(&admin)], [401, 200]);
    }
    Ok(())
}

#[on_both]
fn enabling_a_user_again_does_not_revive_a_session(env: &Env) -> Result<()> {
    let ann = Id::<UbaUser>::new(user(env, "ann")?.user_id());
    give_password(env.db(), "ann")?;
    let server = Running::with_admin(env.db())?;
    let disable = |is_disabled: bool| {
        env.run(|tx| {
            tx.store().update(ann.skip_lock(), UbaUser::change().set(|u| u.disabled, is_disabled))
        })
    };
    let client = Client::signed_in(&server.url, "ann");
    disable(false)?;
    assert_eq!(status(&client), 200);
    disable(true).and(disable(false))?;
    assert_eq!(status(&client), 401);

    // When another program disables the user, the session ends at its next request.
    let client = Client::signed_in(&server.url, "ann");
    env.execute(&["UPDATE uba_user SET disabled = 1 WHERE name = 'ann'"]);
    assert_eq!(status(&client), 401);
    disable(false)?;
    assert_eq!(status(&client), 401);
    Ok(())
}

#[on_both]
fn an_idle_session_ends(env: &Env) -> Result<()> {
    let hasty = with_limits(env, |limits| limits.session_idle = Duration::from_secs(1))?;
    let (client, remote) = (Client::signed_in(&hasty.url, "admin"), hasty.remote()?);
    std::thread::sleep(Duration::from_millis(2100));
    assert_eq!(status(&client), 401);
    // A remote connection signs in again by itself.
    remote.read(&Session::system(), |tx| ShopTag::repo().count(tx))?;
    Ok(())
}
