//! What the tables of other programs need: any key, values that the database makes, and more types.

mod exact;
mod generated;
mod keys;
mod library;
mod retyping;
mod typed;
mod types;

use crate::support::office::*;
use crate::support::{data, merged, refused};
use serde_json::{Value as Json, json};
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

fn generated(attribute: Json, when: &str) -> Json {
    merged(attribute, json!({"generated": when}))
}

fn decimal(name: &str) -> Json {
    merged(attribute(name, "Decimal"), json!({"precision": 28, "scale": 8}))
}

/// A domain of the one entity `x_pot`, which has no stamps and no trail.
fn pots(env: &Env, attributes: impl IntoIterator<Item = Json>) -> Result<Office> {
    Office::new(env, json!({"x_pot.meta": plain(attributes)}))
}

fn plain(attributes: impl IntoIterator<Item = Json>) -> Json {
    meta(attributes, json!({"mStorage": {}, "audit": {"enabled": false}}))
}

/// The values of one field of `x_pot`.
fn values(office: &Office, field: &str, more: Json) -> Result<Json> {
    let rows = office.rows_with("x_pot", &[field], more)?;
    Ok(rows.as_array().unwrap().iter().map(|row| row[0].clone()).collect())
}
