//! The schema follows the metadata, and nothing is lost.

mod checkpoints;
mod connections;
mod filling;
mod format;
mod kept;
#[cfg(feature = "postgres")]
mod postgres;
mod random;
mod refusals;

use crate::support::schema::{assert_same, schema};
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// The name and the text of an entity's file, with a caption and with `mStorage`.
fn meta_file((name, meta): (&String, &Json)) -> (String, String) {
    let mut meta = meta.clone();
    meta["caption"] = json!(name);
    if meta["mixins"]["mStorage"].is_null() {
        meta["mixins"]["mStorage"] = json!({});
    }
    (format!("{name}.meta"), meta.to_string())
}

/// Opens the database for entities given as `{name: meta}`. Each has `mStorage` unless it says
/// otherwise.
pub fn open_with(env: &Env, metas: &Json, configure: fn(Loader<'_>) -> Loader<'_>) -> Db {
    let files: Vec<_> = metas.as_object().unwrap().iter().map(meta_file).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (&**name, &**text)).collect();
    env.open(configure(Loader::new(env.write(&files))))
}

pub fn open(env: &Env, metas: &Json) -> Db {
    open_with(env, metas, |loader| loader)
}

fn item(attributes: Json) -> Json {
    json!({"item": {"attributes": attributes}})
}

fn string(name: &str, size: u32) -> Json {
    json!({"name": name, "dataType": "String", "size": size})
}

fn start(env: &Env, metas: &Json, rows: &[&str]) -> Result<Db> {
    let db = open(env, metas);
    db.migrate()?;
    env.execute(rows);
    Ok(db)
}

/// Migrates, and checks that the result is what an empty database would get.
fn follow(env: &Env, metas: &Json, options: MigrateOptions<'_>) -> Result<Db> {
    let (db, fresh) = (open(env, metas), env.another());
    db.migrate_with(options)?;
    open(&fresh, metas).migrate()?;
    assert_same(&schema(env), &schema(&fresh));
    assert_eq!(db.migrate()?.to_string(), "");
    Ok(db)
}

fn select(db: &Db, entity: &str, more: Json) -> Result<Json> {
    let request = merged(
        json!({"entity": entity, "method": "select", "orderList": {"0": {"expression": "ID"}}}),
        more,
    );
    db.read(&Session::system(), |tx| tx.ubql(request)).map(data)
}

const ROWS: &str =
    "INSERT INTO item (ID, name) VALUES (1, 'short'), (2, 'much too long'), (3, NULL)";

#[on_both]
fn the_plan_can_be_read_and_changes_nothing(env: &Env) -> Result<()> {
    let db = open(env, &item(json!([string("name", 20)])));
    let plan = db.migration_plan(&MigrateOptions::new())?;
    mentions(&plan.to_string(), &["CREATE TABLE", "item"]);
    assert!(schema(env).is_empty());
    let mut reported = 0;
    let done = db.migrate_with(MigrateOptions::new().on_step(|_, _, _| reported += 1))?;
    assert_eq!((done.steps.len(), reported), (plan.steps.len(), plan.steps.len()));
    assert!(db.migration_plan(&MigrateOptions::new())?.is_empty());
    Ok(())
}

#[on_both]
fn attributes_and_entities_are_added_and_columns_widened(env: &Env) -> Result<()> {
    start(
        env,
        &item(json!([string("name", 20), {"name": "n", "dataType": "Int"}])),
        &[ROWS, "UPDATE item SET n = ID"],
    )?;
    let mut metas = item(json!([
        {"name": "name", "dataType": "String", "size": 40, "isUnique": true},
        {"name": "n", "dataType": "BigInt", "allowNull": false},
        {"name": "rank", "dataType": "Int", "allowNull": false, "defaultValue": "7"},
        {"name": "flag", "dataType": "Boolean"},
        {"name": "kind", "dataType": "Entity", "associatedEntity": "kind"},
        {
            "name": "kinds",
            "dataType": "Many",
            "associatedEntity": "kind",
            "associationManyData": "item_kind",
        },
    ]));
    metas["item"]["dbExtensions"] =
        json!({"chk_rank": {"type": "CHECK", "definition": {"check": "rank > 0"}}});
    metas["kind"] = json!({"attributes": [string("name", 5)]});
    let db = follow(env, &metas, MigrateOptions::new())?;
    assert_eq!(
        select(&db, "item", json!({"fieldList": ["name", "n", "rank", "flag"], "ID": 2}))?,
        json!([["much too long", 2, 7, 0]])
    );
    Ok(())
}

/// An entity with one attribute, and `child`, which refers to it.
fn with_child(entity: &str, attribute: Json, from: Json) -> Json {
    json!({
        entity: {"renamedFrom": from, "attributes": [attribute]},
        "child": {
            "attributes": [
                {"name": "parent", "dataType": "Entity", "associatedEntity": entity},
            ],
        },
    })
}

#[on_both]
fn a_declared_rename_keeps_the_rows_and_frees_the_old_name(env: &Env) -> Result<()> {
    let mut attribute = json!({"name": "name", "dataType": "String", "size": 20, "isUnique": true});
    start(
        env,
        &with_child("item", attribute.clone(), Json::Null),
        &[ROWS, "INSERT INTO child VALUES (9, 1)"],
    )?;
    (attribute["name"], attribute["renamedFrom"]) = (json!("title"), json!("name"));
    let mut renamed = with_child("thing", attribute, json!("item"));
    let db = open(env, &renamed);
    db.migrate()?;
    assert!(db.migrate()?.is_empty());
    assert_eq!(select(&db, "child", json!({"fieldList": ["parent.title"]}))?, json!([["short"]]));
    // Keys and indexes keep their names, which must not be in the way of a new `item`.
    renamed["thing"]["renamedFrom"].take();
    renamed["item"] = json!({
        "attributes": [{"name": "name", "dataType": "String", "size": 20, "isUnique": true}],
    });
    open(env, &renamed).migrate()?;
    assert_eq!(
        schema(env)
            .iter()
            .filter(|line| line.contains(": unique title") || line.starts_with("item index"))
            .count(),
        2
    );
    Ok(())
}

/// `item`, and `child`, whose rows are deleted with their item.
fn with_cascade(size: u32, required: bool) -> Json {
    json!({
        "item": {
            "attributes": [
                string("name", size),
                {"name": "n", "dataType": "Int", "allowNull": !required},
            ],
        },
        "child": {
            "attributes": [
                {
                    "name": "parent",
                    "dataType": "Entity",
                    "associatedEntity": "item",
                    "cascadeDelete": true,
                },
            ],
        },
    })
}

#[on_both]
fn what_others_made_survives_a_change_of_its_table(env: &Env) -> Result<()> {
    let trigger: &[&str] = match env.is_postgres() {
        true => &[
            "CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS \
             $$ BEGIN INSERT INTO foreign_table VALUES (NEW.ID); RETURN NEW; END $$",
            "CREATE TRIGGER noting AFTER INSERT ON item FOR EACH ROW EXECUTE FUNCTION note()",
        ],
        false => &["CREATE TRIGGER noting AFTER INSERT ON item \
                    BEGIN INSERT INTO foreign_table VALUES (NEW.ID); END"],
    };
    start(
        env,
        &with_cascade(20, false),
        &[
            ROWS,
            "UPDATE item SET n = 1",
            "INSERT INTO child VALUES (9, 1)",
            "ALTER TABLE item ADD COLUMN extra TEXT DEFAULT 'kept'",
            "CREATE TABLE foreign_table (item BIGINT REFERENCES item (ID) ON DELETE CASCADE)",
            "INSERT INTO foreign_table VALUES (1)",
            "CREATE INDEX foreign_index ON item (extra)",
            "CREATE VIEW foreign_view AS SELECT ID, extra FROM item",
        ],
    )?;
    env.execute(trigger);
    open(env, &with_cascade(30, true)).migrate_with(MigrateOptions::new().allow_destructive())?;
    env.execute(&["INSERT INTO item (ID, n) VALUES (5, 1)"]);
    assert_eq!(env.column("SELECT item FROM foreign_table ORDER BY 1"), ["1", "5"]);
    assert_eq!(
        (env.column("SELECT extra FROM foreign_view"), env.column("SELECT parent FROM child")),
        (vec!["kept".into(); 4], vec!["1".into()])
    );
    mentions(&format!("{:?}", schema(env)), &["foreign_index", "(30)"]);
    Ok(())
}

#[on_both]
fn a_date_with_a_stored_time_compares_as_its_day(env: &Env) -> Result<()> {
    let db = start(
        env,
        &item(json!([{"name": "day", "dataType": "Date"}])),
        &["INSERT INTO item VALUES (1, '2024-01-02T10:30:00')"],
    )?;
    for (condition, found) in
        [("equal", json!([[1]])), ("lessEqual", json!([[1]])), ("more", json!([]))]
    {
        let clause = json!({"expression": "day", "condition": condition, "value": "2024-01-02"});
        assert_eq!(
            select(&db, "item", json!({"fieldList": ["ID"], "whereList": {"c": clause}}))?,
            found
        );
    }
    Ok(())
}

#[on_both]
fn instances_that_start_together_are_safe(env: &Env) -> Result<()> {
    let start = || env.options().open::<ub_tests::App>()?.migrate();
    let done: Vec<_> = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(start)).map(|thread| thread.join().unwrap())
    })
    .into_iter()
    .collect::<Result<_>>()?;
    assert_eq!(
        done.iter().filter(|own| own.steps.iter().any(|step| step.connection == "main")).count(),
        1
    );
    assert_eq!(env.column("SELECT count(*) FROM uba_user WHERE name = 'admin'"), ["1"]);
    Ok(())
}

#[on_both]
fn open_connections_need_no_restart(env: &Env) -> Result<()> {
    let old =
        start(env, &item(json!([string("name", 20), {"name": "n", "dataType": "Int"}])), &[ROWS])?;
    let read = || select(&old, "item", json!({"fieldList": ["name", "n"], "ID": 1}));
    let write = || {
        old.transaction(&Session::system(), |tx| {
            tx.store_named("item")?.update_named(Id::new(1), [("n", 5.into())])
        })
    };
    write()?;
    let before = read()?;
    open(
        env,
        &item(json!([{"name": "name", "dataType": "Text"}, {"name": "n", "dataType": "BigInt"}])),
    )
    .migrate()?;
    write()?;
    assert_eq!(read()?, before);
    Ok(())
}

#[on_both]
fn an_entity_can_have_300_attributes(env: &Env) -> Result<()> {
    let attributes: Vec<_> = (0..300).map(|n| string(&format!("a{n}"), 5)).collect();
    let db = start(env, &item(json!(attributes)), &[])?;
    db.transaction(&Session::system(), |tx| {
        tx.store_named("item")?
            .insert_named((0..300).map(|n| (format!("a{n}"), n.to_string().into())))
    })?;
    assert_eq!(select(&db, "item", json!({"fieldList": ["*"]}))?[0][300], "299");
    Ok(())
}
