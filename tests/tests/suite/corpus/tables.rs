//! Our tables beside those that UnityBase's generator makes.

use super::corpus;
use crate::support::schema::{assert_same, schema};
use serde_json::Value as Json;
use std::collections::BTreeSet;
use ub_runtime::Result;
use ub_runtime::meta::Loader;
use ub_tests::{Env, on_both};

fn expected(is_postgres: bool) -> BTreeSet<String> {
    let file =
        if is_postgres { "expected/columns.postgres.json" } else { "expected/columns.sqlite.json" };
    let tables: Json = serde_json::from_slice(&std::fs::read(corpus(file)).unwrap()).unwrap();
    let text = |value: &Json| value.as_str().unwrap_or_default().replace('"', "");
    let list =
        |value: &Json| value.as_array().unwrap().iter().map(text).collect::<Vec<_>>().join(",");
    let mut lines = BTreeSet::new();
    for (name, table) in tables.as_object().unwrap() {
        let each = |key: &str| table[key].as_object().into_iter().flatten();
        for (column, own) in each("columns") {
            let null = if own["nullable"] == true { "" } else { " not null" };
            let default =
                own["default"].as_str().map(|sql| format!(" default {sql}")).unwrap_or_default();
            lines.insert(format!("{name} column {column}: {}{null}{default}", text(&own["type"])));
        }
        if !list(&table["primaryKey"]).is_empty() {
            lines.insert(format!(
                "{name} key {}: {}",
                text(&table["primaryKeyName"]),
                list(&table["primaryKey"])
            ));
        }
        for (index, own) in each("indexes") {
            lines.insert(format!(
                "{name} index {index}: {}{}",
                if own["unique"] == true { "unique " } else { "" },
                list(&own["keys"])
            ));
        }
        for (key, own) in each("foreignKeys") {
            let [column, target, id] =
                ["column", "table", "references"].map(|part| text(&own[part]));
            lines.insert(match is_postgres {
                true => format!(
                    "{name} reference {key}: FOREIGN KEY ({column}) REFERENCES {target}({id})"
                ),
                false => format!("{name} reference {column}: {target}.{id}"),
            });
        }
        lines.extend(
            each("checks").map(|(check, sql)| format!("{name} check {check}: {}", text(sql))),
        );
    }
    lines
}

/// Whether a line of the schema is a deliberate difference, which docs/unitybase.md lists.
fn is_ours(line: &str) -> bool {
    line.starts_with("seq_ubmain ")
        || line.contains(" index ubrs_pk_")
        || line.starts_with("tst_clob column mi_tr_")
}

#[on_both]
fn the_platform_gets_unitybase_s_tables(env: &Env) -> Result<()> {
    let loader = || Loader::new(corpus("platform"));
    assert!(loader().load().unwrap().warnings.is_empty());
    let db = env.open(loader());
    db.migrate()?;
    let expected = expected(env.is_postgres());
    let count = |kind: &str| expected.iter().filter(|line| line.contains(kind)).count();
    assert_eq!([count(" column "), count(" index "), count(" reference ")], [1427, 498, 415]);
    assert_same(&schema(env).into_iter().filter(|line| !is_ours(line)).collect(), &expected);
    assert!(db.migrate()?.is_empty());
    Ok(())
}
