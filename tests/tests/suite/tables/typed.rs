//! Generated IDs, `Timestamp` and `Double` in the typed API.

use super::*;
use crate::support::at;
use crate::support::http::{PASSWORD, Running};
use ub_runtime::Draft;
use ub_tests::domain::*;

fn reading(level: f64) -> Draft<KitReading> {
    NewKitReading { level }.set(|r| r.taken, at("2024-02-29T23:59:59.9999996Z"))
}

fn there_and_back(db: &Db) -> Result<()> {
    let session = Session::system();
    let id = db.transaction(&session, |tx| tx.store().insert(reading(1.2e-7)))?;
    let row = db.read(&session, |tx| {
        KitReading::repo()
            .where_(|r| r.taken.eq(at("2024-02-29T23:59:59.9999996Z")))
            .where_(|r| r.id.eq(id))
            .select_single(tx)
    })?;
    let row = row.unwrap();
    assert_eq!((row.level, row.taken), (1.2e-7, Some(at("2024-02-29T23:59:59.999999Z"))));
    assert!(row.stored > at("2025-01-01"));
    Ok(())
}

#[on_both]
fn only_nanoseconds_are_lost_here_and_over_http(env: &Env) -> Result<()> {
    there_and_back(env.db())?;
    let server = Running::with_admin(env.db())?;
    there_and_back(
        &ub_server::Remote::new(&server.url).password("admin", PASSWORD).open::<ub_tests::App>()?,
    )
}

#[on_both]
fn each_row_of_a_batch_gets_its_own_id(env: &Env) -> Result<()> {
    let rows = (1..=25_000).map(|number| match number {
        2 => reading(2.0).with_id(Id::new(3)),
        _ => reading(f64::from(number)),
    });
    let ids = env.run(|tx| tx.store().insert_many(rows))?;
    let stored = env.run(|tx| KitReading::repo().order_by(|r| r.level).select(tx))?;
    assert_eq!(ids, stored.iter().map(|row| row.id).collect::<Vec<_>>());
    assert_eq!(ids[..4], [1, 3, 2, 4].map(Id::new));
    Ok(())
}

#[on_both]
fn a_generated_id_cannot_be_had_before_its_row(env: &Env) -> Result<()> {
    refused(
        env.run(|tx| tx.store::<KitReading>().generate_id()),
        ErrorKind::Invalid,
        &["kit_reading.ID"],
    );
    refused(
        env.run(|tx| tx.store::<KitReading>().addnew().map(drop)),
        ErrorKind::Invalid,
        &["kit_reading.ID"],
    );
    Ok(())
}
