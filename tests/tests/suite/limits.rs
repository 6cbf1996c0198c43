//! Input past the limits gets a `limit` error, and no input gets a panic.

use crate::repository::names;
use crate::support::shop::*;
use crate::support::*;
use crate::ubql::{customers, with_clause};
use proptest::prelude::*;
use serde_json::{Map, Value as Json, json};
use std::io::Write;
use std::process::{Command, Stdio};
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
}

fn clauses(count: usize) -> Json {
    let clause =
        |n| (format!("c{n}"), json!({"expression": "age", "condition": "notEqual", "value": n}));
    (0..count).map(clause).collect::<Map<_, _>>().into()
}

fn subqueries(depth: usize) -> Json {
    (0..depth).fold(customers(json!({})), |inner, _| {
        with_clause(json!({
            "expression": "ID",
            "condition": "subquery",
            "subQueryType": "in",
            "value": inner,
        }))
    })
}

fn path(steps: usize) -> Json {
    json!({
        "entity": "kit_node",
        "method": "select",
        "fieldList": [format!("{}ID", "next.".repeat(steps - 1))],
    })
}

/// Text made of the pieces that a parser knows, in any order.
pub fn soup(pieces: &'static [&'static str]) -> impl Strategy<Value = String> {
    proptest::collection::vec(proptest::sample::select(pieces), 0..12)
        .prop_map(|parts| parts.concat())
}

const SQL: &[&str] = &[
    "[age]",
    "[name]",
    "[city.name]",
    "[",
    "]",
    "(",
    ")",
    "(",
    ")",
    " ",
    ",",
    "'",
    "'a'",
    "\"",
    "1",
    "1.5",
    "9999999999999999999999",
    "-",
    "+",
    "/",
    "*",
    "=",
    "<",
    "||",
    "?",
    ":",
    ":a:",
    ":(",
    "):",
    "{master}",
    "{self}.",
    ".",
    "@",
    "^",
    "--",
    "/*",
    "*/",
    ";",
    "$$",
    "\\",
    "\0",
    "ї",
    "SUM(",
    "CAST(",
    " AS ",
    "int",
    "COALESCE(",
    " AND ",
    " OR ",
    "NOT ",
    "[c0]",
    "[c1]",
    "NULL",
    "age",
];

#[on_both]
fn input_at_the_limits_works(env: &Env) -> Result<()> {
    fill(env)?;
    let all = (0..1000).map(|n| format!("[c{n}]")).collect::<Vec<_>>().join(" OR ");
    for request in [
        path(12),
        subqueries(15),
        customers(json!({"whereList": clauses(1000)})),
        customers(json!({"whereList": clauses(1000), "logicalPredicates": [all]})),
        customers(json!({"fieldList": vec!["age"; 1599]})),
        customers(json!({"fieldList": [nested("ABS(", "[age]", ")", 30)]})),
    ] {
        env.run(|tx| tx.ubql(request))?;
    }
    let any = |_: &_| {
        (0..900).fold(Filter::none(), |any, age| any | ShopCustomer::filter(|c| c.age.eq(age)))
    };
    assert_eq!(env.run(|tx| names().where_(any).count(tx))?, 3);
    Ok(())
}

/// Has a process with 400 MB of memory answer the requests, and gives its lines.
fn ask_under_a_memory_cap(env: &Env, requests: &[Json]) -> Result<String> {
    let mut worker = Command::new("sh")
        .args(["-c", "ulimit -d 400000; exec \"$@\"", "sh", worker::PROGRAM, "ask", &env.url])
        .arg(env.folder())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let input: Vec<_> = requests.iter().map(Json::to_string).collect();
    worker.stdin.take().unwrap().write_all(input.join("\n").as_bytes())?;
    Ok(String::from_utf8(worker.wait_with_output()?.stdout).unwrap())
}

#[on_both]
fn requests_past_the_limits_are_refused_under_a_memory_cap(env: &Env) -> Result<()> {
    env.db();
    let field = |text: String| customers(json!({"fieldList": [text]}));
    let requests = [
        path(13),
        path(10_000),
        subqueries(17),
        customers(json!({"whereList": clauses(1001)})),
        customers(json!({"fieldList": vec!["age"; 100_000]})),
        field(nested("(", "[age]", ")", 30_000)),
        field(nested("ABS(", "[age]", ")", 10_000)),
        field(nested("- ", "[age]", "", 30_000)),
        field(nested("", "[age]", "+1", 30_000)),
        field(nested("", "[age]", " ", 1 << 20)),
        customers(json!({
            "whereList": clauses(1),
            "logicalPredicates": [nested("(", "[c0]", ")", 30_000)],
        })),
        customers(json!({
            "whereList": {
                "c": {
                    "expression": "name",
                    "condition": "in",
                    "value": vec!["x".repeat(1000); 1000],
                },
            },
            "logicalPredicates": [vec!["[c]"; 999].join(" OR ")],
        })),
        with_clause(
            json!({"expression": "name", "condition": "like", "value": "%".repeat(1 << 20)}),
        ),
    ];
    let output = ask_under_a_memory_cap(env, &requests)?;
    let kinds: Vec<_> = output
        .lines()
        .map(|line| serde_json::from_str::<Json>(line).unwrap()["kind"].to_string())
        .collect();
    assert_eq!(kinds, vec!["\"limit\""; requests.len()], "{output}");
    Ok(())
}

#[on_both]
fn a_filter_nested_past_the_limit_is_refused(env: &Env) -> Result<()> {
    let deep = |_: &_| {
        (0..100_000)
            .fold(Filter::all(), |inner, age| !(inner & ShopCustomer::filter(|c| c.age.eq(age))))
    };
    refused(env.run(|tx| names().where_(deep).count(tx)), ErrorKind::Limit, &[]);
    Ok(())
}

/// Sends the text as a field, as a clause, as logic and as raw SQL.
fn send_in_every_place(tx: &Tx, text: &str) -> Result<(), TestCaseError> {
    for request in [
        customers(json!({"fieldList": [text]})),
        with_clause(json!({"expression": text, "condition": "custom", "value": 1})),
        customers(json!({"whereList": clauses(2), "logicalPredicates": [text]})),
    ] {
        // ub checks all that a client may send, so the database never reports the error.
        let outcome = tx.ubql_from_client(request.clone());
        prop_assert!(
            !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Database),
            "{outcome:?}"
        );
        // Not even trusted SQL gets past the filter on deleted rows.
        if let Some(response) =
            tx.ubql(request).ok().filter(|response| response["resultData"].is_object())
        {
            prop_assert!(response["resultData"]["rowCount"].as_u64() <= Some(4));
        }
    }
    let _ = tx.store::<ShopTag>().run_sql(&format!("SELECT {text}"), json!({"a": 1, "b": "x"}));
    Ok(())
}

#[on_both]
fn no_expression_logic_or_sql_panics(env: &Env) -> Result<()> {
    fill(env)?;
    env.db().read(&Session::system(), |tx| {
        seeded(3000).run(&soup(SQL), |text| send_in_every_place(tx, &text)).unwrap();
        Ok(())
    })?;
    Ok(())
}
