//! The worst requests that we know, and the rows that make them bad. Each is just inside the limits
//! that would refuse it before it runs.

use serde_json::{Map, Value as Json, json};
use ub_runtime::prelude::*;

/// The first rows have a text of a megabyte, a Json of many small parts, and links to each other.
const LARGE_ROWS: i64 = 100;
const ROWS: i64 = 100_000;

pub struct Attack {
    pub name: &'static str,
    pub batch: Json,
    /// Whether the client leaves the reply unread, so that the server must keep it.
    pub reads_nothing: bool,
}

pub fn fill(tx: &Tx) -> Result<()> {
    let insert =
        |entity, row| tx.ubql(json!({"entity": entity, "method": "insert", "execParams": row}));
    insert("uba_user", json!({"name": "ann"}))?;
    insert(
        "uba_els",
        json!({"description": "d", "entityMask": "post", "methodMask": "*", "ruleRole": 3}),
    )?;
    for id in 1..=LARGE_ROWS {
        let (name, body) = ("n".repeat(4000), format!("{}{id}", "a".repeat(1 << 20)));
        let (data, peers) = (vec![[0]; 100_000], Vec::from_iter(1..id));
        insert(
            "post",
            json!({"ID": id, "rank": id, "name": name, "body": body, "data": data, "peers": peers}),
        )?;
    }
    let small_rows = format!(
        "WITH RECURSIVE n(i) AS (SELECT {LARGE_ROWS} + 1 UNION ALL SELECT i + 1 FROM n WHERE i < {ROWS}) \
         INSERT INTO post (ID, rank, parent) SELECT i, i, 1 FROM n"
    );
    tx.store_named("post")?.exec_sql(&small_rows, ()).map(drop)
}

fn select<'a>(fields: impl IntoIterator<Item = &'a str>, clauses: Vec<Json>) -> Json {
    let clauses: Map<_, _> = (0..).map(|number| format!("c{number}")).zip(clauses).collect();
    json!({"entity": "post", "method": "select", "fieldList": Vec::from_iter(fields), "whereList": clauses})
}

fn clause(expression: &str, condition: &str, value: impl Into<Json>) -> Json {
    json!({"expression": expression, "condition": condition, "value": value.into()})
}

/// It compares every row with every other.
fn endless() -> Json {
    let correlation = json!({"expression": "[rank]=[{master}.rank]", "condition": "custom"});
    let inner = select(["ID"], vec![correlation, clause("LENGTH([parent.body])", "=", 0)]);
    let mut exists = clause("", "subquery", inner);
    exists["subQueryType"] = "notExists".into();
    select(["COUNT([ID])"], vec![exists])
}

pub fn small() -> Json {
    json!([select(["rank"], vec![clause("ID", "=", 7)])])
}

pub fn all() -> Vec<Attack> {
    let large = || vec![clause("ID", "<=", LARGE_ROWS)];
    let largest_reply = select(["body"], vec![clause("ID", "<=", 60)]);
    let mut sort = select(["COUNT([ID])"], Vec::new());
    sort["groupList"] = json!(["parent.body", "ID"]);
    let pattern = format!("{}b", "a_".repeat(500));
    let paths = (0..1000).map(|n| clause("LOWER([parent.parent.name])", "<>", format!("{n}")));
    let insert = |row| json!({"entity": "post", "method": "insert", "execParams": row});
    let mut writing = vec![endless(); 999];
    writing.insert(0, insert(json!({"rank": 0})));
    let batches = [
        ("large_result", json!([select(["body"; 4], large())])),
        ("unread_reply", json!([largest_reply])),
        ("many_cells", json!([select(["ID"; 1600], Vec::new())])),
        ("json_result", json!([select(["data"; 4], large())])),
        ("many_path", json!([select(["peers.peers.peers.name"; 32], large())])),
        ("sort", json!([sort])),
        ("large_sql", json!([select(["peers"; 1500], paths.collect())])),
        ("large_body", json!([select(["ID"], vec![clause("ID", "in", vec![1; 600_000])])])),
        ("large_write", json!([insert(json!({"rank": 0, "data": vec![[0]; 150_000]})), endless()])),
        ("pattern", json!([select(["ID"], vec![clause("body", "like", pattern)])])),
        ("long_batch", vec![endless(); 1000].into()),
        ("write_lock", writing.into()),
    ];
    batches
        .map(|(name, batch)| Attack { name, batch, reads_nothing: name == "unread_reply" })
        .into()
}
