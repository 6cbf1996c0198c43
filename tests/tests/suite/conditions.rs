//! Conditions, functions and expressions.

use crate::repository::{names, order_numbers};
use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_tests::domain::*;

/// Asserts which customers each filter finds, by the last digit of their IDs.
macro_rules! finds {
    ($tx:ident, $c:ident: $($filter:expr => $expected:expr,)*) => {$(
        let ids = names().attrs(|c| c.id).where_(|$c| $filter).select($tx)?;
        let found: String = ids.iter().map(|id| (id.get() - 300).to_string()).collect();
        assert_eq!(found, $expected, "{}", stringify!($filter));
    )*};
}

#[in_shop(remote)]
fn comparisons_find_the_rows_that_satisfy_them(tx: &Tx) -> Result<()> {
    finds! { tx, c:
        c.age.eq(39) => "1",
        c.age.ne(39) => "23",
        c.age.gt(39) => "3",
        c.age.ge(39) => "13",
        c.age.lt(39) => "2",
        c.age.le(39) => "12",
        c.age.is_null() => "4",
        c.age.is_not_null() => "123",
        c.vip.is_true() => "1",
        c.vip.is_false() => "234",
        c.age.is_in([36, 47]) => "23",
        c.age.not_in([36, 47]) => "1",
        c.age.is_in(Vec::<i32>::new()) => "",
        c.age.not_in(Vec::<i32>::new()) => "1234",
        c.born.lt(day("1959-10-01")) => "13",
        c.born.is_in([day("1959-10-01")]) => "2",
        (c.age.gt(40) | c.vip.is_true()) & c.city.country.eq(USA) => "1",
        !(c.age.gt(40) | c.vip.is_true()) => "2",
        c.mi_delete_date.eq(MaxDate) => "1234",
        c.mi_create_date.gt(CurrentDate) => "",
        c.born.lt(CurrentDate) => "123",
    }
    let instant = at("2020-02-01");
    assert_eq!(order_numbers(tx, ShopOrder::repo().where_(|o| o.placed_at.eq(instant)))?, [2]);
    assert_eq!(order_numbers(tx, ShopOrder::repo().where_(|o| o.placed_at.gt(instant)))?, [3, 4]);
    assert_eq!(
        order_numbers(
            tx,
            ShopOrder::repo().where_(|o| o.total.is_in([money("7.50"), money("200")]))
        )?,
        [2, 4]
    );
    Ok(())
}

#[in_shop(remote)]
fn text_search_ignores_case_in_all_of_unicode(tx: &Tx) -> Result<()> {
    finds! { tx, c:
        c.name.contains("OM") => "1",
        c.name.contains("тАР") => "3",
        c.name.not_contains("m") => "34",
        c.name.starts_with("m") => "2",
        c.name.not_starts_with("m") => "134",
        c.name.contains("%") => "4",
        c.name.contains("_") => "4",
        c.name.contains("\\") => "",
        c.name.starts_with("H_") => "",
        c.name.contains("' OR 1=1 --") => "",
        c.name.like("h_m%") => "1",
        c.name.like("%\\%%") => "4",
    }
    Ok(())
}

#[in_shop(remote)]
fn functions_of_text_dates_and_numbers_work_in_filters(tx: &Tx) -> Result<()> {
    finds! { tx, c:
        c.name.length().eq(5) => "123",
        c.name.lower().eq("тарас") => "3",
        c.name.upper().eq("ТАРАС") => "3",
        c.born.day().eq(12) => "1",
        c.born.month().eq(10) => "2",
        c.born.year().lt(1900) => "3",
    }
    let orders = ShopOrder::repo;
    assert_eq!(order_numbers(tx, orders().where_(|o| o.total.round().eq(8)))?, [2]);
    assert_eq!(order_numbers(tx, orders().where_(|o| o.total.floor().eq(7)))?, [2]);
    assert_eq!(order_numbers(tx, orders().where_(|o| o.total.ceiling().eq(31)))?, [3]);
    Ok(())
}

#[in_shop(remote)]
fn coalesce_replaces_null_and_a_failed_cast_gives_null(tx: &Tx) -> Result<()> {
    let row = names().attrs(|c| (c.age.coalesce(-1), c.age.cast::<String>(), c.name.cast::<i64>()));
    assert_eq!(row.start(2).select(tx)?, [(47, Some("47".into()), None), (-1, None, None)]);
    Ok(())
}

#[in_shop]
fn arithmetic_and_concatenation_work_in_selections_and_filters(tx: &Tx) -> Result<()> {
    let row = ShopLine::repo().attrs(|l| {
        (l.quantity * 2 - 4, l.price / 3, l.quantity / 5, l.quantity / 0, (l.price - 11).abs())
    });
    assert_eq!(
        row.select_by_id(tx, Id::new(601))?.unwrap(),
        (20, Some(money("3.333333")), Some(2), None, 1.into())
    );
    let label = ShopOrder::repo().attrs(|o| (o.customer.name.concat("!"), o.total.round_to(1)));
    assert_eq!(label.select_by_id(tx, ORDERS[2])?.unwrap(), ("Marge!".into(), money("30.3")));
    finds! { tx, c:
        (c.age + 1).eq(40) => "1",
        c.name.length().lt(c.born.month()) => "2",
    }
    Ok(())
}

#[in_shop]
fn free_sql_takes_attribute_names_and_bound_values(tx: &Tx) -> Result<()> {
    let (limit, hostile) = (28, "x' OR '1'='1");
    assert_eq!(
        names().where_(expr!([age] - 10 > {limit} AND [city.name] <> "Kyiv")).select(tx)?,
        ["Homer"]
    );
    assert_eq!(names().where_(expr!([name] = { hostile })).count(tx)?, 0);
    assert_eq!(
        names().attrs(expr!(i64: CASE WHEN [age] > 37 THEN 1 ELSE 0 END)).select(tx)?,
        [1, 0, 1, 0]
    );
    assert_eq!(
        names().where_(|c| c.vip.is_true() | expr!(c => [age] % 2 = 0)).select(tx)?,
        ["Homer", "Marge"]
    );
    // An OR in free SQL stays inside its clause.
    assert_eq!(names().where_(expr!([age] = 1 OR 1 = 1)).count(tx)?, 4);
    let request = names().where_(expr!([age] % { limit } = 11)).ubql()?;
    assert_eq!(data(tx.ubql(request)?), json!([["Homer"]]));
    Ok(())
}

#[in_shop]
fn money_rounds_as_decimals_do(tx: &Tx) -> Result<()> {
    let id =
        tx.store().insert(NewShopLine { order: ORDERS[0], quantity: 1, price: money("1.15") })?;
    let row = ShopLine::repo().attrs(|l| {
        (l.price.round_to(1), (l.price * money("0.5")).round_to(2), (l.price * 100).floor())
    });
    assert_eq!(row.select_by_id(tx, id)?, Some((money("1.2"), money("0.58"), 115.into())));
    Ok(())
}

#[in_shop]
fn grouping_by_a_many_attribute_is_refused(tx: &Tx) -> Result<()> {
    refused(
        ShopOrder::repo().attrs(|o| o.id.count()).group_by(|o| o.tags).select(tx),
        ErrorKind::Invalid,
        &["tags"],
    );
    Ok(())
}

#[in_shop]
fn a_path_into_json_can_be_selected_and_filtered(tx: &Tx) -> Result<()> {
    for value in
        [json!({"a": {"b": 5, "c": "five", "on": true}, "list": [1, 2]}), json!({"a": {"b": 10}})]
    {
        tx.store().insert(NewKitTypes {}.set(|t| t.json, value))?;
    }
    let repo = || {
        KitTypes::repo()
            .attrs(|t| (t.json.at("a.b"), t.json.at("a.c"), t.json.at("list")))
            .order_by(|t| t.id)
    };
    assert_eq!(
        repo().select(tx)?,
        [(Some(json!(5)), Some(json!("five")), Some(json!([1, 2]))), (Some(json!(10)), None, None)]
    );
    assert_eq!(repo().where_(|t| t.json.at("a.b").gt(json!(6))).count(tx)?, 1);
    assert_eq!(repo().where_(|t| t.json.at("a.c").eq(json!("five"))).count(tx)?, 1);
    assert_eq!(repo().where_(|t| t.json.at("a.on").eq(json!(true))).count(tx)?, 1);
    assert_eq!(repo().where_(|t| t.json.at("a.c").is_in([json!(5), json!("five")])).count(tx)?, 1);
    assert_eq!(repo().where_(|t| t.json.at("a.c").is_null()).count(tx)?, 1);
    let request = json!({
        "entity": "kit_types",
        "method": "select",
        "fieldList": ["json.a.b"],
        "whereList": {"c": {"expression": "[json.a.c]", "condition": "like", "value": "IV"}},
    });
    assert_eq!(data(tx.ubql(request)?), json!([[5]]));
    Ok(())
}
