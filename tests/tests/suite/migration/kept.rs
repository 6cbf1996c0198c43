//! Mixins that are turned off with their data kept, and on again.

use super::{item, open, select, start, string};
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

fn node(mixins: Json) -> Json {
    let up = json!({"name": "up", "dataType": "Entity", "associatedEntity": "item"});
    json!({"item": {"attributes": [string("name", 20), up], "mixins": mixins}})
}

fn write(db: &Db, method: &str, values: Json) -> Result<Json> {
    db.transaction(&Session::system(), |tx| {
        tx.ubql(json!({"entity": "item", "method": method, "execParams": values}))
    })
}

#[on_both]
fn derived_data_is_made_anew_after_a_pause(env: &Env) -> Result<()> {
    let cases = [
        (
            json!({"clobTruncate": {"attributeList": {"name": {"size": 3}}}}),
            json!({"fieldList": ["mi_tr_name"]}),
            json!([["new"], ["add"]]),
        ),
        (
            json!({"tree": {"parentAttr": "up"}}),
            json!({"fieldList": ["mi_treePath"]}),
            json!([["/1/"], ["/1/2/"]]),
        ),
        (
            json!({"fts": {"indexedAttributes": ["name"]}}),
            json!({
                "fieldList": ["ID"],
                "whereList": {"c": {"condition": "match", "value": "word"}},
            }),
            json!([[1], [2]]),
        ),
    ];
    for (mixins, request, expected) in cases {
        let env = &env.another();
        write(&start(env, &node(mixins.clone()), &[])?, "insert", json!({"ID": 1, "name": "old"}))?;
        let without = open(env, &node(json!({})));
        without.migrate_with(MigrateOptions::new().keep_unused())?;
        assert!(without.migrate_with(MigrateOptions::new().keep_unused())?.is_empty());
        write(&without, "update", json!({"ID": 1, "name": "new word"}))?;
        write(&without, "insert", json!({"ID": 2, "name": "added word", "up": 1}))?;
        let with = open(env, &node(mixins));
        with.migrate()?;
        assert_eq!(select(&with, "item", request)?, expected);
    }
    Ok(())
}

#[on_both]
fn keeping_what_is_unused_wins_over_dropping_it(env: &Env) -> Result<()> {
    let before = json!({
        "item": {"attributes": [string("name", 9), string("gone", 9)]},
        "other": {"attributes": []},
    });
    start(
        env,
        &before,
        &[
            "INSERT INTO item (ID, name, gone) VALUES (1, 'long', 'kept')",
            "INSERT INTO other VALUES (2)",
        ],
    )?;
    open(env, &json!({"item": {"attributes": [string("name", 2)]}}))
        .migrate_with(MigrateOptions::new().keep_unused().allow_destructive())?;
    assert_eq!(env.query("SELECT name, gone, other.ID FROM item, other"), [["lo", "kept", "2"]]);
    Ok(())
}

#[on_both]
fn a_date_that_is_stored_with_a_time_is_found_by_its_day(env: &Env) -> Result<()> {
    let db = start(
        env,
        &item(json!([{"name": "at", "dataType": "Date"}])),
        &[
            "INSERT INTO item (ID, at) VALUES (1, '2020-01-02T10:00:00'), (2, '2020-01-02T11:00:00')",
        ],
    )?;
    assert!(db.migrate()?.is_empty());
    let listed = json!({
        "fieldList": ["COUNT([ID])", "COUNT(DISTINCT [at])"],
        "orderList": {},
        "whereList": {"c": {"expression": "at", "condition": "in", "value": ["2020-01-02"]}},
    });
    assert_eq!(select(&db, "item", listed)?, json!([[2, 1]]));
    Ok(())
}
