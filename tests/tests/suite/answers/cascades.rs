//! A cascade succeeds whenever the database's own would.

use super::*;

fn counts(env: &Env, tables: &[&str]) -> Vec<String> {
    tables.iter().flat_map(|table| env.column(&format!("SELECT count(*) FROM {table}"))).collect()
}

#[on_both]
fn rows_that_require_each_other_go_together(env: &Env) -> Result<()> {
    let searched = json!({"fts": {"indexedAttributes": ["name"]}});
    let line = [
        required(owner("bill", "x_bill")),
        required(reference("twin", "x_line")),
        attribute("name", "String"),
    ];
    let files = json!({
        "x_bill.meta": meta([reference("main", "x_line")], json!({})),
        "x_line.meta": meta(line, searched),
    });
    let office = Office::new(env, files)?;
    office.fill("x_bill", [json!({"ID": 1}), json!({"ID": 9})])?;
    let lines = [(2, 1, 2), (3, 1, 2), (4, 9, 3)];
    office.fill(
        "x_line",
        lines.map(|(id, bill, twin)| json!({"ID": id, "bill": bill, "twin": twin, "name": "a"})),
    )?;
    office.update("x_line", json!({"ID": 2, "twin": 3}))?;
    office.update("x_bill", json!({"ID": 1, "main": 2}))?;

    refused(office.delete("x_bill", 1), ErrorKind::Reference, &[]);
    assert_eq!(office.ids("x_line")?, [2, 3, 4]);
    office.delete("x_bill", 9)?;
    office.delete("x_bill", 1)?;
    assert_eq!(counts(env, &["x_bill", "x_line", "ubrs_x_line_fts"]), ["0"; 3]);
    assert_eq!(counts(env, &["uba_auditTrail WHERE actionType = 'DELETE'"]), ["5"]);
    Ok(())
}

#[on_both]
fn a_row_goes_after_its_cousins_that_refer_to_it(env: &Env) -> Result<()> {
    let files = json!({
        "x_root.meta": meta([], json!({})),
        "x_a.meta": meta([owner("root", "x_root")], json!({})),
        "x_b.meta": meta([owner("root", "x_root"), many("seen", "x_a")], json!({})),
        "x_c.meta": meta([owner("b", "x_b"), required(reference("a", "x_a"))], json!({})),
    });
    let office = Office::new(env, files)?;
    office.insert("x_root", json!({"ID": 1}))?;
    office.insert("x_a", json!({"ID": 2, "root": 1}))?;
    office.fill("x_b", [json!({"ID": 3, "root": 1}), json!({"ID": 5, "root": 1, "seen": [2]})])?;
    office.insert("x_c", json!({"ID": 4, "b": 3, "a": 2}))?;
    office.delete("x_root", 1)?;
    let deleted =
        "SELECT entityinfo_id FROM uba_auditTrail WHERE actionType = 'DELETE' ORDER BY ID";
    assert_eq!(env.column(deleted)[3..], ["2", "1"]);
    Ok(())
}

#[on_both]
fn long_chains_are_deleted_whole(env: &Env) -> Result<()> {
    let files = json!({
        "x_reply.meta": meta([owner("to", "x_reply")], json!({})),
        "x_step.meta": meta([owner("of", "x_reply"), reference("next", "x_step")], json!({})),
    });
    let office = Office::new(env, files)?;
    office
        .fill("x_reply", (1..=150).map(|id| json!({"ID": id, "to": (id > 1).then_some(id - 1)})))?;
    office.fill(
        "x_step",
        (1..=150).rev().map(|id| json!({"ID": id, "of": 1, "next": (id < 150).then_some(id + 1)})),
    )?;
    office.delete("x_reply", 1)?;
    assert_eq!(counts(env, &["x_reply", "x_step"]), ["0"; 2]);
    Ok(())
}

#[on_both]
fn a_cascade_deletes_a_whole_tree_softly(env: &Env) -> Result<()> {
    let tree = merged(soft(), json!({"tree": {"parentAttr": "up"}}));
    let node = [owner("plan", "x_plan"), reference("up", "x_node"), reference("first", "x_node")];
    let office = Office::new(
        env,
        json!({"x_plan.meta": meta([], soft()), "x_node.meta": meta(node, tree)}),
    )?;
    office.insert("x_plan", json!({"ID": 1}))?;
    office.fill(
        "x_node",
        [(3, None), (4, Some(3)), (2, Some(4))]
            .map(|(id, up)| json!({"ID": id, "plan": 1, "up": up})),
    )?;
    office.update("x_node", json!({"ID": 3, "first": 4}))?;
    refused(office.delete("x_node", 4), ErrorKind::Reference, &["children"]);
    office.delete("x_plan", 1)?;
    assert_eq!((office.ids("x_node")?, counts(env, &["x_node"])), (vec![], vec!["3".to_owned()]));
    Ok(())
}

#[on_both]
fn a_row_that_is_only_marked_lets_go_of_one_that_is_removed(env: &Env) -> Result<()> {
    let files = json!({
        "x_bill.meta": meta([reference("main", "x_line")], soft()),
        "x_line.meta": meta([owner("bill", "x_bill")], json!({})),
    });
    let office = Office::new(env, files)?;
    office.insert("x_bill", json!({"ID": 1}))?;
    office.insert("x_line", json!({"ID": 2, "bill": 1}))?;
    office.update("x_bill", json!({"ID": 1, "main": 2}))?;
    office.delete("x_bill", 1)?;
    assert_eq!(
        env.query("SELECT main, (SELECT count(*) FROM x_line) FROM x_bill"),
        [["NULL", "0"]]
    );
    Ok(())
}

#[on_both]
fn soft_children_are_removed_with_a_row_that_they_require(env: &Env) -> Result<()> {
    let child = json!({
        "unity": {"entity": "x_party", "attributeList": ["land"]},
        "aclRls": {"onEntities": ["uba_subject"]},
    });
    let files = json!({
        "x_land.meta": meta([], json!({})),
        "x_party.meta": meta([required(owner("land", "x_land"))], soft()),
        "x_firm.meta": meta([required(owner("land", "x_land")), many("partners", "x_land")], with_history(merged(soft(), child))),
    });
    let office = Office::new(env, files)?;
    office.fill("x_land", [json!({"ID": 1}), json!({"ID": 9})])?;
    office.fill(
        "x_firm",
        [2, 3].map(|id| json!({"ID": id, "land": 1, "partners": [9], "mi_dateFrom": "2020-01-01"})),
    )?;
    office.insert("x_firm_acl", json!({"instanceID": 2, "subjID": ANN}))?;
    office.new_version("x_firm", "2021-01-01", json!({"ID": 2}))?;
    office.delete("x_firm", 3)?;
    office.delete("x_land", 1)?;
    assert_eq!(counts(env, &["x_party", "x_firm", "x_partners", "x_firm_acl"]), ["0"; 4]);
    Ok(())
}

#[on_both]
fn the_trail_of_a_soft_row_that_was_removed_stays_hidden(env: &Env) -> Result<()> {
    let files = json!({
        "x_land.meta": meta([], json!({})),
        "x_note.meta": meta([required(owner("land", "x_land"))], merged(soft(), for_owners())),
    });
    let office = Office::new(env, files)?;
    office.allow("uba_auditTrail", "select")?;
    office.fill("x_land", [json!({"ID": 1}), json!({"ID": 9})])?;
    office.bob().insert("x_note", json!({"ID": 2, "land": 1}))?;
    office.delete("x_land", 1)?;
    office.ann().insert("x_note", json!({"ID": 2, "land": 9}))?;
    let of_bob = filter("[actionUser]", "equal", BOB);
    assert_eq!(office.ann().column("uba_auditTrail", "ID", of_bob)?, json!([]));
    Ok(())
}

#[on_both]
fn the_links_of_a_marked_row_stop_no_cascade_and_in_a_strict_domain_no_delete(
    env: &Env,
) -> Result<()> {
    let post = [owner("blog", "x_blog"), many("tags", "x_tag"), reference("main", "x_tag")];
    let files = json!({
        "x_blog.meta": meta([], json!({})),
        "x_tag.meta": meta([owner("blog", "x_blog")], json!({})),
        "x_post.meta": meta(post, soft()),
    });
    for (env, files, is_strict) in
        [(&env.another(), files.clone(), false), (env, strict(files), true)]
    {
        let office = Office::new(env, files)?;
        office.insert("x_blog", json!({"ID": 1}))?;
        office.fill("x_tag", [json!({"ID": 2, "blog": 1}), json!({"ID": 3})])?;
        office.insert("x_post", json!({"ID": 4, "blog": 1, "tags": [2, 3], "main": 3}))?;
        office.delete("x_blog", 1)?;
        assert_eq!(env.column("SELECT destID FROM x_tags"), ["3"]);
        assert_eq!(office.delete("x_tag", 3).is_ok(), is_strict);
    }
    Ok(())
}
