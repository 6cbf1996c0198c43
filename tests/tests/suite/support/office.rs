//! Small domains that a test writes itself, and their callers.

use crate::support::{data, merged};
use serde_json::{Value as Json, json};
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::Env;

pub const ANN: i64 = 101;
pub const BOB: i64 = 102;

/// A migrated database with the users `ann` and `bob`, who may call every method of `x_*`.
#[derive(Clone)]
pub struct Office {
    pub db: Db,
    pub session: Session,
    pub is_trusted: bool,
}

pub fn attribute(name: &str, data_type: &str) -> Json {
    match data_type {
        "String" => json!({"name": name, "dataType": "String", "size": 100}),
        _ => json!({"name": name, "dataType": data_type}),
    }
}

pub fn reference(name: &str, target: &str) -> Json {
    json!({"name": name, "dataType": "Entity", "associatedEntity": target})
}

pub fn many(name: &str, target: &str) -> Json {
    let link = format!("x_{name}");
    json!({"name": name, "dataType": "Many", "associatedEntity": target, "associationManyData": link})
}

/// A meta with stamps, and with those further mixins.
pub fn meta(attributes: impl IntoIterator<Item = Json>, mixins: Json) -> Json {
    let mixins = merged(json!({"mStorage": {"simpleAudit": true}}), mixins);
    json!({"caption": "c", "attributes": Vec::from_iter(attributes), "mixins": mixins})
}

pub fn for_owners() -> Json {
    json!({"rls": {"func": "RLS.allowForAdminOwnerAndAdmTable"}})
}

impl Office {
    /// `files` has each file's JSON by its name. The office's calls are the system's, and trusted.
    pub fn new(env: &Env, files: Json) -> Result<Self> {
        let files: Vec<_> = files
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, json)| (name, json.to_string()))
            .collect();
        let files: Vec<_> =
            files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
        let db = env.open(Loader::new(env.write(&files)).users());
        db.migrate()?;
        let office = Self { db, session: Session::system(), is_trusted: true };
        for (id, name) in [(ANN, "ann"), (BOB, "bob")] {
            office.insert(
                "uba_user",
                json!({"ID": id, "name": name, "email": format!("{name}@example.com")}),
            )?;
        }
        office.allow("x_*", "*").map(|()| office)
    }

    pub fn allow(&self, entities: &str, methods: &str) -> Result<()> {
        let rule = json!({"description": "d", "entityMask": entities, "methodMask": methods, "ruleRole": 3});
        self.insert("uba_els", rule).map(drop)
    }

    /// The same database for an untrusted caller.
    pub fn client(&self, session: Session) -> Self {
        Self { db: self.db.clone(), session, is_trusted: false }
    }

    pub fn ann(&self) -> Self {
        self.client(Session::new(ANN, "ann"))
    }

    pub fn bob(&self) -> Self {
        self.client(Session::new(BOB, "bob"))
    }

    pub fn trusted(&self) -> Self {
        Self { is_trusted: true, ..self.clone() }
    }

    pub fn send(&self, request: Json) -> Result<Json> {
        let run = if self.is_trusted { Tx::ubql } else { Tx::ubql_from_client };
        self.db.transaction(&self.session, |tx| run(tx, request))
    }

    pub fn write(&self, entity: &str, method: &str, row: Json, more: Json) -> Result<Json> {
        let request = json!({"entity": entity, "method": method, "execParams": row, "__skipOptimisticLock": true});
        self.send(merged(request, more))
    }

    pub fn insert(&self, entity: &str, row: Json) -> Result<Json> {
        self.write(entity, "insert", row, json!({}))
    }

    pub fn update(&self, entity: &str, row: Json) -> Result<Json> {
        self.write(entity, "update", row, json!({}))
    }

    pub fn delete(&self, entity: &str, id: i64) -> Result<Json> {
        self.write(entity, "delete", json!({"ID": id}), json!({}))
    }

    /// The rows, in the order of their IDs.
    pub fn rows(&self, entity: &str, fields: &[&str]) -> Result<Json> {
        self.rows_with(entity, fields, json!({}))
    }

    pub fn rows_with(&self, entity: &str, fields: &[&str], more: Json) -> Result<Json> {
        let order = json!({"0": {"expression": "ID"}});
        let request =
            json!({"entity": entity, "method": "select", "fieldList": fields, "orderList": order});
        self.send(merged(request, more)).map(data)
    }

    pub fn ids(&self, entity: &str) -> Result<Vec<i64>> {
        Ok(self
            .rows(entity, &["ID"])?
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|row| row[0].as_i64())
            .collect())
    }
}

pub fn filter(expression: &str, condition: &str, value: impl Into<Json>) -> Json {
    json!({"whereList": {"c": {"expression": expression, "condition": condition, "value": value.into()}}})
}
