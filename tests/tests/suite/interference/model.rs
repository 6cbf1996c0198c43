//! A domain around `p_doc`, whose rows can be hidden and which can have every mixin.

use crate::support::merged;
use serde_json::{Value as Json, json};
use ub_runtime::Db;
use ub_runtime::meta::Loader;
use ub_tests::Env;

/// What hides rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hider {
    /// `rls` with UnityBase's own rule.
    Owner,
    /// `rls` with `allow`.
    Allow,
    Grants,
    Tenants,
}

/// The mixins that hide nothing themselves. Documents and `fsStorage` are always there.
pub const MIXINS: [&str; 10] = [
    "safeDelete",
    "audit",
    "dataHistory",
    "tree",
    "unity",
    "fts",
    "softLock",
    "als",
    "clobTruncate",
    "SUFFIXES",
];

#[derive(Clone, Debug)]
pub struct Model {
    pub hiders: Vec<Hider>,
    pub mixins: Vec<&'static str>,
    pub is_strict: bool,
}

fn string(name: &str) -> Json {
    json!({"name": name, "dataType": "String", "size": 100})
}

fn typed(name: &str, data_type: &str) -> Json {
    json!({"name": name, "dataType": data_type})
}

fn reference(name: &str, target: &str) -> Json {
    json!({"name": name, "dataType": "Entity", "associatedEntity": target})
}

fn many(name: &str, target: &str, link: &str) -> Json {
    json!({"name": name, "dataType": "Many", "associatedEntity": target, "associationManyData": link})
}

fn in_column(attribute: Json, column: &str) -> Json {
    let mapping = json!([{"name": "AnsiSQL", "expressionType": "Field", "expression": column}]);
    merged(attribute, json!({"mapping": mapping}))
}

fn stored(attributes: Vec<Json>) -> Json {
    json!({"caption": "c", "attributes": attributes, "mixins": {"mStorage": {"simpleAudit": true}}})
}

fn for_team_one() -> Json {
    let rule = "[team] = 1 or user.isAdmin";
    json!({"allow": {"select": rule, "insert": rule, "update": rule, "delete": rule}})
}

impl Model {
    pub fn has(&self, mixin: &str) -> bool {
        self.mixins.contains(&mixin)
    }

    pub fn hides_by(&self, hider: Hider) -> bool {
        self.hiders.contains(&hider)
    }

    pub fn open(&self, env: &Env) -> Db {
        let store = json!({"name": "files", "path": "files", "isDefault": true, "historyDepth": 2});
        let config =
            json!({"application": {"domain": {"models": [{"path": "m"}]}, "blobStores": [store]}});
        let domain =
            json!({"strict": self.is_strict, "multitenancy": self.hides_by(Hider::Tenants)});
        let mut files =
            vec![("ubConfig.json".to_owned(), config), ("domain.json".to_owned(), domain)];
        files.extend(self.metas().into_iter().map(|(name, meta)| (format!("m/{name}.meta"), meta)));
        let texts: Vec<_> = files.iter().map(|(name, json)| (name, json.to_string())).collect();
        let texts: Vec<_> =
            texts.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
        let db = env.open(Loader::new(env.write(&texts).join("ubConfig.json")));
        db.migrate().unwrap();
        db
    }

    fn metas(&self) -> Vec<(&str, Json)> {
        let mut note = stored(vec![
            string("text"),
            reference("doc", "p_doc"),
            many("docs", "p_doc", "p_note_doc"),
        ]);
        if self.has("fts") {
            note["mixins"]["fts"] = json!({"indexedAttributes": ["text", "doc.name"]});
        }
        let form = json!({
            "caption": "c",
            "dsType": "Virtual",
            "attributes": [string("code"), string("name"), typed("team", "Int")],
            "mixins": {"fsStorage": {"dataPath": "forms", "modelBased": false}, "rls": for_team_one()},
        });
        let tag = stored(vec![string("name")]);
        let mut metas =
            vec![("p_doc", self.doc()), ("p_note", note), ("p_tag", tag), ("p_form", form)];
        if self.has("unity") {
            let mut party = stored(vec![string("name")]);
            party["mixins"]["mStorage"]["safeDelete"] = self.has("safeDelete").into();
            metas.push(("p_party", party));
        }
        if self.hides_by(Hider::Owner) {
            let row = merged(reference("instanceID", "p_doc"), json!({"cascadeDelete": true}));
            metas.push(("p_doc_adm", stored(vec![row, reference("admSubjID", "uba_subject")])));
        }
        metas
    }

    fn doc(&self) -> Json {
        let closed =
            json!({"restrictions": {"S": "Supervisor", "I": "Supervisor", "U": "Supervisor"}});
        let notes = merged(reference("notes", "p_note"), json!({"associationAttr": "doc"}));
        let mut doc = stored(vec![
            string("name"),
            string("number"),
            string("state"),
            typed("amount", "Int"),
            typed("team", "Int"),
            typed("body", "Text"),
            typed("data", "Json"),
            typed("scan", "Document"),
            merged(string("pay"), closed),
            in_column(string("payTwin"), "pay"),
            reference("parent", "p_doc"),
            in_column(notes, "ID"),
            many("tags", "p_tag", "p_doc_tag"),
            many("peers", "p_doc", "p_doc_peer"),
        ]);
        let optional = json!({
            "dataHistory": {},
            "tree": {"parentAttr": "parent"},
            "unity": {"entity": "p_party", "attributeList": ["name"]},
            "fts": {"indexedAttributes": ["name", "body"], "descriptionAttribute": "name"},
            "softLock": {},
            "als": {"stateAttrName": "state"},
            "clobTruncate": {"attributeList": {"body": {"size": 5}}},
        });
        let mixins = &mut doc["mixins"];
        for (name, settings) in
            optional.as_object().unwrap().iter().filter(|(name, _)| self.has(name))
        {
            mixins[name] = settings.clone();
        }
        mixins["mStorage"]["safeDelete"] = self.has("safeDelete").into();
        mixins["audit"] = json!({"enabled": self.has("audit")});
        for hider in &self.hiders {
            match hider {
                Hider::Owner => {
                    mixins["rls"] = json!({"func": "RLS.allowForAdminOwnerAndAdmTable"})
                }
                Hider::Allow => mixins["rls"] = for_team_one(),
                Hider::Grants => mixins["aclRls"] = json!({"onEntities": ["uba_subject"]}),
                Hider::Tenants => {}
            }
        }
        if self.has("SUFFIXES") {
            let index = json!({"type": "SUFFIXES", "attribute": "number", "splitChars": "-"});
            doc["dbExtensions"] = json!({"p_doc_tails": index});
        }
        doc
    }
}
