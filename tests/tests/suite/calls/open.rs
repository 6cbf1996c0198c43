//! Isolation levels, and transactions that are held across `.await`.

use super::*;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::Duration;
use ub_runtime::{Isolation, OpenTransaction, sql};

fn block_on(test: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_time().build()?.block_on(test)
}

/// The suite's app with that many connections.
fn pool(env: &Env, size: usize) -> Result<Db> {
    env.db();
    env.options().pool_size(size).open::<ub_tests::App>()
}

fn tag(tx: &Tx, name: &str) -> Result<Id<ShopTag>> {
    tx.store().insert(NewShopTag { name: name.into() })
}

fn tags(env: &Env) -> Vec<String> {
    env.column("SELECT name FROM shop_tag ORDER BY name")
}

async fn add_tag(
    open: &mut OpenTransaction,
    name: impl AsRef<str> + Send + 'static,
) -> Result<Id<ShopTag>> {
    tokio::task::yield_now().await;
    open.run(move |tx| tag(tx, name.as_ref())).await
}

#[on_both]
fn it_commits_what_succeeded_and_rolls_back_when_dropped(env: &Env) -> Result<()> {
    let (db, admin) = (pool(env, 1)?, Session::system());
    block_on(async {
        let mut open = db.begin(&admin).await?;
        add_tag(&mut open, "kept").await?;
        let half = open
            .run(|tx| tag(tx, "half").and_then(|_| sql!("SELECT * FROM nowhere").execute(tx)))
            .await;
        refused(half, ErrorKind::Database, &["nowhere"]);
        assert!(tags(env).is_empty());
        open.commit().await?;
        let mut open = db.begin(&admin).await?;
        add_tag(&mut open, "dropped").await?;
        drop(open);
        let mut open = db.begin(&admin).await?;
        add_tag(&mut open, "rolled back").await?;
        open.rollback().await?;
        let mut open = db.begin(&admin).await?;
        let panics = tokio::spawn(async move {
            open.run(|tx| tag(tx, "panic").map(|_| -> () { panic!("in the work") })).await
        });
        assert!(panics.await.unwrap_err().is_panic());
        db.transaction_async(&admin, |tx| tag(tx, "next").map(drop)).await
    })?;
    assert_eq!(tags(env), ["kept", "next"]);
    Ok(())
}

#[on_both]
fn a_future_can_be_dropped_at_each_await(env: &Env) -> Result<()> {
    let (db, admin) = (pool(env, 1)?, Session::system());
    block_on(async {
        for steps in 0..4 {
            let reached = AtomicU32::new(0);
            let mut work = Box::pin(async {
                let mut open = db.begin(&admin).await?;
                for name in ["first", "second"] {
                    reached.fetch_add(1, SeqCst);
                    open.run(move |tx| tag(tx, name)).await?;
                }
                reached.fetch_add(1, SeqCst);
                std::future::pending::<Result<()>>().await
            });
            std::future::poll_fn(|context| match work.as_mut().poll(context) {
                _ if reached.load(SeqCst) < steps => std::task::Poll::Pending,
                _ => std::task::Poll::Ready(()),
            })
            .await;
            drop(work);
            db.transaction_async(&admin, move |tx| tag(tx, &steps.to_string())).await?;
        }
        Ok(())
    })?;
    assert_eq!(tags(env), ["0", "1", "2", "3"]);
    Ok(())
}

async fn drop_once_started<T>(
    work: impl Future<Output = T>,
    started: tokio::sync::oneshot::Receiver<()>,
) {
    let mut work = Box::pin(work);
    let mut started =
        Box::pin(async { (started.await, tokio::time::sleep(Duration::from_millis(50)).await) });
    std::future::poll_fn(|context| {
        assert!(work.as_mut().poll(context).is_pending());
        started.as_mut().poll(context)
    })
    .await
    .0
    .unwrap();
}

/// The statement would never end, so the test would not either.
#[on_both]
fn a_dropped_future_stops_its_statement(env: &Env) -> Result<()> {
    let (db, admin) = (pool(env, 1)?, Session::system());
    let endless = |started: tokio::sync::oneshot::Sender<()>| {
        move |tx: &Tx| {
            tag(tx, "dropped")?;
            started.send(()).unwrap();
            sql!("WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n").fetch::<i64>(tx)
        }
    };
    block_on(async {
        let (mut open, (start, started)) =
            (db.begin(&admin).await?, tokio::sync::oneshot::channel());
        drop_once_started(open.run(endless(start)), started).await;
        refused(open.commit().await, ErrorKind::Invalid, &["dropped"]);
        let (start, started) = tokio::sync::oneshot::channel();
        drop_once_started(db.transaction_async(&admin, endless(start)), started).await;
        let mut open = db.begin(&admin).await?;
        add_tag(&mut open, "kept").await?;
        open.commit().await
    })?;
    assert_eq!(tags(env), ["kept"]);
    Ok(())
}

#[on_both]
fn more_tasks_than_connections_or_threads_take_turns(env: &Env) -> Result<()> {
    let db = pool(env, 2)?;
    env.run(|tx| tx.store().insert(customer("c", "c").set(|c| c.age, 0)))?;
    let count = move |db: Db| async move {
        let mut open = db.begin(&Session::system()).await?;
        let row =
            open.run(|tx| ShopCustomer::repo().for_update().select_single(tx)).await?.unwrap();
        tokio::task::yield_now().await;
        let change = ShopCustomer::change().set(|c| c.age, row.age.map(|age| age + 1));
        open.run(move |tx| tx.store().update(&row, change)).await?;
        open.commit().await
    };
    tokio::runtime::Builder::new_multi_thread().max_blocking_threads(4).build()?.block_on(
        async {
            for task in Vec::from_iter((0..30).map(|_| tokio::spawn(count(db.clone())))) {
                task.await.unwrap()?;
            }
            Ok::<_, Error>(())
        },
    )?;
    assert_eq!(env.column("SELECT age FROM shop_customer"), ["30"]);
    Ok(())
}

#[on_both]
fn a_second_connection_that_never_comes_is_an_error(env: &Env) -> Result<()> {
    env.db();
    let db = env.options().pool_size(1).wait(Duration::from_millis(200)).open::<ub_tests::App>()?;
    block_on(async {
        let open = db.begin(&Session::system()).await?;
        refused(db.begin(&Session::system()).await, ErrorKind::Busy, &["no connection"]);
        open.commit().await
    })
}

#[on_both]
fn serializable_transactions_run_again_and_act_once(env: &Env) -> Result<()> {
    let db = pool(env, 2)?.with_isolation(Isolation::Serializable);
    let (runs, effects, both_have_read) =
        (AtomicU32::new(0), Arc::new(AtomicU32::new(0)), Barrier::new(2));
    at_once(2, |_| {
        db.transaction_with_retry(&Session::system(), 10, |tx| {
            let (count, effects) = (ShopTag::repo().count(tx)?, effects.clone());
            tag(tx, &count.to_string())?;
            // On SQLite the second cannot even read before the first has ended.
            if runs.fetch_add(1, SeqCst) < 2 && env.is_postgres() {
                both_have_read.wait();
            }
            tx.after_commit(move || _ = effects.fetch_add(1, SeqCst));
            Ok(())
        })
    })?;
    assert_eq!((tags(env), effects.load(SeqCst)), (vec!["0".into(), "1".into()], 2));
    assert_eq!(runs.load(SeqCst) > 2, env.is_postgres());
    Ok(())
}

#[cfg(feature = "postgres")]
#[test]
fn on_postgres_a_level_lasts_for_one_transaction() -> Result<()> {
    let env = Env::postgres();
    let (db, admin) = (pool(&env, 1)?, Session::system());
    let level =
        |tx: &Tx| sql!("SHOW transaction_isolation").fetch::<String>(tx).map(|rows| rows.concat());
    let mut found = Vec::new();
    for db in [
        db.with_isolation(Isolation::Serializable),
        db.with_isolation(Isolation::RepeatableRead),
        db,
    ] {
        found.push(format!("{}, {}", db.transaction(&admin, level)?, db.read(&admin, level)?));
    }
    assert_eq!(
        found,
        [
            "serializable, serializable",
            "repeatable read, repeatable read",
            "read committed, repeatable read"
        ]
    );
    Ok(())
}

#[cfg(feature = "postgres")]
#[test]
fn on_postgres_a_commit_without_an_answer_is_not_repeated() -> Result<()> {
    let env = Env::postgres();
    let (db, mut runs) = (pool(&env, 1)?, 0);
    env.script(
        "CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS \
         $$ BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NULL; END $$; \
         CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON shop_tag INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hang_up();",
    );
    let outcome = db.transaction_with_retry(&Session::system(), 5, |tx| {
        runs += 1;
        tag(tx, "a")
    });
    refused(outcome, ErrorKind::Database, &["unknown whether the transaction has committed"]);
    assert_eq!(runs, 1);
    Ok(())
}

/// The lock is held to the end, and the wait for it would outlast the test's patience.
#[on_both]
fn a_future_that_is_dropped_in_a_lock_wait_frees_its_connection(env: &Env) -> Result<()> {
    let ids = env.run(|tx| tx.store().insert_many([stock(1, 0), stock(2, 0)]))?;
    let db = env.options().pool_size(2).wait(Duration::from_secs(60)).open::<ub_tests::App>()?;
    let (admin, free, held) = (Session::system(), ids[0], ids[1]);
    let set = |tx: &Tx, id: Id<KitStock>, count: i32| {
        tx.store().update(id, KitStock::change().set(|s| s.count, count))
    };
    block_on(async {
        let mut holder = db.begin(&admin).await?;
        holder.run(move |tx| set(tx, held, 1)).await?;
        let (start, started) = tokio::sync::oneshot::channel();
        let (is_postgres, since) = (env.is_postgres(), std::time::Instant::now());
        let waiter = db.transaction_async(&admin, move |tx| {
            // On SQLite the first write waits already, for its turn in the pool.
            if is_postgres {
                set(tx, free, 2)?;
            }
            start.send(()).unwrap();
            set(tx, held, 2)
        });
        drop_once_started(waiter, started).await;
        assert_eq!(db.read_async(&admin, |tx| KitStock::repo().count(tx)).await?, 2);
        holder.run(move |tx| set(tx, free, 1)).await?;
        assert!(since.elapsed() < Duration::from_secs(20), "{:?}", since.elapsed());
        holder.commit().await?;
        db.transaction_async(&admin, |tx| tag(tx, "next").map(drop)).await
    })?;
    assert_eq!(env.column("SELECT count FROM kit_stock"), ["1", "1"]);
    Ok(())
}

/// The dropped work ends by itself, before or about when its statement is to be stopped.
#[on_both]
fn a_late_cancel_does_not_hit_the_next_user(env: &Env) -> Result<()> {
    let (db, admin, is_postgres) = (pool(env, 1)?, Session::system(), env.is_postgres());
    let busy_for = move |tx: &Tx, milliseconds: u64| {
        let end = std::time::Instant::now() + Duration::from_millis(milliseconds);
        if is_postgres {
            return sql!("SELECT pg_sleep({milliseconds} / 1000.0)").execute(tx).map(drop);
        }
        while std::time::Instant::now() < end {
            sql!("WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000) SELECT count(*) FROM n").fetch::<i64>(tx)?;
        }
        Ok(())
    };
    block_on(async {
        for lasts in [80, 140, 150, 155, 160, 170, 200] {
            let (start, started) = tokio::sync::oneshot::channel();
            let dropped = db.transaction_async(&admin, move |tx| {
                start.send(()).unwrap();
                busy_for(tx, lasts)
            });
            // On a busy machine the work can be over before it is dropped.
            let dropped = async { (dropped.await, std::future::pending::<()>().await) };
            drop_once_started(dropped, started).await;
            let next = move |tx: &Tx| busy_for(tx, 350).and_then(|()| tag(tx, &lasts.to_string()));
            db.transaction_async(&admin, next).await?;
        }
        Ok(())
    })?;
    assert_eq!(tags(env).len(), 7);
    Ok(())
}

/// PostgreSQL refuses to set a level once the transaction has run a query.
#[cfg(feature = "postgres")]
#[test]
fn on_postgres_a_level_is_set_before_the_tenant() -> Result<()> {
    let env = Env::postgres();
    let pot = meta([attribute("n", "Int")], json!({}));
    let office =
        Office::new(&env, json!({"domain.json": {"multitenancy": true}, "x_pot.meta": pot}))?;
    let settings = |tx: &Tx| {
        sql!("SELECT current_setting('transaction_isolation') || ', ' || current_setting('ub.tenantID')")
            .fetch::<String>(tx)
    };
    for (level, name, tenant) in [
        (Isolation::Serializable, "serializable", 2),
        (Isolation::RepeatableRead, "repeatable read", 3),
    ] {
        let (db, session) =
            (office.db.with_isolation(level), Session::system().with_tenant(tenant));
        let wanted = [format!("{name}, {tenant}")];
        assert_eq!(db.transaction(&session, settings)?, wanted);
        assert_eq!(db.read(&session, settings)?, wanted);
        block_on(async {
            assert_eq!(db.transaction_async(&session, settings).await?, wanted);
            assert_eq!(db.begin(&session).await?.run(settings).await?, wanted);
            Ok(())
        })?;
    }
    assert_eq!(office.db.transaction(&Session::system(), settings)?, ["read committed, 1"]);
    Ok(())
}
