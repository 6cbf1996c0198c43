//! Kills, contention, full disks and restarts.

use crate::support::schema::{assert_same, schema};
use crate::support::worker::Worker;
use crate::support::*;
use serde_json::json;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Barrier;
use std::time::{Duration, Instant};
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{App, Env, on_both};

fn tag(tx: &Tx) -> Result<Id<ShopTag>> {
    tx.store().insert(NewShopTag { name: "t".into() })
}

fn rename(tx: &Tx, id: Id<ShopTag>) -> Result<()> {
    tx.store().update(id, ShopTag::change().set(|t| t.name, "u"))
}

/// Fractions that spread evenly between 0 and 1, in a scattered order.
fn moments() -> impl Iterator<Item = f64> {
    (1..).map(|n| (f64::from(n) * 0.618_034).fract())
}

#[on_both]
fn a_killed_writer_loses_nothing_it_acknowledged(env: &Env) -> Result<()> {
    env.run(|tx| tx.store().insert(NewKitTypes {}.with_id(Id::new(1))))?;
    let (mut begun, mut acknowledged) = (BTreeSet::new(), BTreeSet::new());
    for (round, moment) in moments().take(100).enumerate() {
        let mut worker = Worker::start("write", &env.url, env.folder());
        // Some rounds wait for a commit and the next begin, as a busy machine may reach none in time.
        let first: Vec<_> =
            (0..if round % 5 == 0 { 3 } else { 1 }).map(|_| worker.line()).collect();
        std::thread::sleep(Duration::from_millis(40).mul_f64(moment));
        for line in first.into_iter().chain(worker.kill()) {
            let (what, id) = line.split_once(' ').unwrap();
            let known = if what == "began" { &mut begun } else { &mut acknowledged };
            assert!(known.insert(id.to_owned()), "the ID {id} was handed out twice");
        }
        env.db().read(&Session::system(), |tx| {
            let file = tx.store::<KitTypes>().open_document(|t| t.document, Id::new(1))?;
            let text = KitTypes::repo().attrs(|t| t.text).select_scalar(tx)?;
            assert_eq!(file.map(std::io::read_to_string).transpose()?, text);
            Ok(())
        })?;
    }
    let stored: BTreeSet<_> = env.column("SELECT ID FROM shop_customer").into_iter().collect();
    assert!(
        acknowledged.len() > 10 && stored.is_superset(&acknowledged) && begun.len() > stored.len()
    );
    let counts = env.query(
        "SELECT (SELECT count(*) FROM shop_order),
            (SELECT count(*) / 2.0 = count(DISTINCT \"order\") FROM shop_line),
            (SELECT count(DISTINCT \"order\") FROM shop_line),
            (SELECT count(*) FROM uba_auditTrail)",
    );
    assert_eq!(
        counts[0],
        [stored.len(), 1, stored.len(), stored.len() * 5 + 1].map(|count| count.to_string())
    );
    Ok(())
}

/// A model of the entities `a` to `d`, whose `name` has that size and is required from 100 on.
fn four_entities(env: &Env, size: u32) -> PathBuf {
    let meta = json!({
        "caption": "Rows",
        "attributes": [
            {"name": "name", "dataType": "String", "size": size, "allowNull": size < 100},
        ],
        "mixins": {"mStorage": {}},
    });
    let meta = meta.to_string();
    env.write(&["a.meta", "b.meta", "c.meta", "d.meta"].map(|name| (name, &*meta)))
}

/// A process that is about to migrate to the model, and the time at which it said so.
fn start_migration(env: &Env, model: &Path) -> (Worker, Instant) {
    let mut worker = Worker::start("migrate", &env.url, model);
    worker.line();
    (worker, Instant::now())
}

#[on_both]
fn a_killed_migration_is_whole_or_not_at_all(env: &Env) -> Result<()> {
    let folders = [four_entities(env, 50), four_entities(env, 100)];
    let mut schemas = Vec::new();
    for folder in &folders {
        env.open(Loader::new(folder)).migrate()?;
        schemas.push(schema(env));
    }
    env.execute(&[
        "INSERT INTO d WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE \
         i < 2000) SELECT i, 'row' FROM n",
    ]);
    let (whole, began) = start_migration(env, &folders[0]);
    assert!(whole.succeeds());
    let (length, mut current, mut undone) = (began.elapsed(), 0, 0);
    for moment in moments().take(100) {
        let (worker, _) = start_migration(env, &folders[1 - current]);
        std::thread::sleep(length.mul_f64(moment * 1.2));
        let is_acknowledged = !worker.kill().is_empty();
        // PostgreSQL may still be committing for the killed process. This write waits for its
        // locks.
        env.execute(&["UPDATE d SET name = name WHERE ID = 1"]);
        let found = schema(env);
        if found == schemas[current] && !is_acknowledged {
            undone += 1
        } else {
            current = 1 - current
        }
        assert_same(&found, &schemas[current]);
        assert_eq!(env.column("SELECT count(*) FROM d WHERE name = 'row'"), ["2000"]);
    }
    assert!(undone > 0);
    env.open(Loader::new(&folders[0])).migrate()?;
    assert_same(&schema(env), &schemas[0]);
    Ok(())
}

#[on_both]
fn eight_threads_and_two_processes_lose_no_update(env: &Env) -> Result<()> {
    env.run(|tx| {
        tx.store().insert(NewKitTypes {}.with_id(Id::new(1)))?;
        tx.store().insert(NewShopCustomer { name: "c".into() }.with_id(Id::new(1)))
    })?;
    let workers = [(); 2].map(|()| Worker::start("count", &env.url, env.folder()));
    ub_tests::count_in_threads(env.db(), 8, 10)?;
    assert_eq!(workers.map(Worker::succeeds), [true; 2]);
    assert_eq!(env.query("SELECT age, \"int\" FROM shop_customer, kit_types"), [["280", "280"]]);
    Ok(())
}

#[on_both]
fn waiting_too_long_is_busy_and_the_helper_retries(env: &Env) -> Result<()> {
    let id = env.run(tag)?;
    let rename = |tx: &Tx| rename(tx, id);
    let (hasty, admin) =
        (env.options().wait(Duration::from_millis(50)).open::<App>()?, Session::system());
    let (step, mut attempts) = (Barrier::new(2), 0);
    std::thread::scope(|scope| {
        scope.spawn(|| env.run(|tx| rename(tx).map(|()| (step.wait(), step.wait()))));
        step.wait();
        refused(hasty.transaction(&admin, rename), ErrorKind::Busy, &[]);
        hasty.transaction_with_retry(&admin, 50, |tx| {
            attempts += 1;
            if attempts == 2 {
                step.wait();
            }
            rename(tx)
        })
    })?;
    assert!(attempts >= 2);
    Ok(())
}

#[on_both]
fn a_pool_of_one_serves_many_writes_and_is_busy_for_a_second_transaction(env: &Env) -> Result<()> {
    env.db();
    let (db, admin) = (
        env.options().pool_size(1).wait(Duration::from_millis(300)).open::<App>()?,
        Session::system(),
    );
    db.transaction(&admin, |tx| {
        (0..250).try_for_each(|_| tag(tx).map(drop))?;
        refused(db.read(&admin, |tx| ShopTag::repo().count(tx)), ErrorKind::Busy, &["connection"]);
        Ok(())
    })?;
    assert_eq!(db.read(&admin, |tx| ShopTag::repo().count(tx))?, 250);
    Ok(())
}

/// Inserts a tag, and a row with 100 kB that do not compress.
fn write(tx: &Tx) -> Result<Id<KitTypes>> {
    tag(tx)?;
    let noise = moments()
        .take(100_000)
        .map(|moment| (moment.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8);
    tx.store().insert(NewKitTypes {}.set(|t| t.blob, noise.collect::<Vec<_>>()))
}

/// Writes until it fails, and checks that exactly the acknowledged rows are there once `mend` has
/// run.
fn fill_the_disk(db: &Db, mend: impl FnOnce()) -> Result<()> {
    let admin = Session::system();
    let (written, error) = (0..500)
        .find_map(|n| Some((n, db.transaction(&admin, write).err()?)))
        .expect("the disk fills");
    assert!(
        error.kind() == ErrorKind::Database
            && ["full", "too large"].iter().any(|cause| error.to_string().contains(cause)),
        "{error}"
    );
    let counts = |tx: &Tx| Ok([ShopTag::repo().count(tx)?, KitTypes::repo().count(tx)?]);
    assert_eq!(db.read(&admin, counts)?, [written; 2]);
    mend();
    db.transaction(&admin, write).map(drop)
}

fn limit_pages(db: &Db, pages: u32) -> Result<()> {
    let pragma = format!("PRAGMA max_page_count = {pages}");
    db.transaction(&Session::system(), |tx| tx.store::<ShopTag>().run_sql(&pragma, ()).map(drop))
}

#[test]
fn a_full_disk_on_sqlite_loses_no_acknowledged_write() -> Result<()> {
    let env = Env::sqlite();
    env.db();
    let db = env.options().pool_size(1).open::<App>()?;
    limit_pages(&db, 1000)?;
    fill_the_disk(&db, || limit_pages(&db, 100_000).unwrap())
}

#[cfg(feature = "postgres")]
mod postgres {
    use super::*;
    use crate::support::cluster::Cluster;
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

    #[test]
    fn a_full_disk_loses_no_acknowledged_write() -> Result<()> {
        let cluster = Cluster::new();
        let env = Env::postgres_at(&cluster.url());
        let restart = |blocks| {
            cluster.crash();
            cluster.start(blocks);
        };
        env.db();
        restart("8192");
        fill_the_disk(env.db(), || restart("unlimited"))
    }

    /// The benchmarks show that the process's own memory levels off too, on both databases.
    #[test]
    fn prepared_statements_level_off() -> Result<()> {
        Env::postgres().db().read(&Session::system(), |tx| {
            let mut most = 0;
            for shape in 1..=20_000 {
                tx.ubql(json!({
                    "entity": "shop_country",
                    "method": "select",
                    "fieldList": [format!("[ID] % {shape}")],
                }))?;
                if shape % 499 == 0 {
                    let mut store = tx.store::<ShopTag>();
                    most = most.max(
                        store
                            .run_sql("SELECT count(*) FROM pg_prepared_statements", ())?
                            .get(0)?
                            .as_i64()
                            .unwrap(),
                    );
                }
            }
            assert!((500..=1001).contains(&most), "{most}");
            Ok(())
        })
    }

    /// Inserts tags until `is_over`, counts each outcome, and gives the IDs that were acknowledged.
    fn keep_writing(
        env: &Env,
        is_over: &AtomicBool,
        writes: &AtomicUsize,
        failures: &AtomicUsize,
    ) -> Vec<Id<ShopTag>> {
        let mut acknowledged = Vec::new();
        loop {
            let outcome = env.run(tag);
            if is_over.load(SeqCst) {
                return acknowledged;
            }
            let error = outcome.as_ref().err();
            assert!(error.is_none_or(|error| error.kind() == ErrorKind::Database), "{error:?}");
            error.map_or(&writes, |_| &failures).fetch_add(1, SeqCst);
            std::thread::sleep(Duration::from_millis(2));
            acknowledged.extend(outcome.ok());
        }
    }

    /// Waits up to a minute for 50 more writes, and tells whether they came.
    fn await_writes(writes: &AtomicUsize) -> bool {
        let (goal, start) = (writes.load(SeqCst) + 50, Instant::now());
        while writes.load(SeqCst) < goal && start.elapsed() < Duration::from_secs(60) {
            std::thread::sleep(Duration::from_millis(10));
        }
        writes.load(SeqCst) >= goal
    }

    #[test]
    fn a_restart_under_load_loses_no_acknowledged_write() -> Result<()> {
        let cluster = Cluster::new();
        let env = Env::postgres_at(&cluster.url());
        let (is_over, writes, failures) =
            (AtomicBool::new(false), AtomicUsize::new(0), AtomicUsize::new(0));
        env.db();
        let acknowledged = std::thread::scope(|scope| {
            let writers =
                [(); 4].map(|()| scope.spawn(|| keep_writing(&env, &is_over, &writes, &failures)));
            await_writes(&writes);
            cluster.crash();
            cluster.start("unlimited");
            let has_recovered = await_writes(&writes);
            is_over.store(true, SeqCst);
            assert!(has_recovered && failures.load(SeqCst) > 0);
            writers.map(|writer| writer.join().unwrap()).concat()
        });
        let found =
            env.run(|tx| ShopTag::repo().where_(|t| t.id.is_in(acknowledged.clone())).count(tx))?;
        assert_eq!(found, acknowledged.len() as u64);
        assert_eq!(
            env.column("SELECT count(*) FROM shop_tag"),
            env.column("SELECT count(*) FROM uba_auditTrail")
        );
        Ok(())
    }

    /// Renames both rows and meets the other thread in between. Gives the errors that caused a
    /// retry.
    fn rename_both(
        env: &Env,
        [first, second]: [Id<ShopTag>; 2],
        meeting: &Barrier,
    ) -> Result<Vec<ErrorKind>> {
        let (mut failures, mut has_met) = (Vec::new(), false);
        let outcome = env.db().transaction_with_retry(&Session::system(), 5, |tx| {
            rename(tx, first)?;
            if !std::mem::replace(&mut has_met, true) {
                meeting.wait();
            }
            rename(tx, second).inspect_err(|error| failures.push(error.kind()))
        });
        outcome.map(|()| failures)
    }

    #[test]
    fn a_deadlock_is_busy_and_can_be_retried() -> Result<()> {
        let env = Env::postgres();
        let (ids, meeting) = ([env.run(tag)?, env.run(tag)?], Barrier::new(2));
        let (one, other) = std::thread::scope(|scope| {
            let one = scope.spawn(|| rename_both(&env, ids, &meeting));
            let other = rename_both(&env, [ids[1], ids[0]], &meeting);
            (one.join().unwrap(), other)
        });
        let failures = [one?, other?].concat();
        assert!(!failures.is_empty() && failures.iter().all(|kind| *kind == ErrorKind::Busy));
        Ok(())
    }

    #[test]
    fn a_serialization_failure_is_busy() {
        let raise = "DO $$ BEGIN RAISE serialization_failure; END $$";
        let outcome = Env::postgres().run(|tx| tx.store::<ShopTag>().exec_sql(raise, ()));
        refused(outcome, ErrorKind::Busy, &[]);
    }
}
