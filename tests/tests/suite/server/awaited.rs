//! Transactions that an async task awaits.

use std::sync::mpsc;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

#[on_both]
fn a_dropped_future_rolls_back_and_frees_its_connection(env: &Env) -> Result<()> {
    env.db();
    let (db, admin) = (env.options().pool_size(1).open::<ub_tests::App>()?, Session::system());
    let insert = |tx: &Tx, name: &str| tx.store().insert(NewShopTag { name: name.into() });
    // One thread runs both the test and the task, so the test hangs if a call blocks that thread.
    tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
        let ((written, has_written), (resume, may_resume)) =
            (tokio::sync::oneshot::channel(), mpsc::channel());
        let (own_db, own_session) = (db.clone(), admin.clone());
        let task = tokio::spawn(async move {
            own_db
                .transaction_async(&own_session, move |tx| {
                    insert(tx, "dropped")?;
                    written.send(()).unwrap();
                    Ok(may_resume.recv().is_ok())
                })
                .await
        });
        has_written.await.unwrap();
        task.abort();
        assert!(task.await.unwrap_err().is_cancelled());
        resume.send(()).unwrap();
        db.transaction_async(&admin, move |tx| insert(tx, "kept")).await?;
        assert_eq!(
            db.read_async(&admin, |tx| ShopTag::repo().attrs(|t| t.name).select(tx)).await?,
            ["kept"]
        );
        assert!(db.migrate_async().await?.is_empty());
        Ok::<_, Error>(())
    })?;
    Ok(())
}
