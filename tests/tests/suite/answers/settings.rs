//! PostgreSQL servers with unusual settings, and those that misbehave.

use super::*;
use crate::support::cluster::{Cluster, UNUSUAL_SETTINGS};
use std::sync::Barrier;
use ub_tests::domain::*;
use ub_tests::{App, Relay};

fn names(env: &Env) -> Result<Office> {
    let attributes = [attribute("name", "String"), with(attribute("code", "Text"), "isUnique")];
    Office::new(env, json!({"x_row.meta": meta(attributes, json!({}))}))
}

#[test]
fn case_and_order_are_the_same_in_postgres_s_locales_and_encodings() -> Result<()> {
    let unicode: &[&str] = &["I", "STRASSE", "i", "straße", "İ", "ΟΔΟΣ", "οδος", "Я", "ё"];
    for (options, sorted) in [
        ("ENCODING 'UTF8' LOCALE 'C'", unicode),
        ("ENCODING 'UTF8' LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'tr'", unicode),
        ("ENCODING 'LATIN1' LOCALE 'C'", &["I", "STRASSE", "i", "straße", "µ", "É", "é", "ÿ"]),
        ("ENCODING 'WIN1252' LOCALE 'C'", &["I", "é", "ÿ", "Š", "š", "Ÿ", "€"]),
        ("ENCODING 'KOI8R' LOCALE 'C'", &["I", "Б", "Ю", "а", "б", "ё"]),
    ] {
        let (postgres, sqlite) = (Env::postgres_database(options), Env::sqlite());
        let answers = |env: &Env| {
            let office = names(env)?;
            office.fill("x_row", sorted.iter().rev().map(|name| json!({"name": name})))?;
            let found = sorted
                .iter()
                .map(|name| office.column("x_row", "name", filter("[name]", "like", *name)));
            let found = found.collect::<Result<Vec<_>>>()?;
            let ordered =
                office.rows_with("x_row", &["name", "LOWER([name])"], order("name", "asc"))?;
            Ok::<_, Error>((ordered, found))
        };
        let expected = answers(&sqlite)?;
        assert_eq!(
            expected.0.as_array().unwrap().iter().map(|row| &row[0]).collect::<Vec<_>>(),
            sorted.to_vec()
        );
        assert_eq!(answers(&postgres)?, expected, "{options}");
    }
    Ok(())
}

#[test]
fn postgres_keeps_the_order_of_its_locale_if_asked() -> Result<()> {
    let env =
        Env::postgres_database("ENCODING 'UTF8' LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'en'");
    let office = names(&env)?;
    office.fill("x_row", ["B", "a"].map(|name| json!({"name": name})))?;
    let db =
        DbOptions::new(&env.url).database_text_order().open_domain(office.db.domain().clone())?;
    assert_eq!(office.column("x_row", "name", order("name", "asc"))?, json!(["B", "a"]));
    assert_eq!(
        Office { db, ..office }.column("x_row", "name", order("name", "asc"))?,
        json!(["a", "B"])
    );
    Ok(())
}

#[test]
fn a_text_that_postgres_cannot_hold_names_its_attribute() -> Result<()> {
    let env = Env::postgres_database("ENCODING 'LATIN1' LOCALE 'C'");
    let office = names(&env)?;
    let insert = |code: &str| office.insert("x_row", json!({"name": "é", "code": code}));
    refused(insert("aЯ"), ErrorKind::Value, &["x_row.code", "encoding", "`Я`"]);
    refused(
        office.column("x_row", "ID", filter("[name]", "equal", "Я")),
        ErrorKind::Value,
        &["encoding"],
    );
    for length in [400, 4000] {
        let noise: String = (1..length)
            .map(|n: u64| {
                format!(
                    "{:08x}",
                    n.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(n as u32) as u32
                )
            })
            .collect();
        refused(insert(&noise), ErrorKind::Limit, &["x_row.code", "too long for its index"]);
    }
    Ok(())
}

#[test]
fn postgres_s_settings_make_no_difference_behind_pgbouncer() -> Result<()> {
    let cluster = Cluster::new();
    let settings =
        UNUSUAL_SETTINGS.lines().map(|line| format!("ALTER DATABASE postgres SET {line}"));
    let statements: Vec<_> =
        ["CREATE SCHEMA \"Odd one\"".to_owned()].into_iter().chain(settings).collect();
    Env::postgres_at(&cluster.url())
        .execute(&statements.iter().map(String::as_str).collect::<Vec<_>>());
    let (pooler, files) = (cluster.pooler(), Env::sqlite());
    let attributes = [
        merged(attribute("name", "String"), json!({"defaultValue": "a\\'b"})),
        merged(attribute("at", "DateTime"), json!({"defaultValue": "maxDate"})),
        attribute("body", "Text"),
        attribute("flag", "Boolean"),
    ];
    let model = files.write(&[("x_row.meta", &meta(attributes, with_history(soft())).to_string())]);
    let domain = ub_meta::Loader::new(model).load().unwrap().domain;
    let db = DbOptions::new(&pooler.url).transaction_pooler().open_domain(domain)?;
    db.migrate()?;
    let office = Office { db, session: Session::system(), is_trusted: true };
    // The pooler hands out its two connections in turn.
    std::thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| office.db.migrate().unwrap())).map(drop)
    });
    for id in 1..=4 {
        assert_eq!(office.db.migrate()?.to_string(), "");
        office.insert(
            "x_row",
            json!({"ID": id, "body": "\\", "mi_dateFrom": "2020-01-02T23:04:05Z"}),
        )?;
        let fields = [
            "name",
            "at",
            "DAY([mi_dateFrom])",
            "CAST([mi_dateFrom] AS TEXT)",
            "CASE [body] WHEN '\\' THEN 1 END",
        ];
        let expected = json!([["a\\'b", "9999-12-31T00:00:00Z", 2, "2020-01-02T23:04:05Z", 1]]);
        assert_eq!(office.rows_with("x_row", &fields, json!({"ID": id}))?, expected);
    }
    Ok(())
}

#[test]
fn a_failed_insert_on_postgres_gives_a_rival_no_chance_at_the_earlier_ones() -> Result<()> {
    let env = Env::postgres();
    let plain = json!({"mStorage": {}, "audit": {"enabled": false}});
    let office = Office::new(
        &env,
        json!({"x_row.meta": meta([with(attribute("code", "Int"), "isUnique")], plain)}),
    )?;
    env.script(
        "CREATE SEQUENCE fired;
         CREATE FUNCTION fire() RETURNS trigger AS $$ BEGIN PERFORM nextval('fired'); RETURN NULL; END $$ LANGUAGE plpgsql;
         CREATE TRIGGER fire AFTER INSERT ON x_row FOR EACH ROW EXECUTE FUNCTION fire()",
    );
    let insert =
        |tx: &Tx, code: i64| tx.store_named("x_row")?.insert_named([("code", code.into())]);
    let has_inserted = Barrier::new(2);
    let is_waiting = "SELECT count(*) FROM pg_locks l WHERE NOT granted AND EXISTS \
                      (SELECT FROM pg_locks WHERE pid = l.pid AND relation = 'x_row'::regclass)";
    std::thread::scope(|scope| {
        let rival = scope.spawn(|| {
            has_inserted.wait();
            office.db.transaction(&office.session, |tx| insert(tx, 1))
        });
        office.db.transaction(&office.session, |tx| {
            insert(tx, 1).and(insert(tx, 2))?;
            has_inserted.wait();
            while env.column(is_waiting) == ["0"] {}
            refused(insert(tx, 2), ErrorKind::Unique, &[]);
            insert(tx, 3)
        })?;
        refused(rival.join().unwrap(), ErrorKind::Unique, &[]);
        Ok::<_, Error>(())
    })?;
    assert_eq!(env.column("SELECT last_value FROM fired"), ["3"]);
    Ok(())
}

#[test]
fn reads_go_to_the_primary_when_a_postgres_replica_hangs() -> Result<()> {
    let env = Env::postgres();
    env.run(|tx| tx.store().insert(NewShopTag { name: "t".into() }))?;
    let count = |db: &Db| db.read(&Session::system(), |tx| ShopTag::repo().use_replica().count(tx));
    let open = |relay: &Relay| env.options().pool_size(2).replica(&relay.url).open::<App>();

    // It hangs before the first connection, between two transactions, and in a query.
    let relay = Relay::to(&env.url);
    relay.hang();
    let db = open(&relay)?;
    let counts = std::thread::scope(|scope| {
        [(); 6].map(|()| scope.spawn(|| count(&db))).map(|one| one.join().unwrap())
    });
    assert_eq!(counts.into_iter().collect::<Result<Vec<_>>>()?, [1; 6]);

    let relay = Relay::to(&env.url);
    let db = open(&relay)?;
    assert_eq!((count(&db)?, relay.connections()), (1, 1));
    relay.hang();
    assert_eq!(count(&db)?, 1);

    let relay = Relay::to(&env.url);
    open(&relay)?.read(&Session::system(), |tx| {
        let mut store = tx.store::<ShopTag>().use_replica();
        // A query that is only slow is waited for.
        assert_eq!(
            store.run_sql("SELECT 7 AS n FROM pg_sleep(4)", ())?.get("n")?.as_i64(),
            Some(7)
        );
        assert_eq!(relay.connections(), 2);
        relay.hang();
        assert_eq!(ShopTag::repo().use_replica().count(tx)?, 1);
        Ok(())
    })
}

#[test]
fn connecting_to_a_postgres_that_never_answers_ends() {
    let env = Env::postgres();
    let relay = Relay::to(&env.url);
    relay.hang();
    let options = DbOptions::new(&relay.url).wait(std::time::Duration::from_secs(1));
    refused(options.open::<App>(), ErrorKind::Database, &["cannot connect", "timeout"]);
}

#[test]
fn postgres_finds_a_word_that_folds_to_a_letter_which_its_encoding_lacks() -> Result<()> {
    let encoded = |name| Env::postgres_database(&format!("ENCODING '{name}' LOCALE 'C'"));
    for env in [Env::sqlite(), encoded("LATIN1"), encoded("WIN1251")] {
        let indexed = json!({"fts": {"indexedAttributes": ["name"]}});
        let office =
            Office::new(&env, json!({"x_row.meta": meta([attribute("name", "String")], indexed)}))?;
        let names = ["5 \u{B5}m thick", "5 mm ~m", "\u{B5}m \u{B5}m"];
        office.fill(
            "x_row",
            names.iter().zip(1..).map(|(name, id)| json!({"ID": id, "name": name})),
        )?;
        let found = |search: &str| office.column("x_row", "ID", filter("", "match", search));
        assert_eq!(found("\u{3BC}m")?, json!([1, 3]));
        assert_eq!(found("\"5 \u{B5}*\"")?, json!([1]));
        assert_eq!(found("thick NEAR/0 \u{B5}m")?, json!([1]));
        assert_eq!(
            office.column("x_row", "ID", order("FTS_RANK('\u{B5}m')", "desc"))?,
            json!([3, 1, 2])
        );
    }
    Ok(())
}

#[test]
fn postgres_keeps_a_null_item_with_array_nulls_off() -> Result<()> {
    let env = Env::postgres_database("");
    let name = env.column("SELECT current_database()::text").concat();
    env.script(&format!("ALTER DATABASE \"{name}\" SET array_nulls = off"));
    let list = with(attribute("list", "String"), "isArray");
    let office = Office::new(&env, json!({"x_row.meta": meta([list], json!({}))}))?;
    office.insert("x_row", json!({"list": ["NULL", null]}))?;
    assert_eq!(office.column("x_row", "list", json!({}))?, json!([["NULL", null]]));
    Ok(())
}
