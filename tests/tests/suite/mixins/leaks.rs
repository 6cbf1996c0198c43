//! A hidden row cannot be read, changed or inferred. Each way is tried against a row rule and
//! against tenants.

use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

const HIDDEN: i64 = 1001;
const OWN: i64 = 1002;
const COMMENT: i64 = 1003;

/// A database with a hidden note, the spy's own note, and a comment that refers to both.
struct Scene {
    db: Db,
    spy: Session,
}

impl Scene {
    fn by_rule(env: &Env) -> Result<Self> {
        Self { db: env.db().clone(), spy: user(env, "spy")? }.filled(&Session::system())
    }

    fn by_tenant(env: &Env) -> Result<Self> {
        let db = tenants(env)?;
        Self { db, spy: Session::system().with_tenant(3) }.filled(&Session::system().with_tenant(2))
    }

    fn filled(self, owner: &Session) -> Result<Self> {
        for (session, id, title, amount) in
            [(owner, HIDDEN, "plan secret", 1000), (&self.spy, OWN, "plan public", 1)]
        {
            self.db.transaction(session, |tx| {
                let mut upload = ub_runtime::__private::upload_from_client(
                    tx,
                    "sec_note",
                    "scan",
                    &id.to_string(),
                    "scan.txt",
                )?;
                std::io::Write::write_all(&mut upload, title.as_bytes())?;
                let row = [
                    ("ID", id.into()),
                    ("title", title.into()),
                    ("amount", amount.into()),
                    ("scan", upload.finish()?.into()),
                ];
                tx.store_named("sec_note")?.insert_named(row)
            })?;
        }
        self.db.transaction(&self.spy, |tx| {
            let mut store = tx.store_named("sec_comment")?;
            store.insert_named([
                ("ID", COMMENT.into()),
                ("text", "mine".into()),
                ("seeAlso", OWN.to_string().into()),
            ])?;
            store.exec_sql("UPDATE sec_comment SET note = ?", [HIDDEN.into()])?;
            store.exec_sql(
                "INSERT INTO sec_comment_note (sourceID, destID) VALUES (?, ?)",
                [COMMENT.into(), HIDDEN.into()],
            )
        })?;
        Ok(self)
    }

    fn send(&self, entity: &str, fields: &[&str], more: Json) -> Result<Json> {
        let request =
            merged(json!({"entity": entity, "method": "select", "fieldList": fields}), more);
        self.db.transaction(&self.spy, |tx| tx.ubql_from_client(request))
    }

    fn rows(&self, entity: &str, fields: &[&str], more: Json) -> Result<Json> {
        self.send(entity, fields, more).map(data)
    }
}

/// The suite's domain with tenants, and with no rule on its notes.
fn tenants(env: &Env) -> Result<Db> {
    let loaded = Loader::new("models").multitenancy().transform(|domain| {
        domain.entity_mut("sec_note").unwrap().mixins.shift_remove("rls");
        domain.entity_mut("shop_product").unwrap().mixins.shift_remove("slug");
        let shared = json!({"rlsRule": "tenantAndCommon"});
        domain.entity_mut("shop_tag").unwrap().mixins.insert("multitenancy".into(), shared);
    });
    let db = env.options().open_domain(loaded.load().unwrap().domain)?;
    db.migrate()?;
    Ok(db)
}

fn clause(expression: &str, condition: &str, value: Json) -> Json {
    json!({"whereList": {"c": {"expression": expression, "condition": condition, "value": value}}})
}

fn under_a_rule(env: &Env, test: fn(&Scene) -> Result<()>) -> Result<()> {
    test(&Scene::by_rule(env)?)
}

fn between_tenants(env: &Env, test: fn(&Scene) -> Result<()>) -> Result<()> {
    test(&Scene::by_tenant(env)?)
}

#[on_both(under_a_rule, between_tenants)]
fn or_logic_and_flags_reveal_no_row(scene: &Scene) -> Result<()> {
    let mut more = clause("ID", "equal", json!(HIDDEN));
    more["whereList"]["all"] = json!({"expression": "1=1", "condition": "custom"});
    more["logicalPredicates"] = json!(["[c] OR [all]"]);
    for flag in ["__skipRls", "__skipAclRls", "__allowSelectSafeDeleted"] {
        more[flag] = json!(true);
    }
    assert_eq!(scene.rows("sec_note", &["ID"], more)?, json!([[OWN]]));
    assert_eq!(scene.rows("sec_note", &["ID"], json!({"ID": HIDDEN}))?, json!([]));
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn a_hidden_row_cannot_be_written(scene: &Scene) -> Result<()> {
    for (method, id) in [("update", HIDDEN), ("delete", HIDDEN), ("update", 5)] {
        let more = json!({
            "method": method,
            "execParams": {"ID": id, "title": "x"},
            "__skipOptimisticLock": true,
            "__skipSelectBeforeUpdate": true,
            "__skipRls": true,
        });
        refused(scene.send("sec_note", &[], more), ErrorKind::NotFound, &[]);
    }
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn a_path_reveals_no_row(scene: &Scene) -> Result<()> {
    assert_eq!(
        scene.rows("sec_comment", &["text", "note.title", "note.mi_owner.name"], json!({}))?,
        json!([["mine", null, null]])
    );
    assert_eq!(
        scene.rows("sec_comment", &["ID"], clause("note.amount", "more", json!(5)))?,
        json!([])
    );
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn a_subquery_reveals_no_row(scene: &Scene) -> Result<()> {
    let mut notes = clause("amount", "more", json!(5));
    (notes["entity"], notes["fieldList"], notes["__skipRls"]) =
        (json!("sec_note"), json!(["ID"]), json!(true));
    for (kind, expression) in [("exists", ""), ("in", "note")] {
        let mut more = clause(expression, "subquery", notes.clone());
        more["whereList"]["c"]["subQueryType"] = json!(kind);
        assert_eq!(scene.rows("sec_comment", &["ID"], more)?, json!([]));
    }
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn a_many_attribute_reveals_no_row(scene: &Scene) -> Result<()> {
    assert_eq!(
        scene.rows("sec_comment", &["seeAlso", "seeAlso.title"], json!({}))?,
        json!([[OWN.to_string(), "plan public"]])
    );
    assert_eq!(
        scene.rows("sec_comment", &["ID"], clause("seeAlso", "in", json!([HIDDEN])))?,
        json!([])
    );
    assert_eq!(
        scene.rows("sec_comment", &["ID"], clause("seeAlso.title", "like", json!("secret")))?,
        json!([])
    );
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn aggregates_and_totals_reveal_no_row(scene: &Scene) -> Result<()> {
    assert_eq!(
        scene.rows("sec_note", &["SUM([amount])", "COUNT([ID])"], json!({}))?,
        json!([[1, 1]])
    );
    assert_eq!(scene.rows("sec_comment", &["MAX([note.amount])"], json!({}))?, json!([[null]]));
    let page =
        scene.send("sec_note", &["ID"], json!({"options": {"limit": 1, "totalRequired": true}}))?;
    assert_eq!(page["__totalRecCount"], 1);
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn a_full_text_search_reveals_no_row(scene: &Scene) -> Result<()> {
    assert_eq!(
        scene.rows("sec_note", &["ID"], clause("", "match", json!("plan")))?,
        json!([[OWN]])
    );
    let mut more = clause("", "match", json!("secret"));
    more["method"] = json!("fts");
    assert_eq!(scene.rows("fts_ftsDefault", &["ID", "snippet"], more)?, json!([]));
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn a_hidden_row_s_document_cannot_be_opened(scene: &Scene) -> Result<()> {
    let open = |id: i64| {
        scene.db.read(&scene.spy, |tx| {
            ub_runtime::__private::document_for_client(
                tx,
                "sec_note",
                "scan",
                &id.to_string(),
                None,
            )
        })
    };
    assert!(open(OWN)?.is_some());
    refused(open(HIDDEN), ErrorKind::NotFound, &[]);
    // The spy cannot point its own row at the hidden file either.
    let stored = scene.db.read(&Session::system().with_tenant(2), |tx| {
        tx.repo("sec_note")?.attrs_named(["scan"]).where_(|n| n.attr("ID").eq(HIDDEN)).select(tx)
    })?;
    for is_dirty in [false, true] {
        let mut scan: Json = serde_json::from_str(&stored[0][0].to_string()).unwrap();
        scan["isDirty"] = json!(is_dirty);
        let more = json!({
            "method": "update",
            "execParams": {"ID": OWN, "scan": scan.to_string()},
            "__skipOptimisticLock": true,
        });
        refused(scene.send("sec_note", &[], more), ErrorKind::Value, &["scan"]);
    }
    Ok(())
}

#[on_both(under_a_rule, between_tenants)]
fn the_audit_trail_reveals_no_row(scene: &Scene) -> Result<()> {
    assert_eq!(
        scene.rows(
            "uba_auditTrail",
            &["entityinfo_id"],
            clause("toValue", "like", json!("plan"))
        )?,
        json!([[OWN]])
    );
    Ok(())
}

#[on_both]
fn tenants_share_common_rows_and_nothing_else(env: &Env) -> Result<()> {
    let db = tenants(env)?;
    let run = |tenant, request: Json| {
        db.transaction(&Session::system().with_tenant(tenant), |tx| tx.ubql(request))
    };
    let insert = |tenant, entity, row: Json| {
        run(tenant, json!({"entity": entity, "method": "insert", "execParams": row}))
    };
    for tenant in [0, 2, 3] {
        insert(tenant, "shop_tag", json!({"ID": 100 + tenant, "name": "tag"}))?;
        insert(
            tenant,
            "shop_customer",
            json!({"ID": 200 + tenant, "name": "c", "email": "unique@example.com"}),
        )?;
    }
    let ids = |entity| {
        run(
            2,
            json!({
                "entity": entity,
                "method": "select",
                "fieldList": ["ID"],
                "orderList": {"0": {"expression": "ID"}},
            }),
        )
        .map(data)
    };
    assert_eq!((ids("shop_tag")?, ids("shop_customer")?), (json!([[100], [102]]), json!([[202]])));
    refused(
        run(2, json!({"entity": "shop_tag", "method": "delete", "execParams": {"ID": 100}})),
        ErrorKind::Denied,
        &[],
    );
    refused(
        insert(2, "shop_order", json!({"customer": 203, "total": 1})),
        ErrorKind::Reference,
        &["customer"],
    );
    insert(2, "shop_country", json!({"ID": 7, "name": "x", "mi_tenantID": 3}))?;
    assert_eq!(ids("shop_country")?, json!([[7]]));
    let moving = json!({
        "entity": "shop_country",
        "method": "update",
        "execParams": {"ID": 7, "mi_tenantID": 3},
    });
    refused(run(2, moving), ErrorKind::Invalid, &["mi_tenantID"]);
    Ok(())
}

#[cfg(feature = "postgres")]
fn execute_as_tenant(db: &Db, tenant: i64, sql: &str) -> Result<usize> {
    db.transaction(&Session::system().with_tenant(tenant), |tx| {
        tx.store_named("shop_country")?.exec_sql(sql, ())
    })
}

/// Row security does not bind a superuser, so the app runs as a plain role that owns its tables.
#[cfg(feature = "postgres")]
#[test]
fn the_policy_on_postgres_covers_raw_sql() -> Result<()> {
    let mut env = Env::postgres();
    let (role, as_superuser) = (format!("{}_role", env.schema().unwrap()), env.url.clone());
    env.execute(&[
        &format!("CREATE ROLE {role}"),
        &format!("GRANT ALL ON SCHEMA {} TO {role}", env.schema().unwrap()),
    ]);
    env.url += &format!("%20-crole%3D{role}");
    let outcome = tenants(&env).and_then(|db| {
        let as_tenant = |tenant, sql| execute_as_tenant(&db, tenant, sql);
        as_tenant(2, "INSERT INTO shop_country (ID, name) VALUES (1, 'a')")?;
        let is_refused =
            as_tenant(3, "INSERT INTO shop_country (ID, name, mi_tenantID) VALUES (2, 'b', 2)")
                .is_err();
        let update = "UPDATE shop_country SET name = 'c'";
        Ok((as_tenant(2, update)?, as_tenant(3, update)?, is_refused, db.migrate()?.is_empty()))
    });
    env.url = as_superuser;
    env.execute(&[&format!("DROP OWNED BY {role}"), &format!("DROP ROLE {role}")]);
    assert_eq!(outcome?, (1, 0, true, true));
    Ok(())
}
