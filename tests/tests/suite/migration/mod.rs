//! The schema follows the metadata, and nothing is lost.

mod format;
mod kept;
mod random;

use crate::support::schema::{assert_same, schema};
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// Opens the database for entities given as `{name: meta}`. Each has `mStorage` unless it says otherwise.
pub fn open_with(env: &Env, metas: &Json, configure: fn(Loader<'_>) -> Loader<'_>) -> Db {
    let file = |(name, meta): (&String, &Json)| {
        let mut meta = meta.clone();
        meta["caption"] = json!(name);
        if meta["mixins"]["mStorage"].is_null() {
            meta["mixins"]["mStorage"] = json!({});
        }
        (format!("{name}.meta"), meta.to_string())
    };
    let files: Vec<_> = metas.as_object().unwrap().iter().map(file).collect();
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
fn it_adds_and_widens(env: &Env) -> Result<()> {
    start(
        env,
        &item(json!([string("name", 20), {"name": "n", "dataType": "Int"}])),
        &[ROWS, "UPDATE item SET n = ID"],
    )?;
    let mut metas = item(json!([
        {"name": "name", "dataType": "String", "size": 40, "isUnique": true}, {"name": "n", "dataType": "BigInt", "allowNull": false},
        {"name": "rank", "dataType": "Int", "allowNull": false, "defaultValue": "7"}, {"name": "flag", "dataType": "Boolean"},
        {"name": "kind", "dataType": "Entity", "associatedEntity": "kind"},
        {"name": "kinds", "dataType": "Many", "associatedEntity": "kind", "associationManyData": "item_kind"},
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

#[on_both]
fn a_step_that_could_lose_data_is_refused_with_its_count(env: &Env) -> Result<()> {
    start(
        env,
        &item(json!([string("name", 20)])),
        &[ROWS, "INSERT INTO item (ID, name) VALUES (4, 'short')"],
    )?;
    let before = schema(env);
    let with = |key: &str, value: Json| {
        let mut name = string("name", 20);
        name[key] = value;
        item(json!([name, string("added", 5)]))
    };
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
fn renames_are_declared(env: &Env) -> Result<()> {
    let metas = |entity: &str, attribute: Json, from: Json| {
        json!({
            entity: {"renamedFrom": from, "attributes": [attribute]},
            "child": {"attributes": [{"name": "parent", "dataType": "Entity", "associatedEntity": entity}]},
        })
    };
    let mut attribute = json!({"name": "name", "dataType": "String", "size": 20, "isUnique": true});
    start(
        env,
        &metas("item", attribute.clone(), Json::Null),
        &[ROWS, "INSERT INTO child VALUES (9, 1)"],
    )?;
    (attribute["name"], attribute["renamedFrom"]) = (json!("title"), json!("name"));
    let mut renamed = metas("thing", attribute, json!("item"));
    let db = open(env, &renamed);
    db.migrate()?;
    assert!(db.migrate()?.is_empty());
    assert_eq!(select(&db, "child", json!({"fieldList": ["parent.title"]}))?, json!([["short"]]));
    // Keys and indexes keep their names, which must not be in the way of a new `item`.
    renamed["thing"]["renamedFrom"].take();
    renamed["item"] = json!({"attributes": [{"name": "name", "dataType": "String", "size": 20, "isUnique": true}]});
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

#[on_both]
fn what_others_made_survives_a_change_of_its_table(env: &Env) -> Result<()> {
    let metas = |size, required: bool| {
        json!({
            "item": {"attributes": [string("name", size), {"name": "n", "dataType": "Int", "allowNull": !required}]},
            "child": {"attributes": [{"name": "parent", "dataType": "Entity", "associatedEntity": "item", "cascadeDelete": true}]},
        })
    };
    let trigger: &[&str] = match env.is_postgres() {
        true => &[
            "CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO foreign_table VALUES (NEW.ID); RETURN NEW; END $$",
            "CREATE TRIGGER noting AFTER INSERT ON item FOR EACH ROW EXECUTE FUNCTION note()",
        ],
        false => &[
            "CREATE TRIGGER noting AFTER INSERT ON item BEGIN INSERT INTO foreign_table VALUES (NEW.ID); END",
        ],
    };
    start(
        env,
        &metas(20, false),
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
    open(env, &metas(30, true)).migrate_with(MigrateOptions::new().allow_destructive())?;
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
fn a_mixin_fills_its_columns_on_a_filled_table(env: &Env) -> Result<()> {
    let mut metas = item(
        json!([string("name", 20), {"name": "parent", "dataType": "Entity", "associatedEntity": "item"}]),
    );
    start(env, &metas, &[ROWS, "UPDATE item SET parent = ID - 1 WHERE ID > 1"])?;
    metas["item"]["mixins"] = json!({
        "mStorage": {"simpleAudit": true, "safeDelete": true}, "dataHistory": {}, "tree": {"parentAttr": "parent"}, "softLock": {},
        "fts": {"indexedAttributes": ["name"]}, "clobTruncate": {"attributeList": {"name": {"size": 4}}},
    });
    metas["item"]["dbExtensions"] =
        json!({"item_su": {"type": "SUFFIXES", "attribute": "name", "splitChars": " "}});
    let db = follow(env, &metas, MigrateOptions::new())?;
    let found = select(
        &db,
        "item",
        json!({
            "fieldList": ["mi_treePath", "mi_data_id", "mi_owner.name", "mi_tr_name"],
            "whereList": {"a": {"condition": "match", "value": "long"}, "b": {"expression": "name", "condition": "like", "value": "too"}},
        }),
    )?;
    assert_eq!(found, json!([["/1/2/", 2, "admin", "much"]]));
    Ok(())
}

#[on_both]
fn unity_parents_are_filled_and_kept_current(env: &Env) -> Result<()> {
    let child = |shared: Json, from: Json| {
        let unity =
            json!({"entity": "parent", "attributeList": shared, "enabled": shared.is_array()});
        json!({"renamedFrom": from, "attributes": [string("name", 20), string("more", 20)], "mixins": {"unity": if shared.is_array() { unity } else { json!({"enabled": false}) }}})
    };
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
        &json!({"thing": child(json!(["name", "more"]), json!("item")), "other": plain, "parent": parent}),
    );
    db.migrate()?;
    assert_eq!(
        select(&db, "parent", json!({"fieldList": ["name", "more", "mi_unityEntity"], "ID": 1}))?,
        json!([["short", "m", "thing"]])
    );
    Ok(())
}

#[on_both]
fn changes_that_would_relabel_values_are_refused(env: &Env) -> Result<()> {
    let mut metas = item(
        json!([{"name": "name", "dataType": "String", "size": 20, "isMultiLang": true}, string("a", 5), string("b", 5)]),
    );
    open_with(env, &metas, |loader| loader.languages(["en", "uk"])).migrate()?;
    let turned = open_with(env, &metas, |loader| loader.languages(["uk", "en"]));
    refused(
        turned.migrate_with(MigrateOptions::new().allow_destructive()),
        ErrorKind::Invalid,
        &["defaultLang"],
    );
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
fn new_languages_and_tenants_keep_the_rows(env: &Env) -> Result<()> {
    let metas = item(
        json!([{"name": "name", "dataType": "String", "size": 20, "isMultiLang": true, "isUnique": true}]),
    );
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
fn an_entity_of_300_attributes(env: &Env) -> Result<()> {
    let attributes: Vec<_> = (0..300).map(|n| string(&format!("a{n}"), 5)).collect();
    let db = start(env, &item(json!(attributes)), &[])?;
    db.transaction(&Session::system(), |tx| {
        tx.store_named("item")?
            .insert_named((0..300).map(|n| (format!("a{n}"), n.to_string().into())))
    })?;
    assert_eq!(select(&db, "item", json!({"fieldList": ["*"]}))?[0][300], "299");
    Ok(())
}
