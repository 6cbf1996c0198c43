//! `rls.allow` and `checkWrites`.

use super::*;
use crate::support::http::{Client, Running};
use crate::support::refused;
use ErrorKind::{Denied, NotFound};
use ub_tests::on_both;

fn posts(env: &Env, allow: Json, mixins: Json) -> Result<Office> {
    let mapping = json!([{"name": "AnsiSQL", "expressionType": "Field", "expression": "ID"}]);
    let replies = merged(
        reference("replies", "x_reply"),
        json!({"associationAttr": "post", "mapping": mapping}),
    );
    let attributes = [
        attribute("title", "String"),
        attribute("rank", "Int"),
        attribute("day", "Date"),
        attribute("data", "Json"),
        attribute("published", "Boolean"),
        attribute("locked", "Boolean"),
        reference("author", "uba_user"),
        reference("parent", "x_post"),
        many("readers", "uba_user"),
        replies,
    ];
    let soft = json!({"mStorage": {"simpleAudit": true, "safeDelete": true}});
    let files = json!({
        "x_post.meta": meta(attributes, merged(json!({"rls": {"allow": allow}}), mixins)),
        "x_reply.meta": meta([reference("post", "x_post"), attribute("text", "String")], soft),
    });
    Office::new(env, files)
}

fn blog() -> Json {
    json!({
        "select": "[published] or [author] = user.id or user.hasRole('Editor')",
        "insert": "[author] = user.id",
        "update": "[author] = user.id and not [locked]",
        "delete": "user.isAdmin",
    })
}

fn seed(office: &Office, row: Json) -> Result<()> {
    office.write("x_post", "insert", row, json!({"__skipRls": true})).map(drop)
}

#[on_both]
fn each_form_of_rule_picks_its_rows(env: &Env) -> Result<()> {
    let office = posts(env, json!({"select": "true"}), json!({}))?;
    seed(
        &office,
        json!({"ID": 1, "title": "it's", "rank": 1, "author": ANN, "day": "2020-01-01", "data": {"a": 5}}),
    )?;
    seed(
        &office,
        json!({"ID": 2, "title": "ann", "rank": 2, "author": BOB, "readers": [ANN, BOB], "parent": 1}),
    )?;
    seed(&office, json!({"ID": 3, "published": true, "readers": [BOB], "day": "2999-01-01"}))?;
    office.insert("x_reply", json!({"post": 1, "text": "yes"}))?;
    office.insert("x_reply", json!({"ID": 9, "post": 2, "text": "yes"}))?;
    office.delete("x_reply", 9)?;
    let session = Session::new(ANN, "ann")
        .with_data("ranks", json!([2, 7]))
        .with_data("team", json!({"lead": BOB}));

    let rules: [(&str, &[i64]); 24] = [
        ("[published]", &[3]),
        ("not [published]", &[1, 2]),
        ("[title] = 'it''s'", &[1]),
        ("[title] = user.login", &[2]),
        ("[rank] >= 1.5", &[2]),
        ("not [rank] = 1", &[2]),
        ("[rank] is null", &[3]),
        ("[rank] not in (1, 5)", &[2]),
        ("[rank] = user.tenant", &[1]),
        ("[rank] = 1 or [rank] = 2 and [author] = user.id", &[1]),
        ("[day] < '#currentdate'", &[1]),
        ("[data.a] > 4", &[1]),
        ("[author.name] <> 'ann'", &[2]),
        ("[parent.author] = user.id", &[2]),
        ("[readers] = user.id", &[2]),
        ("not user.id in [readers]", &[1, 3]),
        ("[readers.name] = 'bob'", &[2, 3]),
        ("[readers] is null", &[1]),
        ("[replies.text] = 'yes'", &[1]),
        ("[rank] in user.data.ranks", &[2]),
        ("[author] = user.data.team.lead", &[2]),
        ("[rank] = user.data.missing or not [rank] = user.data.missing", &[]),
        ("user.hasRole('User') and not user.isAdmin", &[1, 2, 3]),
        ("user.hasRole('Editor')", &[]),
    ];
    for (rule, expected) in rules {
        let mut domain = office.db.domain().clone();
        domain.entity_mut("x_post").unwrap().mixins["rls"] = json!({"allow": {"select": rule}});
        let ann = Office {
            db: DbOptions::new(&env.url).open_domain(domain)?,
            ..office.client(session.clone())
        };
        assert_eq!(ann.ids("x_post")?, expected, "{rule}");
        assert_eq!(ann.trusted().ids("x_post")?, expected, "{rule}");
    }
    Ok(())
}

/// The same writes, with each mixin that an entity with a rule can have.
#[on_both]
fn a_write_must_meet_its_rule_before_and_after(env: &Env) -> Result<()> {
    let all = json!({
        "mStorage": {"simpleAudit": true, "safeDelete": true},
        "dataHistory": {},
        "tree": {"parentAttr": "parent"},
        "fts": {"indexedAttributes": ["title"]},
        "softLock": {},
        "als": {"stateAttrName": "title"},
    });
    for mixins in [json!({}), all] {
        let env = env.another();
        let office = posts(&env, blog(), mixins)?;
        seed(&office, json!({"ID": 1, "title": "hidden", "author": BOB}))?;
        seed(&office, json!({"ID": 2, "title": "open", "author": BOB, "published": true}))?;
        seed(&office, json!({"ID": 3, "title": "locked", "author": ANN, "locked": true}))?;
        for ann in [office.ann(), office.ann().trusted()] {
            let update = |row| ann.write("x_post", "update", row, json!({"lockType": "Temp"}));
            refused(
                ann.insert("x_post", json!({"title": "forged", "author": BOB})),
                Denied,
                &["insert"],
            );
            refused(ann.insert("x_post", json!({"title": "nobody's"})), Denied, &["insert"]);
            let own =
                ann.insert("x_post", json!({"title": "new", "author": ANN}))?["execParams"]["ID"]
                    .take();
            update(json!({"ID": own, "title": "own"}))?;
            refused(update(json!({"ID": own, "author": BOB})), Denied, &["update"]);
            refused(update(json!({"ID": own, "locked": true})), Denied, &["update"]);
            refused(update(json!({"ID": 1, "author": ANN})), NotFound, &[]);
            refused(update(json!({"ID": 2, "author": ANN})), Denied, &["update"]);
            refused(update(json!({"ID": 3, "locked": false})), Denied, &["update"]);
            refused(ann.delete("x_post", 1), NotFound, &[]);
            refused(ann.delete("x_post", 3), Denied, &["delete"]);
        }
        let stored =
            office.rows_with("x_post", &["title", "author"], json!({"__skipRls": true}))?;
        assert_eq!(
            stored,
            json!([["hidden", BOB], ["open", BOB], ["locked", ANN], ["own", ANN], ["own", ANN]])
        );
        assert_eq!(
            env.column("SELECT count(*) FROM uba_auditTrail WHERE entity = 'x_post'"),
            ["7"]
        );
        refused(office.delete("x_post", 1), NotFound, &[]);
        office.delete("x_post", 2)?;
    }
    Ok(())
}

#[on_both]
fn a_method_without_a_rule_is_denied_to_administrators_too(env: &Env) -> Result<()> {
    let office = posts(env, json!({"insert": "true", "update": "true"}), json!({}))?;
    office.insert("x_post", json!({"ID": 1, "title": "a"}))?;
    office.insert("x_reply", json!({"post": 1}))?;
    refused(office.ids("x_post"), Denied, &["no rule for `select`"]);
    refused(office.update("x_post", json!({"ID": 1, "title": "b"})), Denied, &["select"]);
    assert_eq!(office.ann().rows("x_reply", &["post.title"])?, json!([[null]]));
    let skip = json!({"__skipRls": true});
    refused(office.ann().rows_with("x_post", &["ID"], skip.clone()), Denied, &[]);
    assert_eq!(office.rows_with("x_post", &["title"], skip)?, json!([["a"]]));
    Ok(())
}

#[on_both]
fn the_methods_of_mixins_count_as_standard_ones(env: &Env) -> Result<()> {
    let mixins =
        json!({"dataHistory": {}, "softLock": {}, "fts": {"indexedAttributes": ["title"]}});
    let office = posts(env, merged(blog(), json!({"insert": "user.hasRole('Editor')"})), mixins)?;
    for (id, author, published) in [(1, BOB, false), (2, BOB, true), (3, ANN, false)] {
        seed(
            &office,
            json!({"ID": id, "title": "word", "author": author, "published": published}),
        )?;
    }
    let ann = office.ann();
    let lock =
        |id| ann.send(json!({"entity": "x_post", "method": "lock", "ID": id, "lockType": "Temp"}));
    let start = json!({"__mip_ondate": "2999-01-01T00:00:00Z"});
    let new_version = |row| ann.write("x_post", "newversion", row, start.clone());
    refused(
        ann.write("x_post", "addnew", json!({}), json!({"fieldList": ["ID"]})),
        Denied,
        &["insert"],
    );
    for (id, kind) in [(1, NotFound), (2, Denied)] {
        refused(lock(id), kind, &[]);
        refused(new_version(json!({"ID": id})), kind, &[]);
    }
    lock(3)?;
    refused(new_version(json!({"ID": 3, "author": BOB})), Denied, &["update"]);
    new_version(json!({"ID": 3, "title": "later"}))?;
    assert_eq!(ann.rows_with("x_post", &["ID"], filter("", "match", "word"))?, json!([[2], [3]]));
    Ok(())
}

#[on_both]
fn one_row_that_fails_its_rule_refuses_a_whole_batch(env: &Env) -> Result<()> {
    let office = posts(env, blog(), json!({}))?;
    let insert =
        |author| json!({"entity": "x_post", "method": "insert", "execParams": {"author": author}});
    refused(office.ann().send(json!([insert(ANN), insert(BOB)])), Denied, &[]);
    assert!(env.column("SELECT ID FROM x_post").is_empty());
    Ok(())
}

#[on_both]
fn check_writes_holds_a_written_row_to_a_rule_in_rust(env: &Env) -> Result<()> {
    let mut checked = for_owners();
    checked["rls"]["checkWrites"] = true.into();
    let files = json!({"x_free.meta": meta([], for_owners()), "x_checked.meta": meta([], checked)});
    let ann = Office::new(env, files)?.ann().trusted();
    ann.insert("x_free", json!({"mi_owner": BOB}))?;
    refused(ann.insert("x_checked", json!({"mi_owner": BOB})), Denied, &["insert"]);
    ann.insert("x_checked", json!({"ID": 1}))?;
    refused(ann.update("x_checked", json!({"ID": 1, "mi_owner": BOB})), Denied, &["update"]);
    assert_eq!(ann.ids("x_checked")?, [1]);
    Ok(())
}

#[on_both]
fn domain_info_gives_no_rule_away(env: &Env) -> Result<()> {
    let server = Running::with_admin(&posts(env, blog(), json!({}))?.db)?;
    let info =
        Client::signed_in(&server.url, "admin").get("/getDomainInfo?userName=admin&extended=true");
    assert_eq!(info.json()["domain"]["x_post"]["mixins"]["rls"], json!({}));
    assert!(!info.text.contains("Editor"));
    Ok(())
}
