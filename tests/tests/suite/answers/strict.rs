//! Deleted rows and versions in a strict domain.

use super::*;
use std::sync::Barrier;

/// The tag 1 is deleted, and the post 5 refers to it in every way that allows that.
fn posts(env: &Env, files: fn(Json) -> Json) -> Result<Office> {
    let post = [reference("tag", "x_tag"), many("tags", "x_tag"), attribute("n", "Int")];
    let office = Office::new(
        env,
        files(json!({
            "x_tag.meta": meta([attribute("name", "String")], soft()),
            "x_post.meta": meta(post, with_history(soft())),
            "x_use.meta": meta([required(reference("tag", "x_tag"))], soft()),
        })),
    )?;
    office.fill("x_tag", [json!({"ID": 1, "name": "gone"}), json!({"ID": 2, "name": "here"})])?;
    office.insert(
        "x_post",
        json!({"ID": 5, "tag": 1, "tags": [1, 2], "mi_dateFrom": "2020-01-01"}),
    )?;
    office.delete("x_tag", 1).map(|_| office)
}

#[on_both]
fn a_deleted_row_shows_through_paths_only_without_strict_or_when_asked_for(
    env: &Env,
) -> Result<()> {
    let (fields, all) =
        (["tag", "tag.name", "tags", "tags.name"], json!([[1, "gone", "1,2", "gone,here"]]));
    assert_eq!(posts(&env.another(), |files| files)?.rows("x_post", &fields)?, all);
    let office = posts(env, strict)?;
    assert_eq!(
        office.rows_with("x_post", &fields, json!({"__allowSelectSafeDeleted": true}))?,
        all
    );
    assert_eq!(office.ann().rows("x_post", &fields)?, json!([[1, null, "2", "here"]]));
    for gone in [filter("[tags]", "equal", 1), filter("[tags.name]", "equal", "gone")] {
        assert_eq!(office.column("x_post", "ID", gone)?, json!([]));
    }
    Ok(())
}

#[on_both]
fn only_a_new_reference_to_a_deleted_row_is_refused(env: &Env) -> Result<()> {
    let office = posts(env, strict)?;
    office.update("x_post", json!({"ID": 5, "tag": 1, "tags": [1, 2]}))?;
    office.new_version("x_post", "2021-01-01", json!({"ID": 5, "n": 1}))?;
    office.insert("x_post", json!({"ID": 6, "tag": 2, "mi_dateFrom": "2020-01-01"}))?;
    refused(
        office.update("x_post", json!({"ID": 6, "tag": 1})),
        ErrorKind::Reference,
        &["x_post.tag"],
    );
    refused(
        office.update("x_post", json!({"ID": 6, "tags": [1]})),
        ErrorKind::Reference,
        &["x_post.tags"],
    );
    refused(
        office.new_version("x_post", "2021-01-01", json!({"ID": 6, "tag": 1})),
        ErrorKind::Reference,
        &[],
    );
    refused(
        office.insert("x_tags", json!({"sourceID": 6, "destID": 1})),
        ErrorKind::Reference,
        &[],
    );
    let step = |entity, method, row| json!({"entity": entity, "method": method, "execParams": row});
    let refer = step("x_post", "insert", json!({"tag": 2}));
    let in_one_transaction = json!([refer, step("x_tag", "delete", json!({"ID": 2})), refer]);
    refused(office.send(in_one_transaction), ErrorKind::Reference, &["x_post.tag"]);
    Ok(())
}

/// Runs `first` in a transaction that stays open until `second` is likely to wait for it.
fn race(office: &Office, first: Json, second: impl FnOnce() -> Result<Json>) -> Result<Json> {
    let has_written = Barrier::new(2);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let write = |tx: &Tx| {
                let written = tx.ubql(first);
                has_written.wait();
                std::thread::sleep(std::time::Duration::from_millis(300));
                written
            };
            office.db.transaction(&office.session, write).unwrap()
        });
        has_written.wait();
        second()
    })
}

#[on_both]
fn a_delete_and_a_new_reference_cannot_pass_each_other(env: &Env) -> Result<()> {
    let office = posts(env, strict)?;
    let refer = json!({"entity": "x_use", "method": "insert", "execParams": {"ID": 7, "tag": 2}});
    refused(race(&office, refer, || office.delete("x_tag", 2)), ErrorKind::Reference, &["`x_use`"]);
    office.delete("x_use", 7)?;
    let delete = json!({"entity": "x_tag", "method": "delete", "execParams": {"ID": 2}});
    refused(
        race(&office, delete, || office.insert("x_use", json!({"tag": 2}))),
        ErrorKind::Reference,
        &[],
    );
    Ok(())
}

#[on_both]
fn unique_values_are_unique_at_each_instant(env: &Env) -> Result<()> {
    let indexes = json!({
        "dbKeys": {"x_rate_key": {"a": {}, "b": {}}},
        "dbExtensions": {"x_rate_c": {"type": "INDEX", "definition": {"keys": {"c": {}}, "isUnique": true}}},
    });
    let rate = meta(["a", "b", "c"].map(|name| attribute(name, "Int")), with_history(soft()));
    let office = Office::new(env, strict(json!({"x_rate.meta": merged(rate, indexes)})))?;
    let since = |day: &str, row| merged(row, json!({"mi_dateFrom": day}));
    office.insert("x_rate", since("2020-01-01", json!({"ID": 1, "a": 1, "b": 1, "c": 1})))?;
    office.new_version("x_rate", "2022-01-01", json!({"ID": 1, "b": 2}))?;
    refused(
        office.insert("x_rate", since("2021-01-01", json!({"a": 1, "b": 1}))),
        ErrorKind::Unique,
        &["x_rate.a"],
    );
    refused(
        office.insert("x_rate", since("2023-01-01", json!({"c": 1}))),
        ErrorKind::Unique,
        &["x_rate.c"],
    );
    office.insert("x_rate", since("2022-01-01", json!({"ID": 2, "a": 1, "b": 1})))?;
    refused(office.update("x_rate", since("2021-06-01", json!({"ID": 2}))), ErrorKind::Unique, &[]);

    let first = json!({"entity": "x_rate", "method": "insert", "execParams": since("2020-01-01", json!({"c": 5}))});
    let second = || office.insert("x_rate", since("2021-01-01", json!({"c": 5})));
    refused(race(&office, first, second), ErrorKind::Unique, &[]);
    Ok(())
}

#[on_both]
fn the_date_reaches_every_join_and_no_rule(env: &Env) -> Result<()> {
    let by_record = merged(reference("firm", "x_firm"), json!({"associationAttr": "mi_data_id"}));
    let notes =
        json!({"associationAttr": "deal", "mapping": [{"name": "AnsiSQL", "expression": "ID"}]});
    let rule = json!({"rls": {"allow": {"select": "user.isAdmin or [notes.reader] = user.id", "insert": "true"}}});
    let office = Office::new(
        env,
        strict(json!({
            "x_firm.meta": meta([attribute("name", "String")], with_history(soft())),
            "x_deal.meta": meta([by_record, merged(reference("notes", "x_note"), notes)], rule),
            "x_note.meta": meta([reference("deal", "x_deal"), attribute("reader", "Int")], with_history(soft())),
        })),
    )?;
    office.insert("x_firm", json!({"ID": 1, "name": "old", "mi_dateFrom": "2020-01-01"}))?;
    office.insert("x_deal", json!({"ID": 2, "firm": 1}))?;
    office.insert(
        "x_note",
        json!({"ID": 3, "deal": 2, "reader": ANN, "mi_dateFrom": "2020-01-01"}),
    )?;
    office.new_version("x_firm", "2022-01-01", json!({"ID": 1, "name": "new"}))?;
    office.new_version("x_note", "2022-01-01", json!({"ID": 3, "reader": BOB}))?;
    let rows = |caller: &Office, day| {
        caller.rows_with("x_deal", &["firm.name", "notes.reader"], as_of(day))
    };
    assert_eq!(rows(&office, "2019-01-01")?, json!([[null, null]]));
    assert_eq!(rows(&office.bob(), "2021-01-01")?, json!([["old", ANN]]));
    assert_eq!(rows(&office.bob(), "2023-01-01")?, json!([["new", BOB]]));
    assert_eq!(rows(&office.ann(), "2021-01-01")?, json!([]));
    Ok(())
}

#[on_both]
fn a_deleted_child_is_gone_from_a_parent_that_asks_for_no_soft_deletion(env: &Env) -> Result<()> {
    let child = merged(soft(), json!({"unity": {"entity": "x_party", "attributeList": ["name"]}}));
    let files = json!({
        "x_party.meta": meta([with(attribute("name", "String"), "isUnique")], json!({})),
        "x_firm.meta": meta([attribute("name", "String")], child),
    });
    for (env, files, is_strict) in
        [(&env.another(), files.clone(), false), (env, strict(files), true)]
    {
        let office = Office::new(env, files)?;
        office.fill("x_firm", [json!({"ID": 1, "name": "a"}), json!({"ID": 2})])?;
        office.delete("x_firm", 1)?;
        assert_eq!(office.ids("x_party")?, [2]);
        assert_eq!(office.insert("x_firm", json!({"name": "a"})).is_ok(), is_strict);
    }
    Ok(())
}

#[on_both]
fn a_reference_that_means_the_record_gives_the_version_of_the_date(env: &Env) -> Result<()> {
    let history = merged(soft(), json!({"dataHistory": {"historyType": "OriginalRemainsActual"}}));
    let office = Office::new(
        env,
        strict(json!({
            "x_firm.meta": meta([attribute("name", "String")], history),
            "x_deal.meta": meta([required(reference("firm", "x_firm")), many("firms", "x_firm")], json!({})),
        })),
    )?;
    office.insert("x_firm", json!({"ID": 1, "name": "old", "mi_dateFrom": "2020-01-01"}))?;
    office.insert("x_deal", json!({"firm": 1, "firms": [1]}))?;
    office.new_version("x_firm", "2022-01-01", json!({"ID": 1, "name": "now"}))?;
    office.new_version("x_firm", "2999-01-01", json!({"ID": 1, "name": "future"}))?;
    for (date, name) in
        [(as_of("2021-01-01"), "old"), (json!({}), "now"), (as_of("2019-01-01"), "future")]
    {
        assert_eq!(
            office.ann().rows_with("x_deal", &["firm.name", "firms", "firms.name"], date)?,
            json!([[name, "1", name]])
        );
    }
    Ok(())
}

#[on_both]
fn a_reference_by_a_code_keeps_or_follows_only_its_own_target(env: &Env) -> Result<()> {
    let by_code = |reference| merged(reference, json!({"associationAttr": "code"}));
    let mapped = json!({"mapping": [{"name": "AnsiSQL", "expression": "code"}]});
    let kind = merged(required(by_code(reference("kind", "x_kind"))), mapped);
    let office = Office::new(
        env,
        strict(json!({
            "x_kind.meta": meta([with(attribute("code", "String"), "isUnique")], soft()),
            "x_use.meta": meta([required(attribute("code", "String")), kind], json!({})),
            "x_note.meta": meta([by_code(owner("kind", "x_kind"))], soft()),
        })),
    )?;
    office.fill("x_kind", [json!({"ID": 1, "code": "a"}), json!({"ID": 2, "code": "b"})])?;
    office.insert("x_use", json!({"ID": 3, "code": "a"}))?;
    office.fill("x_note", [json!({"ID": 4, "kind": "a"}), json!({"ID": 5, "kind": "b"})])?;
    assert_eq!(office.rows("x_use", &["kind", "kind.ID"])?, json!([["a", 1]]));
    refused(office.delete("x_kind", 1), ErrorKind::Reference, &["x_use"]);
    office.delete("x_kind", 2)?;
    assert_eq!(office.ids("x_note")?, [4]);
    let to_b = || office.update("x_use", json!({"ID": 3, "code": "b"}));
    refused(to_b(), ErrorKind::Reference, &["x_use.kind"]);
    office.write("x_kind", "undelete", json!({"ID": 2}), json!({}))?;
    assert_eq!(office.ids("x_note")?, [4, 5]);
    to_b()?;
    office.delete("x_kind", 1).map(drop)
}

#[on_both]
fn a_node_with_children_can_lose_any_version_but_the_present(env: &Env) -> Result<()> {
    let mixins = merged(with_history(soft()), json!({"tree": {"parentAttr": "up"}}));
    let office = Office::new(
        env,
        strict(json!({"x_node.meta": meta([reference("up", "x_node")], mixins)})),
    )?;
    let node = |id, up: Option<i64>| json!({"ID": id, "up": up, "mi_dateFrom": "2020-01-01"});
    office.fill("x_node", [node(1, None), node(2, Some(1))])?;
    let present = office.new_version("x_node", "2022-01-01", json!({"ID": 1}))?;
    let future = office.new_version("x_node", "2900-01-01", json!({"ID": present}))?;
    refused(office.delete("x_node", present), ErrorKind::Reference, &["children"]);
    office.delete("x_node", future)?;
    refused(office.delete("x_node", present), ErrorKind::Reference, &["children"]);
    office.delete("x_node", 1)?;
    office.delete("x_node", 2)?;
    office.delete("x_node", present).map(drop)
}
