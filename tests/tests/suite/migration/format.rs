//! What a release stored opens in every later one.

use super::{item, open, select, start, string};
use crate::support::*;
use serde_json::{Value as Json, json};
use std::path::Path;
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

#[on_both]
fn a_newer_format_is_refused(env: &Env) -> Result<()> {
    let metas = item(json!([string("name", 5)]));
    let db = open(env, &item(json!([string("name", 9)])));
    start(env, &metas, &["UPDATE ubrs_format SET version = 3"])?;
    refused(db.migrate(), ErrorKind::Database, &["version 3"]);
    refused(
        DbOptions::new(&env.url).open_domain(db.domain().clone()),
        ErrorKind::Database,
        &["version 3"],
    );
    Ok(())
}

/// Opens a copy of the sample of that format.
fn restore(env: &Env, format: u32) -> Result<Db> {
    let stored = Path::new("stored").join(format.to_string());
    if env.is_postgres() {
        let dump = std::fs::read_to_string(stored.join("postgres.sql"))?;
        env.execute(&dump.split_terminator(";\n").collect::<Vec<_>>());
    } else {
        std::fs::copy(stored.join("sqlite.db"), &env.url)?;
    }
    DbOptions::new(&env.url)
        .files_root(&stored)
        .open_domain(Loader::new(&stored).load().unwrap().domain)
}

fn search(db: &Db, text: &str) -> Result<Json> {
    select(
        db,
        "old_note",
        json!({"fieldList": ["ID"], "whereList": {"c": {"condition": "match", "value": text}}}),
    )
}

#[on_both]
fn a_database_of_format_1_opens_whole_before_and_after_its_upgrade(env: &Env) -> Result<()> {
    let db = restore(env, 1)?;
    assert_whole(&db)?;
    // Format 1 kept a sentence without spaces as one word.
    env.execute(&[
        "UPDATE old_note SET title_uk = '明日は東京' WHERE ID = 1",
        "UPDATE ubrs_old_note_fts SET words = ' first  明日は東京 ' WHERE rowid = 1",
    ]);
    assert_eq!(search(&db, "東京")?, json!([]));
    mentions(&db.migrate()?.to_string(), &["version 2", "fill the index ubrs_old_note_fts"]);
    assert_eq!(env.column("SELECT version FROM ubrs_format"), ["2"]);
    assert_eq!(search(&db, "東京")?, json!([[1]]));
    assert_eq!(db.migrate()?.to_string(), "");
    assert_whole(&db)
}

#[on_both]
fn a_database_of_format_2_opens_whole(env: &Env) -> Result<()> {
    let db = restore(env, 2)?;
    assert_eq!(db.migrate()?.to_string(), "");
    assert_eq!([search(&db, "東京")?, search(&db, "\"first 明\"")?], [json!([[1]]), json!([])]);
    assert_whole(&db)
}

fn assert_whole(db: &Db) -> Result<()> {
    let fields =
        ["ID", "title", "title_uk^", "price", "due", "data", "tags", "mi_treePath", "mi_dateTo"];
    let found = select(
        db,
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
        select(db, "old_note", json!({"fieldList": ["title"], "__allowSelectSafeDeleted": true}))?;
    assert_eq!(all, json!([["first"], ["second"], ["deleted"]]));
    db.transaction(&db.session("admin")?, |tx| {
        let file =
            ub_runtime::__private::document_for_client(tx, "old_note", "scan", "1", None)?.unwrap();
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
