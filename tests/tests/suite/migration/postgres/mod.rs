//! Migrations beside other transactions, which only PostgreSQL has.

mod locks;
mod online;

use std::sync::mpsc::channel;
use std::time::Duration;
use ub_runtime::prelude::*;

/// Runs `meanwhile` while a transaction that has run `sql` stays open, and then commits that.
fn while_open<T>(db: &Db, sql: &str, meanwhile: impl FnOnce(&mut dyn FnMut()) -> T) -> T {
    let ((has_run, wait_for_it), (end, wait_for_end)) = (channel(), channel::<()>());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let work = |tx: &Tx| {
                tx.store_named("item")?.exec_sql(sql, ())?;
                has_run.send(()).unwrap();
                let _ = wait_for_end.recv();
                Ok(())
            };
            db.transaction(&Session::system(), work).unwrap();
        });
        wait_for_it.recv().unwrap();
        let mut end = Some(end);
        meanwhile(&mut || drop(end.take()))
    })
}

/// Returns once a transaction waits for a lock on that table of the database.
fn wait_for_a_waiter(db: &Db, table: &str) {
    let waiters =
        format!("SELECT 1 FROM pg_locks WHERE NOT granted AND relation = '{table}'::regclass");
    // A transaction that only reads would itself wait for a migration that rewrites.
    let found = db.transaction(&Session::system(), |tx| {
        let mut store = tx.store_named("item")?;
        Ok((0..6000).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            store.run_sql(&waiters, ()).unwrap().rows().next().is_some()
        }))
    });
    assert!(found.unwrap(), "nobody waits for {table}");
}

fn execute(db: &Db, sql: &str) -> Result<usize> {
    db.transaction(&Session::system(), |tx| tx.store_named("item")?.exec_sql(sql, ()))
}
