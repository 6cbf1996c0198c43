//! Random changes of metadata, applied to filled databases.

use super::{open, select};
use crate::support::schema::{assert_same, schema};
use crate::support::*;
use proptest::prelude::*;
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// Each type with its size, a default, and three values.
fn kinds() -> Vec<(&'static str, Option<u32>, &'static str, Json)> {
    vec![
        ("String", Some(3), "d", json!(["1", "2", "3"])),
        ("String", Some(30), "d", json!(["a long text", "2", "2021-01-02"])),
        ("Text", None, "d", json!(["10", "-20", "30"])),
        ("Int", None, "4", json!([0, 1, 1])),
        ("BigInt", None, "4", json!([5, 6_000_000_000_i64, 7])),
        ("Currency", None, "4.5", json!([1, 2.5, 3])),
        ("Float", None, "4.5", json!([0.125, 2, 3])),
        ("Boolean", None, "1", json!([0, 1, 1])),
        (
            "DateTime",
            None,
            "maxDate",
            json!(["2020-01-01T10:00:00Z", "2020-01-02T00:00:00Z", "2020-01-03T10:00:00Z"]),
        ),
        ("Entity", None, "1", json!([1, 1, 2])),
    ]
}

#[derive(Clone, Debug)]
struct Column {
    kind: usize,
    is_required: bool,
    is_unique: bool,
    has_default: bool,
}

#[derive(Clone, Debug)]
struct Shape {
    columns: Vec<Option<Column>>,
    /// simpleAudit, safeDelete and dataHistory.
    mixins: [bool; 3],
}

fn column() -> impl Strategy<Value = Option<Column>> {
    let rare = || proptest::bool::weighted(0.25);
    let column = (0..kinds().len(), rare(), rare(), rare());
    proptest::option::weighted(
        0.85,
        column.prop_map(|(kind, is_required, is_unique, has_default)| Column {
            kind,
            is_required,
            is_unique,
            has_default,
        }),
    )
}

/// A shape, and one that differs from it in a few places.
fn shapes() -> impl Strategy<Value = (Shape, Shape)> {
    let edits = proptest::collection::vec((0..3_usize, column(), any::<bool>()), 1..3);
    (proptest::collection::vec(column(), 3), any::<[[bool; 3]; 2]>(), edits).prop_map(
        |(columns, [mixins, more], edits)| {
            let mut after = Shape {
                columns: columns.clone(),
                mixins: [0, 1, 2].map(|at| mixins[at] || more[at]),
            };
            for (at, new, keeps_kind) in edits {
                let kind = after.columns[at].as_ref().filter(|_| keeps_kind).map(|old| old.kind);
                after.columns[at] = new.map(|new| Column { kind: kind.unwrap_or(new.kind), ..new });
            }
            (Shape { columns, mixins }, after)
        },
    )
}

fn attribute((name, column): (String, &Column)) -> Json {
    let (kind, size, default, _) = kinds().swap_remove(column.kind);
    let mut own = json!({
        "name": name,
        "dataType": kind,
        "allowNull": !column.is_required,
        "isUnique": column.is_unique && kind != "Text",
    });
    size.into_iter().for_each(|size| own["size"] = json!(size));
    match kind {
        "Entity" => own["associatedEntity"] = json!("item"),
        _ if column.has_default => own["defaultValue"] = json!(default),
        _ => {}
    }
    own
}

impl Shape {
    fn named(&self) -> impl Iterator<Item = (String, &Column)> {
        self.columns
            .iter()
            .enumerate()
            .filter_map(|(at, column)| Some((format!("c{at}"), column.as_ref()?)))
    }

    fn metas(&self) -> Json {
        let attributes: Vec<_> =
            self.named().map(attribute).chain([super::string("name", 5)]).collect();
        let [audited, soft, dated] = self.mixins;
        let mixins = json!({
            "mStorage": {"simpleAudit": audited, "safeDelete": soft},
            "dataHistory": {"enabled": dated},
            "audit": {"enabled": false},
        });
        json!({"item": {"attributes": attributes, "mixins": mixins}})
    }

    /// Up to three rows; one that a unique index refuses is left out.
    fn fill(&self, tx: &Tx) -> Result<()> {
        for at in 0..3 {
            let mut row = json!({"ID": at + 1});
            for (name, column) in self.named().filter(|(_, column)| at < 2 || column.is_required) {
                row[name] = kinds()[column.kind].3[at].clone();
            }
            match tx.ubql(json!({"entity": "item", "method": "insert", "execParams": row})) {
                Err(error) if !matches!(error.kind(), ErrorKind::Unique | ErrorKind::Reference) => {
                    return Err(error);
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// A column's values as text, so that `2` equals `"2"`.
fn values(db: &Db, name: &str) -> Vec<String> {
    let rows = select(db, "item", json!({"fieldList": [name]})).unwrap();
    let spell =
        |row: &Json| row[0].to_string().trim_matches('"').trim_end_matches("T00:00:00Z").to_owned();
    rows.as_array().unwrap().iter().map(spell).collect()
}

/// Migrates a filled database from one shape to the other. Tells whether it was applied or refused.
fn migrate_and_check(env: &Env, before: &Shape, after: &Shape) -> bool {
    let (used, fresh) = (env.another(), env.another());
    let (old, new) = (open(&used, &before.metas()), open(&used, &after.metas()));
    old.migrate().unwrap();
    old.transaction(&Session::system(), |tx| before.fill(tx)).unwrap();
    let read_all =
        || before.named().map(|(name, _)| (values(&old, &name), name)).collect::<Vec<_>>();
    let (old_schema, old_values) = (schema(&used), read_all());
    if let Err(error) = new.migrate() {
        assert_eq!(error.kind(), ErrorKind::Invalid, "{error}");
        assert_same(&schema(&used), &old_schema);
        assert_eq!(read_all(), old_values);
        return false;
    }
    for (values_before, name) in old_values {
        match after.named().any(|(own, _)| own == name) {
            true => assert_eq!(values(&new, &name), values_before),
            false => assert!(values_before.iter().all(|value| value == "null")),
        }
    }
    assert!(new.migrate().unwrap().is_empty());
    // An empty column that is no longer used stays until dropping is allowed.
    new.migrate_with(MigrateOptions::new().allow_destructive()).unwrap();
    open(&fresh, &after.metas()).migrate().unwrap();
    assert_same(&schema(&used), &schema(&fresh));
    true
}

#[on_both]
fn the_result_is_a_fresh_schema_with_the_data_or_nothing_changed(env: &Env) -> Result<()> {
    let outcomes = std::cell::Cell::new((0, 0));
    seeded(40)
        .run(&shapes(), |(before, after)| {
            let (applied, refused) = outcomes.get();
            outcomes.set(match migrate_and_check(env, &before, &after) {
                true => (applied + 1, refused),
                false => (applied, refused + 1),
            });
            Ok(())
        })
        .unwrap();
    assert!(outcomes.get().0 >= 8 && outcomes.get().1 >= 8, "{outcomes:?}");
    Ok(())
}
