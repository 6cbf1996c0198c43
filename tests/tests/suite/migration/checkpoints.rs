//! Checkpoints that the build script has embedded, and data steps in Rust. `tests/cases/checkpoints`
//! has the tests that need only SQL.
//!
//! `stored/checkpoints-1` is also the sample of that format, so it is never edited.

use super::{open, select};
use crate::support::schema::schema;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_runtime::{MigrateOptions, sql};
use ub_tests::people::{self, Person};
use ub_tests::{Env, on_both};

/// A database at the first checkpoint, and the app of today.
fn old_database(env: &Env) -> Result<Db> {
    let name = json!({"name": "name", "dataType": "String", "size": 40, "allowNull": false});
    open(env, &json!({"person": {"attributes": [name]}})).migrate()?;
    env.execute(&["INSERT INTO person (ID, name) VALUES (1, 'Ann Lee'), (2, 'Bo van Dam')"]);
    Db::open::<people::App>(&env.url)
}

fn split(tx: &Tx) -> Result<()> {
    for (id, name) in sql!("SELECT id, name FROM person").fetch::<(i64, String)>(tx)? {
        let (first, last) = name.split_once(' ').unwrap_or((&name, ""));
        sql!("UPDATE person SET first = {first}, last = {last} WHERE id = {id}").execute(tx)?;
    }
    Ok(())
}

#[on_both]
fn an_embedded_history_takes_an_old_database_to_today(env: &Env) -> Result<()> {
    let db = old_database(env)?;
    let done = db.migrate_with(MigrateOptions::new().data_step("split_name", split))?;
    let mut passed: Vec<_> = done.steps.iter().map(|step| step.checkpoint.as_deref()).collect();
    passed.dedup();
    assert_eq!(passed, [Some("0001_start"), Some("0002_split_name"), Some("0003_initials"), None]);
    let read = |tx: &Tx| {
        Person::repo().attrs(|p| (p.first, p.last, p.initials)).order_by(|p| p.id).select(tx)
    };
    let rows = db.read(&Session::system(), read)?;
    assert_eq!(json!(rows), json!([["Ann", "Lee", "AL"], ["Bo", "van Dam", "Bv"]]));
    let search =
        json!({"fieldList": ["ID"], "whereList": {"c": {"condition": "match", "value": "dam"}}});
    assert_eq!(select(&db, "person", search)?, json!([[2]]));
    assert!(db.migrate_with(MigrateOptions::new().check())?.is_empty());
    Ok(())
}

#[on_both]
fn a_function_has_the_entities_of_its_checkpoint_and_no_handlers(env: &Env) -> Result<()> {
    let db = old_database(env)?;
    let step = |tx: &Tx| {
        refused(Person::repo().count(tx), ErrorKind::Invalid, &["another domain"]);
        split(tx)?;
        tx.store_named("person")?
            .insert_named([("first", "cy".into()), ("last", "Day".into())])
            .map(drop)
    };
    db.migrate_with(MigrateOptions::new().online().data_step("0002_split_name", step))?;
    assert_eq!(env.column("SELECT initials FROM person ORDER BY ID"), ["AL", "Bv", "cD"]);
    Ok(())
}

#[on_both]
fn a_function_that_fails_or_is_missing_changes_nothing(env: &Env) -> Result<()> {
    let db = old_database(env)?;
    let before = schema(env);
    let failing = |tx: &Tx| split(tx).and(Err(Error::user("no luck")));
    let options = MigrateOptions::new;
    refused(
        db.migrate_with(options().data_step("split_name", failing)),
        ErrorKind::User,
        &["0002_split_name", "no luck"],
    );
    refused(db.migrate(), ErrorKind::Invalid, &["0002_split_name", "in Rust"]);
    refused(
        db.migrate_with(options().data_step("split_nam", split)),
        ErrorKind::Invalid,
        &["`split_name`"],
    );
    refused(
        db.migrate_with(options().data_step("split_name", split).check()),
        ErrorKind::Invalid,
        &["differs", "DROP COLUMN"],
    );
    assert_eq!(schema(env), before);
    assert_eq!(env.column("SELECT name FROM person ORDER BY ID"), ["Ann Lee", "Bo van Dam"]);
    Ok(())
}

#[on_both]
fn a_new_database_needs_no_function(env: &Env) -> Result<()> {
    let db = Db::open::<people::App>(&env.url)?;
    assert!(db.migrate()?.steps.iter().all(|step| step.checkpoint.is_none()));
    assert_eq!(env.column("SELECT count(*) FROM ubrs_checkpoints"), ["3"]);
    Ok(())
}
