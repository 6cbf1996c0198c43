//! A cached statement is only used for its own entity, columns and types.

use crate::migration::open;
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::Value;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

#[on_both]
fn each_entity_gets_its_own_statements_when_the_cache_keys_run_out(env: &Env) -> Result<()> {
    let meta = json!({
        "attributes": [{"name": "n", "dataType": "Int"}],
        "mixins": {"audit": {"enabled": false}},
    });
    let db = open(env, &(0..140).map(|n| (format!("t{n}"), meta.clone())).collect::<Json>());
    db.migrate()?;
    db.transaction(&Session::system(), |tx| {
        for (id, n) in (1..=2).flat_map(|id| (0..140).map(move |n| (id, n))) {
            let name = format!("t{n}");
            tx.store_named(&name)?.insert_named([("ID", id.into()), ("n", n.into())])?;
            assert_eq!(
                tx.repo(&name)?.select_by_id(tx, Id::new(id))?,
                Some(vec![Value::Int(id), Value::Int(n)])
            );
        }
        Ok(())
    })?;
    assert_eq!(
        env.column("SELECT n FROM t0 UNION ALL SELECT n FROM t139"),
        ["0", "0", "139", "139"]
    );
    Ok(())
}

#[on_both]
fn inserts_stay_right_with_more_column_lists_than_are_cached(env: &Env) -> Result<()> {
    env.run(|tx| {
        for mask in (0..16).chain(0..16) {
            let mut new = NewKitTypes {}.into_draft();
            let given = |bit: i32| Some(mask * 10 + bit).filter(|_| mask & bit != 0);
            if let Some(n) = given(1) {
                new = new.set(|t| t.int, n)
            }
            if let Some(n) = given(2) {
                new = new.set(|t| t.big_int, i64::from(n))
            }
            if let Some(n) = given(4) {
                new = new.set(|t| t.time_log, i64::from(n))
            }
            if let Some(n) = given(8) {
                new = new.set(|t| t.text, n.to_string())
            }
            let row = tx.store().insert_as_object(new)?;
            let expected = (
                given(1),
                given(2).map(i64::from),
                given(4).map(i64::from),
                given(8).map(|n| n.to_string()),
            );
            assert_eq!((row.int, row.big_int, row.time_log, row.text), expected);
        }
        Ok(())
    })?;
    Ok(())
}

#[on_both]
fn one_cached_insert_takes_nulls_whole_numbers_and_fractions(env: &Env) -> Result<()> {
    let amounts = [None, Some(money("3")), Some(money("0.25")), None];
    env.run(|tx| {
        for (amount, float) in amounts.into_iter().zip([Some(1e-30), None, Some(2.5), Some(4.0)]) {
            tx.store()
                .insert(NewKitTypes {}.set(|t| t.currency, amount).set(|t| t.float, float))?;
        }
        let (found, floats): (Vec<_>, Vec<_>) = KitTypes::repo()
            .attrs(|t| (t.currency, t.float))
            .order_by(|t| t.id)
            .select(tx)?
            .into_iter()
            .unzip();
        assert_eq!((found, floats), (amounts.into(), vec![Some(0.0), None, Some(2.5), Some(4.0)]));
        Ok(())
    })?;
    Ok(())
}

/// `cmin` is the number of the statement, within its transaction, that wrote a row.
#[cfg(feature = "postgres")]
#[test]
fn on_postgres_a_write_and_its_audit_row_are_one_statement() -> Result<()> {
    let env = Env::postgres();
    let meta = r#"{"caption": "Note", "attributes": [{"name": "n", "dataType": "Int"}],
        "mixins": {"mStorage": {}, "audit": {}}}"#;
    let db = env.open(ub_runtime::meta::Loader::new(env.write(&[("note.meta", meta)])));
    db.migrate()?;
    let written_together = "SELECT a.actionType FROM note JOIN uba_auditTrail a \
        ON a.xmin = note.xmin AND a.cmin = note.cmin";

    let admin = Session::system();
    let id =
        db.transaction(&admin, |tx| tx.store_named("note")?.insert_named([("n", 1.into())]))?;
    assert_eq!(env.column(written_together), ["INSERT"]);
    db.transaction(&admin, |tx| tx.store_named("note")?.update_named(id, [("n", 2.into())]))?;
    assert_eq!(env.column(written_together), ["UPDATE"]);
    Ok(())
}
