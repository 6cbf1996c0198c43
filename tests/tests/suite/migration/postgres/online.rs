//! A migration in many short transactions.

use super::{execute, wait_for_a_waiter, while_open};
use crate::migration::{item, meta_file, open, select, start, string};
use crate::support::cluster::Cluster;
use crate::support::schema::{assert_same, schema};
use crate::support::worker::Worker;
use crate::support::*;
use serde_json::{Value as Json, json};
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;
use ub_runtime::MigrateOptions;
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::Env;

fn online() -> MigrateOptions<'static> {
    MigrateOptions::new().online()
}

fn before() -> Json {
    let name = merged(string("name", 20), json!({"isMultiLang": true, "isUnique": true}));
    let up = json!({"name": "up", "dataType": "BigInt"});
    json!({"item": {"attributes": [name, string("code", 10), up]}})
}

/// It gains a unique index, a foreign key, required columns, a language, a rename and mixins.
fn after() -> Json {
    let attributes = json!([
        merged(string("name", 30), json!({"isMultiLang": true, "isUnique": true})),
        merged(string("label", 10), json!({"isUnique": true, "allowNull": false, "renamedFrom": "code"})),
        {"name": "up", "dataType": "Entity", "associatedEntity": "item"},
        {"name": "rank", "dataType": "Int", "allowNull": false, "defaultValue": "5"},
    ]);
    let mixins = json!({
        "mStorage": {"simpleAudit": true, "safeDelete": true},
        "dataHistory": {},
        "tree": {"parentAttr": "up"},
        "fts": {"indexedAttributes": ["name"]},
        "unity": {"entity": "thing", "attributeList": ["label"]},
    });
    json!({"item": {"attributes": attributes, "mixins": mixins}, "thing": {"attributes": [string("label", 10)]}})
}

fn filled(env: &Env, rows: u32) -> Result<Db> {
    let rows = format!(
        "INSERT INTO item (ID, name, code, up) SELECT n, 'name ' || n, 'c' || n, nullif(n / 10, 0) \
         FROM generate_series(1, {rows}) n"
    );
    start(env, &before(), &[&rows])
}

fn folder_of_after(env: &Env) -> PathBuf {
    let mut files: Vec<_> = after().as_object().unwrap().iter().map(meta_file).collect();
    files.push(("domain.json".into(), json!({"languages": ["en", "uk"]}).to_string()));
    env.write(&files.iter().map(|(name, text)| (&**name, &**text)).collect::<Vec<_>>())
}

fn open_after(env: &Env) -> Db {
    env.open(Loader::new(folder_of_after(env)))
}

type Outcome = (BTreeSet<String>, [Vec<String>; 7]);

/// All that a migration leaves but the times at which it ran.
fn outcome(env: &Env) -> Outcome {
    let queries = [
        "SELECT md5(string_agg((id, name, name_uk, label, rank, mi_treepath, mi_data_id, mi_owner)::text, '' ORDER BY id)) FROM item",
        "SELECT md5(string_agg((id, label, mi_unityentity)::text, '' ORDER BY id)) FROM thing",
        "SELECT md5(string_agg((rowid, words)::text, '' ORDER BY rowid)) FROM ubrs_item_fts",
        "SELECT name || objects FROM ubrs_ledger ORDER BY name",
        "SELECT relname::text FROM pg_class WHERE relnamespace = current_schema()::regnamespace ORDER BY 1",
        "SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = 'item'::regclass AND NOT indisvalid",
        "SELECT name FROM uba_user ORDER BY 1",
    ];
    (schema(env), queries.map(|sql| env.column(sql)))
}

fn plain_outcome(rows: u32) -> Result<Outcome> {
    let env = Env::postgres();
    filled(&env, rows)?;
    open_after(&env).migrate()?;
    Ok(outcome(&env))
}

#[test]
fn it_ends_as_a_plain_migration_does() -> Result<()> {
    let env = Env::postgres();
    filled(&env, 6000)?;
    let (db, reports) = (open_after(&env), Mutex::new(Vec::new()));
    let done =
        db.migrate_with(online().on_progress(|now| reports.lock().unwrap().push(now.clone())))?;
    mentions(&done.to_string(), &["CONCURRENTLY", "NOT VALID", "VALIDATE", "(in batches)"]);
    assert!(done.steps.iter().all(|step| !step.rewrites));
    assert!(reports.lock().unwrap().iter().any(|report| report.rows > 0));
    assert_eq!(outcome(&env), plain_outcome(6000)?);
    assert_eq!(db.migrate()?.to_string(), "");
    Ok(())
}

#[test]
fn killed_at_any_step_and_run_again_it_reaches_the_same() -> Result<()> {
    let expected = plain_outcome(60)?;
    let steps = {
        let env = Env::postgres();
        filled(&env, 60)?;
        open_after(&env).migration_plan(&online())?.steps.len()
    };
    for last in (0..steps).step_by(3) {
        let env = Env::postgres();
        filled(&env, 60)?;
        // The second run is killed too, and the third is online or not by turns.
        for last in [last, last % 7] {
            let mut worker = Worker::start("migrate online", &env.url, &folder_of_after(&env));
            worker.lines.by_ref().take(last + 1).for_each(drop);
            std::thread::sleep(Duration::from_micros(last as u64 % 5 * 700));
            worker.kill();
        }
        open_after(&env).migrate_with(if last % 2 == 0 {
            online()
        } else {
            MigrateOptions::new()
        })?;
        assert_eq!(outcome(&env), expected, "killed at step {last}");
    }
    Ok(())
}

#[test]
fn it_waits_for_a_long_reader_while_writers_go_on() -> Result<()> {
    let env = Env::postgres();
    let (old, new) = (filled(&env, 100)?, open_after(&env));
    while_open(&old, "SELECT 1 FROM item", |commit| {
        std::thread::scope(|scope| {
            let migration = scope.spawn(|| new.migrate_with(online()));
            for _ in 0..3 {
                wait_for_a_waiter(&old, "item");
                assert_eq!(execute(&old, "UPDATE item SET up = NULL WHERE ID = 5")?, 1);
            }
            commit();
            migration.join().unwrap().map(drop)
        })
    })?;
    assert_eq!(
        select(&new, "item", json!({"fieldList": ["mi_treePath"], "ID": 55}))?,
        json!([["/5/55/"]])
    );
    Ok(())
}

#[test]
fn a_step_that_must_rewrite_a_table_is_refused_by_name() -> Result<()> {
    let env = Env::postgres();
    start(&env, &item(json!([{"name": "n", "dataType": "Int"}])), &[])?;
    let (before, metas) =
        (schema(&env), item(json!([{"name": "n", "dataType": "BigInt"}, string("more", 5)])));
    refused(open(&env, &metas).migrate_with(online()), ErrorKind::Invalid, &["online", "item.n"]);
    assert_same(&schema(&env), &before);
    Ok(())
}

#[test]
fn an_index_or_a_key_that_fails_is_finished_by_the_next_run() -> Result<()> {
    let env = Env::postgres();
    let old = filled(&env, 20)?;
    let (new, index) = (open_after(&env), "build the index uidx_item_label");
    let spoilers = [
        (
            index,
            "UPDATE item SET label = 'c1' WHERE ID = 2",
            "UPDATE item SET label = 'c2' WHERE ID = 2",
        ),
        (
            "add the constraint fk_item_up_ref_item",
            "UPDATE item SET up = 99 WHERE ID = 3",
            "UPDATE item SET up = NULL WHERE ID = 3",
        ),
    ];
    for (step, spoil, mend) in spoilers {
        let spoiling = online().on_step(|own, _, _| {
            if own.description == step {
                execute(&old, spoil).unwrap();
            }
        });
        let error = new.migrate_with(spoiling).unwrap_err();
        mentions(error.message(), &[step.rsplit(' ').next().unwrap(), "run again"]);
        execute(&old, mend)?;
    }
    // This is what a build leaves if its server is stopped.
    env.execute(&[
        "UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'uidx_item_label'::regclass",
    ]);
    mentions(&new.migrate_with(online())?.to_string(), &[index, "against fk_item_up_ref_item"]);
    assert_eq!(outcome(&env), plain_outcome(20)?);
    Ok(())
}

#[test]
fn a_run_that_is_cut_off_after_a_drop_still_clears_the_parent_s_copies() -> Result<()> {
    let env = Env::postgres();
    let metas = |names: &[&str]| {
        let attributes: Vec<Json> = names.iter().map(|name| string(name, 9)).collect();
        let child = json!({"attributes": attributes, "mixins": {"unity": {"entity": "thing", "attributeList": names}}});
        json!({"item": child, "thing": {"attributes": [string("name", 9), string("note", 9)]}})
    };
    let insert =
        json!({"entity": "item", "method": "insert", "execParams": {"name": "a", "note": "b"}});
    start(&env, &metas(&["name", "note"]), &[])?
        .transaction(&Session::system(), |tx| tx.ubql(insert))?;
    let (db, destructive) = (open(&env, &metas(&["name"])), || online().allow_destructive());
    let cut_off =
        destructive().on_step(|step, _, _| assert!(!step.description.starts_with("copy")));
    assert!(std::thread::scope(|scope| scope.spawn(|| db.migrate_with(cut_off)).join()).is_err());
    db.migrate_with(destructive())?;
    assert_eq!(env.query("SELECT name, note FROM thing"), [["a", "NULL"]]);
    Ok(())
}

#[test]
fn instances_that_start_together_all_finish() -> Result<()> {
    let env = Env::postgres();
    filled(&env, 2000)?;
    let all =
        [online(), MigrateOptions::new(), online()].map(|options| (open_after(&env), options));
    let ran = std::thread::scope(|scope| {
        let mut delay = Duration::ZERO;
        let running = all.map(|(db, options)| {
            std::thread::sleep(std::mem::replace(&mut delay, Duration::from_millis(100)));
            scope.spawn(move || db.migrate_with(options).unwrap())
        });
        running.map(|own| usize::from(!own.join().unwrap().is_empty()))
    });
    assert_eq!(ran.iter().sum::<usize>(), 1);
    assert_eq!(outcome(&env), plain_outcome(2000)?);
    Ok(())
}

#[test]
fn behind_a_pooler_it_leaves_no_lock_and_no_setting() -> Result<()> {
    let cluster = Cluster::new();
    let (env, pooler) = (Env::at(&cluster.url()), cluster.pooler());
    filled(&env, 50)?;
    let options = DbOptions::new(&pooler.url).transaction_pooler();
    options.open_domain(open_after(&env).domain().clone())?.migrate_with(online())?;
    assert_eq!(outcome(&env), plain_outcome(50)?);
    let left = "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' UNION ALL \
                SELECT 1 FROM pg_settings WHERE name LIKE '%timeout' AND source = 'session'";
    let check = format!("DO $$ BEGIN ASSERT NOT EXISTS ({left}); END $$;");
    // The pooler hands out its two connections by turns.
    Env::at(&pooler.url).script(&check.repeat(4));
    Ok(())
}

#[test]
fn a_row_that_is_deleted_while_it_waits_does_not_come_back() -> Result<()> {
    let (env, plain) = (Env::postgres(), item(json!([string("name", 20)])));
    let mut soft = plain.clone();
    soft["item"]["mixins"] = json!({"mStorage": {"safeDelete": true}});
    let old = open(&env, &soft);
    old.migrate()?;
    let insert = json!({"entity": "item", "method": "insert", "execParams": {"ID": 1}});
    old.transaction(&Session::system(), |tx| tx.ubql(insert))?;
    let (before, new) = (schema(&env), open(&env, &plain));
    let outcome = while_open(&old, "UPDATE item SET mi_deleteDate = '2020-01-01'", |commit| {
        std::thread::scope(|scope| {
            let migration = scope.spawn(|| new.migrate_with(online().keep_unused()));
            wait_for_a_waiter(&old, "item");
            commit();
            migration.join().unwrap()
        })
    });
    refused(outcome, ErrorKind::Invalid, &["item", "1 row"]);
    assert_eq!(schema(&env), before);
    Ok(())
}
