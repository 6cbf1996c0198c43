//! `Timestamp` and `Double` in UBQL.

use super::*;

const TIMES: [&str; 5] = [
    "0001-01-01T00:00:00Z",
    "1969-12-31T23:59:59.999999Z",
    "2024-03-05T00:00:00Z",
    "2024-03-05T00:00:00.000001Z",
    "2024-03-05T00:00:00.5Z",
];

/// `at` as a migration makes it, and in each spelling of another program that has room for `TIMES`.
fn times(env: &Env, check: impl Fn(&Office) -> Result<()>) -> Result<()> {
    for spelling in [None, Some("YYYY-MM-DD HH:MM:SS"), Some("YYYY-MM-DDTHH:MM:SS.fff+00:00")] {
        let at = spelling
            .into_iter()
            .fold(attribute("at", "Timestamp"), |at, own| merged(at, json!({"storedAs": own})));
        let env = env.another();
        let office = pots(&env, [at, attribute("second", "DateTime"), many("others", "x_pot")])?;
        for (time, id) in TIMES.iter().zip(1..) {
            office.insert("x_pot", json!({"ID": id, "at": time, "second": time}))?;
        }
        check(&office)?;
    }
    Ok(())
}

#[on_both]
fn timestamps_compare_to_the_microsecond(env: &Env) -> Result<()> {
    times(env, |office| {
        let ids = |condition, value: Json| values(office, "ID", filter("at", condition, value));
        assert_eq!(values(office, "at", json!({}))?, json!(TIMES));
        assert_eq!(ids("equal", json!("2024-03-05"))?, json!([3]));
        assert_eq!(ids("equal", json!("2024-03-05 02:00:00.000001999+02:00"))?, json!([4]));
        assert_eq!(ids("more", json!(TIMES[2]))?, json!([4, 5]));
        assert_eq!(ids("lessEqual", json!(TIMES[3]))?, json!([1, 2, 3, 4]));
        assert_eq!(ids("in", json!([TIMES[1], TIMES[2]]))?, json!([2, 3]));
        assert_eq!(
            values(office, "ID", filter("[at] = [second]", "custom", Json::Null))?,
            json!([1, 3])
        );
        assert_eq!(
            values(office, "ID", filter("[second] < [at]", "custom", Json::Null))?,
            json!([2, 4, 5])
        );
        let latest_first = json!({"orderList": {"0": {"expression": "at", "order": "desc"}}});
        assert_eq!(values(office, "ID", latest_first)?, json!([5, 4, 3, 2, 1]));
        Ok(())
    })
}

#[on_both]
fn expressions_keep_the_fraction_and_the_day(env: &Env) -> Result<()> {
    times(env, |office| {
        assert_eq!(values(office, "CAST([at] AS TEXT)", json!({}))?, json!(TIMES));
        assert_eq!(values(office, "DAY([at])", json!({}))?, json!([1, 31, 5, 5, 5]));
        assert_eq!(
            values(office, "CAST([at] AS DATE)", json!({"ID": 2}))?,
            json!(["1969-12-31T00:00:00Z"])
        );
        let whole = office.rows_with(
            "x_pot",
            &["MAX([at])", "COUNT(DISTINCT [at])"],
            json!({"orderList": {}}),
        )?;
        assert_eq!(whole, json!([[TIMES[4], 5]]));
        office.update("x_pot", json!({"ID": 1, "others": [3, 5]}))?;
        assert_eq!(
            values(office, "others.at", json!({"ID": 1}))?,
            json!([format!("{},{}", TIMES[2], TIMES[4])])
        );
        refused(
            values(office, "COALESCE([at], [second])", json!({})),
            ErrorKind::Invalid,
            &["cannot mix"],
        );
        Ok(())
    })
}

#[on_both]
fn a_double_keeps_every_bit(env: &Env) -> Result<()> {
    let office = pots(env, [attribute("level", "Double")])?;
    let numbers =
        [5e-324, -1.2e-7, 0.1 + 0.2, 1.0 / 3.0, 123_456.5, 1.234_567_890_123_456_7e40, f64::MAX];
    for (number, id) in numbers.into_iter().zip(1..) {
        office.insert("x_pot", json!({"ID": id, "level": number}))?;
        assert_eq!(values(&office, "ID", filter("level", "equal", number))?, json!([id]));
        assert_eq!(values(&office, "ID", filter("level", "in", json!([number, 0])))?, json!([id]));
    }
    assert_eq!(values(&office, "level", json!({}))?, json!(numbers));
    let texts = [
        "5e-324",
        "-1.2e-07",
        "0.30000000000000004",
        "0.3333333333333333",
        "123456.5",
        "1.2345678901234566e+40",
        "1.7976931348623157e+308",
    ];
    assert_eq!(values(&office, "CAST([level] AS TEXT)", json!({}))?, json!(texts));
    let computed = office.rows_with(
        "x_pot",
        &["[level] / 7", "[level] * 0.1 + 1", "[level] / 0"],
        json!({"ID": 2}),
    )?;
    assert_eq!(computed, json!([[-1.2e-7 / 7.0, -1.2e-7 * 0.1 + 1.0, null]]));
    let one = merged(filter("ID", "equal", 4), json!({"orderList": {}}));
    assert_eq!(
        office.rows_with("x_pot", &["SUM([level])", "AVG([level])"], one)?,
        json!([[numbers[3], numbers[3]]])
    );
    refused(office.insert("x_pot", json!({"level": "NaN"})), ErrorKind::Value, &["level"]);
    Ok(())
}

#[on_both]
fn an_odd_value_leaves_its_row_writable(env: &Env) -> Result<()> {
    let attributes =
        [attribute("at", "Timestamp"), attribute("level", "Double"), attribute("label", "String")];
    let office = Office::new(env, json!({"x_pot.meta": meta(attributes, json!({}))}))?;
    office.insert("x_pot", json!({"ID": 1}))?;
    let infinity = if env.is_postgres() { "'-Infinity'" } else { "-9e999" };
    env.execute(&[&format!("UPDATE x_pot SET at = 'infinity', level = {infinity}")]);
    refused(office.rows("x_pot", &["at"]), ErrorKind::Value, &["x_pot.at"]);
    office.ann().update("x_pot", json!({"ID": 1, "label": "tin"}))?;
    assert_eq!(office.rows("x_pot", &["label", "level"])?, json!([["tin", "-Infinity"]]));
    office.delete("x_pot", 1)?;
    let trail = office.rows_with(
        "uba_auditTrail",
        &["fromValue"],
        filter("actionType", "equal", "DELETE"),
    )?;
    let old: Json = serde_json::from_str(trail[0][0].as_str().unwrap()).unwrap();
    assert_eq!((&old["at"], &old["level"]), (&json!("infinity"), &json!("-Infinity")));
    Ok(())
}
