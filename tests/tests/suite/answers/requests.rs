//! Each part of a request works, or is refused.

use super::*;

fn notes(env: &Env) -> Result<Office> {
    let attributes = [attribute("name", "String"), attribute("data", "Json")];
    let office = Office::new(env, json!({"x_note.meta": meta(attributes, json!({}))}))?;
    office.fill(
        "x_note",
        [json!({"ID": 1, "name": "a", "data": {}}), json!({"ID": 2, "name": "b"})],
    )?;
    Ok(office)
}

#[on_both]
fn a_misspelt_key_is_refused_with_the_right_one(env: &Env) -> Result<()> {
    let (office, clause) =
        (notes(env)?, json!({"expression": "[name]", "condition": "equal", "value": "a"}));
    let subquery = json!({"entity": "x_note", "fieldList": ["ID"], "wherelist": {"c": clause}});
    let in_subquery = json!({"expression": "[ID]", "condition": "subquery", "subQueryType": "in", "value": subquery});
    for (part, said) in [
        (json!({"whereLsit": {"c": clause}}), "`whereList`"),
        (json!({"where": {"c": clause}}), "`whereList`"),
        (json!({"whereList": {"c": in_subquery}}), "`whereList`"),
        (json!({"orderBy": [{"expression": "name"}]}), "`orderList`"),
        (json!({"logicalPredicate": ["[a]"]}), "`logicalPredicates`"),
        (json!({"option": {"limit": 1}}), "`options`"),
        (json!({"id": 1}), "`ID`"),
        (json!({"limit": 1}), "`options`"),
        (json!({"Limit": 1}), "`limit` belongs in `options`"),
        (json!({"total_required": true}), "`totalRequired` belongs in `options`"),
        (json!({"__mip_on_date": "2020-01-01"}), "`__mip_ondate`"),
        (json!({"options": {"limt": 1}}), "`limit`"),
        (json!({"options": {"offset": 1}}), "`offset`"),
        (json!({"orderList": {"0": {"expression": "name", "direction": "desc"}}}), "`direction`"),
        (json!({"whereList": {"c": merged(clause.clone(), json!({"not": true}))}}), "`not`"),
        (json!({"whereList": {"c": merged(clause.clone(), json!({"values": {"v": 1}}))}}), "both"),
        (filter("[name]", "isNull", false), "`notIsNull`"),
        (json!({"execParams": {"ID": 1}}), "`whereList`"),
    ] {
        refused(office.rows_with("x_note", &["ID"], part), ErrorKind::Invalid, &[said]);
    }
    Ok(())
}

#[on_both]
fn the_keys_of_clients_and_of_the_app_pass(env: &Env) -> Result<()> {
    let own = json!({
        "idProperty": "ID", "version": "-1", "__nativeDatasetFormat": false, "ids": [1], "entityID": 5,
        "option": "fast", "orderLimit": 3, "where": "here", "execParams": {"depth": 2},
    });
    assert_eq!(notes(env)?.column("x_note", "ID", own)?, json!([1, 2]));
    Ok(())
}

#[on_both]
fn a_write_changes_its_row_only_if_that_meets_its_filter(env: &Env) -> Result<()> {
    let (office, is) = (notes(env)?, |name: &str| filter("[name]", "equal", name));
    let rename = |more| office.ann().write("x_note", "update", json!({"ID": 1, "name": "c"}), more);
    refused(rename(is("b")), ErrorKind::NotFound, &["conditions"]);
    refused(rename(json!({"ID": 2})), ErrorKind::Invalid, &["`execParams`"]);
    refused(
        rename(json!({"wherelist": is("b")["whereList"]})),
        ErrorKind::Invalid,
        &["`whereList`"],
    );
    refused(rename(json!({"options": {"limt": 1}})), ErrorKind::Invalid, &["`limit`"]);
    refused(rename(json!({"mi_modifyDate": "2020-01-01"})), ErrorKind::Invalid, &["`execParams`"]);
    refused(rename(json!({"mi_modifydate": "2020-01-01"})), ErrorKind::Invalid, &["`execParams`"]);
    rename(is("a"))?;
    refused(
        office.write("x_note", "insert", json!({}), is("a")),
        ErrorKind::Invalid,
        &["`whereList`"],
    );

    let delete = |row, more| office.write("x_note", "delete", row, more);
    refused(delete(json!({"ID": 2}), is("c")), ErrorKind::NotFound, &[]);
    refused(delete(json!({"ID": 2, "name": "c"}), json!({})), ErrorKind::NotFound, &[]);
    let fields = ["ID", "name", "data", "mi_owner", "mi_createDate", "mi_modifyDate"];
    let as_read = office.rows("x_note", &fields)?[0].as_array().unwrap().clone();
    delete(fields.into_iter().zip(as_read).collect(), json!({"__skipOptimisticLock": false}))?;
    assert_eq!(office.ids("x_note")?, [2]);
    Ok(())
}

#[on_both]
fn a_filter_on_a_write_needs_the_right_to_select(env: &Env) -> Result<()> {
    let office =
        Office::new(env, json!({"y_note.meta": meta([attribute("name", "String")], json!({}))}))?;
    office.allow("y_note", "delete")?;
    office.insert("y_note", json!({"ID": 1, "name": "a"}))?;
    let guess = office.ann().write("y_note", "delete", json!({"ID": 1, "name": "b"}), json!({}));
    refused(guess, ErrorKind::Denied, &["select"]);
    office.ann().delete("y_note", 1).map(drop)
}

#[on_both]
fn new_ids_pass_over_those_that_callers_gave(env: &Env) -> Result<()> {
    let office = notes(env)?;
    let new_id = || {
        Ok::<_, Error>(office.insert("x_note", json!({}))?["execParams"]["ID"].as_i64().unwrap())
    };
    let last = new_id()?;
    // They reach past the block that this process holds on PostgreSQL.
    office.bob().fill("x_note", (100..700).map(|step| json!({"ID": last + step * 2 + 1})))?;
    (0..300).try_for_each(|_| new_id().map(drop))?;

    // Of another process's rows it learns from the first that is in the way.
    let last = new_id()?;
    let copies =
        (1..=20).map(|step| last + step).filter(|id| !office.ids("x_note").unwrap().contains(id));
    let rows: Vec<_> = copies.map(|id| format!("({id},10,10,10)")).collect();
    env.execute(&[&format!(
        "INSERT INTO x_note (ID,mi_owner,mi_createUser,mi_modifyUser) VALUES {}",
        rows.join(",")
    )]);
    assert!((0..10).filter(|_| new_id().is_err()).count() <= 1);
    Ok(())
}
