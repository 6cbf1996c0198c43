//! History beside trees, unity and cascades.

use super::*;

fn named(id: i64, name: &str) -> Json {
    json!({"ID": id, "name": name, "mi_dateFrom": "2020-01-01"})
}

/// The nodes 1 and 4 are roots, and 3 is below 2, which is below 1.
fn tree(env: &Env, mixins: Json) -> Result<Office> {
    let mixins =
        merged(merged(with_history(soft()), json!({"tree": {"parentAttr": "up"}})), mixins);
    let office = Office::new(
        env,
        json!({"x_node.meta": meta([attribute("name", "String"), reference("up", "x_node")], mixins)}),
    )?;
    let nodes = [(1, "root", None), (2, "mid", Some(1)), (3, "leaf", Some(2)), (4, "other", None)];
    let owner = |id| if id == 4 { BOB } else { ANN };
    office.fill(
        "x_node",
        nodes.map(|(id, name, up)| {
            merged(named(id, name), json!({"up": up, "mi_owner": owner(id)}))
        }),
    )?;
    Ok(office)
}

fn moves_by_a_new_version(office: &Office) -> Result<()> {
    office.new_version("x_node", "2022-01-01", json!({"ID": 2, "up": 4}))?;
    let names = |walk: &str, day| {
        let more =
            merged(filter(walk, "custom", Json::Null), merged(order("name", "asc"), as_of(day)));
        office.column("x_node", "name", more)
    };
    assert_eq!(names("IN_SUBTREE(1)", "2021-01-01")?, json!(["leaf", "mid", "root"]));
    assert_eq!(names("IN_SUBTREE(1)", "2023-01-01")?, json!(["root"]));
    assert_eq!(names("IS_ANCESTOR(3)", "2021-01-01")?, json!(["mid", "root"]));
    assert_eq!(names("IS_ANCESTOR(3)", "2023-01-01")?, json!(["mid", "other"]));
    let paths = office.column("x_node", "mi_treePath", order("name", "asc"))?;
    assert_eq!(paths, json!(["/4/2/3/", "/4/2/", "/4/", "/1/"]));
    refused(
        office.new_version("x_node", "2023-01-01", json!({"ID": 4, "up": 3})),
        ErrorKind::Value,
        &["below itself"],
    );
    refused(
        office.new_version("x_node", "2021-01-01", json!({"ID": 1, "up": 3})),
        ErrorKind::Value,
        &["below itself"],
    );
    office.new_version("x_node", "2022-01-01", json!({"ID": 1, "up": 3})).map(drop)
}

#[on_both]
fn a_tree_is_walked_as_it_was_at_the_date(env: &Env) -> Result<()> {
    moves_by_a_new_version(&tree(env, json!({}))?)?;
    moves_by_a_new_version(&tree(
        &env.another(),
        json!({"dataHistory": {"historyType": "OriginalRemainsActual"}}),
    )?)
}

#[on_both]
fn a_path_hides_the_node_that_a_new_version_moved_below(env: &Env) -> Result<()> {
    let office = tree(env, for_owners())?;
    let later = office.new_version("x_node", "2022-01-01", json!({"ID": 2, "up": 4}))?;
    assert_eq!(
        office.ann().column("x_node", "mi_treePath", order("name", "asc"))?,
        json!(["/2/3/", "/2/", "/1/"])
    );
    office.delete("x_node", later)?;
    assert_eq!(office.column("x_node", "mi_treePath", json!({"ID": 3}))?, json!(["/1/2/3/"]));
    Ok(())
}

#[on_both]
fn a_path_cannot_lead_back_to_its_node_through_an_ended_one(env: &Env) -> Result<()> {
    let office = tree(env, json!({}))?;
    office.update("x_node", json!({"ID": 3, "mi_dateTo": "2021-01-01"}))?;
    let below_ended = office.new_version("x_node", "2022-01-01", json!({"ID": 1, "up": 3}));
    refused(below_ended, ErrorKind::Value, &["below itself"]);
    Ok(())
}

#[on_both]
fn a_tree_that_is_too_deep_says_so(env: &Env) -> Result<()> {
    let office = tree(env, json!({}))?;
    let id = |level: i64| 100_000_000_000_000 + level;
    let below = |level| json!({"ID": id(level), "up": (level > 1).then(|| id(level - 1))});
    office.fill("x_node", (1..=28).map(below))?;
    refused(office.insert("x_node", below(29)), ErrorKind::Limit, &["x_node.up", "too deep"]);
    refused(
        office.update("x_node", json!({"ID": 1, "up": id(28)})),
        ErrorKind::Limit,
        &["too deep"],
    );
    Ok(())
}

#[on_both]
fn a_parent_without_history_has_each_record_once(env: &Env) -> Result<()> {
    let child = merged(
        with_history(soft()),
        json!({"unity": {"entity": "x_party", "attributeList": ["name"]}}),
    );
    let files = json!({
        "x_party.meta": meta([with(attribute("name", "String"), "isUnique")], soft()),
        "x_firm.meta": meta([attribute("name", "String")], child),
    });
    let office = Office::new(env, files)?;
    let parties = || office.rows("x_party", &["ID", "name"]);
    office.insert("x_firm", named(1, "a"))?;
    let second = office.new_version("x_firm", "2021-01-01", json!({"ID": 1}))?;
    let third = office.new_version("x_firm", "2022-01-01", json!({"ID": second}))?;
    office.update("x_firm", json!({"ID": third, "name": "c"}))?;
    office.update("x_firm", json!({"ID": 1, "name": "first"}))?;
    assert_eq!(parties()?, json!([[1, "c"]]));
    refused(
        office.insert("x_firm", merged(named(5, "c"), json!({"mi_dateTo": "2030-01-01"}))),
        ErrorKind::Unique,
        &["x_party.name"],
    );
    office.delete("x_firm", third)?;
    office.delete("x_firm", 1)?;
    assert_eq!(parties()?, json!([[1, "a"]]));
    office.delete("x_firm", second)?;
    assert_eq!(parties()?, json!([]));
    Ok(())
}

#[on_both]
fn a_parent_that_cannot_delete_softly_has_a_unique_value_once(env: &Env) -> Result<()> {
    let child = with_history(json!({"unity": {"entity": "x_party", "attributeList": ["name"]}}));
    let files = json!({
        "x_party.meta": meta([with(attribute("name", "String"), "isUnique")], json!({})),
        "x_firm.meta": meta([attribute("name", "String")], child),
    });
    let office = Office::new(env, files)?;
    office.insert("x_firm", named(1, "a"))?;
    let second = office.new_version("x_firm", "2021-01-01", json!({"ID": 1}))?;
    assert_eq!(office.column("x_party", "name", json!({}))?, json!(["a", null]));
    office.delete("x_firm", second)?;
    office.delete("x_firm", 1)?;
    assert!(office.ids("x_party")?.is_empty());
    Ok(())
}

#[on_both]
fn the_children_of_every_version_go_with_the_last(env: &Env) -> Result<()> {
    let files = json!({
        "x_firm.meta": meta([attribute("name", "String")], with_history(soft())),
        "x_note.meta": meta([owner("firm", "x_firm")], json!({})),
    });
    let office = Office::new(env, files)?;
    office.insert("x_firm", named(1, "a"))?;
    let second = office.new_version("x_firm", "2021-01-01", json!({"ID": 1}))?;
    office.fill("x_note", [json!({"ID": 2, "firm": 1}), json!({"ID": 3, "firm": second})])?;
    office.delete("x_firm", 1)?;
    assert_eq!(office.ids("x_note")?, [2, 3]);
    office.delete("x_firm", second)?;
    assert!(office.ids("x_note")?.is_empty());
    Ok(())
}
