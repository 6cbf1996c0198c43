//! A migration that could lose or relabel values is refused.

use super::{ROWS, follow, item, open, open_with, start, string};
use crate::support::schema::{assert_same, schema};
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// `item` with one key of its attribute `name` changed, and with a new attribute.
fn with(key: &str, value: Json) -> Json {
    let mut name = string("name", 20);
    name[key] = value;
    item(json!([name, string("added", 5)]))
}

#[on_both]
fn a_step_that_could_lose_data_is_refused_with_its_count(env: &Env) -> Result<()> {
    start(
        env,
        &item(json!([string("name", 20)])),
        &[ROWS, "INSERT INTO item (ID, name) VALUES (4, 'short')"],
    )?;
    let before = schema(env);
    for (metas, texts) in [
        (with("size", json!(5)), ["item.name", "1 row"]),
        (with("allowNull", json!(false)), ["item.name", "1 row"]),
        (with("dataType", json!("Int")), ["item.name", "3 rows"]),
        (with("isUnique", json!(true)), ["item", "2 rows"]),
        (with("name", json!("title")), ["item.name", "3 rows"]),
        (
            item(
                json!([string("name", 20), {"name": "new", "dataType": "Int", "allowNull": false}]),
            ),
            ["item.new", "4 rows"],
        ),
        (json!({"other": {"attributes": [string("name", 20)]}}), ["item", "4 rows"]),
    ] {
        refused(open(env, &metas).migrate(), ErrorKind::Invalid, &texts);
        assert_same(&schema(env), &before);
    }
    open(env, &with("name", json!("title"))).migrate_with(MigrateOptions::new().keep_unused())?;
    follow(env, &with("size", json!(5)), MigrateOptions::new().allow_destructive())?;
    assert_eq!(
        env.column("SELECT name FROM item ORDER BY ID"),
        ["short", "much ", "NULL", "short"]
    );
    Ok(())
}

#[on_both]
fn changing_the_default_language_is_refused(env: &Env) -> Result<()> {
    let metas =
        item(json!([{"name": "name", "dataType": "String", "size": 20, "isMultiLang": true}]));
    open_with(env, &metas, |loader| loader.languages(["en", "uk"])).migrate()?;
    let turned = open_with(env, &metas, |loader| loader.languages(["uk", "en"]));
    refused(
        turned.migrate_with(MigrateOptions::new().allow_destructive()),
        ErrorKind::Invalid,
        &["defaultLang"],
    );
    Ok(())
}

#[on_both]
fn swapping_the_names_of_two_attributes_is_refused(env: &Env) -> Result<()> {
    let mut metas = item(json!([
        {"name": "name", "dataType": "String", "size": 20, "isMultiLang": true},
        string("a", 5),
        string("b", 5),
    ]));
    open_with(env, &metas, |loader| loader.languages(["en", "uk"])).migrate()?;
    for (at, former) in [(1, "b"), (2, "a")] {
        metas["item"]["attributes"][at]["renamedFrom"] = json!(former);
    }
    refused(
        open_with(env, &metas, |loader| loader.languages(["en", "uk"])).migrate(),
        ErrorKind::Invalid,
        &["free name"],
    );
    Ok(())
}
