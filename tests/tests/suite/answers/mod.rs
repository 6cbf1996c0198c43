//! Right answers where features meet, on small domains that each test writes itself.

mod cascades;
mod drawn;
mod failures;
mod numbers;
mod requests;
mod search;
mod selects;
#[cfg(feature = "postgres")]
mod settings;
mod strict;
mod versions;

use crate::support::office::*;
use crate::support::{merged, refused};
use serde_json::{Value as Json, json};
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

fn soft() -> Json {
    json!({"mStorage": {"simpleAudit": true, "safeDelete": true}})
}

fn with_history(mixins: Json) -> Json {
    merged(mixins, json!({"dataHistory": {}}))
}

fn with(attribute: Json, key: &str) -> Json {
    merged(attribute, json!({key: true}))
}

fn required(attribute: Json) -> Json {
    merged(attribute, json!({"allowNull": false}))
}

fn owner(name: &str, target: &str) -> Json {
    with(reference(name, target), "cascadeDelete")
}

fn strict(files: Json) -> Json {
    merged(files, json!({"domain.json": {"strict": true}}))
}

fn order(key: &str, direction: &str) -> Json {
    json!({"orderList": {"0": {"expression": key, "order": direction}}})
}

fn as_of(day: &str) -> Json {
    json!({"__mip_ondate": day})
}

impl Office {
    fn fill(&self, entity: &str, rows: impl IntoIterator<Item = Json>) -> Result<()> {
        let insert = |row| json!({"entity": entity, "method": "insert", "execParams": row});
        self.send(rows.into_iter().map(insert).collect()).map(drop)
    }

    /// Gives the ID of the new version.
    fn new_version(&self, entity: &str, day: &str, row: Json) -> Result<i64> {
        let response = self.write(
            entity,
            "newversion",
            row,
            merged(as_of(day), json!({"fieldList": ["ID"]})),
        )?;
        Ok(response["resultData"]["data"][0][0].as_i64().unwrap())
    }

    /// The values of one field, in the order of the rows' IDs unless `more` has another.
    fn column(&self, entity: &str, field: &str, more: Json) -> Result<Json> {
        let rows = self.rows_with(entity, &[field], more)?;
        Ok(rows.as_array().unwrap().iter().map(|row| row[0].clone()).collect())
    }
}
