//! The Repository's members.

mod attributes;
mod languages;

use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_runtime::{Comparison, Order, Repository, Value};
use ub_tests::domain::*;

pub fn names() -> Repository<ShopCustomer, String> {
    ShopCustomer::repo().attrs(|c| c.name).order_by(|c| c.id)
}

pub fn order_numbers(tx: &Tx, repo: Repository<ShopOrder>) -> Result<Vec<i64>> {
    let ids = repo.attrs(|o| o.id).order_by(|o| o.id).select(tx)?;
    Ok(ids.into_iter().map(|id| id.get() - 500).collect())
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = ShopOrder)]
struct Shipment {
    id: Id<ShopOrder>,
    #[ub(attr = customer.name)]
    to: String,
    #[ub(attr = customer.city.country.name)]
    country: Option<String>,
}

#[in_shop(remote)]
fn a_whole_row_is_found_by_its_id(tx: &Tx) -> Result<()> {
    let homer = ShopCustomer::repo().select_by_id(tx, HOMER)?.unwrap();
    assert_eq!(
        (&*homer.name, homer.age, homer.vip, homer.born),
        ("Homer", Some(39), true, Some(day("1956-05-12")))
    );
    assert_eq!(ShopCustomer::repo().select_by_id(tx, Id::new(1))?, None);
    Ok(())
}

#[in_shop(remote)]
fn paths_follow_references_in_tuples_and_derived_structs(tx: &Tx) -> Result<()> {
    let countries = names().attrs(|c| (c.id, c.city.country.name)).start(2).select(tx)?;
    assert_eq!(countries, [(TARAS, Some("Ukraine".into())), (NOBODY, None)]);
    let shipment = Shipment::repo().select_by_id(tx, ORDERS[2])?;
    assert_eq!(
        shipment,
        Some(Shipment { id: ORDERS[2], to: "Marge".into(), country: Some("USA".into()) })
    );
    Ok(())
}

#[in_shop(remote)]
fn conditional_builders_apply_only_when_their_condition_holds(tx: &Tx) -> Result<()> {
    assert_eq!(names().where_if(false, |c| c.age.gt(40)).count(tx)?, 4);
    assert_eq!(names().where_if(true, |c| c.age.gt(40)).select(tx)?, ["Тарас"]);
    assert_eq!(names().where_some(Some(36), |c, age| c.age.eq(age)).select(tx)?, ["Marge"]);
    assert_eq!(names().where_some(None::<i32>, |c, age| c.age.eq(age)).count(tx)?, 4);
    for (is_wanted, age) in [(true, Some(39)), (false, None)] {
        let row = names().attrs(|c| (c.id, is_wanted.then_some(c.age))).select_single(tx)?;
        assert_eq!(row, Some((HOMER, age)));
        let all = names().misc_if(is_wanted, "__allowSelectSafeDeleted", true).count(tx)?;
        assert_eq!(all, 4 + u64::from(is_wanted));
    }
    Ok(())
}

#[in_shop(remote)]
fn named_clauses_can_be_combined_replaced_and_cleared(tx: &Tx) -> Result<()> {
    let named =
        names().where_named("old", |c| c.age.gt(40)).where_named("vip", |c| c.vip.is_true());
    assert_eq!(named.clone().count(tx)?, 0);
    let either = named.logic("[old] OR [vip]");
    assert_eq!(either.clone().select(tx)?, ["Homer", "Тарас"]);
    assert_eq!(either.clone().where_(|c| c.city.eq(KYIV)).select(tx)?, ["Тарас"]);
    assert_eq!(either.clone().where_named("old", |c| c.age.lt(37)).select(tx)?, ["Homer", "Marge"]);
    let cleared = either.clone().where_kept("local", |c| c.city.eq(SPRINGFIELD)).clear_where_list();
    assert_eq!(cleared.select(tx)?, ["Homer", "Marge"]);
    refused(either.logic("[olf]").select(tx), ErrorKind::Invalid, &["`olf`", "`old`"]);
    Ok(())
}

#[in_shop(remote)]
fn join_conditions_keep_unmatched_rows(tx: &Tx) -> Result<()> {
    let cities = || names().attrs(|c| c.city.name);
    let expected = [None, None, Some("Kyiv".to_owned()), None];
    assert_eq!(cities().join_condition(|c| c.city.name.eq("Kyiv")).select(tx)?, expected);
    let named = cities().where_named("kyiv", |c| c.city.name.eq("Kyiv"));
    assert_eq!(named.clone().join("kyiv").clear_where_list().select(tx)?, expected);
    refused(named.join("kiev").select(tx), ErrorKind::Invalid, &["`kiev`"]);
    Ok(())
}

#[in_shop(remote)]
fn rows_come_in_the_order_and_page_asked_for(tx: &Tx) -> Result<()> {
    let unsorted = || names().clear_order_list();
    assert_eq!(
        unsorted().order_by(|c| c.age).select(tx)?,
        ["100% _odd_", "Marge", "Homer", "Тарас"]
    );
    let oldest = || unsorted().order_by_desc(|c| c.age);
    assert_eq!(oldest().start(1).limit(2).select(tx)?, ["Homer", "Marge"]);
    assert_eq!(oldest().limit(1).limit(0).start(3).select(tx)?, ["100% _odd_"]);
    assert_eq!(oldest().order(|c| c.age, Order::Asc).limit(1).select(tx)?, ["100% _odd_"]);
    assert_eq!(oldest().order_by(|c| c.id).order(|c| c.age, None).limit(1).select(tx)?, ["Homer"]);
    Ok(())
}

#[in_shop(remote)]
fn a_total_counts_the_rows_or_groups_of_all_pages(tx: &Tx) -> Result<()> {
    for (start, limit, rows) in [(0, 3, 3), (3, 3, 1), (9, 3, 0), (0, 9, 4)] {
        let page = names().start(start).limit(limit).select_with_total(tx)?;
        assert_eq!((page.rows.len(), page.total), (rows, 4));
    }
    let groups = ShopOrder::repo().attrs(|o| o.customer).group_by(|o| o.customer).limit(1);
    assert_eq!(groups.clone().with_total().select_as_store(tx)?.total_row_count(), Some(3));
    assert_eq!(groups.clone().select_as_store(tx)?.total_row_count(), None);
    assert_eq!(groups.count(tx)?, 3);
    Ok(())
}

#[in_shop(remote)]
fn a_result_comes_in_each_of_unitybase_s_forms(tx: &Tx) -> Result<()> {
    let first = || names().attrs(|c| (c.name, c.city.name)).limit(1);
    let objects = first().select_as_object(tx, &[("city.name", "town")])?;
    assert_eq!(json!(objects), json!([{"name": "Homer", "town": "Springfield"}]));
    let response = first().with_total().select_as_array(tx)?;
    let table =
        json!({"fields": ["name", "city.name"], "rowCount": 1, "data": [["Homer", "Springfield"]]});
    assert_eq!((&response["resultData"], &response["__totalRecCount"]), (&table, &json!(4)));
    assert_eq!(first().select_as_array_of_values(tx)?, [Value::from("Homer")]);
    assert_eq!(first().select_as_store(tx)?.get("city.name")?.as_str(), Some("Springfield"));
    assert_eq!(names().select_scalar(tx)?.as_deref(), Some("Homer"));
    assert_eq!(names().attrs(|c| c.age).start(3).select_scalar(tx)?, None);
    assert_eq!(names().where_(|_| Filter::none()).select_single(tx)?, None);
    refused(first().select_as_object(tx, &[("nmae", "n")]), ErrorKind::Invalid, &["`nmae`"]);
    Ok(())
}

#[in_shop(remote)]
fn a_subquery_serves_as_a_list_a_value_or_an_existence_test(tx: &Tx) -> Result<()> {
    let buyers = || ShopOrder::repo().attrs(|o| o.customer).where_(|o| o.total.gt(100));
    assert_eq!(names().where_(|c| c.id.is_in(buyers())).select(tx)?, ["Homer", "Тарас"]);
    assert_eq!(names().where_(|c| c.id.not_in(buyers())).select(tx)?, ["Marge", "100% _odd_"]);
    let paid = || ShopOrder::repo().where_(|o| o.status.eq(OrderStatus::Paid));
    assert_eq!(
        names().exists(|c| paid().correlation(|o| o.customer, c.id)).select(tx)?,
        ["Homer", "Тарас"]
    );
    assert_eq!(names().not_exists(|c| paid().correlation(|o| o.customer, c.id)).count(tx)?, 2);
    let has_elder =
        names().exists(|c| ShopCustomer::repo().correlation_by(|o| o.age, Comparison::Gt, c.age));
    assert_eq!(has_elder.select(tx)?, ["Homer", "Marge"]);
    let oldest = ShopCustomer::repo().attrs(|c| c.age.max());
    assert_eq!(names().where_(|c| c.age.eq(oldest)).select(tx)?, ["Тарас"]);
    // The subquery does not see the soft-deleted customer.
    assert_eq!(
        ShopCity::repo()
            .exists(|_| ShopCustomer::repo().where_(|c| c.name.eq("Gone")))
            .count(tx)?,
        0
    );
    Ok(())
}

#[in_shop(remote)]
fn aggregates_are_computed_for_each_group_or_for_all_rows(tx: &Tx) -> Result<()> {
    let spent = ShopOrder::repo()
        .attrs(|o| {
            (
                o.customer.name,
                o.id.count(),
                o.total.sum(),
                o.total.avg(),
                o.placed_at.min(),
                o.total.max(),
            )
        })
        .group_by(|o| o.customer.name)
        .order_by_desc(|o| o.id.count())
        .limit(1);
    let amount = |text| Some(money(text));
    let homer = (
        "Homer".to_owned(),
        2,
        amount("127.5"),
        amount("63.75"),
        Some(at("2020-01-31T10:00:00Z")),
        amount("120"),
    );
    assert_eq!(spent.select(tx)?, [homer]);
    assert_eq!(
        ShopOrder::repo().attrs(|o| o.customer.count_distinct()).select_scalar(tx)?,
        Some(3)
    );
    let none =
        ShopOrder::repo().attrs(|o| (o.id.count(), o.total.sum())).where_(|_| Filter::none());
    assert_eq!(none.select(tx)?, [(0, None)]);
    Ok(())
}

#[in_shop(remote)]
fn distinct_drops_repeated_rows(tx: &Tx) -> Result<()> {
    assert_eq!(
        ShopOrder::repo().attrs(|o| o.status).distinct().order_by(|o| o.status).select(tx)?,
        [OrderStatus::New, OrderStatus::Paid]
    );
    Ok(())
}

#[in_shop(remote)]
fn a_plain_attribute_beside_an_aggregate_must_be_grouped(tx: &Tx) -> Result<()> {
    refused(
        ShopOrder::repo().attrs(|o| (o.note, o.id.count())).select(tx),
        ErrorKind::Invalid,
        &["note"],
    );
    Ok(())
}

#[in_shop(remote)]
fn chunks_walk_the_rows_in_the_order_of_their_ids(tx: &Tx) -> Result<()> {
    let mut walk = names().order_by_desc(|c| c.age).chunks_by_id(3);
    let first = walk.next(tx)?.unwrap();
    assert_eq!((first.start_id, first.end_id, first.rows.len()), (HOMER, TARAS, 3));
    assert_eq!(walk.next(tx)?.unwrap().rows, ["100% _odd_"]);
    assert!(walk.next(tx)?.is_none());
    let mut short = names().chunks_by_id(1).starting_from(MARGE).max_chunks(1);
    assert_eq!(short.next(tx)?.unwrap().rows, ["Marge"]);
    assert!(short.next(tx)?.is_none());
    Ok(())
}

#[in_shop(remote)]
fn children_are_selected_for_many_parents_at_once(tx: &Tx) -> Result<()> {
    let totals = ShopOrder::repo().attrs(|o| o.total).order_by(|o| o.total);
    let found = totals.select_by_parent(tx, |o| o.customer, [HOMER, NOBODY])?;
    assert_eq!(found, [(HOMER, vec![money("7.5"), money("120")]), (NOBODY, vec![])].into());
    Ok(())
}

#[in_shop(remote)]
fn using_selects_through_a_custom_method(tx: &Tx) -> Result<()> {
    assert_eq!(
        order_numbers(tx, ShopOrder::repo().using("getRecent").where_(|o| o.total.lt(100)))?,
        [3]
    );
    refused(ShopOrder::repo().using("getRecnt").select(tx), ErrorKind::Invalid, &["`getRecnt`"]);
    Ok(())
}

#[in_shop(remote)]
fn misc_and_the_flags_reach_the_select(tx: &Tx) -> Result<()> {
    let countries = || ShopCountry::repo().attrs(|c| c.name).order_by_desc(|c| c.id).limit(1);
    assert_eq!(countries().misc("shout", true).select(tx)?, ["UKRAINE"]);
    assert_eq!(countries().misc("shout", true).misc("shout", false).select(tx)?, ["Ukraine"]);
    assert_eq!(names().allow_select_safe_deleted().disable_cache().use_replica().count(tx)?, 5);
    Ok(())
}

#[in_shop(remote)]
fn a_query_survives_the_trip_through_ubql(tx: &Tx) -> Result<()> {
    let repo = names().where_(|c| c.age.gt(36)).limit(5);
    let request = json!({
        "entity": "shop_customer",
        "method": "select",
        "fieldList": ["name"],
        "whereList": {"c1": {"expression": "[age]", "condition": "more", "value": 36}},
        "orderList": {"0": {"expression": "ID", "order": "asc"}},
        "options": {"limit": 5},
    });
    assert_eq!(repo.ubql()?, request);
    assert_eq!(repo.ubql_v1()?["whereList"]["c1"]["values"], json!({"c1": 36}));
    for request in [request, repo.ubql_v1()?] {
        let back = tx.db().repo_from_ubql(&request)?;
        assert_eq!(back.clone().select(tx)?, [[Value::from("Homer")], ["Тарас".into()]]);
        assert_eq!(back.clone().typed::<ShopCustomer>()?.select(tx)?[1].id, TARAS);
        refused(back.typed::<ShopOrder>(), ErrorKind::Invalid, &["shop_order"]);
    }
    Ok(())
}

#[in_shop(remote)]
fn an_entity_can_be_queried_by_its_name(tx: &Tx) -> Result<()> {
    let repo = || Ok::<_, Error>(tx.repo("shop_customer")?.attrs_named(["name", "city.name"]));
    let rows = repo()?.where_(|c| c.attr("age").gt(40)).select(tx)?;
    assert_eq!(rows, [[Value::from("Тарас"), "Kyiv".into()]]);
    refused(
        repo()?.where_(|c| c.attr("city.nam").is_null()).select(tx),
        ErrorKind::Invalid,
        &["`nam`", "`name`"],
    );
    refused(tx.repo("shop_custmer"), ErrorKind::Invalid, &["`shop_customer`"]);
    Ok(())
}

#[in_shop(remote)]
fn a_list_can_hold_100_000_values(tx: &Tx) -> Result<()> {
    assert_eq!(
        names()
            .where_(|c| c.id.is_in((303..100_303).map(Id::new).collect::<Vec<_>>()))
            .count(tx)?,
        2
    );
    let texts: Vec<String> = (0..100_000).map(|n| n.to_string()).chain(["Homer".into()]).collect();
    assert_eq!(names().where_(|c| c.name.not_in(texts)).count(tx)?, 3);
    Ok(())
}

#[in_shop(remote)]
fn virtual_entities_take_filters_joins_and_order(tx: &Tx) -> Result<()> {
    let planets =
        || KitPlanet::repo().attrs(|p| (p.name, p.country.name)).order_by_desc(|p| p.moons);
    assert_eq!(
        planets().where_(|p| p.moons.lt(5)).select(tx)?,
        [("Mars".into(), None), ("Earth".into(), Some("USA".into()))]
    );
    assert_eq!(planets().limit(1).select_with_total(tx)?.total, 3);
    let uranus = KitPlanet::repo().where_(|p| p.rings.is_true()).select(tx)?;
    assert_eq!((uranus.len(), uranus[0].found_on), (1, Some(day("1781-03-13"))));
    Ok(())
}

#[in_shop]
fn having_filters_groups(tx: &Tx) -> Result<()> {
    let regulars = ShopOrder::repo()
        .attrs(|o| o.customer)
        .group_by(|o| o.customer)
        .having(|o| o.id.count().gt(1));
    assert_eq!(data(tx.ubql(regulars.ubql()?)?), json!([[HOMER]]));
    assert_eq!(regulars.select(tx)?, [HOMER]);
    Ok(())
}

#[in_shop]
fn rows_are_streamed(tx: &Tx) -> Result<()> {
    let mut seen = Vec::new();
    let stopped = names().for_each(tx, |name| {
        refused(names().count(tx), ErrorKind::Invalid, &["streamed"]);
        seen.push(name);
        if seen.len() == 2 { Err(Error::user("enough")) } else { Ok(()) }
    });
    refused(stopped, ErrorKind::User, &["enough"]);
    assert_eq!(seen, ["Homer", "Marge"]);
    assert_eq!(names().count(tx)?, 4);
    Ok(())
}

#[in_shop]
fn the_sql_is_shown_without_its_values(tx: &Tx) -> Result<()> {
    let sql = names().where_(|c| c.city.name.eq("Kyiv")).to_sql(tx)?;
    mentions(&sql, &["SELECT", "LEFT JOIN", "shop_city", "mi_delete"]);
    assert!(!sql.contains("Kyiv"));
    Ok(())
}

#[in_shop]
fn joined_rows_are_not_filtered_by_soft_deletion(tx: &Tx) -> Result<()> {
    let id = tx.store().insert(NewShopOrder { customer: GONE, total: 1.into() })?;
    assert_eq!(ShopOrder::repo().attrs(|o| o.customer.name).select_by_id(tx, id)?.unwrap(), "Gone");
    Ok(())
}
