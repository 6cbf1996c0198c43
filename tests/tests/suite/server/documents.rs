//! `/setDocument` and `/getDocument`.

use super::with_limits;
use crate::support::http::*;
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::Result;
use ub_tests::{Env, on_both};

const PLACE: &str = "entity=shop_product&attribute=manual&ID=5";

fn upload(client: &Client, more: &str, body: &str) -> Reply {
    client.send(
        "POST",
        &format!("/setDocument?{PLACE}&{more}"),
        &[("content-type", "application/octet-stream")],
        body.as_bytes(),
    )
}

fn save(client: &Client, method: &str, document: &Json) -> Reply {
    client.ubql(json!([
        {
            "entity": "shop_product",
            "method": method,
            "execParams": {"ID": 5, "name": "p", "manual": document.to_string()},
        },
    ]))
}

#[on_both]
fn an_upload_whose_name_has_a_line_break_is_refused(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "admin");
    assert_eq!(upload(&client, "origName=a%0D%0AX:%201", "a").status, 400);
    Ok(())
}

#[on_both]
fn a_document_is_uploaded_saved_and_downloaded_with_its_revisions(env: &Env) -> Result<()> {
    let server = Running::with_admin(env.db())?;
    let client = Client::signed_in(&server.url, "admin");
    let download = |more: &str| client.get(&format!("/getDocument?{PLACE}{more}"));
    let first = upload(&client, "origName=a%22;%20x=.html", "<script>").json();
    assert_eq!(
        (&first["success"], &first["result"]["isDirty"], &first["result"]["size"]),
        (&json!(true), &json!(true), &json!(8))
    );
    assert_eq!(
        (download("").status, &*download("&isDirty=true&origName=a%22;%20x=.html").text),
        (400, "<script>")
    );
    assert_eq!(save(&client, "insert", &first["result"]).status, 200);

    let page = download("");
    assert_eq!((&*page.text, page.header("x-content-type-options")), ("<script>", "nosniff"));
    mentions(
        &format!("{:?}", page.headers),
        &["text/html", "attachment; filename*=UTF-8''a%22%3B%20x%3D.html", "sandbox"],
    );

    let parts = [(0, "YWJj"), (1, "ZA==")].map(|(n, text)| {
        upload(
            &client,
            &format!("fileName=b.txt&encoding=base64&chunkNum={n}&chunksTotal=2&chunkSize=3"),
            text,
        )
        .json()
    });
    assert!(parts[0]["result"].is_null());
    assert_eq!(save(&client, "update", &parts[1]["result"]).status, 200);
    let posted = client
        .post("/getDocument", r#"{"entity": "shop_product", "attribute": "manual", "id": 5}"#);
    assert_eq!([posted.text, download("&revision=1").text], ["abcd", "<script>"]);
    assert_eq!(client.get("/getDocument?entity=shop_product&attribute=photo&ID=5").status, 400);
    assert_eq!(client.get("/getDocument?entity=shop_product&attribute=name&ID=5").status, 400);
    Ok(())
}

#[on_both]
fn an_upload_past_the_limit_is_refused_and_leaves_no_file(env: &Env) -> Result<()> {
    let server = with_limits(env, |limits| limits.document_bytes = 10)?;
    let admin = Client::signed_in(&server.url, "admin");
    assert_eq!(upload(&admin, "origName=a.txt", "eleven bytes").status, 413);
    let part = |number| {
        upload(&admin, &format!("origName=a.txt&chunkNum={number}&chunksTotal=2"), "ten bytes.")
            .status
    };
    assert_eq!([part(0), part(1)], [200, 413]);
    assert_eq!(files(&env.folder().join("stores")), [""; 0]);
    Ok(())
}

#[on_both]
fn an_upload_is_its_sender_s_own_and_needs_the_right_to_write(env: &Env) -> Result<()> {
    user(env, "ann")?;
    give_password(env.db(), "ann")?;
    let server = with_limits(env, |limits| limits.document_bytes = 10)?;
    let [admin, ann] = ["admin", "ann"].map(|login| Client::signed_in(&server.url, login));
    let document = upload(&admin, "origName=a.txt", "private").json()["result"].take();
    assert_eq!(ann.get(&format!("/getDocument?{PLACE}&isDirty=true&origName=a.txt")).status, 400);
    assert_eq!(save(&ann, "insert", &document).json()["kind"], "value");
    env.execute(&["DELETE FROM uba_els WHERE ruleRole = 3"]);
    assert_eq!(upload(&ann, "origName=a.txt", "a").status, 403);
    Ok(())
}
