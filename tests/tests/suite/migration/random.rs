//! Random changes of metadata, applied to filled databases.

use super::open_with;
use crate::support::schema::{assert_same, schema};
use crate::support::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;
use serde_json::{Value as Json, json};
use ub_runtime::MigrateOptions;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// Each type with its size, a default, and three values.
fn kinds() -> Vec<(&'static str, Option<u32>, &'static str, Json)> {
    vec![
        ("String", Some(3), "d", json!(["1", "2", "3"])),
        ("String", Some(30), "d", json!(["a long text", "2", "2021-01-02"])),
        ("Text", None, "d", json!(["10", "-20", "30"])),
        ("Int", None, "4", json!([0, 1, 1])),
        ("BigInt", None, "4", json!([5, 6_000_000_000_i64, 7])),
        ("Currency", None, "4.5", json!([1, 2.5, 3])),
        ("Float", None, "4.5", json!([0.125, 2, 3])),
        ("Boolean", None, "1", json!([0, 1, 1])),
        (
            "DateTime",
            None,
            "maxDate",
            json!(["2020-01-01T10:00:00Z", "2020-01-02T00:00:00Z", "2020-01-03T10:00:00Z"]),
        ),
        ("Entity", None, "1", json!([101, 101, 102])),
    ]
}

#[derive(Clone, Debug)]
struct Column {
    kind: usize,
    is_required: bool,
    is_unique: bool,
    has_default: bool,
}

/// What a shape can turn on or off.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Feature {
    Stamps,
    SoftDeletion,
    History,
    Tenants,
    Tree,
    Search,
    Parent,
    /// The entity is called `piece`, and its `name` is called `title`.
    Renamed,
}

use Feature::*;

const FEATURES: [Feature; 8] =
    [Stamps, SoftDeletion, History, Tenants, Tree, Search, Parent, Renamed];

#[derive(Clone, Debug)]
struct Shape {
    columns: Vec<Option<Column>>,
    features: Vec<Feature>,
    /// Whether a row shows only to those who were granted it. No migration changes that.
    has_grants: bool,
}

fn column() -> impl Strategy<Value = Option<Column>> {
    let rare = || proptest::bool::weighted(0.25);
    let column = (0..kinds().len(), rare(), rare(), rare());
    proptest::option::weighted(
        0.85,
        column.prop_map(|(kind, is_required, is_unique, has_default)| Column {
            kind,
            is_required,
            is_unique,
            has_default,
        }),
    )
}

/// A shape, and one that differs from it in a few places.
fn shapes() -> impl Strategy<Value = (Shape, Shape)> {
    let edits = vec((0..3_usize, column(), any::<bool>()), 0..2);
    let features =
        (subsequence(&FEATURES[..7], 0..5), subsequence(&FEATURES[..], 0..4), any::<bool>());
    (vec(column(), 3), features, edits).prop_map(
        |(columns, (features, toggled, has_grants), edits)| {
            let before = Shape { columns, features, has_grants };
            let mut after = before.clone();
            after.features = FEATURES
                .into_iter()
                .filter(|&own| before.has(own) != toggled.contains(&own))
                .collect();
            for (at, new, keeps_kind) in edits {
                let kind = after.columns[at].as_ref().filter(|_| keeps_kind).map(|old| old.kind);
                after.columns[at] = new.map(|new| Column { kind: kind.unwrap_or(new.kind), ..new });
            }
            (before, after)
        },
    )
}

fn attribute((name, column): (String, &Column)) -> Json {
    let (kind, size, default, _) = kinds().swap_remove(column.kind);
    let mut own = json!({
        "name": name,
        "dataType": kind,
        "allowNull": !column.is_required,
        "isUnique": column.is_unique && kind != "Text",
    });
    size.into_iter().for_each(|size| own["size"] = json!(size));
    match kind {
        "Entity" => own["associatedEntity"] = json!("thing"),
        _ if column.has_default => own["defaultValue"] = json!(default),
        _ => {}
    }
    own
}

impl Shape {
    fn named(&self) -> impl Iterator<Item = (String, &Column)> {
        self.columns
            .iter()
            .enumerate()
            .filter_map(|(at, column)| Some((format!("c{at}"), column.as_ref()?)))
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// The entity, and its attribute that every shape has.
    fn names(&self) -> [&'static str; 2] {
        if self.has(Renamed) { ["piece", "title"] } else { ["item", "name"] }
    }

    fn open(&self, env: &Env) -> Db {
        let [entity, name] = self.names();
        let mut own = super::string(name, 9);
        let mut meta = json!({"sqlAlias": "item", "mixins": {
            "mStorage": {"simpleAudit": self.has(Stamps), "safeDelete": self.has(SoftDeletion)},
            "dataHistory": {"enabled": self.has(History)},
            "multitenancy": {"enabled": self.has(Tenants)},
            "tree": {"enabled": self.has(Tree), "parentAttr": "up"},
            "fts": {"enabled": self.has(Search), "indexedAttributes": [name]},
            "unity": {"enabled": self.has(Parent), "entity": "whole", "attributeList": [], "mapping": {name: "name"}},
            "aclRls": {"enabled": self.has_grants, "onEntities": ["uba_subject"]},
        }});
        if self.has(Renamed) {
            (meta["renamedFrom"], own["renamedFrom"]) = (json!("item"), json!("name"));
        }
        let up = json!({"name": "up", "dataType": "Entity", "associatedEntity": entity});
        meta["attributes"] = self.named().map(attribute).chain([own, up]).collect();
        let shared = json!({"attributes": [super::string("name", 9)], "mixins": {"multitenancy": {"enabled": false}}});
        open_with(env, &json!({entity: meta, "thing": shared, "whole": shared}), |loader| {
            loader.users().multitenancy()
        })
    }

    /// Up to three rows, with a later version, a deleted row and another tenant's, and a clerk who may
    /// see some. A write that the shape refuses is left out.
    fn fill(&self, db: &Db, seed: usize) {
        let write = |tenant, entity: &str, method: &str, values: Json| {
            let mut request = json!({"entity": entity, "method": method, "execParams": values, "__skipOptimisticLock": true});
            if method == "newversion" {
                request["__mip_ondate"] = json!("2021-01-01");
            }
            db.transaction(&Session::system().with_tenant(tenant), |tx| tx.ubql(request)).map(drop)
        };
        let rule = |mask, kind, role| json!({"description": "d", "entityMask": mask, "methodMask": "select", "ruleType": kind, "ruleRole": role});
        for (entity, values) in [
            ("thing", json!({"ID": 101})),
            ("thing", json!({"ID": 102})),
            ("uba_user", json!({"ID": 500, "name": "clerk"})),
            ("uba_els", rule("uba_auditTrail", "A", 3)),
            ("uba_els", rule(["item", "i*", "*"][seed % 3], "A", 3)),
            ("uba_els", rule("*tem", "D", [3, 4, 4, 4][seed % 4])),
        ] {
            write(1, entity, "insert", values).unwrap();
        }
        for at in 0..3 {
            let mut row = json!({"ID": at + 1, "name": format!("word {at}")});
            for (name, column) in self.named().filter(|(_, column)| at < 2 || column.is_required) {
                row[name] = kinds()[column.kind].3[at].clone();
            }
            if self.has(History) {
                row["mi_dateFrom"] = json!("2020-01-01");
            }
            let tenant = if at == 2 && self.has(Tenants) && seed.is_multiple_of(2) { 2 } else { 1 };
            if let Err(error) = write(tenant, "item", "insert", row) {
                assert_eq!(error.kind(), ErrorKind::Unique, "{error}");
            }
        }
        let _ = write(1, "item", "update", json!({"ID": 2, "up": 1}));
        let _ = write(1, "item_acl", "insert", json!({"instanceID": 1, "subjID": 500}));
        if !seed.is_multiple_of(3) {
            let _ = write(1, "item", "newversion", json!({"ID": 1, "name": "word new"}));
            let _ = write(1, "item", "delete", json!({"ID": 2}));
        }
    }

    /// What each user reads of those columns, of the trail and by a search.
    fn read(&self, db: &Db, columns: &[String], searches: bool, has_tenants: bool) -> Vec<String> {
        let [entity, name] = self.names();
        let fields: Vec<&str> =
            ["ID", name].into_iter().chain(columns.iter().map(String::as_str)).collect();
        let is = |condition, expression, value| json!({"c": {"expression": expression, "condition": condition, "value": value}});
        let mut requests = vec![
            json!({"entity": entity, "fieldList": fields}),
            json!({"entity": "uba_auditTrail", "fieldList": ["ID"], "whereList": is("equal", "[entity]", entity)}),
        ];
        requests.extend(searches.then(
            || json!({"entity": entity, "fieldList": ["ID"], "whereList": is("match", "", "word")}),
        ));
        let mut sessions = vec![Session::system(), db.session("clerk").unwrap()];
        sessions.extend(has_tenants.then(|| Session::system().with_tenant(2)));
        let mut answers = Vec::new();
        for (session, request) in
            sessions.iter().flat_map(|own| requests.iter().map(move |request| (own, request)))
        {
            let request = merged(
                request.clone(),
                json!({"method": "select", "orderList": {"0": {"expression": "ID"}}}),
            );
            answers.push(match db.read(session, |tx| tx.ubql_from_client(request)) {
                // Values are compared as text, so that `2` equals `"2"`.
                Ok(reply) => data(reply).to_string().replace('"', "").replace("T00:00:00Z", ""),
                Err(error) => format!("{:?}", error.kind()),
            });
        }
        answers
    }
}

/// Migrates a filled database from one shape to the other. Tells whether it was applied or refused.
fn migrate_and_check(env: &Env, before: &Shape, after: &Shape, seed: usize) -> bool {
    let (used, fresh) = (env.another(), env.another());
    let (old, new) = (before.open(&used), after.open(&used));
    old.migrate().unwrap();
    before.fill(&old, seed);
    let names = before.named().map(|(name, _)| name);
    let (kept, removed): (Vec<_>, Vec<_>) =
        names.partition(|name| after.named().any(|(own, _)| own == *name));
    let [searches, has_tenants] = [Search, Tenants].map(|own| before.has(own) && after.has(own));
    let read = |shape: &Shape, db| shape.read(db, &kept, searches, has_tenants);
    let (old_schema, old_answers, old_rows) =
        (schema(&used), read(before, &old), used.query("SELECT * FROM item ORDER BY ID"));
    let count = |name| used.column(&format!("SELECT count({name}) FROM item")).concat();
    let has_removed_values = removed.iter().any(|name| count(name) != "0");

    // A mixin that is turned off leaves columns that have values.
    let options = || {
        if has_removed_values { MigrateOptions::new() } else { MigrateOptions::new().keep_unused() }
    };
    let mut outcome =
        new.migrate_with(if seed.is_multiple_of(2) { options().online() } else { options() });
    if outcome.as_ref().is_err_and(|error| error.message().contains("cannot run online")) {
        outcome = new.migrate_with(options());
    }
    if let Err(error) = outcome {
        assert!(
            error.kind() == ErrorKind::Invalid && error.message().contains("refused"),
            "{error}"
        );
        assert_same(&schema(&used), &old_schema);
        assert_eq!(
            (read(before, &old), used.query("SELECT * FROM item ORDER BY ID")),
            (old_answers, old_rows)
        );
        return false;
    }
    assert!(!has_removed_values);
    assert_eq!(read(after, &new), old_answers);
    assert_eq!(new.migrate_with(options()).unwrap().to_string(), "");
    // A column that is no longer used stays until dropping is allowed.
    new.migrate_with(MigrateOptions::new().allow_destructive()).unwrap();
    assert_eq!(read(after, &new), old_answers);
    after.open(&fresh).migrate().unwrap();
    // Indexes and keys keep their names when their table or column is renamed.
    if !after.has(Renamed) {
        assert_same(&schema(&used), &schema(&fresh));
    }
    true
}

#[on_both]
fn every_user_reads_what_they_read_before_or_nothing_changed(env: &Env) -> Result<()> {
    let outcomes = std::cell::Cell::new((0, 0));
    seeded(40)
        .run(&(shapes(), 0..12_usize), |((before, after), seed)| {
            let (applied, refused) = outcomes.get();
            outcomes.set(match migrate_and_check(env, &before, &after, seed) {
                true => (applied + 1, refused),
                false => (applied, refused + 1),
            });
            Ok(())
        })
        .unwrap();
    assert!(outcomes.get().0 >= 8 && outcomes.get().1 >= 8, "{outcomes:?}");
    Ok(())
}
