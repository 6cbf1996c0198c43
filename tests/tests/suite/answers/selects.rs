//! Pages, groups and values, for which both databases give one answer.

use super::*;

fn things(env: &Env) -> Result<Office> {
    let attributes = [
        ("name", "String"),
        ("n", "Int"),
        ("f", "Float"),
        ("c", "Currency"),
        ("at", "DateTime"),
        ("day", "Date"),
        ("j", "Json"),
    ];
    let parts =
        json!({"associationAttr": "whole", "mapping": [{"name": "AnsiSQL", "expression": "ID"}]});
    let references = [
        many("like", "x_thing"),
        reference("whole", "x_thing"),
        merged(reference("parts", "x_thing"), parts),
    ];
    let attributes =
        attributes.map(|(name, kind)| attribute(name, kind)).into_iter().chain(references);
    Office::new(env, json!({"x_thing.meta": meta(attributes, json!({}))}))
}

fn page(start: u64, limit: u64) -> Json {
    json!({"options": {"start": start, "limit": limit}})
}

#[on_both]
fn ties_and_a_missing_order_are_settled_by_the_key(env: &Env) -> Result<()> {
    let office = things(env)?;
    office.fill("x_thing", [5, 3, 9, 1, 7].map(|id| json!({"ID": id, "n": id % 3, "whole": 5})))?;
    let unordered = || json!({"orderList": {}});
    assert_eq!(office.column("x_thing", "ID", merged(page(1, 3), unordered()))?, json!([3, 5, 7]));
    assert_eq!(
        office.column("x_thing", "ID", merged(page(1, 0), order("n", "desc")))?,
        json!([1, 7, 3, 9])
    );
    assert_eq!(
        office.column("x_thing", "parts.ID", merged(page(2, 4), unordered()))?,
        json!([1, 3, 5, 7])
    );
    let groups = merged(page(1, 2), json!({"groupList": ["n"]}));
    assert_eq!(
        office.column("x_thing", "n", merged(groups, order("COUNT([ID])", "asc")))?,
        json!([0, 1])
    );
    let distinct = json!({"options": {"distinct": true, "limit": 2}});
    assert_eq!(office.column("x_thing", "n", merged(distinct, unordered()))?, json!([0, 1]));
    Ok(())
}

#[on_both]
fn texts_sort_by_code_point_and_change_case_letter_by_letter(env: &Env) -> Result<()> {
    let office = things(env)?;
    let sorted = ["A b", "B", "I", "_", "a", "ab", "i", "Ё", "Я", "е", "ґ"];
    office.fill("x_thing", sorted.iter().rev().map(|name| json!({"name": name})))?;
    let names = |more| office.column("x_thing", "name", merged(order("name", "asc"), more));
    for more in [json!({}), json!({"groupList": ["name"]}), json!({"options": {"distinct": true}})]
    {
        assert_eq!(names(more)?, json!(sorted));
    }
    assert_eq!(names(filter("[name]", "less", "a"))?, json!(sorted[..4]));
    assert_eq!(names(filter("LOWER([name])", "more", "i"))?, json!(sorted[7..]));
    assert_eq!(names(filter("UPPER([name])", "equal", "I"))?, json!(["I", "i"]));
    assert_eq!(names(filter("[name]", "like", "I"))?, json!(["I", "i"]));
    assert_eq!(names(filter("[name]", "startWith", "Ґ"))?, json!(["ґ"]));
    let ends = office.rows_with(
        "x_thing",
        &["MIN([name])", "MAX([name])", "MAX(LOWER([name]))"],
        json!({"orderList": {}}),
    );
    assert_eq!(ends?, json!([["A b", "ґ", "ґ"]]));
    Ok(())
}

#[on_both]
fn a_grouped_expression_can_come_again_anywhere(env: &Env) -> Result<()> {
    let office = things(env)?;
    let rows =
        [(Some("a"), 10, "2020-01-02"), (None, 9, "2020-01-02"), (None, 9, "2021-01-02T03:04:05Z")];
    office.fill(
        "x_thing",
        rows.map(|(name, k, at)| json!({"name": name, "j": {"k": k}, "at": at})),
    )?;
    let grouped = |key: &str, field: &str, having: &str| {
        let more = merged(order(key, "asc"), json!({"groupList": [key], "havingList": [having]}));
        office.rows_with("x_thing", &[field, "COUNT([ID])"], more)
    };
    let key = "COALESCE([name],'none')";
    assert_eq!(
        grouped(key, &format!("UPPER({key})"), &format!("LENGTH({key}) > 1"))?,
        json!([["NONE", 2]])
    );
    assert_eq!(grouped("j.k", "j.k", "[j.k] > 0")?, json!([[9, 2], [10, 1]]));
    assert_eq!(grouped("at", "YEAR([at])", "[at] < '2021-01-01'")?, json!([[2020, 2]]));
    assert_eq!(
        grouped("YEAR([at]) + 1", "YEAR([at]) + 1", "YEAR([at]) + 1 = 2022")?,
        json!([[2022, 1]])
    );
    let distinct = merged(order("j.k", "asc"), json!({"options": {"distinct": true}}));
    assert_eq!(office.column("x_thing", "j.k", distinct)?, json!([9, 10]));
    Ok(())
}

#[on_both]
fn ties_round_away_from_zero(env: &Env) -> Result<()> {
    let office = things(env)?;
    office.fill(
        "x_thing",
        [1.0, -1.0].map(|sign| json!({"f": sign * 0.0000005, "c": sign * 1.15, "n": sign * 5.0})),
    )?;
    let fields = ["f", "ROUND([c],1)", "[f] / 2", "[c] / 100000", "ROUND([n],2)"];
    let expected = json!([
        [0.000001, 1.2, 0.000001, 0.000012, 5],
        [-0.000001, -1.2, -0.000001, -0.000012, -5]
    ]);
    assert_eq!(office.rows("x_thing", &fields)?, expected);
    assert_eq!(office.column("x_thing", "n", filter("[f]", "in", [0.0000005, 3.0]))?, json!([5]));
    assert_eq!(office.column("x_thing", "n", filter("[f]", "notEqual", 0.0000005))?, json!([-5]));
    Ok(())
}

#[on_both]
fn coalesce_gives_the_wider_of_two_types_that_go_together(env: &Env) -> Result<()> {
    let office = things(env)?;
    office.insert("x_thing", json!({"c": 1.5, "at": "2020-01-02T03:04:05Z"}))?;
    let fields = ["COALESCE([n],[c])", "COALESCE([day],[at])"];
    assert_eq!(office.rows("x_thing", &fields)?, json!([[1.5, "2020-01-02T03:04:05Z"]]));
    for mixed in ["COALESCE([n],[name])", "COALESCE([at],[n])", "COALESCE([j.k],[name])"] {
        refused(office.rows("x_thing", &[mixed]), ErrorKind::Invalid, &["COALESCE"]);
    }
    Ok(())
}

#[on_both]
fn a_number_in_a_json_path_is_a_key_or_a_position(env: &Env) -> Result<()> {
    let (office, big) = (things(env)?, 9_007_199_254_740_993_i64);
    let rows =
        [json!({"0": {"1": big}, "-1": 1}), json!([[0, big - 1], 2]), json!({"0": [7, 2.5]})];
    office.fill("x_thing", rows.map(|j| json!({"j": j})))?;
    assert_eq!(
        office.rows("x_thing", &["j.0.1", "[j.-1]"])?,
        json!([[big, 1], [big - 1, 2], [2.5, null]])
    );
    for (condition, value, found) in [
        ("more", json!(big - 1), json!([big])),
        ("in", json!([big - 1, 2.5]), json!([big - 1, 2.5])),
        ("less", json!(3), json!([2.5])),
    ] {
        assert_eq!(office.column("x_thing", "j.0.1", filter("[j.0.1]", condition, value))?, found);
    }
    Ok(())
}

#[on_both]
fn a_path_past_a_many_is_one_text_as_a_field_and_any_value_in_a_filter(env: &Env) -> Result<()> {
    let office = things(env)?;
    office.fill(
        "x_thing",
        [
            json!({"ID": 1, "name": "a", "c": 2.5, "f": 3, "day": "2020-01-02", "n": 9}),
            json!({"ID": 2, "name": "b", "c": 10, "f": 0.000001, "n": 10, "like": [1]}),
            json!({"ID": 3, "like": [1, 2]}),
        ],
    )?;
    let joined = office.rows("x_thing", &["like.c", "like.f", "like.day"])?;
    assert_eq!(joined[2], json!(["2.5,10", "3,0.000001", "2020-01-02T00:00:00Z"]));
    for (expression, condition, value, ids) in [
        ("[like.name]", "equal", json!("b"), json!([3])),
        ("[like.name]", "notEqual", json!("b"), json!([1, 2])),
        ("[like.name]", "startWith", json!("B"), json!([3])),
        ("UPPER([like.name])", "in", json!(["A"]), json!([2, 3])),
        ("[like.n]", "more", json!(9), json!([3])),
        ("[like.like.name]", "equal", json!("a"), json!([3])),
        ("CAST([like.name] AS TEXT)", "equal", json!("a,b"), json!([3])),
    ] {
        for caller in [office.clone(), office.ann()] {
            assert_eq!(
                caller.column("x_thing", "ID", filter(expression, condition, value.clone()))?,
                ids,
                "{expression}"
            );
        }
    }
    let two_paths = filter("[like.name] = [name]", "custom", Json::Null);
    refused(office.column("x_thing", "ID", two_paths), ErrorKind::Invalid, &["values only"]);
    Ok(())
}

#[on_both]
fn block_tags_part_the_words_of_a_short_text(env: &Env) -> Result<()> {
    let short = json!({"clobTruncate": {"attributeList": {"body": {"size": 50}}}});
    let office =
        Office::new(env, json!({"x_page.meta": meta([attribute("body", "Text")], short)}))?;
    office.insert(
        "x_page",
        json!({"body": "<h1>One</h1><P>t<b>w</b>o<br/>three </p><li>four</li>"}),
    )?;
    assert_eq!(office.rows("x_page", &["mi_tr_body"])?, json!([["One two three four"]]));
    Ok(())
}

#[on_both]
fn equal_values_in_json_are_one_group_and_a_fallback_is_a_plain_value(env: &Env) -> Result<()> {
    let office = things(env)?;
    office
        .fill("x_thing", [json!({"k": 1, "s": "a"}), json!({"k": 1.0})].map(|j| json!({"j": j})))?;
    let all = |fields: &[&str], more| {
        office.rows_with("x_thing", fields, merged(more, json!({"orderList": {}})))
    };
    assert_eq!(all(&["j.k", "COUNT([ID])"], json!({"groupList": ["j.k"]}))?, json!([[1, 2]]));
    assert_eq!(all(&["j.k"], json!({"options": {"distinct": true}}))?, json!([[1]]));
    assert_eq!(all(&["COUNT(DISTINCT [j.k])"], json!({}))?, json!([[1]]));
    assert_eq!(
        office.column("x_thing", "COALESCE([j.s],'none')", json!({}))?,
        json!(["a", "none"])
    );
    Ok(())
}
