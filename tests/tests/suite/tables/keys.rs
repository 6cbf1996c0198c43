//! Each kind of key, with every mixin that takes it.

use super::*;
use crate::loading::report;
use crate::support::mentions;

const UUIDS: [&str; 2] =
    ["00000000-0000-0000-0000-0000000001e5", "f81d4fae-7dec-11d0-a765-00a0c91e6bf6"];

/// The attributes of a key, and their values in two rows.
struct Kind {
    attributes: Vec<Json>,
    rows: [Vec<Json>; 2],
}

fn kinds() -> Vec<Kind> {
    let single = |attribute: Json, values: [Json; 2]| Kind {
        attributes: vec![attribute],
        rows: values.map(|value| vec![value]),
    };
    let of = |data_type| attribute("a", data_type);
    let labels = merged(of("Enum"), json!({"values": ["z", "it's"]}));
    vec![
        single(of("Uuid"), UUIDS.map(Json::from)),
        single(of("String"), [json!(""), json!("it's/..\\,")]),
        single(of("Int"), [json!(0), json!(7)]),
        single(decimal("a"), [json!("9.5"), json!("10")]),
        single(of("Timestamp"), [json!("2024-03-05T00:00:00Z"), json!("2024-03-05T00:00:00.25Z")]),
        single(of("DateTime"), [json!("2024-03-05T00:00:00Z"), json!("2024-03-05T00:00:01Z")]),
        single(of("Date"), [json!("2024-03-05T00:00:00Z"), json!("2024-03-06T00:00:00Z")]),
        single(of("Time"), [json!("10:00:00"), json!("10:00:00.5")]),
        single(of("Boolean"), [json!(0), json!(1)]),
        single(of("Currency"), [json!(1.5), json!(2)]),
        single(of("BLOB"), [json!("AAE="), json!("/w==")]),
        single(labels, [json!("z"), json!("it's")]),
        Kind {
            attributes: vec![of("String"), attribute("b", "String"), attribute("c", "Uuid")],
            rows: [
                vec![json!("x"), json!("y,z"), json!(UUIDS[0])],
                vec![json!("x,y"), json!("z"), json!(UUIDS[0])],
            ],
        },
    ]
}

impl Kind {
    fn names(&self) -> Vec<&str> {
        self.attributes.iter().map(|one| one["name"].as_str().unwrap()).collect()
    }

    /// The key of one of the rows, with `more` beside it.
    fn row(&self, at: usize, more: Json) -> Json {
        let names = self.names().into_iter().map(str::to_owned);
        merged(Json::Object(names.zip(self.rows[at].clone()).collect()), more)
    }

    /// The values by which a lid refers to that row.
    fn lid(&self, at: usize, more: Json) -> Json {
        match &self.rows[at][..] {
            [only] => merged(json!({"pot": only}), more),
            _ => self.row(at, more),
        }
    }

    /// Pots have this key and those mixins. Lids have an `ID`, and go when their pot does.
    fn office(&self, env: &Env, mixins: Json, settings: Json) -> Result<Office> {
        let own = self.attributes.iter().cloned().chain([attribute("name", "String")]);
        let pot = merged(meta(own, mixins), json!({"key": self.names()}));
        let mut lid = vec![merged(reference("pot", "x_pot"), json!({"cascadeDelete": true}))];
        if self.attributes.len() > 1 {
            lid[0]["via"] = json!(self.names());
            lid.extend(self.attributes.clone());
        }
        let lid = meta(lid, json!({"audit": {"parentIdentifier": "pot", "parentEntity": "x_pot"}}));
        let settings = merged(json!({"strict": true}), settings);
        let office = Office::new(
            env,
            json!({"domain.json": settings, "x_pot.meta": pot, "x_lid.meta": lid}),
        )?;
        assert!(office.db.migrate()?.steps.is_empty());
        Ok(office)
    }
}

/// Runs `test` for each kind of key, on a database of its own.
fn for_each_kind(env: &Env, test: impl Fn(&Env, &Kind) -> Result<()>) -> Result<()> {
    kinds().iter().try_for_each(|kind| {
        println!("with the key {}", json!(kind.attributes));
        test(&env.another(), kind)
    })
}

fn names(office: &Office, more: Json) -> Result<Json> {
    values(office, "name", merged(json!({"orderList": {}, "options": {"limit": 9}}), more))
}

#[on_both]
fn a_write_reaches_the_one_row_that_it_names(env: &Env) -> Result<()> {
    for_each_kind(env, |env, kind| {
        let office = kind.office(env, json!({}), json!({}))?.ann();
        for at in [1, 0] {
            let fields = json!({"fieldList": kind.names()});
            let inserted =
                office.write("x_pot", "insert", kind.row(at, json!({"name": "new"})), fields)?;
            assert_eq!(data(inserted), json!([kind.rows[at]]));
            office.insert("x_lid", kind.lid(at, json!({"ID": at + 1})))?;
        }
        refused(office.insert("x_pot", kind.row(0, json!({}))), ErrorKind::Unique, &["x_pot"]);
        refused(
            office.update("x_pot", json!({"name": "all"})),
            ErrorKind::Invalid,
            &["named by `a`"],
        );
        office.update("x_pot", kind.row(1, json!({"name": "changed"})))?;
        assert_eq!(
            names(&office, json!({}))?,
            json!(["new", "changed"]),
            "a page is in the key's order"
        );
        assert_eq!(office.rows("x_lid", &["pot.name"])?, json!([["new"], ["changed"]]));

        office.write("x_pot", "delete", kind.row(0, json!({})), json!({}))?;
        assert_eq!(office.rows("x_lid", &["pot.name"])?, json!([["changed"]]));
        refused(office.update("x_pot", kind.row(0, json!({}))), ErrorKind::NotFound, &["x_pot"]);
        refused(
            office.insert("x_lid", kind.lid(0, json!({}))),
            ErrorKind::Reference,
            &["x_lid.pot"],
        );
        Ok(())
    })
}

#[on_both]
fn a_hidden_row_stays_hidden_in_the_trail_and_in_a_search(env: &Env) -> Result<()> {
    for_each_kind(env, |env, kind| {
        let mixins = json!({
            "mStorage": {"simpleAudit": true, "safeDelete": true}, "als": {},
            "fts": {"scope": "Entity", "indexedAttributes": ["name"]},
        });
        let office = kind.office(env, merged(mixins, for_owners()), json!({}))?;
        office.allow("uba_auditTrail", "select")?;
        let (ann, bob) = (office.ann(), office.bob());
        ann.insert("x_pot", kind.row(0, json!({"name": "red clay"})))?;
        bob.insert("x_pot", kind.row(1, json!({"name": "red iron"})))?;
        refused(
            bob.update("x_pot", kind.row(0, json!({"name": "mine"}))),
            ErrorKind::NotFound,
            &[],
        );
        bob.update("x_pot", kind.row(1, json!({"name": "red tin"})))?;
        let actions = |user: &Office| {
            user.rows_with("uba_auditTrail", &["actionType"], filter("entity", "equal", "x_pot"))
        };
        assert_eq!(actions(&ann)?, json!([["INSERT"]]));
        assert_eq!(actions(&bob)?, json!([["INSERT"], ["UPDATE"]]));
        assert_eq!(names(&ann, filter("", "match", "red"))?, json!(["red clay"]));
        assert_eq!(names(&office, filter("", "match", "tin"))?, json!(["red tin"]));
        office.send(json!({"entity": "x_pot", "method": "ftsreindex"}))?;

        ann.insert("x_lid", kind.lid(0, json!({})))?;
        ann.write("x_pot", "delete", kind.row(0, json!({})), json!({}))?;
        assert_eq!(names(&office, filter("", "match", "red"))?, json!(["red tin"]));
        assert!(office.ids("x_lid")?.is_empty());
        assert_eq!(actions(&bob)?, json!([["INSERT"], ["UPDATE"]]));
        Ok(())
    })
}

#[on_both]
fn a_tenant_cannot_reach_another_s_row_by_its_key(env: &Env) -> Result<()> {
    for_each_kind(env, |env, kind| {
        let first = kind.office(env, json!({}), json!({"multitenancy": true}))?;
        let second = Office { session: Session::system().with_tenant(2), ..first.clone() };
        first.insert("x_pot", kind.row(0, json!({"name": "first"})))?;
        second.insert("x_pot", kind.row(1, json!({"name": "second"})))?;
        assert_eq!(names(&second, json!({}))?, json!(["second"]));
        refused(
            second.update("x_pot", kind.row(0, json!({"name": "x"}))),
            ErrorKind::NotFound,
            &[],
        );
        refused(
            second.insert("x_lid", kind.lid(0, json!({}))),
            ErrorKind::Reference,
            &["x_lid.pot"],
        );
        second.insert("x_lid", kind.lid(1, json!({}))).map(drop)
    })
}

#[on_both]
fn rows_that_require_each_other_go_together(env: &Env) -> Result<()> {
    let twin =
        merged(reference("twin", "x_pot"), json!({"allowNull": false, "cascadeDelete": true}));
    for data_type in ["Uuid", "String"] {
        let pot = merged(plain([attribute("a", data_type), twin.clone()]), json!({"key": ["a"]}));
        let env = env.another();
        let office = Office::new(&env, json!({"x_pot.meta": pot}))?;
        UUIDS.iter().try_for_each(|key| {
            office.insert("x_pot", json!({"a": key, "twin": UUIDS[0]})).map(drop)
        })?;
        office.update("x_pot", json!({"a": UUIDS[0], "twin": UUIDS[1]}))?;
        office.write("x_pot", "delete", json!({"a": UUIDS[1]}), json!({}))?;
        assert_eq!(env.column("SELECT count(*) FROM x_pot"), ["0"]);
    }
    Ok(())
}

#[on_both]
fn a_key_that_is_left_out_is_an_error(env: &Env) -> Result<()> {
    for data_type in ["BigInt", "String", "Uuid"] {
        let pot = merged(plain([attribute("a", data_type)]), json!({"key": ["a"]}));
        let env = env.another();
        let office = Office::new(&env, json!({"x_pot.meta": pot}))?;
        for row in [json!({}), json!({"a": null})] {
            refused(office.insert("x_pot", row), ErrorKind::Value, &["x_pot.a", "required"]);
        }
    }
    Ok(())
}

#[test]
fn what_cannot_work_with_a_key_is_a_located_error() {
    let with = |key: Json, more: Vec<Json>, mixins: Json| {
        let attributes = [attribute("a", "Uuid"), attribute("b", "Int")].into_iter().chain(more);
        merged(meta(attributes, mixins), json!({"key": key}))
    };
    let keyed = |more, mixins| with(json!(["a"]), more, mixins);
    let via = |names| merged(reference("up", "x_pot"), json!({"via": names}));
    for (meta, text) in [
        (keyed(vec![], json!({"dataHistory": {}})), "`dataHistory` needs an `ID`"),
        (
            keyed(vec![reference("up", "x_pot")], json!({"tree": {"parentAttr": "up"}})),
            "`tree` needs an `ID`",
        ),
        (keyed(vec![], json!({"unity": {"entity": "x_base"}})), "`unity` needs an `ID`"),
        (keyed(vec![], json!({"softLock": {}})), "`softLock` needs an `ID`"),
        (keyed(vec![], json!({"aclRls": {"onEntities": ["uba_user"]}})), "`aclRls` needs an `ID`"),
        (keyed(vec![many("bases", "x_base")], json!({})), "an `ID` at both ends"),
        (with(json!(["c"]), vec![], json!({})), "`c`"),
        (with(json!(["a", "a"]), vec![], json!({})), "there already"),
        (with(json!(["c"]), vec![attribute("c", "Double")], json!({})), "not exact"),
        (with(json!(["up"]), vec![reference("up", "x_pot")], json!({})), "in a circle"),
        (with(json!(["a", "b"]), vec![reference("up", "x_pot")], json!({})), "\"via\""),
        (with(json!(["a", "b"]), vec![via(["b", "a"])], json!({})), "cannot hold"),
        (with(json!([]), vec![reference("up", "x_pot")], json!({})), "has no key"),
        (with(json!([]), vec![], json!({"mStorage": {"safeDelete": true}})), "needs a key"),
    ] {
        let files = [("x_pot.meta", meta.to_string()), ("x_base.meta", plain([]).to_string())];
        mentions(&report(&files), &["x_pot.meta:", text]);
    }
}
