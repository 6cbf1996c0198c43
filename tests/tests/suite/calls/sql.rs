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
