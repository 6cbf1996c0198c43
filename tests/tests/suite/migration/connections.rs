//! A model whose entities are in two databases.

use super::{meta_file, select, string};
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// Opens the entity `name`, beside one that brings the rights.
fn open(main: &Env, other: &Env, name: &str, meta: Json) -> Result<Db> {
    let meta = merged(json!({"attributes": [string("name", 20)]}), meta);
    let audited = json!({"attributes": [], "mixins": {"mStorage": {"simpleAudit": true}}});
    let metas = json!({name: meta, "note": audited});
    let mut files: Vec<_> = metas.as_object().unwrap().iter().map(meta_file).collect();
    let application = json!({
        "domain": {"models": [{"name": "own", "path": "."}]},
        "connections": [{"name": "main"}, {"name": "other"}],
    });
    files.push(("ubConfig.json".into(), json!({"application": application}).to_string()));
    let files: Vec<_> = files.iter().map(|(name, text)| (&**name, &**text)).collect();
    let domain = Loader::new(main.write(&files).join("ubConfig.json")).load().unwrap().domain;
    DbOptions::new(&main.url).connection("other", &other.url).open_domain(domain)
}

#[on_both]
fn an_entity_does_not_leave_its_rows_on_another_connection_unasked(env: &Env) -> Result<()> {
    for (from, to) in [("main", "other"), ("other", "main")] {
        let (main, other) = (env.another(), env.another());
        let on = |connection| open(&main, &other, "item", json!({"connectionName": connection}));
        on(from)?.migrate()?;
        let (moved, destructive) = (on(to)?, MigrateOptions::new().allow_destructive());
        refused(moved.migrate_with(destructive), ErrorKind::Invalid, &["item", from, to]);
        assert!(on(from)?.migrate()?.is_empty());
        moved.migrate_with(MigrateOptions::new().keep_unused())?;
        assert!(moved.migrate()?.is_empty());
        assert_eq!(select(&moved, "item", json!({"fieldList": ["ID"]}))?, json!([]));
    }
    Ok(())
}

#[on_both]
fn the_rights_stay_if_a_rename_fails_on_another_connection(env: &Env) -> Result<()> {
    let other = env.another();
    let old = open(env, &other, "item", json!({"connectionName": "other"}))?;
    old.migrate()?;
    let rule = json!({"description": "d", "entityMask": "item", "methodMask": "*", "ruleRole": 3, "ruleType": "D"});
    let insert = json!({"entity": "uba_els", "method": "insert", "execParams": rule});
    old.transaction(&Session::system(), |tx| tx.ubql(insert))?;
    let new =
        open(env, &other, "thing", json!({"connectionName": "other", "renamedFrom": "item"}))?;
    let cut_off = MigrateOptions::new().on_step(|step, _, _| assert_ne!(step.connection, "other"));
    assert!(std::thread::scope(|scope| scope.spawn(|| new.migrate_with(cut_off)).join()).is_err());
    let denied = "SELECT entityMask FROM uba_els WHERE description = 'd'";
    assert_eq!(env.column(denied), ["item"]);
    new.migrate()?;
    assert_eq!(env.column(denied), ["thing"]);
    Ok(())
}
