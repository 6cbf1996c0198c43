//! A mixin, language or tenant column that is added to a filled table gets its values.

use super::{ROWS, follow, item, open, open_with, select, start, string};
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

#[on_both]
fn a_mixin_fills_its_columns_on_a_filled_table(env: &Env) -> Result<()> {
    let mut metas = item(json!([
        string("name", 20),
        {"name": "parent", "dataType": "Entity", "associatedEntity": "item"},
    ]));
    start(env, &metas, &[ROWS, "UPDATE item SET parent = ID - 1 WHERE ID > 1"])?;
    metas["item"]["mixins"] = json!({
        "mStorage": {"simpleAudit": true, "safeDelete": true},
        "dataHistory": {},
        "tree": {"parentAttr": "parent"},
        "softLock": {},
        "fts": {"indexedAttributes": ["name"]},
        "clobTruncate": {"attributeList": {"name": {"size": 4}}},
    });
    metas["item"]["dbExtensions"] =
        json!({"item_su": {"type": "SUFFIXES", "attribute": "name", "splitChars": " "}});
    let db = follow(env, &metas, MigrateOptions::new())?;
    let found = select(
        &db,
        "item",
        json!({
            "fieldList": ["mi_treePath", "mi_data_id", "mi_owner.name", "mi_tr_name"],
            "whereList": {
                "a": {"condition": "match", "value": "long"},
                "b": {"expression": "name", "condition": "like", "value": "too"},
            },
        }),
    )?;
    assert_eq!(found, json!([["/1/2/", 2, "admin", "much"]]));
    Ok(())
}

/// An entity that shares the listed attributes with `parent`, or has no unity if `shared` is null.
fn child(shared: Json, renamed_from: Json) -> Json {
    let unity = match shared.is_array() {
        true => json!({"entity": "parent", "attributeList": shared, "enabled": true}),
        false => json!({"enabled": false}),
    };
    json!({
        "renamedFrom": renamed_from,
        "attributes": [string("name", 20), string("more", 20)],
        "mixins": {"unity": unity},
    })
}

#[on_both]
fn unity_parents_are_filled_and_kept_current(env: &Env) -> Result<()> {
    let (plain, parent) = (
        child(Json::Null, Json::Null),
        json!({"attributes": [string("name", 20), string("more", 20)]}),
    );
    start(
        env,
        &json!({"item": plain, "other": plain}),
        &[ROWS, "UPDATE item SET more = 'm'", "INSERT INTO other (ID) VALUES (1)"],
    )?;
    let named = child(json!(["name"]), Json::Null);
    refused(
        open(env, &json!({"item": named, "other": named, "parent": parent})).migrate(),
        ErrorKind::Invalid,
        &["1 row", "share an ID"],
    );
    open(env, &json!({"item": named, "other": plain, "parent": parent})).migrate()?;
    let db = open(
        env,
        &json!({
            "thing": child(json!(["name", "more"]), json!("item")),
            "other": plain,
            "parent": parent,
        }),
    );
    db.migrate()?;
    assert_eq!(
        select(&db, "parent", json!({"fieldList": ["name", "more", "mi_unityEntity"], "ID": 1}))?,
        json!([["short", "m", "thing"]])
    );
    Ok(())
}

#[on_both]
fn new_languages_and_tenants_keep_the_rows(env: &Env) -> Result<()> {
    let metas = item(json!([
        {"name": "name", "dataType": "String", "size": 20, "isMultiLang": true, "isUnique": true},
    ]));
    start(env, &metas, &[ROWS])?;
    let db = open_with(env, &metas, |loader| loader.languages(["en", "uk"]).multitenancy());
    db.migrate()?;
    assert_eq!(
        select(&db, "item", json!({"fieldList": ["name_uk^", "mi_tenantID"], "ID": 1}))?,
        json!([["short", 1]])
    );
    db.transaction(&Session::system().with_tenant(2), |tx| {
        tx.store_named("item")?.insert_named([("name", "short".into())])
    })?;
    assert!(db.migrate()?.is_empty());
    Ok(())
}
