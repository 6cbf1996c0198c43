//! Numbers of several types in one expression, and numbers at the ends of their range.

use super::*;

fn numbers(env: &Env, rows: impl IntoIterator<Item = Json>) -> Result<Office> {
    let kinds =
        [("n", "Int"), ("c", "Currency"), ("flag", "Boolean"), ("x", "Double"), ("j", "Json")];
    let attributes = kinds.map(|(name, kind)| attribute(name, kind));
    let decimal = merged(attribute("d", "Decimal"), json!({"precision": 25, "scale": 4}));
    let attributes = attributes.into_iter().chain([decimal]);
    let office = Office::new(env, json!({"x_n.meta": meta(attributes, json!({}))}))?;
    let numbered = rows.into_iter().zip(1..).map(|(row, id)| merged(row, json!({"ID": id})));
    office.fill("x_n", numbered).map(|()| office)
}

#[on_both]
fn coalesce_filters_sorts_and_groups_as_the_type_of_its_result(env: &Env) -> Result<()> {
    let office = numbers(
        env,
        [
            json!({"d": "10"}),
            json!({"d": "9"}),
            json!({"n": 10, "c": 10, "x": 10}),
            json!({"n": 2, "c": 2.5, "x": 2.5}),
        ],
    )?;
    for key in
        ["COALESCE([d],[x])", "COALESCE([c],[d])", "COALESCE([n],[d],0.5)", "COALESCE([n],[x],[d])"]
    {
        let ids = |more| office.column("x_n", "ID", more);
        assert_eq!(ids(filter(key, "more", 9.5))?, json!([1, 3]), "{key}");
        assert_eq!(ids(filter(key, "in", [9, 10]))?, json!([1, 2, 3]), "{key}");
        let page = merged(order(key, "asc"), json!({"options": {"limit": 9}}));
        assert_eq!(ids(page)?, json!([4, 2, 1, 3]), "{key}");
        let groups = merged(order(key, "asc"), json!({"groupList": [key]}));
        assert_eq!(office.column("x_n", "COUNT([ID])", groups)?, json!([1, 1, 2]), "{key}");
    }
    assert_eq!(office.column("x_n", "COALESCE([n]>5,[flag])", json!({}))?, json!([0, 0, 1, 0]));
    let holds = filter("COALESCE([n]>5,[d]>9)", "custom", Json::Null);
    assert_eq!(office.column("x_n", "ID", holds)?, json!([1, 3]));
    Ok(())
}

#[on_both]
fn an_amount_meets_a_decimal_with_its_own_digits(env: &Env) -> Result<()> {
    let row = json!({"c": 9999999999999.99, "d": "9999999999999.99", "x": -1e30});
    let office = numbers(env, [row])?;
    assert_eq!(office.rows("x_n", &["[c]-[d]", "[c]+[d]"])?, json!([["0", "19999999999999.98"]]));
    for holds in ["[c]=[d]", "[x]<[d]"] {
        assert_eq!(office.column("x_n", "ID", filter(holds, "custom", Json::Null))?, json!([1]));
    }
    Ok(())
}

#[on_both]
fn any_json_sorts_by_its_type_and_value(env: &Env) -> Result<()> {
    let values = [json!(10), json!(true), json!(9), Json::Null, json!("z")];
    let office = numbers(env, values.map(|a| json!({"j": {"a": a}, "d": "1"})))?;
    let (key, sorted) = ("COALESCE([j.a],9.5)", json!(["z", 9, 9.5, 10, 1]));
    for more in [json!({}), json!({"groupList": [key]}), json!({"options": {"distinct": true}})] {
        assert_eq!(office.column("x_n", key, merged(order(key, "asc"), more))?, sorted);
    }
    let keys = json!({"0": {"expression": "d"}, "1": {"expression": key}});
    let more = json!({"orderList": keys, "options": {"distinct": true}});
    let rows = office.rows_with("x_n", &[key, "d"], more)?;
    assert_eq!(Json::from_iter(rows.as_array().unwrap().iter().map(|row| row[0].clone())), sorted);
    Ok(())
}

#[on_both]
fn every_digit_of_a_double_counts_in_rounding(env: &Env) -> Result<()> {
    let doubles = [1700000000123.456, 1e30, 2.9999999999999996, -1.005, 1.2345678901234567e-15];
    let office = numbers(env, doubles.map(|x| json!({"x": x})))?;
    for (field, expected) in [
        ("ROUND([x],3)", json!([1700000000123.456, 1e30, 3, -1.005, 0])),
        ("ROUND([x],2)", json!([1700000000123.46, 1e30, 3, -1.01, 0])),
        ("ROUND([x],15)", json!([1700000000123.456, 1e30, 3, -1.005, 1e-15])),
        ("FLOOR([x])", json!([1700000000123_i64, 1e30, 2, -2, 0])),
        ("CEILING([x])", json!([1700000000124_i64, 1e30, 3, -1, 1])),
        ("ROUND(CAST([x] AS FLOAT),3)", json!([1700000000123.456, 1e30, 3, -1.005, 0])),
    ] {
        assert_eq!(office.column("x_n", field, json!({}))?, expected, "{field}");
    }
    let cast = |field, id| office.column("x_n", field, json!({"ID": id}));
    assert_eq!(cast("CAST([x] AS NUMERIC(19,3))", 1)?, json!([1700000000123.456]));
    assert_eq!(cast("CAST([x] AS BIGINT)", 3)?, json!([2]));
    Ok(())
}

#[on_both]
fn a_cast_to_a_whole_number_fails_for_one_that_does_not_fit(env: &Env) -> Result<()> {
    let office = numbers(
        env,
        [
            json!({"x": i64::MIN as f64, "d": "9223372036854775807.9", "j": {"a": i64::MAX}}),
            json!({"x": i64::MAX as f64, "d": "9223372036854775808", "j": {"a": u64::MAX}}),
            json!({"x": -1e30, "d": "-9223372036854775809", "j": {"a": -1e30}}),
        ],
    )?;
    for (path, fitting) in [("x", i64::MIN), ("d", i64::MAX), ("j.a", i64::MAX)] {
        let cast =
            |id| office.column("x_n", &format!("CAST([{path}] AS BIGINT)"), json!({"ID": id}));
        assert_eq!(cast(1)?, json!([fitting]));
        refused(cast(2), ErrorKind::Value, &["out of range"]);
        refused(cast(3), ErrorKind::Value, &["out of range"]);
    }
    Ok(())
}

#[on_both]
fn a_number_in_json_has_no_exponent_as_a_text(env: &Env) -> Result<()> {
    let office =
        numbers(env, [1e-7, -1.25e-9, 1.5e20, 2.0, -0.0, 0.5].map(|a| json!({"j": {"a": a}})))?;
    let texts =
        json!(["0.0000001", "-0.00000000125", "150000000000000000000", "2.0", "0.0", "0.5"]);
    assert_eq!(office.column("x_n", "CAST([j.a] AS TEXT)", json!({}))?, texts);
    assert_eq!(office.column("x_n", "ID", filter("[j.a]", "startWith", "0.00"))?, json!([1]));
    Ok(())
}
