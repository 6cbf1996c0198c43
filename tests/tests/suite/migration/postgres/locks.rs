//! A migration in one transaction, while others work.

use super::{execute, wait_for_a_waiter, while_open};
use crate::migration::{item, open, select, start, string};
use crate::support::cluster::Cluster;
use crate::support::schema::schema;
use crate::support::*;
use serde_json::{Map, json};
use std::sync::mpsc::channel;
use std::time::Duration;
use ub_runtime::MigrateOptions;
use ub_runtime::prelude::*;
use ub_tests::Env;

const ROW: &str = "INSERT INTO item (ID, name) VALUES (1, '7')";

fn as_number() -> serde_json::Value {
    item(json!([{"name": "name", "dataType": "Int"}]))
}

#[test]
fn a_value_that_is_committed_while_the_migration_waits_is_not_cut() -> Result<()> {
    let env = Env::postgres();
    let old = start(&env, &item(json!([string("name", 20)])), &[ROW])?;
    for metas in [as_number(), item(json!([string("name", 2)]))] {
        let new = open(&env, &metas);
        let outcome =
            while_open(&old, "INSERT INTO item (ID, name) VALUES (2, 'late')", |commit| {
                std::thread::scope(|scope| {
                    let migration = scope.spawn(|| new.migrate());
                    wait_for_a_waiter(&old, "item");
                    commit();
                    migration.join().unwrap()
                })
            });
        refused(outcome, ErrorKind::Invalid, &["item.name", "1 row"]);
        assert_eq!(execute(&old, "DELETE FROM item WHERE name = 'late'")?, 1);
    }
    Ok(())
}

#[test]
fn a_select_that_waits_for_a_rewrite_sees_the_rows() -> Result<()> {
    let env = Env::postgres();
    let old = start(&env, &item(json!([string("name", 20)])), &[ROW])?;
    let ((is_done, wait_until_done), (go_on, wait_to_go_on)) = (channel(), channel::<()>());
    let pause = MigrateOptions::new().on_step(move |step, _, _| {
        if step.rewrites {
            is_done.send(()).unwrap();
            wait_to_go_on.recv().unwrap();
        }
    });
    let new = open(&env, &as_number());
    std::thread::scope(|scope| {
        scope.spawn(|| new.migrate_with(pause).unwrap());
        wait_until_done.recv().unwrap();
        let reading = scope.spawn(|| select(&old, "item", json!({"fieldList": ["ID"]})));
        wait_for_a_waiter(&old, "ubrs_format");
        go_on.send(()).unwrap();
        assert_eq!(reading.join().unwrap()?, json!([[1]]));
        Ok(())
    })
}

#[test]
fn behind_a_long_reader_a_migration_lets_writers_pass_and_gives_up_in_time() -> Result<()> {
    let env = Env::postgres();
    let old = start(&env, &item(json!([string("name", 20)])), &[ROW])?;
    let (before, new) = (schema(&env), open(&env, &item(json!([string("name", 30)]))));
    let impatient = DbOptions::new(&env.url).wait(Duration::from_millis(500));
    let impatient = impatient.open_domain(new.domain().clone())?;
    while_open(&old, "SELECT 1 FROM item", |commit| {
        refused(impatient.migrate(), ErrorKind::Busy, &["item"]);
        assert_eq!(schema(&env), before);
        std::thread::scope(|scope| {
            let migration = scope.spawn(|| new.migrate());
            wait_for_a_waiter(&old, "item");
            assert_eq!(execute(&old, "UPDATE item SET name = '8'")?, 1);
            commit();
            migration.join().unwrap().map(|done| assert!(!done.is_empty()))
        })
    })
}

#[test]
fn the_old_version_reads_and_writes_on_after_a_column_has_widened() -> Result<()> {
    let env = Env::postgres();
    let metas = |size, kind| item(json!([string("name", size), {"name": "n", "dataType": kind}]));
    start(&env, &metas(20, "Int"), &[ROW])?;
    let old = DbOptions::new(&env.url)
        .pool_size(1)
        .open_domain(open(&env, &metas(20, "Int")).domain().clone())?;
    let work = |n: i64| -> Result<()> {
        let update = json!({"entity": "item", "method": "update", "fieldList": ["name", "n"], "execParams": {"ID": 1, "n": n}});
        old.transaction(&Session::system(), |tx| tx.ubql(update))?;
        assert_eq!(select(&old, "item", json!({"fieldList": ["name", "n"]}))?, json!([["7", n]]));
        Ok(())
    };
    work(1)?;
    open(&env, &metas(40, "BigInt")).migrate()?;
    work(2)
}

#[test]
fn a_first_migration_of_a_thousand_entities_needs_no_more_than_the_default_locks() -> Result<()> {
    let cluster = Cluster::new();
    let env = Env::at(&cluster.url());
    env.script("ALTER SYSTEM SET fsync = off; SELECT pg_reload_conf();");
    let entity = |at: usize| {
        let other = json!({"name": "other", "dataType": "Entity", "associatedEntity": format!("e{}", (at + 1) % 1000)});
        let attributes = json!([other, {"name": "note", "dataType": "Text"}]);
        (
            format!("e{at}"),
            json!({"attributes": attributes, "mixins": {"mStorage": {"simpleAudit": true}}}),
        )
    };
    let db = open(&env, &(0..1000).map(entity).collect::<Map<_, _>>().into());
    // The run is cut off while it makes the tables, and the next one finishes it.
    let cut_off = MigrateOptions::new()
        .on_step(|step, _, _| assert_ne!(step.description, "create the table e900"));
    assert!(std::thread::scope(|scope| scope.spawn(|| db.migrate_with(cut_off)).join()).is_err());
    db.migrate()?;
    assert_eq!(db.migrate()?.to_string(), "");
    let keys = "SELECT count(*) FROM pg_constraint WHERE contype = 'f' AND conname LIKE 'fk_e%' AND conname NOT LIKE 'fk_els%'";
    assert_eq!(env.column(keys), ["4000"]);
    assert_eq!(env.column("SELECT count(*) FROM uba_user"), ["3"]);
    Ok(())
}
