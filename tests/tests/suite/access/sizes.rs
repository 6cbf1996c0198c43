//! The bounds on what one untrusted request can cause.

use super::*;
use crate::support::refused;
use ErrorKind::Limit;
use std::time::Duration;
use ub_tests::on_both;

fn texts(env: &Env) -> Result<Office> {
    let attributes = [
        attribute("body", "Text"),
        merged(attribute("code", "String"), json!({"size": 4000})),
        many("peers", "x_text"),
    ];
    let mut text = meta(attributes, json!({"audit": {"enabled": false}}));
    text["dbExtensions"] =
        json!({"x_tails": {"type": "SUFFIXES", "attribute": "code", "splitChars": "-"}});
    Office::new(env, json!({"x_text.meta": text}))
}

#[on_both]
fn the_results_of_a_batch_share_one_limit(env: &Env) -> Result<()> {
    let office = texts(env)?;
    office.insert("x_text", json!({"body": "a".repeat(600)}))?;
    let ann = office.client(Session::new(ANN, "ann").with_max_result_bytes(1000));
    let select = json!({"entity": "x_text", "method": "select", "fieldList": ["body"]});
    ann.db.read(&ann.session, |tx| {
        (0..2).try_for_each(|_| tx.ubql_from_client(select.clone()).map(drop))
    })?;
    refused(ann.send(json!([select, select])), Limit, &["1000 bytes"]);
    ann.trusted().send(json!([select, select])).map(drop)
}

#[on_both]
fn a_row_that_repeats_a_long_text_is_refused_before_it_is_built(env: &Env) -> Result<()> {
    let office = texts(env)?;
    office.insert("x_text", json!({"body": "a".repeat(1 << 20)}))?;
    office.ann().rows("x_text", &["body"; 5])?;
    refused(office.ann().rows("x_text", &["body"; 1500]), Limit, &["too much of one row"]);
    Ok(())
}

#[on_both]
fn a_request_that_expands_too_far_is_refused(env: &Env) -> Result<()> {
    let ann = texts(env)?.ann();
    ann.rows("x_text", &["peers.peers.peers.ID"])?;
    refused(ann.rows("x_text", &["peers.peers.peers.peers.ID"]), Limit, &["3 Many attributes"]);
    refused(ann.rows("x_text", &["peers.ID"; 33]), Limit, &["32 paths"]);
    refused(
        ann.rows_with("x_text", &["ID"], filter("body", "like", "a".repeat(2000))),
        Limit,
        &["1024 bytes"],
    );

    let repeated = json!({"logicalPredicates": [vec!["[c]"; 999].join(" OR ")]});
    let long_list = merged(filter("body", "in", vec!["a".repeat(100); 200]), repeated.clone());
    refused(ann.rows_with("x_text", &["ID"], long_list), Limit, &["bytes of values"]);
    let inner = json!({"entity": "x_text", "fieldList": vec!["mi_createDate"; 100]});
    let mut long_sql = filter("", "subquery", inner);
    long_sql["whereList"]["c"]["subQueryType"] = "exists".into();
    refused(ann.rows_with("x_text", &["ID"], merged(long_sql, repeated)), Limit, &["bytes of SQL"]);
    Ok(())
}

#[on_both]
fn one_value_cannot_make_any_number_of_rows(env: &Env) -> Result<()> {
    let ann = texts(env)?.ann();
    refused(ann.insert("x_text", json!({"code": "a-".repeat(2000)})), Limit, &["code", "tails"]);
    refused(
        ann.insert("x_text", json!({"peers": Vec::from_iter(0..100_001)})),
        Limit,
        &["peers", "links"],
    );
    assert!(ann.ids("x_text")?.is_empty());
    ann.insert("x_text", json!({"code": "a-".repeat(100)})).map(drop)
}

/// The select has one row, so it is stopped inside the match or not at all.
#[on_both]
fn matching_a_text_stops_at_the_time_limit(env: &Env) -> Result<()> {
    let office = texts(env)?;
    let mut digits = String::from_iter((0..1_000_000_u32).map(|number| format!("{number:b}")));
    digits.truncate(8 << 20);
    office.insert("x_text", json!({"body": digits}))?;
    let ann =
        office.client(Session::new(ANN, "ann").with_statement_timeout(Duration::from_millis(200)));
    let slow = filter("body", "like", format!("1{}2", "_".repeat(1000)));
    refused(ann.rows_with("x_text", &["ID"], slow), Limit, &["time limit"]);
    assert_eq!(ann.ids("x_text")?.len(), 1);
    Ok(())
}

#[on_both]
fn a_long_pattern_means_what_a_short_one_does(env: &Env) -> Result<()> {
    let (office, signs) = (texts(env)?, "a|b*c+d?e{1}(f)[g].h^$\"'#-");
    office.insert("x_text", json!({"body": format!("Start {signs} 5%_\\ d Ї\nend")}))?;
    for (rest, is_found) in [
        (r" 5\%\_\\ \d ї_END", true),
        (r"%\\%e_d", true),
        (r" 5\%\_\\ \w", false),
        (r" 5\_", false),
        (r"%ї.end", false),
        (r"%end|x", false),
    ] {
        let found = office.ann().rows_with(
            "x_text",
            &["ID"],
            filter("body", "like", format!("tart {signs}{rest}")),
        )?;
        assert_eq!(found != json!([]), is_found, "{rest}");
    }
    Ok(())
}

#[on_both]
fn a_transaction_past_its_time_limit_is_undone(env: &Env) -> Result<()> {
    let office = texts(env)?;
    let session = Session::system().with_time_limit(Duration::from_millis(200));
    let endless = office.db.transaction(&session, |tx| -> Result<()> {
        loop {
            tx.store_named("x_text")?.insert_named([("body", "a".into())])?;
        }
    });
    refused(endless, Limit, &["time limit"]);
    assert!(office.ids("x_text")?.is_empty());
    Ok(())
}
