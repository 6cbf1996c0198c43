//! What a release stored opens in every later one.

use super::{item, open, select, start, string};
use crate::support::*;
use serde_json::json;
use std::path::Path;
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

#[on_both]
fn a_newer_format_is_refused(env: &Env) -> Result<()> {
    let metas = item(json!([string("name", 5)]));
    let db = open(env, &item(json!([string("name", 9)])));
    start(env, &metas, &["UPDATE ubrs_format SET version = 2"])?;
    refused(db.migrate(), ErrorKind::Database, &["version 2"]);
    refused(
        DbOptions::new(&env.url).open_domain(db.domain().clone()),
        ErrorKind::Database,
        &["version 2"],
    );
    Ok(())
}

#[on_both]
fn a_database_of_format_1_opens_whole(env: &Env) -> Result<()> {
    let stored = Path::new("stored/1");
    if env.is_postgres() {
        let dump = std::fs::read_to_string(stored.join("postgres.sql"))?;
        env.execute(&dump.split_terminator(";\n").collect::<Vec<_>>());
    } else {
        std::fs::copy(stored.join("sqlite.db"), &env.url)?;
    }
    let db = DbOptions::new(&env.url)
        .files_root(stored)
        .open_domain(Loader::new(stored).load().unwrap().domain)?;
    assert_eq!(db.migrate()?.to_string(), "");
    let fields =
        ["ID", "title", "title_uk^", "price", "due", "data", "tags", "mi_treePath", "mi_dateTo"];
    let found = select(
        &db,
        "old_note",
        json!({"fieldList": fields, "whereList": {"c": {"condition": "match", "value": "друга"}}}),
    )?;
    assert_eq!(
        found,
        json!([
            [
                2,
                "second",
                "друга",
                12.5,
                "2021-02-03T00:00:00Z",
                {"a": [1]},
                "7",
                "/1/2/",
                "9999-12-31T00:00:00Z",
            ],
        ])
    );
    let all =
        select(&db, "old_note", json!({"fieldList": ["title"], "__allowSelectSafeDeleted": true}))?;
    assert_eq!(all, json!([["first"], ["second"], ["deleted"]]));
    db.transaction(&db.session("admin")?, |tx| {
        let file =
            ub_runtime::__private::document_for_client(tx, "old_note", "scan", 1, None)?.unwrap();
        assert_eq!(std::io::read_to_string(file)?, "a stored file\n");
        let highest = tx
            .repo("uba_auditTrail")?
            .attrs_named(["ID"])
            .order_by_desc(|a| a.attr("ID"))
            .select(tx)?
            .remove(0);
        assert!(
            Some(tx.store_named("old_tag")?.insert_named([("name", "new".into())])?.get())
                > highest[0].as_i64()
        );
        Ok(())
    })?;
    Ok(())
}
