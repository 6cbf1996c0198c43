//! A database that a UnityBase server wrote.

use super::corpus;
use super::requests::{add_match, both_answers, lines, row_sql, undone};
use serde_json::{Value as Json, json};
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::Env;

fn copy() -> (Env, Db) {
    let env = Env::sqlite();
    std::fs::write(&env.url, std::fs::read(corpus("city-portal/mainDB.db")).unwrap()).unwrap();
    let db = env.open(Loader::new(corpus("city-portal")));
    (env, db)
}

#[test]
fn the_database_migrates_with_every_row_unchanged() -> Result<()> {
    let (env, db) = copy();
    let selects = env.column(
        "SELECT 'SELECT ' || group_concat('quote(\"' || c.name || '\")')
            || ' FROM ' || t.name || ' ORDER BY 1, ' || count(*)
         FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table' GROUP BY t.name",
    );
    let dump = || selects.iter().flat_map(|select| env.query(select)).collect::<Vec<_>>();
    let before = dump();
    assert_eq!(before.len(), 605);
    assert!(!db.migrate()?.is_empty());
    assert_eq!(dump(), before);
    assert!(db.migrate()?.is_empty());
    assert_eq!(
        (env.column("PRAGMA integrity_check"), env.query("PRAGMA foreign_key_check").len()),
        (vec!["ok".into()], 0)
    );
    Ok(())
}

#[test]
fn every_entity_reads_and_its_rows_update_under_the_lock() -> Result<()> {
    let (_env, db) = copy();
    db.migrate()?;
    let (mut read, mut updated) = (0, 0);
    db.transaction(&Session::system(), |tx| {
        for entity in db.domain().entities.iter().filter(|entity| entity.has_mixin("mStorage")) {
            let rows = tx.repo(&entity.name)?.skip_rls().select_as_object(tx, &[])?;
            read += rows.len();
            for row in rows
                .iter()
                .filter(|row| row.contains_key("mi_modifyDate") && !entity.has_mixin("softLock"))
            {
                let update = json!({
                    "entity": entity.name,
                    "method": "update",
                    "__skipRls": true,
                    "execParams": {"ID": row["ID"], "mi_modifyDate": row["mi_modifyDate"]},
                });
                tx.ubql(update.clone())?;
                assert_eq!(tx.ubql(update).unwrap_err().kind(), ErrorKind::Conflict);
                updated += 1;
            }
        }
        Ok(())
    })?;
    assert!(read > 590 && updated > 100, "{read} {updated}");
    Ok(())
}

#[test]
fn what_we_write_has_unitybase_s_spelling() -> Result<()> {
    let (env, db) = copy();
    db.migrate()?;
    let parent: i64 = env
        .column("SELECT ID FROM ubm_navshortcut WHERE parentID IS NULL AND mi_deleteUser IS NULL")
        [0]
    .parse()
    .unwrap();
    let desktop =
        &env.column(&format!("SELECT desktopID FROM ubm_navshortcut WHERE ID = {parent}"))[0];
    let row = json!({
        "ID": 77,
        "code": "ours",
        "caption": "Ours",
        "parentID": parent,
        "desktopID": desktop,
        "isFolder": true,
    });
    db.transaction(&Session::system(), |tx| {
        tx.ubql(json!({"entity": "ubm_navshortcut", "method": "insert", "execParams": row}))
    })?;
    let stored = env
        .query(
            "SELECT mi_treePath, quote(isFolder), mi_deleteDate, mi_createDate FROM \
             ubm_navshortcut WHERE ID = 77",
        )
        .remove(0);
    assert_eq!(stored[..3], [format!("/{parent}/77/"), "1".into(), "9999-12-31".into()]);
    assert!(stored[3].len() == 19 && stored[3].as_bytes()[10] == b'T', "{}", stored[3]);
    let audit: Json = serde_json::from_str(
        &env.column(
            "SELECT toValue FROM uba_auditTrail WHERE entityinfo_id = 77 AND actionType = 'INSERT'",
        )[0],
    )
    .unwrap();
    assert_eq!(
        (&audit["ID"], &audit["mi_createDate"], &audit["mi_treePath"]),
        (&json!(77), &json!(format!("{}Z", stored[3])), &json!(stored[0]))
    );
    Ok(())
}

#[test]
fn unitybase_s_own_sql_finds_the_rows_that_we_add() -> Result<()> {
    let (_env, db) = copy();
    db.migrate()?;
    let mut found = 0;
    for line in lines("recorded.jsonl").iter().filter(|line| row_sql(line).is_some()) {
        let answers = undone(&db, |tx| {
            add_match(tx, &line["request"]);
            both_answers(tx, line)
        });
        if let Some([ours, theirs]) = answers? {
            assert_eq!(ours, theirs, "{line}");
            found += usize::from(!ours.is_empty());
        }
    }
    assert!(found > 140, "{found}");
    Ok(())
}
