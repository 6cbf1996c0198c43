//! Values that the database makes.

use super::*;
use crate::loading::report;
use crate::support::mentions;

fn id(when: &str) -> Json {
    generated(attribute("ID", "ID"), when)
}

fn new_id(office: &Office, entity: &str, row: Json) -> Result<Json> {
    Ok(data(office.write(entity, "insert", row, json!({"fieldList": ["ID"]}))?)[0][0].clone())
}

#[on_both]
fn inserts_alternate_with_those_of_another_program(env: &Env) -> Result<()> {
    let office = pots(env, [id("default"), attribute("label", "String")])?;
    assert_eq!(new_id(&office, "x_pot", json!({}))?, 1);
    env.execute(&["INSERT INTO x_pot (label) VALUES ('raw')"]);
    assert_eq!(new_id(&office.ann(), "x_pot", json!({}))?, 3);
    office.delete("x_pot", 3)?;
    assert_eq!(
        new_id(&office, "x_pot", json!({}))?,
        4,
        "the ID of a deleted row is not given again"
    );
    Ok(())
}

#[on_both]
fn rows_with_given_ids_stand_in_nobody_s_way(env: &Env) -> Result<()> {
    let office = pots(env, [id("default")])?;
    env.execute(&["INSERT INTO x_pot (ID) WITH RECURSIVE n(i) AS \
                   (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500) SELECT i FROM n"]);
    office.insert("x_pot", json!({"ID": 501}))?;
    assert_eq!(new_id(&office, "x_pot", json!({}))?, 502);
    refused(
        office.ann().insert("x_pot", json!({"ID": i64::MAX})),
        ErrorKind::Value,
        &["ID", "at most"],
    );
    Ok(())
}

#[on_both]
fn a_value_that_is_always_generated_cannot_be_given(env: &Env) -> Result<()> {
    let office = pots(env, [id("always"), generated(attribute("made", "Timestamp"), "always")])?;
    refused(office.insert("x_pot", json!({"ID": 5})), ErrorKind::Invalid, &["ID", "generates"]);
    office.insert("x_pot", json!({}))?;
    let change = json!({"ID": 1, "made": "2020-01-01"});
    refused(office.update("x_pot", change), ErrorKind::Invalid, &["made", "generates"]);
    assert_eq!(values(&office, "ID", filter("made", "more", "2020-01-01"))?, json!([1]));
    let proposal =
        office.write("x_pot", "addnew", json!({}), json!({"fieldList": ["ID", "made"]}))?;
    assert_eq!(data(proposal), json!([[null, null]]));
    Ok(())
}

#[on_both]
fn rival_writers_get_different_ids(env: &Env) -> Result<()> {
    let office = pots(env, [id("default")])?;
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..10).for_each(|_| drop(office.insert("x_pot", json!({})).unwrap())));
        }
    });
    assert_eq!(office.ids("x_pot")?, Vec::from_iter(1..=40));
    Ok(())
}

/// Two tables count from 1, so whatever a mixin keeps by ID must tell their rows apart.
#[on_both]
fn every_mixin_works_with_generated_ids(env: &Env) -> Result<()> {
    let entity = |name: &str| {
        let attributes = [
            id("always"),
            attribute("name", "String"),
            reference("up", &format!("x_{name}")),
            many(&format!("{name}s"), "uba_user"),
            generated(attribute("made", "Timestamp"), "always"),
        ];
        let mixins = json!({
            "mStorage": {"simpleAudit": true, "safeDelete": true},
            "dataHistory": {},
            "tree": {"parentAttr": "up"},
            "softLock": {},
            "als": {},
            "fts": {"scope": "Entity", "indexedAttributes": ["name"]},
            "clobTruncate": {"attributeList": {"name": {"size": 2}}},
        });
        meta(attributes, merged(mixins, for_owners()))
    };
    let files = json!({
        "domain.json": {"strict": true, "multitenancy": true},
        "x_pot.meta": entity("pot"),
        "x_pan.meta": entity("pan"),
    });
    let office = Office::new(env, files)?;
    for (user, entity, name) in [(office.ann(), "x_pot", "clay"), (office.bob(), "x_pan", "iron")] {
        let links = format!("{}s", &entity[2..]);
        user.insert(entity, json!({"name": "root", "mi_dateFrom": "2020-01-01"}))?;
        user.insert(
            entity,
            json!({"name": "old", "up": 1, &links: [ANN], "mi_dateFrom": "2020-01-01"}),
        )?;
        let later = json!({"__mip_ondate": "2021-01-01", "lockType": "Temp"});
        user.write(entity, "newversion", json!({"ID": 2, "name": name}), later)?;
        let fields = ["ID", "mi_data_id", "mi_treePath", "mi_tr_name", &links];
        let found = user.rows_with(entity, &fields, filter("", "match", name))?;
        assert_eq!(found, json!([[3, 2, "/1/2/", &name[..2], ANN.to_string()]]));
        let trail = office.rows_with(
            "uba_auditTrail",
            &["entityinfo_id"],
            filter("entity", "equal", entity),
        )?;
        assert_eq!(trail, json!([[1], [2], [2], [3]]));
    }
    assert!(office.bob().ids("x_pot")?.is_empty());
    Ok(())
}

#[test]
fn what_cannot_be_generated_is_a_located_error() {
    let name = || generated(attribute("name", "String"), "default");
    let parent = meta([], json!({})).to_string();
    for (meta, text) in [
        (meta([id("default")], json!({"unity": {"entity": "x_base"}})), "`unity` shares IDs"),
        (
            meta([name()], json!({"clobTruncate": {"attributeList": {"name": {"size": 2}}}})),
            "needed before",
        ),
        (meta([merged(name(), json!({"isMultiLang": true}))], json!({})), "for each language"),
        (meta([generated(many("pans", "x_base"), "always")], json!({})), "it has no column"),
        (
            meta([merged(attribute("at", "Date"), json!({"storedAs": "unixSeconds"}))], json!({})),
            "only a Timestamp",
        ),
        (
            meta([merged(attribute("at", "Timestamp"), json!({"storedAs": "DD.MM"}))], json!({})),
            "no spelling",
        ),
    ] {
        let files = [("x_pot.meta", meta.to_string()), ("x_base.meta", parent.clone())];
        mentions(&report(&files), &["x_pot.meta:", text]);
    }
}
