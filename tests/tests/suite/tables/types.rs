//! `Decimal`, `Uuid`, `Time`, enums with `values`, and arrays.

use super::*;

const UUID: &str = "f81d4fae-7dec-11d0-a765-00a0c91e6bf6";

/// Pots with the IDs 1, 2 and so on, whose attribute `own` has those values.
fn filled(env: &Env, own: Json, rows: Json) -> Result<Office> {
    let office = pots(env, [own])?;
    for (value, id) in rows.as_array().unwrap().iter().zip(1..) {
        office.insert("x_pot", json!({"ID": id, "own": value}))?;
    }
    Ok(office)
}

fn sorted(office: &Office) -> Result<Json> {
    values(office, "own", json!({"orderList": {"0": {"expression": "own"}}}))
}

fn found(office: &Office, condition: &str, value: Json) -> Result<Json> {
    values(office, "ID", filter("own", condition, value))
}

fn totals(office: &Office, fields: &[&str]) -> Result<Json> {
    Ok(office.rows_with("x_pot", fields, json!({"orderList": {}}))?[0].take())
}

#[track_caller]
fn does_not_fit(office: &Office, value: Json, text: &str) {
    refused(office.insert("x_pot", json!({"own": value})), ErrorKind::Value, &["x_pot.own", text]);
}

#[on_both]
fn decimals_are_exact(env: &Env) -> Result<()> {
    let long = "12345678901234567890.00000001";
    let office = filled(env, decimal("own"), json!([84.3, "7", "13.40", "-0.1", long]))?;
    assert_eq!(sorted(&office)?, json!(["-0.1", "7", "13.4", "84.3", long]));
    assert_eq!(found(&office, "equal", json!("7.0"))?, json!([2]));
    assert_eq!(found(&office, "in", json!([7, "13.400"]))?, json!([2, 3]));
    assert_eq!(found(&office, "more", json!("12345678901234567890"))?, json!([5]));
    assert_eq!(found(&office, "less", json!(13.4))?, json!([2, 4]));
    assert_eq!(
        totals(&office, &["SUM([own])", "MIN([own])", "MAX([own])"])?,
        json!(["12345678901234567994.60000001", "-0.1", long])
    );
    office.delete("x_pot", 5)?;
    let computed = ["[own] * 3", "[own] + 0.3", "[own] / 3", "ROUND([own], 0)", "[own] / 0"];
    assert_eq!(
        office.rows("x_pot", &computed)?[3],
        json!(["-0.3", "0.2", "-0.033333333333", "0", null])
    );
    assert_eq!(totals(&office, &["AVG([own])"])?, json!(["26.15"]));
    does_not_fit(&office, json!("0.000000001"), "8 decimal places");
    does_not_fit(&office, json!("1e20"), "20 digits");
    does_not_fit(&office, json!("NaN"), "Decimal");
    Ok(())
}

#[on_both]
fn uuids_are_taken_in_any_case(env: &Env) -> Result<()> {
    let low = "00000000-0000-0000-0000-0000000001e5";
    let office = filled(env, attribute("own", "Uuid"), json!([UUID.to_uppercase(), low, null]))?;
    assert_eq!(sorted(&office)?, json!([null, low, UUID]));
    assert_eq!(found(&office, "in", json!([UUID.to_uppercase()]))?, json!([1]));
    assert_eq!(found(&office, "startWith", json!("F81D"))?, json!([1]));
    assert_eq!(totals(&office, &["MIN([own])", "MAX([own])"])?, json!([low, UUID]));
    does_not_fit(&office, json!("f81d"), "Uuid");
    refused(found(&office, "equal", json!("x")), ErrorKind::Value, &["x_pot.own"]);
    Ok(())
}

#[on_both]
fn times_of_day_sort_by_their_fractions(env: &Env) -> Result<()> {
    let office =
        filled(env, attribute("own", "Time"), json!(["10:11:12.50", "10:11:12", "09:05"]))?;
    assert_eq!(sorted(&office)?, json!(["09:05:00", "10:11:12", "10:11:12.5"]));
    assert_eq!(found(&office, "more", json!("10:11:12.000"))?, json!([1]));
    assert_eq!(found(&office, "in", json!(["10:11:12.5", "09:05:00"]))?, json!([1, 3]));
    does_not_fit(&office, json!("24:00:00"), "a time");
    Ok(())
}

#[on_both]
fn an_enum_sorts_as_its_values_are_listed(env: &Env) -> Result<()> {
    let own = merged(attribute("own", "Enum"), json!({"values": ["low", "it's {}", "high"]}));
    let office = filled(env, own, json!(["high", "low", "it's {}"]))?;
    assert_eq!(sorted(&office)?, json!(["low", "it's {}", "high"]));
    assert_eq!(found(&office, "more", json!("low"))?, json!([1, 3]));
    assert_eq!(totals(&office, &["MAX([own])"])?, json!(["high"]));
    does_not_fit(&office, json!("other"), "low");
    Ok(())
}

#[on_both]
fn an_array_of_each_type_keeps_its_items(env: &Env) -> Result<()> {
    for (own, items) in [
        (attribute("own", "String"), json!(["{a,\"b\"}\\", "", "NULL"])),
        (attribute("own", "Int"), json!([1, -2])),
        (attribute("own", "BigInt"), json!([i64::MAX, 2])),
        (attribute("own", "Double"), json!([0.1 + 0.2, 1.5])),
        (decimal("own"), json!(["12345678901234567890.1", "2"])),
        (attribute("own", "Boolean"), json!([1])),
        (attribute("own", "Date"), json!(["2024-03-05T00:00:00Z"])),
        (attribute("own", "Timestamp"), json!(["2024-03-05T06:07:08.25Z"])),
        (attribute("own", "Time"), json!(["06:07:08.25"])),
        (attribute("own", "Uuid"), json!([UUID])),
        (merged(attribute("own", "Enum"), json!({"values": ["a b", "c"]})), json!(["c", "a b"])),
    ] {
        let (env, rows) = (env.another(), json!([items, [], null, [null]]));
        let office = filled(&env, merged(own, json!({"isArray": true})), rows.clone())?;
        assert_eq!(values(&office, "own", json!({}))?, rows);
        assert_eq!(found(&office, "contains", items[0].clone())?, json!([1]), "{items}");
        assert_eq!(found(&office, "equal", items.clone())?, json!([1]), "{items}");
        assert_eq!(found(&office, "notEqual", items[0].clone())?, json!([2, 4]), "{items}");
        does_not_fit(&office, json!([items]), "one dimension");
        refused(sorted(&office), ErrorKind::Invalid, &["own"]);
        assert!(office.db.migrate()?.steps.is_empty());
    }
    Ok(())
}

#[on_both]
fn a_given_false_or_null_beats_the_default(env: &Env) -> Result<()> {
    let own =
        merged(attribute("own", "Boolean"), json!({"allowNull": true, "defaultValue": "true"}));
    let office =
        Office::new(env, json!({"domain.json": {"strict": true}, "x_pot.meta": plain([own])}))?;
    let rows = [json!({"ID": 1, "own": false}), json!({"ID": 2}), json!({"ID": 3, "own": null})];
    let insert = |row| json!({"entity": "x_pot", "method": "insert", "execParams": row});
    office.send(rows.into_iter().map(insert).collect())?;
    assert_eq!(values(&office, "own", json!({}))?, json!([0, 1, null]));
    Ok(())
}

#[on_both]
fn the_trail_and_new_versions_keep_each_type(env: &Env) -> Result<()> {
    let list = merged(attribute("list", "Int"), json!({"isArray": true}));
    let attributes = [decimal("amount"), attribute("token", "Uuid"), attribute("at", "Time"), list];
    let office =
        Office::new(env, json!({"x_pot.meta": meta(attributes, json!({"dataHistory": {}}))}))?;
    let row = json!({"amount": "0.00000001", "token": UUID, "at": "10:11:12.5", "list": [1, 2]});
    office.insert("x_pot", merged(row.clone(), json!({"ID": 1, "mi_dateFrom": "2020-01-01"})))?;
    office.write("x_pot", "newversion", json!({"ID": 1}), json!({"__mip_ondate": "2021-01-01"}))?;
    let fields = ["amount", "token", "at", "list"];
    assert_eq!(office.rows("x_pot", &fields)?, json!([fields.map(|name| &row[name])]));
    let trail =
        office.rows_with("uba_auditTrail", &["toValue"], filter("entity", "equal", "x_pot"))?;
    let entry: Json = serde_json::from_str(trail[0][0].as_str().unwrap()).unwrap();
    assert_eq!(fields.map(|name| &entry[name]), fields.map(|name| &row[name]));
    Ok(())
}
