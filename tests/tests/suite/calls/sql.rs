use super::*;
use ub_runtime::{FromRow, sql};

#[derive(Debug, PartialEq, FromRow)]
struct Sales {
    orders: i64,
    placed_at: Option<DateTime<Utc>>,
    r#type: OrderStatus,
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = ShopCustomer)]
struct Card {
    id: Id<ShopCustomer>,
    vip: bool,
    born: Option<NaiveDate>,
}

#[in_shop]
fn values_are_bound_and_rows_are_typed(tx: &Tx) -> Result<()> {
    let (least, name, homer) = (10, "'; --", read(tx, HOMER)?);
    let query = sql!(
        "SELECT ID, total, note FROM shop_order WHERE total > {least} AND customer = {homer.id} AND {name} <> '{{}}'"
    );
    assert_eq!(
        query.fetch(tx).map(|rows: Vec<(Id<ShopOrder>, Decimal, Option<String>)>| rows)?,
        [(ORDERS[0], money("120"), Some("donuts".into()))]
    );
    let (status, limit) = (OrderStatus::Paid, 1_usize);
    let sales = sql!(
        "SELECT status AS type, 0 AS more, max(placedAt) AS placedAt, count(*) AS orders FROM shop_order WHERE status = {status} GROUP BY status LIMIT {limit}"
    );
    assert_eq!(
        sales.fetch::<Sales>(tx)?,
        [Sales { orders: 2, placed_at: Some(at("2022-12-01T08:30:00Z")), r#type: status }]
    );
    let card = sql!("SELECT * FROM shop_customer WHERE name = {&homer.name}").fetch_single(tx)?;
    assert_eq!(card, Some(Card { id: HOMER, vip: true, born: homer.born }));
    let (no_age, instant) = (None::<i32>, at("2020-01-01T00:00:00.000123Z"));
    assert_eq!(sql!("UPDATE shop_customer SET age = {no_age} WHERE age > {40}").execute(tx)?, 1);
    assert_eq!(sql!("SELECT {instant}, {0.1 + 0.2}").fetch_single(tx)?, Some((instant, 0.1 + 0.2)));
    Ok(())
}

#[in_shop]
fn a_list_can_have_any_length(tx: &Tx) -> Result<()> {
    let (some, none, many) =
        ([HOMER, TARAS], Vec::<Id<ShopCustomer>>::new(), Vec::from_iter(0..100_000_i64));
    let (names, statuses) =
        (vec!["Homer", "x"], std::collections::HashSet::from([OrderStatus::New]));
    let counts = [
        sql!("SELECT count(*) FROM shop_customer WHERE ID IN {some}"),
        sql!("SELECT count(*) FROM shop_customer WHERE ID NOT IN ( {some} )"),
        sql!("SELECT count(*) FROM shop_customer WHERE ID IN ({none})"),
        sql!("SELECT count(*) FROM shop_customer WHERE ID NOT IN {none}"),
        sql!("SELECT count(*) FROM shop_customer WHERE ID IN {many}"),
        sql!("SELECT count(*) FROM shop_customer WHERE name IN {names}"),
        sql!("SELECT count(*) FROM shop_order WHERE status IN {statuses}"),
    ];
    assert_eq!(counts.map(|query| query.fetch::<i64>(tx).unwrap()[0]), [2, 3, 0, 5, 5, 1, 2]);
    Ok(())
}

#[in_shop]
fn a_mismatch_names_its_column(tx: &Tx) -> Result<()> {
    let query = sql!("SELECT name, age FROM shop_customer ORDER BY ID");
    refused(query.fetch::<(i64, i64)>(tx), ErrorKind::Value, &["column 1, `name`", "i64"]);
    refused(query.fetch::<(String, i32)>(tx), ErrorKind::Value, &["column 2, `age`", "null"]);
    refused(query.fetch::<String>(tx), ErrorKind::Invalid, &["column 2, `age`"]);
    refused(query.fetch::<(String, i32, i32)>(tx), ErrorKind::Invalid, &["no column 3"]);
    refused(query.fetch::<Card>(tx), ErrorKind::Invalid, &["no column `id`", "`name`, `age`"]);
    refused(
        sql!("SELECT * FROM shop_customer, shop_city").fetch::<Card>(tx),
        ErrorKind::Invalid,
        &["two columns named `id`"],
    );
    refused(sql!("SELECT 1.5 AS half").fetch::<i32>(tx), ErrorKind::Value, &["`half`"]);
    let part = "x";
    refused(sql!("SELECT '%{part}%'").fetch::<String>(tx), ErrorKind::Invalid, &["in quotes"]);
    refused(sql!("SELECT 1 -- {part}").fetch::<i32>(tx), ErrorKind::Invalid, &["comment"]);
    refused(
        sql!("SELECT $1, {part}").fetch::<(String, String)>(tx),
        ErrorKind::Invalid,
        &["in braces"],
    );
    refused(
        sql!("SELECT {part}; SELECT 2").fetch::<String>(tx),
        ErrorKind::Invalid,
        &["one statement"],
    );
    refused(sql!("COMMIT").execute(tx), ErrorKind::Invalid, &["transactions"]);
    refused(
        sql!("SELECT 1").on_connection("archiv").fetch::<i32>(tx),
        ErrorKind::Invalid,
        &["`archive`"],
    );
    Ok(())
}

fn with_kinds(env: &Env, test: impl FnOnce(&Tx) -> Result<()>) -> Result<()> {
    let decimal = |name| merged(attribute(name, "Decimal"), json!({"precision": 28, "scale": 24}));
    let attributes = [
        attribute("exact", "Timestamp"),
        attribute("coarse", "DateTime"),
        decimal("ratio"),
        attribute("price", "Currency"),
        with(attribute("numbers", "Int"), "isArray"),
        with(attribute("words", "String"), "isArray"),
        with(decimal("ratios"), "isArray"),
        with(attribute("times", "Timestamp"), "isArray"),
        with(attribute("flags", "Boolean"), "isArray"),
    ];
    let office = Office::new(env, json!({"x_kinds.meta": meta(attributes, bare())}))?;
    office.db.transaction(&office.session, test)
}

fn insert_kinds(tx: &Tx, row: Json) -> Result<()> {
    tx.ubql(json!({"entity": "x_kinds", "method": "insert", "execParams": row})).map(drop)
}

#[on_both]
fn a_time_is_spelt_as_its_column_holds_it(env: &Env) -> Result<()> {
    with_kinds(env, |tx| {
        for text in ["2024-01-01T00:00:00Z", "2024-01-01T08:30:00Z"] {
            let (t, later) = (at(text), at(text) + ub_runtime::chrono::TimeDelta::milliseconds(1));
            insert_kinds(tx, json!({"ID": 1, "exact": text, "coarse": text}))?;
            sql!(
                "INSERT INTO x_kinds (ID, coarse, exact) VALUES (2, {t}, {t}), (abs(-3), NULL, {t})"
            )
            .execute(tx)?;
            sql!("UPDATE x_kinds SET exact = {t}, coarse = {t} WHERE ID = 3").execute(tx)?;
            let exact = ub_runtime::Timestamp::new(t);
            for all in [
                sql!("SELECT count(*) FROM x_kinds WHERE exact = {t} AND coarse = {t}"),
                sql!("SELECT count(*) FROM x_kinds WHERE exact = {exact} AND coarse = {exact}"),
                sql!("SELECT count(*) FROM x_kinds k WHERE k.exact <= {t} AND k.\"coarse\">={t}"),
                sql!("SELECT count(*) FROM x_kinds k WHERE {t} = k.exact AND {t} = coarse"),
                sql!("SELECT count(*) FROM x_kinds WHERE exact < {later} AND coarse < {later}"),
                sql!(
                    "SELECT count(*) FROM x_kinds WHERE exact BETWEEN {t} AND {t} AND coarse BETWEEN {t} AND {t}"
                ),
                sql!(
                    "SELECT count(*) FROM x_kinds WHERE exact IN {[t, later]} AND coarse IN ({[t]})"
                ),
                sql!("SELECT count(*) FROM x_kinds WHERE NOT exact NOT IN ({later}, {t})"),
                sql!(
                    "SELECT count(*) FROM x_kinds HAVING max(exact) = {exact} AND max(coarse) = {t}"
                ),
            ] {
                assert_eq!(all.fetch::<i64>(tx)?, [3], "{all:?}");
            }
            for column in ["exact", "coarse"] {
                let typed = tx.repo("x_kinds")?.where_(|k| k.attr(column).eq(Value::DateTime(t)));
                assert_eq!(typed.count(tx)?, 3);
            }
            sql!("DELETE FROM x_kinds").execute(tx)?;
        }
        Ok(())
    })
}

#[on_both]
fn a_decimal_is_spelt_as_its_column_holds_it(env: &Env) -> Result<()> {
    with_kinds(env, |tx| {
        let (two, price) = (money("2.0"), money("10.50"));
        for text in ["10", "10.50", "0.0000001", "10.000000000000000000001"] {
            let d = money(text);
            insert_kinds(tx, json!({"ID": 1, "ratio": text, "price": "10.5"}))?;
            sql!("INSERT INTO x_kinds (ID, ratio, price) VALUES (2, {d}, {price})").execute(tx)?;
            let (least, most) = (d / money("5"), d * money("20"));
            for both in [
                sql!("SELECT count(*) FROM x_kinds WHERE ratio = {d} AND price = {price}"),
                sql!(
                    "SELECT count(*) FROM x_kinds WHERE ratio IN {[d, two]} AND price IN {[price]}"
                ),
                sql!("SELECT count(*) FROM x_kinds WHERE ratio > {least} AND price > {two}"),
                sql!("SELECT count(*) FROM x_kinds WHERE ratio BETWEEN {least} AND {most}"),
                sql!("SELECT count(*) FROM x_kinds WHERE {two} + 0 * ratio = {two}"),
            ] {
                assert_eq!(both.fetch::<i64>(tx)?, [2], "{text}: {both:?}");
            }
            sql!("DELETE FROM x_kinds").execute(tx)?;
        }
        Ok(())
    })
}

#[on_both]
fn an_array_reads_as_a_vec(env: &Env) -> Result<()> {
    with_kinds(env, |tx| {
        let (time, ratio) = ("2024-01-01T00:00:00.000123Z", "0.12345678901234567890123");
        insert_kinds(
            tx,
            json!({"numbers": [1, -2], "words": ["a,\"", ""], "ratios": [ratio], "times": [time], "flags": [true, false]}),
        )?;
        let row =
            sql!("SELECT numbers, words, ratios, times, flags FROM x_kinds").fetch_single(tx)?;
        let words = vec!["a,\"".to_owned(), String::new()];
        assert_eq!(
            row,
            Some((vec![1, -2], words, vec![money(ratio)], vec![at(time)], vec![true, false]))
        );
        let words = sql!("SELECT words FROM x_kinds").fetch::<Vec<i32>>(tx);
        refused(words, ErrorKind::Value, &["`words`", "item 1"]);
        refused(
            sql!("SELECT numbers FROM x_kinds").fetch::<i32>(tx),
            ErrorKind::Value,
            &["`numbers`"],
        );
        insert_kinds(tx, json!({"ID": 1, "numbers": [], "flags": [null]}))?;
        let row = sql!("SELECT numbers, words FROM x_kinds WHERE ID = 1").fetch_single(tx)?;
        assert_eq!(row, Some((Vec::<i64>::new(), None::<Vec<String>>)));
        let flags = sql!("SELECT flags FROM x_kinds WHERE ID = 1").fetch::<Vec<bool>>(tx);
        refused(flags, ErrorKind::Value, &["`flags`"]);
        if env.is_postgres() {
            let square = sql!("SELECT ARRAY[[1], [2]]").fetch::<Vec<i32>>(tx);
            refused(square, ErrorKind::Value, &["one dimension"]);
            let numbers = sql!("SELECT ARRAY[1.5], ARRAY[10.0]").fetch_single(tx)?;
            assert_eq!(numbers, Some((vec![1.5], vec![10_i64])));
        }
        Ok(())
    })
}
