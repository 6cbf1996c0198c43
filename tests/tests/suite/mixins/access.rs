//! rls, aclRls, als, restrictions, entity-level security and sessions.

use crate::support::shop::*;
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn role(tx: &Tx, name: &str) -> Result<Id<UbaRole>> {
    tx.store().insert(NewUbaRole { name: name.into(), description: name.into() })
}

fn id_of(session: &Session) -> Id<UbaUser> {
    Id::new(session.user_id())
}

#[on_both]
fn sessions_load_from_the_uba_tables(env: &Env) -> Result<()> {
    let ann = id_of(&user(env, "ann")?);
    let group = env.run(|tx| {
        let group_id = tx.store().insert(NewUbaGroup { code: "g".into(), name: "G".into() })?;
        tx.store().insert(NewUbaUsergroup { user_id: ann, group_id })?;
        tx.store().insert(NewUbaGrouprole { group_id, role_id: role(tx, "ByGroup")? })?;
        tx.store().insert(NewUbaUserrole { user_id: ann, role_id: role(tx, "Direct")? })?;
        tx.store()
            .update(ann.skip_lock(), UbaUser::change().set(|u| u.u_data, r#"{"lang": "uk"}"#))?;
        Ok(group_id)
    })?;
    let session = env.db().session("ANN")?;
    assert!(
        ["Everyone", "User", "Direct", "ByGroup"].iter().all(|name| session.has_role(name))
            && !session.is_admin()
    );
    assert_eq!(
        (session.groups(), session.lang(), session.tenant()),
        (&[group.get()][..], Some("uk"), 1)
    );
    assert!(env.db().session("admin")?.has_role("Admin"));
    Ok(())
}

#[on_both]
fn a_disabled_or_unknown_user_gets_no_session(env: &Env) -> Result<()> {
    let ann = id_of(&user(env, "ann")?);
    env.run(|tx| tx.store().update(ann.skip_lock(), UbaUser::change().set(|u| u.disabled, true)))?;
    for login in ["ann", "unknown"] {
        refused(env.db().session(login), ErrorKind::Denied, &[]);
    }
    Ok(())
}

#[on_both]
fn a_rule_binds_server_calls_unless_skipped(env: &Env) -> Result<()> {
    let (ann, note) = (
        user(env, "ann")?,
        env.run(|tx| tx.store().insert(NewSecNote { title: "admin's".into() }))?,
    );
    env.db().transaction(&ann, |tx| {
        tx.store().insert(NewSecNote { title: "mine".into() })?;
        assert_eq!(SecNote::repo().attrs(|n| n.title).select(tx)?, ["mine"]);
        assert_eq!(SecNote::repo().skip_rls().count(tx)?, 2);
        refused(tx.store().delete(note), ErrorKind::NotFound, &[]);
        let given_away = NewSecNote { title: "x".into() }.set(|n| n.mi_owner, Id::new(10));
        refused(tx.store().insert_as_object(given_away), ErrorKind::Denied, &[]);
        tx.store().skip_rls().delete(note)
    })?;
    Ok(())
}

#[on_both]
fn the_stock_rule_shows_own_rows_and_those_opened_to_the_user_or_a_role(env: &Env) -> Result<()> {
    let ann = user(env, "ann")?;
    env.run(|tx| {
        for (name, subject) in [
            ("by user", Some(ann.user_id())),
            ("by role", Some(3)),
            ("other role", Some(1)),
            ("closed", None),
        ] {
            let instance_id = tx.store().insert(NewSecMenu { name: name.into() })?;
            subject
                .map(|id| {
                    tx.store().insert(NewSecMenuAdm { instance_id, adm_subj_id: Id::new(id) })
                })
                .transpose()?;
        }
        Ok(())
    })?;
    env.db().transaction(&ann, |tx| tx.store().insert(NewSecMenu { name: "own".into() }))?;
    let names = |tx: &Tx| SecMenu::repo().attrs(|m| m.name).order_by(|m| m.id).select(tx);
    assert_eq!(env.db().read(&ann, names)?, ["by user", "by role", "own"]);
    assert_eq!(env.run(names)?.len(), 5);
    Ok(())
}

#[on_both]
fn a_grant_opens_a_row_and_its_details_until_it_is_revoked(env: &Env) -> Result<()> {
    let ann = user(env, "ann")?;
    let files = env.run(|tx| {
        let files =
            tx.store().insert_many(["a", "b", "c"].map(|name| NewSecFile { name: name.into() }))?;
        tx.store().insert_many(
            files.iter().zip(1..).map(|(&file, number)| NewSecPage { file, number }),
        )?;
        tx.store().grant(files[0], id_of(&ann))?;
        tx.store().grant(files[0], id_of(&ann))?;
        tx.store().grant(files[1], Id::<UbaRole>::new(3))?;
        refused(tx.store().grant(files[1], KYIV), ErrorKind::Invalid, &["shop_city"]);
        let grant = SecFileAcl::repo().attrs(|g| g.id).select(tx)?;
        assert_eq!(grant.len(), 2);
        refused(
            tx.store().update(grant[0], SecFileAcl::change().set(|g| g.instance_id, files[2])),
            ErrorKind::Invalid,
            &[],
        );
        Ok(files)
    })?;
    let pages = |tx: &Tx| SecPage::repo().attrs(|p| p.number).order_by(|p| p.number).select(tx);
    assert_eq!((env.db().read(&ann, pages)?, env.run(pages)?), (vec![1, 2], vec![1, 2, 3]));
    env.run(|tx| tx.store().revoke(files[0], id_of(&ann)))?;
    env.db().transaction(&ann, |tx| {
        assert_eq!((SecFile::repo().count(tx)?, SecFile::repo().skip_acl_rls().count(tx)?), (1, 3));
        let rename = || SecFile::change().set(|f| f.name, "x");
        refused(tx.store().update(files[0], rename()), ErrorKind::NotFound, &[]);
        tx.store().skip_acl_rls().update(files[0], rename())
    })?;
    Ok(())
}

#[on_both]
fn an_app_s_functions_choose_the_subjects_and_who_skips_grants(env: &Env) -> Result<()> {
    fill(env)?;
    env.run(|tx| {
        tx.store().insert(NewSecDepot { name: "closed".into() })?;
        tx.store().grant(tx.store().insert(NewSecDepot { name: "Kyiv".into() })?, KYIV)
    })?;
    let seen = |session: Session| env.db().read(&session, |tx| SecDepot::repo().count(tx));
    let ann = || Session::new(99, "ann");
    assert_eq!(
        [
            seen(ann())?,
            seen(ann().with_data("city", KYIV.get()))?,
            seen(ann().with_role(7, "Auditor"))?
        ],
        [0, 1, 2]
    );
    Ok(())
}

#[on_both]
fn attribute_rights_go_by_state_and_role(env: &Env) -> Result<()> {
    let ann = user(env, "ann")?;
    let id = env.run(|tx| tx.store().insert(NewSecCase {}))?;
    let write = |change| env.db().transaction(&ann, |tx| tx.store().update(id, change));
    write(SecCase::change().set(|c| c.verdict, "no rules yet"))?;
    env.run(|tx| {
        tx.store().insert_many(
            [
                ("subject", "User", 3),
                ("subject", "Everyone", 4),
                ("state", "User", 3),
                ("verdict", "User", 1),
                ("verdict", "Admin", 3),
            ]
            .map(|(attribute, role, actions)| NewUbaAls {
                entity: "sec_case".into(),
                attribute: attribute.into(),
                state: "NEW".into(),
                role_name: role.into(),
                actions,
            }),
        )
    })?;
    let (rights, response) = env.db().read(&ann, |tx| {
        Ok((
            tx.store().attribute_rights(id)?,
            SecCase::repo().where_(|c| c.id.eq(id)).als_need().select_as_array(tx)?,
        ))
    })?;
    assert!(rights["subject"].mandatory && rights["subject"].update && !rights["verdict"].update);
    assert_eq!(
        (&response["resultAls"]["subject"], &response["resultAls"]["verdict"]),
        (&json!("SUM"), &json!("S"))
    );
    let error = refused(
        write(SecCase::change().set(|c| c.verdict, "guilty")),
        ErrorKind::Denied,
        &["verdict", "sec_case", "NEW"],
    );
    assert_eq!(error.to_json()["errCode"], 57);
    write(SecCase::change().set(|c| c.subject, "theft").set(|c| c.state, OrderStatus::Paid))?;
    refused(write(SecCase::change().set(|c| c.subject, "late")), ErrorKind::Denied, &["PAID"]);
    Ok(())
}

#[on_both]
fn the_states_and_roles_for_attribute_rights_can_be_listed(env: &Env) -> Result<()> {
    for (method, choice) in [("getallstates", "SENT_BACK"), ("getallroles", "Supervisor")] {
        mentions(
            &env.run(|tx| tx.ubql(json!({"entity": "sec_case", "method": method})))?.to_string(),
            &[choice],
        );
    }
    Ok(())
}

/// Sends a client's request on `sec_account`. It is a select, unless `more` says otherwise.
fn ask_for_accounts(env: &Env, session: &Session, more: Json) -> Result<Json> {
    let select = json!({"entity": "sec_account", "method": "select", "fieldList": ["ID"]});
    env.db().transaction(session, |tx| tx.ubql_from_client(merged(select, more))).map(data)
}

#[on_both]
fn restrictions_bind_clients_only(env: &Env) -> Result<()> {
    let supervisor = user(env, "ann")?.with_role(4, "Supervisor");
    let id = env.run(|tx| {
        let id = tx.store().insert(
            NewSecAccount { name: "a".into() }
                .set(|a| a.salary, 5)
                .set(|a| a.card, "4111")
                .set(|a| a.pin, "1"),
        )?;
        tx.store().update(id, SecAccount::change().set(|a| a.boss, id)).map(|()| id)
    })?;
    let ask = |session: &Session, more| ask_for_accounts(env, session, more);
    let admin = Session::system();
    for more in [
        json!({"fieldList": ["salary"]}),
        json!({"fieldList": ["SUM([boss.salary])"]}),
        json!({"fieldList": ["*"]}),
        json!({"orderList": {"0": {"expression": "salary"}}}),
        json!({"fieldList": ["COUNT([ID])"], "groupList": ["salary"]}),
        json!({"whereList": {"c": {"expression": "salary", "condition": "more", "value": 1}}}),
        json!({"method": "update", "execParams": {"ID": id, "salary": 9}}),
        json!({"method": "insert", "execParams": {"name": "b", "salary": 9}}),
        json!({"method": "update", "execParams": {"ID": id}, "fieldList": ["salary"]}),
    ] {
        refused(ask(&admin, more), ErrorKind::Denied, &[]);
    }
    assert_eq!(
        ask(&admin, json!({"fieldList": ["card", "boss.card"]}))?,
        json!([["*****", "*****"]])
    );
    assert_eq!(
        ask(
            &admin,
            json!({"whereList": {"c": {"expression": "card", "condition": "like", "value": "4"}}})
        )?,
        json!([])
    );
    assert_eq!(ask(&supervisor, json!({"fieldList": ["salary", "card"]}))?, json!([[5, "4111"]]));
    refused(
        ask(&supervisor.with_role(99, "Nobody"), json!({"fieldList": ["pin"]})),
        ErrorKind::Denied,
        &[],
    );
    assert_eq!(
        env.run(|tx| SecAccount::repo().attrs(|a| a.pin).select(tx))?,
        [Some("1".to_owned())]
    );
    Ok(())
}

fn add_rule(
    env: &Env,
    role: Id<UbaRole>,
    kind: &str,
    entities: &str,
    methods: &str,
) -> Result<Id<UbaEls>> {
    let new = NewUbaEls {
        description: "test".into(),
        entity_mask: entities.into(),
        method_mask: methods.into(),
        rule_role: role,
    };
    env.run(|tx| tx.store().insert(new.set(|r| r.rule_type, kind)))
}

/// Whether a client with these roles may select. The list of allowed methods must agree.
fn may_select(env: &Env, roles: &[Id<UbaRole>], entity: &str) -> Result<bool> {
    let session =
        roles.iter().fold(Session::new(10, "ann"), |session, role| session.with_role(*role, "any"));
    env.db().read(&session, |tx| {
        let is_listed = ub_runtime::__private::allowed_methods(tx, entity)?.contains(&"select");
        let outcome =
            tx.ubql_from_client(json!({"entity": entity, "method": "select", "fieldList": ["ID"]}));
        assert_eq!(
            outcome.map_err(|error| error.kind()).err(),
            (!is_listed).then_some(ErrorKind::Denied)
        );
        Ok(is_listed)
    })
}

#[on_both]
fn entity_level_rules_allow_complement_and_deny_by_their_masks(env: &Env) -> Result<()> {
    let (a, b) = env.run(|tx| Ok((role(tx, "A")?, role(tx, "B")?)))?;
    let rule = |role, kind, entities, methods| add_rule(env, role, kind, entities, methods);
    let may = |roles: &[Id<UbaRole>], entity| may_select(env, roles, entity);
    assert!(!may(&[a], "shop_tag")?);
    rule(a, "A", "shop_[a-c,t]*", "s?lect")?;
    assert_eq!(
        [may(&[a], "shop_tag")?, may(&[a], "shop_city")?, may(&[a], "shop_line")?],
        [true, true, false]
    );
    rule(a, "C", "shop_tag", "*")?;
    rule(b, "A", "shop_[!c]*", "*")?;
    assert_eq!(
        [may(&[a], "shop_tag")?, may(&[a, b], "shop_tag")?, may(&[b], "shop_city")?],
        [false, true, false]
    );
    let denial = rule(a, "D", "*", "*")?;
    assert!(!may(&[a, b, Id::new(1)], "shop_tag")?);
    env.run(|tx| {
        tx.store().update(denial.skip_lock(), UbaEls::change().set(|r| r.disabled, true))
    })?;
    assert!(may(&[a, b], "shop_tag")?);
    Ok(())
}
