//! `examples/tasks`, served as `docs/backend.md` says.

use super::{Serving, fails, succeeds, text, with_input};
use serde_json::{Value as Json, json};
use ub_runtime::{Db, ErrorKind, Result, Session};
use ub_tests::{Env, on_both};

fn send(user: &Db, request: Json) -> Result<Json, ErrorKind> {
    user.transaction(&Session::system(), |tx| tx.ubql(request)).map_err(|error| error.kind())
}

fn write(user: &Db, entity: &str, method: &str, row: Json) -> Result<(), ErrorKind> {
    let request = json!({"entity": entity, "method": method, "execParams": row, "__skipOptimisticLock": true});
    send(user, request).map(drop)
}

fn select(user: &Db, entity: &str, field: &str) -> Result<Json, ErrorKind> {
    let request = json!({"entity": entity, "method": "select", "fieldList": [field]});
    Ok(send(user, request)?["resultData"]["data"].take())
}

#[on_both]
fn the_example_s_users_reach_only_their_own_projects(env: &Env) -> Result<()> {
    use ErrorKind::{Denied, NotFound, Reference};
    let database = ["../examples/tasks/models", "--db", &env.url];
    let run = |command: &[&str], input: &[u8]| {
        assert_eq!(with_input(&[command, &database].concat(), input).status, Some(0));
    };
    run(&["migrate"], b"");
    run(&["query"], &std::fs::read("../examples/tasks/setup.json")?);
    let server = Serving::start(&database);
    let [ann, bob, eve] = ["ann", "bob", "eve"].map(|login| {
        run(&["passwd", "--user", login], b"a secret");
        ub_server::Remote::new(&server.url)
            .password(login, "a secret")
            .open::<ub_tests::App>()
            .unwrap()
    });
    let task = |user, method, row| write(user, "app_task", method, row);
    let project = |user, method, row| write(user, "app_project", method, row);

    assert_eq!(
        project(&ann, "insert", json!({"ID": 1, "name": "Garden", "members": [102]})),
        Ok(())
    );
    assert_eq!(task(&bob, "insert", json!({"ID": 2, "project": 1, "title": "Dig"})), Ok(()));
    assert_eq!(select(&ann, "app_task", "title"), Ok(json!([["Dig"]])));

    assert_eq!(select(&eve, "app_task", "title"), Ok(json!([])));
    assert_eq!(task(&eve, "insert", json!({"project": 1, "title": "Spam"})), Err(Denied));
    assert_eq!(task(&eve, "update", json!({"ID": 2, "done": true})), Err(NotFound));
    let join = json!({"sourceID": 1, "destID": 103});
    assert_eq!(write(&eve, "app_project_member", "insert", join.clone()), Err(Reference));
    assert_eq!(project(&eve, "insert", json!({"ID": 3, "name": "Mine"})), Ok(()));

    assert_eq!(write(&bob, "app_project_member", "insert", join), Err(Denied));
    assert_eq!(project(&bob, "update", json!({"ID": 1, "mi_owner": 102})), Err(Denied));
    assert_eq!(task(&bob, "update", json!({"ID": 2, "project": 3})), Err(Denied));
    assert_eq!(select(&bob, "app_project", "members.email"), Err(Denied));
    assert_eq!(task(&bob, "update", json!({"ID": 2, "done": true})), Ok(()));
    assert_eq!(task(&bob, "delete", json!({"ID": 2})), Err(Denied));

    assert_eq!(project(&ann, "update", json!({"ID": 1, "members": []})), Ok(()));
    assert_eq!(select(&bob, "app_task", "title"), Ok(json!([])));
    assert_eq!(project(&ann, "delete", json!({"ID": 1})), Ok(()));
    assert!(env.column("SELECT ID FROM app_task").is_empty());
    Ok(())
}

#[on_both]
fn a_database_with_tenants_is_not_served_by_a_domain_without_them(env: &Env) -> Result<()> {
    let model =
        env.write(&[("item.meta", &super::item(5)), ("domain.json", r#"{"multitenancy": true}"#)]);
    let database = [text(&model), "--db", &env.url];
    succeeds(&[&["migrate"], &database[..]].concat());
    let insert = br#"{"entity": "item", "method": "insert", "execParams": {"name": "a"}}"#;
    assert_eq!(
        with_input(&[&["query", "--tenant", "2"], &database[..]].concat(), insert).status,
        Some(0)
    );

    std::fs::remove_file(model.join("domain.json"))?;
    for command in ["serve", "migrate"] {
        fails(&[&[command], &database[..]].concat(), 1, "the database has rows of tenants");
    }
    let select = br#"{"entity": "item", "method": "select", "fieldList": ["name"]}"#;
    let run = with_input(&[&["query"], &database[..]].concat(), select);
    assert_eq!(super::lines(&run)[0]["kind"], "invalid");
    Ok(())
}

#[test]
fn check_names_the_place_of_a_mistake_in_a_rule() -> Result<()> {
    let (env, meta) =
        (Env::sqlite(), std::fs::read_to_string("../examples/tasks/models/app_project.meta")?);
    let wrong = env.write(&[("app_project.meta", &meta.replace("[members]", "[membres]"))]);
    fails(&["check", text(&wrong)], 1, "app_project.meta:10:53");
    Ok(())
}
