//! `domain.json`, and what `strict` changes.

use super::*;
use crate::loading::{CLEAN, folder, report};
use crate::support::{mentions, refused};
use ub_tests::on_both;

#[test]
fn the_builder_s_options_add_to_those_of_the_file() {
    let file =
        r#"{"strict": true, "languages": ["uk"], "multitenancy": true, "enums": {"G": ["A"]}}"#;
    let folder = folder(&[("city.meta", CLEAN), ("domain.json", file)]);
    let loader = Loader::new(folder.path()).languages(["en"]).enum_group("G", ["B", "A"]);
    let domain = loader.load().unwrap().domain;
    assert!(domain.strict && domain.multitenancy);
    assert_eq!(
        (domain.languages.join(" "), domain.enum_groups["G"].join(" ")),
        ("uk en".into(), "A B".into())
    );
}

#[test]
fn the_file_is_found_beside_a_config_and_in_a_model() {
    let config = r#"{"application": {"domain": {"models": [{"path": "m"}]}}}"#;
    for name in ["domain.json", "m/domain.json"] {
        let folder = folder(&[
            ("ubConfig.json", config),
            ("m/city.meta", CLEAN),
            (name, r#"{"strict": true}"#),
        ]);
        assert!(
            Loader::new(folder.path().join("ubConfig.json")).load().unwrap().domain.strict,
            "{name}"
        );
    }
}

#[test]
fn a_mistake_in_the_file_is_an_error_at_its_place() {
    for (file, text) in [
        (r#"{"strikt": true}"#, "did you mean `strict`"),
        (r#"{"strict": true, "tenants": true}"#, "unknown key `tenants`"),
        (r#"{"strict": "perhaps"}"#, "strict"),
        (r#"{"languages": ["e n"]}"#, "a language must be a code"),
        (r#"{"enums": {"G": ["A", "A"]}}"#, "repeated"),
    ] {
        mentions(
            &report(&[("city.meta", CLEAN), ("domain.json", file)]),
            &["domain.json:1:", text],
        );
    }
}

#[test]
fn another_program_s_file_of_that_name_is_only_a_warning() {
    let folder = folder(&[("city.meta", CLEAN), ("domain.json", r#"{"host": "shop.example"}"#)]);
    let loaded = Loader::new(folder.path()).load().unwrap();
    mentions(&loaded.warnings[0].render(false), &["domain.json:1:2", "is ignored"]);
}

/// Runs `call` without `strict`, where it must work, and with it, where it must be denied.
fn only_strict_denies(
    env: &Env,
    files: &Json,
    call: impl Fn(&Office) -> Result<Json>,
) -> Result<()> {
    let (lax, strict) = (env.another(), env.another());
    call(&Office::new(&lax, files.clone())?)?;
    let files = merged(files.clone(), json!({"domain.json": {"strict": true}}));
    refused(call(&Office::new(&strict, files)?), ErrorKind::Denied, &[]);
    Ok(())
}

#[on_both]
fn a_written_row_must_meet_the_rule(env: &Env) -> Result<()> {
    only_strict_denies(env, &json!({"x_doc.meta": meta([], for_owners())}), |office| {
        office.ann().trusted().insert("x_doc", json!({"mi_owner": BOB}))
    })
}

#[on_both]
fn a_detail_needs_a_grant_on_its_master(env: &Env) -> Result<()> {
    let same = json!({"aclRls": {"sameAs": "x_doc", "entityConnectAttr": "doc"}});
    let files = json!({
        "x_doc.meta": meta([], json!({"aclRls": {"onEntities": ["uba_subject"]}})),
        "x_line.meta": meta([reference("doc", "x_doc")], same),
    });
    only_strict_denies(env, &files, |office| {
        office.insert("x_doc", json!({"ID": 1}))?;
        office.ann().insert("x_line", json!({"doc": 1}))
    })
}

#[on_both]
fn only_the_owner_gives_a_row_away(env: &Env) -> Result<()> {
    only_strict_denies(env, &json!({"x_doc.meta": meta([], json!({}))}), |office| {
        office.ann().insert("x_doc", json!({"ID": 1}))?;
        office.ann().update("x_doc", json!({"ID": 1, "mi_owner": BOB})).unwrap();
        office.ann().update("x_doc", json!({"ID": 1, "mi_owner": ANN}))
    })
}

#[on_both]
fn a_joined_entity_needs_the_right_to_select(env: &Env) -> Result<()> {
    let files = json!({"x_doc.meta": meta([many("readers", "uba_user")], json!({}))});
    for path in ["mi_owner.name", "readers.name"] {
        only_strict_denies(env, &files, |office| {
            office.ann().rows("x_doc", &["mi_owner", "readers"]).unwrap();
            office.ann().trusted().rows("x_doc", &[path]).unwrap();
            office.ann().rows("x_doc", &[path])
        })?;
    }
    Ok(())
}

#[on_both]
fn a_hidden_child_is_hidden_in_its_unity_parent(env: &Env) -> Result<()> {
    for (is_strict, seen) in [(false, vec![1, 2]), (true, vec![1])] {
        let child =
            merged(for_owners(), json!({"unity": {"entity": "x_party", "attributeList": []}}));
        let files = json!({
            "domain.json": {"strict": is_strict},
            "x_party.meta": meta([], json!({})),
            "x_firm.meta": meta([], child),
        });
        let env = env.another();
        let office = Office::new(&env, files)?;
        office.ann().insert("x_firm", json!({"ID": 1}))?;
        office.bob().insert("x_firm", json!({"ID": 2}))?;
        assert_eq!(office.ann().ids("x_party")?, seen);
    }
    Ok(())
}

#[test]
fn a_slip_that_would_leave_rows_open_is_an_error() {
    let env = Env::sqlite();
    let with = |more| meta([merged(attribute("pay", "Int"), more)], json!({}));
    for slip in [
        merged(with(json!({})), for_owners()),
        with(json!({"restriction": {"S": "Nobody"}})),
        with(json!({"restrictions": {"select": "Nobody"}})),
    ] {
        let load = |domain| {
            Loader::new(env.write(&[("x_a.meta", &slip.to_string()), ("domain.json", domain)]))
                .load()
        };
        assert_eq!(load("{}").unwrap().warnings.len(), 1, "{slip}");
        let errors = load(r#"{"strict": true}"#).unwrap_err().to_string();
        crate::support::mentions(&errors, &["unknown key", "x_a.meta:1:"]);
    }
}
