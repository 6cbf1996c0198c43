//! Two workers write by the same filter, and the first one's write makes the row fail it.

use super::*;
use std::sync::Barrier;
use std::time::Duration;

/// The rows that each worker changed. The second starts when the first has written but not committed.
fn claims(office: &Office, filter: &Json, change: fn(usize) -> Json) -> Result<Vec<Json>> {
    let has_written = Barrier::new(2);
    at_once(2, |worker| {
        let request =
            json!({"entity": "x_job", "method": "updateWhere", "execParams": change(worker)});
        if worker == 1 {
            has_written.wait();
        }
        office.db.transaction(&office.session, |tx| {
            let response = tx.ubql(merged(request, filter.clone()));
            if worker == 0 {
                has_written.wait();
                std::thread::sleep(Duration::from_millis(300));
            }
            Ok(response?["rowsAffected"].clone())
        })
    })
}

fn own_link(worker: usize) -> Json {
    json!({"workers": ([ANN, BOB][worker].to_string())})
}

/// An office with one job, which is new.
fn with_a_job(env: &Env, mixins: Json, more: Json) -> Result<Office> {
    let mapping = json!([{"name": "AnsiSQL", "expressionType": "Expression", "expression": "(SELECT count(*) FROM x_workers)"}]);
    let attributes = [
        attribute("state", "String"),
        many("workers", "uba_user"),
        merged(attribute("taken", "Int"), json!({"mapping": mapping})),
    ];
    let job = merged(meta(attributes, merged(bare(), mixins)), more);
    let office = Office::new(env, json!({"x_job.meta": job}))?;
    office.insert("x_job", json!({"state": "new"})).map(|_| office)
}

#[on_both]
fn a_row_is_claimed_once_by_its_links(env: &Env) -> Result<()> {
    for free in [filter("[workers]", "isNull", Json::Null), filter("[taken]", "equal", 0)] {
        let env = env.another();
        let office = with_a_job(&env, json!({}), json!({}))?;
        assert_eq!(claims(&office, &free, own_link)?, [1, 0], "{free}");
    }
    Ok(())
}

#[on_both]
fn a_row_is_claimed_once_by_a_search(env: &Env) -> Result<()> {
    let office = with_a_job(env, json!({"fts": {"indexedAttributes": ["state"]}}), json!({}))?;
    let new = json!({"whereList": {"c": {"condition": "match", "value": "new"}}});
    assert_eq!(claims(&office, &new, |_| json!({"state": "taken"}))?, [1, 0]);
    Ok(())
}

#[on_both]
fn a_row_is_claimed_once_by_an_index_of_suffixes(env: &Env) -> Result<()> {
    let index = json!({"x_tails": {"type": "SUFFIXES", "attribute": "state", "splitChars": "-"}});
    let office = with_a_job(env, json!({}), json!({"dbExtensions": index}))?;
    let new = filter("[state]", "like", "new");
    assert_eq!(claims(&office, &new, |_| json!({"state": "taken"}))?, [1, 0]);
    Ok(())
}

#[on_both]
fn a_row_that_a_rule_hides_meanwhile_is_not_claimed(env: &Env) -> Result<()> {
    let allow = json!({"select": "[taken] = 0", "insert": "true", "update": "true"});
    let office = with_a_job(env, json!({"rls": {"allow": allow}}), json!({}))?.ann();
    let new = filter("[state]", "equal", "new");
    assert_eq!(claims(&office, &new, own_link)?, [1, 0]);
    Ok(())
}

/// The second worker's snapshot cannot show the new link, so it must fail.
#[cfg(feature = "postgres")]
#[test]
fn on_postgres_a_snapshot_does_not_claim_a_row_again() -> Result<()> {
    use ub_runtime::Isolation::{RepeatableRead, Serializable};
    for (level, has_stamps) in [(Serializable, false), (RepeatableRead, true)] {
        let env = Env::postgres();
        let mut office =
            with_a_job(&env, json!({"mStorage": {"simpleAudit": has_stamps}}), json!({}))?;
        office.db = office.db.with_isolation(level);
        let free = filter("[workers]", "isNull", Json::Null);
        refused(claims(&office, &free, own_link), ErrorKind::Busy, &[]);
    }
    Ok(())
}
