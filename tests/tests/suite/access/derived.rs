//! What a caller still gets of data that is derived from hidden rows, and what upkeep does to those.
//! That nothing more shows is the subject of `interference`.

use super::*;
use crate::support::refused;
use std::io::Write;
use ub_tests::on_both;

#[on_both]
fn a_path_starts_below_the_nearest_hidden_node(env: &Env) -> Result<()> {
    let tree = merged(for_owners(), json!({"tree": {"parentAttr": "up"}}));
    let office = Office::new(env, json!({"x_node.meta": meta([reference("up", "x_node")], tree)}))?;
    for (id, up, owner) in
        [(1, None, ANN), (2, Some(1), BOB), (3, Some(2), ANN), (4, Some(3), ANN), (5, None, ANN)]
    {
        office.insert("x_node", json!({"ID": id, "up": up, "mi_owner": owner}))?;
    }
    office.ann().update("x_node", json!({"ID": 1, "up": 5}))?;
    assert_eq!(
        office.ann().rows("x_node", &["mi_treePath"])?,
        json!([["/5/1/"], ["/3/"], ["/3/4/"], ["/5/"]])
    );
    assert_eq!(office.rows("x_node", &["mi_treePath"])?[3], json!(["/5/1/2/3/4/"]));
    Ok(())
}

#[on_both]
fn a_cascade_takes_hidden_children_with_it(env: &Env) -> Result<()> {
    let list = merged(reference("list", "x_list"), json!({"cascadeDelete": true}));
    let files = json!({
        "x_list.meta": meta([], json!({})),
        "x_item.meta": meta([list], json!({"rls": {"allow": {"insert": "true"}}})),
    });
    let office = Office::new(env, files)?;
    office.insert("x_list", json!({"ID": 1}))?;
    office.bob().insert("x_item", json!({"list": 1}))?;
    office.ann().delete("x_list", 1)?;
    assert!(env.column("SELECT ID FROM x_item").is_empty());
    Ok(())
}

#[on_both]
fn the_trail_leaves_out_what_its_reader_may_not_read(env: &Env) -> Result<()> {
    let pay = merged(attribute("pay", "Int"), json!({"restrictions": {"S": "Supervisor"}}));
    let office = Office::new(
        env,
        json!({"x_staff.meta": meta([attribute("rank", "Int"), pay], json!({}))}),
    )?;
    office.allow("uba_auditTrail", "select")?;
    office.insert("x_staff", json!({"rank": 2, "pay": 900}))?;
    let values = |reader: Office| -> Result<Json> {
        let rows =
            reader.rows_with("uba_auditTrail", &["toValue"], filter("entity", "=", "x_staff"))?;
        let values: Json = serde_json::from_str(rows[0][0].as_str().unwrap()).unwrap();
        Ok(json!([values["rank"], values["pay"]]))
    };
    assert_eq!(values(office.ann())?, json!([2, null]));
    assert_eq!(
        values(office.client(Session::new(BOB, "bob").with_role(4, "Supervisor")))?,
        json!([2, 900])
    );
    Ok(())
}

#[on_both]
fn a_new_row_s_creator_can_give_it_its_first_grant(env: &Env) -> Result<()> {
    let granted = json!({"aclRls": {"onEntities": ["uba_subject"]}});
    let ann = Office::new(env, json!({"x_deal.meta": meta([], granted)}))?.ann();
    let insert = |entity, row| json!({"entity": entity, "method": "insert", "execParams": row});
    let grant = |id| insert("x_deal_acl", json!({"instanceID": id, "subjID": ANN}));
    ann.send(json!([
        insert("x_deal", json!({"ID": 1})),
        grant(1),
        insert("x_deal", json!({"ID": 2}))
    ]))?;
    refused(ann.send(grant(2)), ErrorKind::Reference, &["instanceID"]);
    assert_eq!(ann.ids("x_deal")?, [1]);
    Ok(())
}

#[on_both]
fn a_client_saves_only_its_own_upload_and_never_for_good(env: &Env) -> Result<()> {
    let office =
        Office::new(env, json!({"x_doc.meta": meta([attribute("scan", "Document")], json!({}))}))?;
    let (ann, bob) = (office.ann(), office.bob());
    let mut upload = office.db.read(&ann.session, |tx| {
        ub_runtime::__private::upload_from_client(tx, "x_doc", "scan", "1", "a.txt")
    })?;
    upload.write_all(b"text")?;
    let mut document = upload.finish()?;
    document.is_permanent = true;
    let row = json!({"ID": 1, "scan": serde_json::to_string(&document).unwrap()});
    refused(bob.insert("x_doc", row.clone()), ErrorKind::Value, &["no such upload"]);
    ann.insert("x_doc", row)?;
    let saved = office.rows("x_doc", &["scan"])?[0][0].take();
    assert!(
        !serde_json::from_str::<ub_runtime::Document>(saved.as_str().unwrap())
            .unwrap()
            .is_permanent
    );
    refused(ann.insert("x_doc", json!({"scan": saved})), ErrorKind::Value, &["a new upload"]);
    Ok(())
}

#[on_both]
fn a_detail_gives_no_way_to_the_lock_of_a_hidden_master(env: &Env) -> Result<()> {
    let of_master = json!({"softLock": {"lockEntity": "x_master", "lockIdentifier": "master"}});
    let files = json!({
        "x_master.meta": meta([], merged(for_owners(), json!({"softLock": {}}))),
        "x_detail.meta": meta([reference("master", "x_master")], of_master),
    });
    let office = Office::new(env, files)?;
    office.bob().insert("x_master", json!({"ID": 1}))?;
    office.bob().insert("x_detail", json!({"ID": 2, "master": 1}))?;
    let call =
        |method| json!({"entity": "x_detail", "method": method, "ID": 2, "lockType": "Persist"});
    for method in ["lock", "isLocked", "unlock"] {
        refused(office.ann().send(call(method)), ErrorKind::Denied, &["x_detail.master"]);
    }
    let locking = json!({"lockType": "Temp"});
    let own = office.ann().write("x_detail", "insert", json!({"master": 1}), locking);
    refused(own, ErrorKind::Denied, &["x_detail.master"]);
    assert_eq!(office.bob().send(call("lock"))?["resultLock"]["success"], true);
    Ok(())
}

#[on_both]
fn a_tenant_cannot_link_or_lock_a_common_row(env: &Env) -> Result<()> {
    let common =
        json!({"multitenancy": {"rlsRule": "tenantAndCommon"}, "softLock": {}, "mStorage": {}});
    let files = json!({
        "domain.json": {"multitenancy": true},
        "x_good.meta": meta([many("like", "x_good")], common),
    });
    let office = Office::new(env, files)?;
    Office { session: Session::system().with_tenant(0), ..office.clone() }
        .insert("x_good", json!({"ID": 1}))?;
    let link = office.ann().insert("x_like", json!({"sourceID": 1, "destID": 1}));
    refused(link, ErrorKind::Denied, &["tenant 0"]);
    let lock = json!({"entity": "x_good", "method": "lock", "ID": 1, "lockType": "Temp"});
    refused(office.ann().send(lock), ErrorKind::Denied, &["tenant 0"]);
    Ok(())
}

#[on_both]
fn a_hidden_link_with_the_same_id_is_left_alone(env: &Env) -> Result<()> {
    let files = json!({
        "x_team.meta": meta([many("tags", "x_tag")], for_owners()),
        "x_tag.meta": meta([], json!({})),
    });
    let office = Office::new(env, files)?;
    for (caller, team, tag) in [(office.bob(), 1, 205), (office.ann(), 2, 105)] {
        office.insert("x_tag", json!({"ID": tag}))?;
        caller.insert("x_team", json!({"ID": team, "tags": [tag]}))?;
    }
    office.ann().delete("x_tags", 305)?;
    assert_eq!(office.rows("x_team", &["tags"])?, json!([["205"], [null]]));
    Ok(())
}
