//! What a mixin derives from an attribute or a row has the same restrictions as its source.

use crate::loading::report;
use crate::migration::open;
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

fn restricted(name: &str, data_type: &str) -> Json {
    json!({"name": name, "dataType": data_type, "size": 20, "restrictions": {"S": "Supervisor"}})
}

fn meta(attributes: Json, mixins: Json) -> String {
    json!({
        "caption": "c",
        "attributes": attributes,
        "mixins": merged(json!({"mStorage": {}}), mixins),
    })
    .to_string()
}

#[test]
fn a_search_cannot_index_what_is_restricted() {
    let computed =
        json!([{"name": "AnsiSQL", "expressionType": "Expression", "expression": "'' || [iban]"}]);
    let attributes = json!([
        restricted("iban", "String"),
        restricted("secret", "Json"),
        merged(restricted("patient", "Entity"), json!({"associatedEntity": "item"})),
        {"name": "next", "dataType": "Entity", "associatedEntity": "item"},
        {"name": "name", "dataType": "Text"},
        {"name": "shown", "dataType": "Text", "mapping": computed},
    ]);
    for path in ["iban", "secret.key", "patient.name", "next.iban", "shown", "next.shown"] {
        let item =
            meta(attributes.clone(), json!({"fts": {"indexedAttributes": ["next.name", path]}}));
        mentions(&report(&[("item.meta", item)]), &[&format!("`{path}` is restricted"), "1 error"]);
    }
}

#[test]
fn a_unity_parent_cannot_show_what_its_child_restricts() {
    let child = meta(
        json!([restricted("code", "String")]),
        json!({"unity": {"entity": "all", "attributeList": ["code"]}}),
    );
    let parent = meta(json!([{"name": "code", "dataType": "Text"}]), json!({}));
    mentions(&report(&[("one.meta", child), ("all.meta", parent)]), &["one.meta:1", "`all.code`"]);
}

#[on_both]
fn short_copies_and_tree_paths_keep_their_source_s_restriction(env: &Env) -> Result<()> {
    let attributes = json!([
        restricted("notes", "Text"),
        restricted("code", "String"),
        {"name": "up", "dataType": "Entity", "associatedEntity": "item"},
    ]);
    let mixins = json!({
        "clobTruncate": {"attributeList": {"notes": {"size": 5}}},
        "tree": {"parentAttr": "up", "pathAttr": "code"},
    });
    let db = open(env, &json!({"item": {"attributes": attributes, "mixins": mixins}}));
    db.migrate()?;
    db.transaction(&Session::system(), |tx| {
        tx.store_named("item")?.insert_named([("notes", "private".into()), ("code", "c".into())])
    })?;
    for (field, value) in [("mi_tr_notes", "priva"), ("mi_treePath", "/c/")] {
        let read = |session: &Session| {
            db.read(session, |tx| {
                tx.ubql_from_client(
                    json!({"entity": "item", "method": "select", "fieldList": [field]}),
                )
            })
        };
        refused(read(&Session::system()), ErrorKind::Denied, &[field]);
        assert_eq!(data(read(&Session::system().with_role(4, "Supervisor"))?), json!([[value]]));
    }
    Ok(())
}

#[on_both]
fn a_password_hash_is_closed_whatever_the_meta_leaves_out(env: &Env) -> Result<()> {
    let text = |name| json!({"name": name, "dataType": "String", "size": 64});
    let db =
        open(env, &json!({"uba_user": {"attributes": [text("name"), text("uPasswordHashHexa")]}}));
    db.migrate()?;
    let requests = [
        json!({"method": "select", "fieldList": ["uPasswordHashHexa"]}),
        json!({"method": "update", "execParams": {"ID": 10, "uPasswordHashHexa": "0"}}),
    ];
    for request in requests {
        let request = merged(request, json!({"entity": "uba_user"}));
        refused(
            db.transaction(&Session::system(), |tx| tx.ubql_from_client(request)),
            ErrorKind::Denied,
            &["uPasswordHashHexa"],
        );
    }
    Ok(())
}

#[on_both]
fn unity_children_can_share_their_parent_s_grants(env: &Env) -> Result<()> {
    let child = json!({
        "attributes": [],
        "mixins": {
            "unity": {"entity": "doc"},
            "aclRls": {"onEntities": ["uba_subject"], "useUnityName": true},
        },
    });
    let db = open(env, &json!({"doc": {"attributes": []}, "letter": child, "order": child}));
    db.migrate()?;
    assert!(db.domain().entity("letter_acl").is_none());
    let subject = db
        .domain()
        .entity("doc_acl")
        .unwrap()
        .attributes
        .iter()
        .find(|one| one.associated_entity.as_deref() == Some("uba_subject"));
    db.transaction(&Session::system(), |tx| {
        for (entity, id) in [("letter", 1), ("letter", 2), ("order", 3), ("order", 4)] {
            tx.store_named(entity)?.insert_named([("ID", id.into())])?;
        }
        [2, 3].into_iter().try_for_each(|id| {
            tx.store_named("doc_acl")?
                .insert_named([("instanceID", id.into()), (&subject.unwrap().name, 3.into())])
                .map(drop)
        })
    })?;
    let seen = |entity| {
        db.read(&Session::new(99, "ann"), |tx| {
            tx.repo(entity)?.attrs(|row| row.attr("ID")).select(tx)
        })
    };
    assert_eq!((seen("letter")?, seen("order")?), (vec![2.into()], vec![3.into()]));
    Ok(())
}
