//! The mixin `dataHistory`: versions of a record, each with its period.

use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_runtime::{Action, Draft};
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn price(amount: i32) -> Draft<MixPrice> {
    NewMixPrice { code: "a".into(), amount: amount.into() }
        .set(|p| p.mi_date_from, at("2020-01-01"))
}

fn to(amount: i32) -> ub_runtime::Change<MixPrice> {
    MixPrice::change().set(|p| p.amount, amount)
}

fn periods(tx: &Tx, id: Id<MixPrice>) -> Result<Vec<(DateTime<Utc>, DateTime<Utc>)>> {
    let versions = MixPrice::repo().record_history(id).attrs(|p| (p.mi_date_from, p.mi_date_to));
    versions.order_by(|p| p.mi_date_from).select(tx)
}

#[in_shop]
fn a_new_version_is_a_copy_with_the_changes(tx: &Tx) -> Result<()> {
    let store = tx.store::<MixPrice>();
    let scan = store.put_document(|p| p.scan, "scan.txt", &b"scan"[..])?;
    let new = price(1)
        .set(|p| p.label, "one")
        .set(|p| p.label.lang("uk"), "один")
        .set(|p| p.tags, vec![GIFT]);
    let first = store.insert_as_object(new.set(|p| p.scan, scan))?;
    assert_eq!((first.mi_data_id, first.mi_date_to), (first.id, at("9999-12-31")));
    let second = store.newversion(&first, at("2021-01-01"), to(2))?;
    let copy =
        MixPrice::repo().attrs(|p| (p.id, p.mi_data_id, p.label.lang("uk"), p.tags)).select(tx)?;
    assert_eq!(copy, [(second, first.id, Some("один".into()), vec![GIFT])]);
    assert!(store.open_document(|p| p.scan, second)?.is_some());

    let on = |instant| MixPrice::repo().attrs(|p| p.amount).on_date(at(instant)).select_scalar(tx);
    assert_eq!(
        [on("2019-12-31")?, on("2020-12-31T23:59:59Z")?, on("2021-01-01")?],
        [None, Some(1.into()), Some(2.into())]
    );
    assert_eq!(MixPrice::repo().select_by_id(tx, first.id)?.unwrap().amount, 1.into());
    assert_eq!(MixPrice::repo().where_(|p| p.id.eq(first.id)).count(tx)?, 1);
    let actions =
        |id| Ok::<Vec<_>, Error>(store.trail(id)?.iter().map(|entry| entry.action).collect());
    assert_eq!(
        (actions(first.id)?, actions(second)?),
        (vec![Action::Insert, Action::Update], vec![Action::Insert])
    );
    refused(store.newversion(&first, at("2020-06-01"), to(3)), ErrorKind::Conflict, &[]);
    Ok(())
}

#[in_shop]
fn a_future_version_is_cancelled_by_reopening_the_former(tx: &Tx) -> Result<()> {
    let store = tx.store::<MixPrice>();
    let first = store.insert(price(1))?;
    store.delete(store.newversion(first.skip_lock(), at("2999-01-01"), to(2))?)?;
    store.update(first.skip_lock(), MixPrice::change().set(|p| p.mi_date_to, MaxDate))?;
    assert_eq!(periods(tx, first)?, [(at("2020-01-01"), at("9999-12-31"))]);
    Ok(())
}

#[in_shop]
fn periods_never_overlap(tx: &Tx) -> Result<()> {
    let store = tx.store::<MixPrice>();
    let first = store.insert(price(1))?;
    store.insert(price(9).set(|p| p.code, "other"))?;
    let last = store.newversion(first.skip_lock(), at("2022-01-01"), to(3))?;
    store.newversion(first.skip_lock(), at("2021-01-01"), to(2))?;
    assert_eq!(
        periods(tx, last)?,
        [
            (at("2020-01-01"), at("2020-12-31T23:59:59Z")),
            (at("2021-01-01"), at("2021-12-31T23:59:59Z")),
            (at("2022-01-01"), at("9999-12-31")),
        ]
    );
    for start in ["2020-01-01", "2019-01-01", "2021-01-01"] {
        refused(
            store.newversion(first.skip_lock(), at(start), to(4)),
            ErrorKind::Value,
            &["must start after"],
        );
    }
    refused(
        store.update(last.skip_lock(), to(3).set(|p| p.mi_date_from, at("2021-06-01"))),
        ErrorKind::Value,
        &["overlap"],
    );
    refused(
        store.insert(price(1).set(|p| p.mi_date_to, at("2019-01-01"))),
        ErrorKind::Value,
        &["mi_dateTo"],
    );
    refused(
        store.newversion(Id::new(1).skip_lock(), at("2023-01-01"), to(4)),
        ErrorKind::NotFound,
        &[],
    );
    store.delete(last)?;
    assert_eq!(
        (periods(tx, first)?.len(), MixPrice::repo().record_history_all().count(tx)?),
        (2, 3)
    );
    Ok(())
}

#[in_shop]
fn the_original_can_remain_actual(tx: &Tx) -> Result<()> {
    let id =
        tx.store().insert(NewMixRate { percent: 1 }.set(|r| r.mi_date_from, at("2020-01-01")))?;
    let request = json!({
        "entity": "mix_rate",
        "method": "newversion",
        "fieldList": ["ID", "percent"],
        "execParams": {"ID": id, "percent": 2},
        "__mip_ondate": "2021-01-01T00:00:00.000Z",
        "__skipOptimisticLock": true,
    });
    assert_eq!(data(tx.ubql_from_client(request)?), json!([[id, 2]]));
    let old = MixRate::repo().on_date(at("2020-06-01")).select(tx)?.remove(0);
    assert!(
        old.id != id
            && (old.percent, old.mi_data_id, old.mi_date_to) == (1, id, at("2020-12-31T23:59:59Z"))
    );
    for (flag, value) in
        [("__mip_recordhistory", json!(true)), ("__mip_recordhistory_all", json!(true))]
    {
        let mut request = json!({
            "entity": "mix_rate",
            "method": "select",
            "fieldList": ["COUNT([ID])"],
            flag: value,
        });
        if flag == "__mip_recordhistory" {
            request["ID"] = json!(id);
        }
        assert_eq!(data(tx.ubql(request)?), json!([[2]]));
    }
    Ok(())
}

/// Starts a new version on 1 January of the year.
fn split(env: &Env, year: i32) -> Result<Id<MixPrice>> {
    let start = at(&format!("{year}-01-01"));
    env.run(|tx| {
        let version = MixPrice::repo().attrs(|p| p.id).on_date(start).select(tx)?[0];
        tx.store().newversion(version.skip_lock(), start, to(year))
    })
}

#[on_both]
fn concurrent_writers_keep_periods_apart(env: &Env) -> Result<()> {
    let id = env.run(|tx| tx.store().insert(price(0)))?;
    std::thread::scope(|scope| {
        for writer in 0..4 {
            // A writer is refused if another has split its version meanwhile. It then reads again.
            scope.spawn(move || {
                (0..5).for_each(|turn| {
                    while let Err(error) = split(env, 2021 + turn * 4 + writer) {
                        assert_eq!(error.kind(), ErrorKind::Value, "{error}");
                    }
                })
            });
        }
    });
    let periods = env.run(|tx| periods(tx, id))?;
    assert_eq!(periods.len(), 21);
    assert!(
        periods.windows(2).all(|pair| (pair[1].0 - pair[0].1).num_seconds() == 1),
        "{periods:?}"
    );
    Ok(())
}
