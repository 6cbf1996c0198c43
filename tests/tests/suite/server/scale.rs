//! A streaming replica and PgBouncer, on servers of the test's own.

use super::{insert_tag, select};
use crate::support::cluster::Cluster;
use crate::support::http::*;
use crate::support::worker::Worker;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{App, Env};

fn options(url: &str, files: &Env) -> DbOptions {
    DbOptions::new(url)
        .files_root(files.folder())
        .connection("archive", files.folder().join("archive.db"))
}

#[test]
fn reads_prefer_the_replica_and_fall_back() -> Result<()> {
    let (primary, files, admin) = (Cluster::new(), Env::sqlite(), Session::system());
    let insert = |tx: &Tx| tx.store().insert(NewShopTag { name: "t".into() });
    let plain = options(&primary.url(), &files).open::<App>()?;
    plain.migrate()?;
    plain.transaction(&admin, insert)?;
    let replica = primary.replica();
    let db = options(&primary.url(), &files).replica(replica.url()).open::<App>()?;
    // The replica is paused, so its stale count shows which server answered.
    db.read(&admin, |tx| {
        tx.store::<ShopTag>().use_replica().run_sql("SELECT pg_wal_replay_pause()", ()).map(drop)
    })?;
    db.transaction(&admin, insert)?;
    let counts =
        |tx: &Tx| Ok([ShopTag::repo().use_replica().count(tx)?, ShopTag::repo().count(tx)?]);
    assert_eq!(db.read(&admin, counts)?, [1, 2]);
    let mut request = select("shop_tag");
    request["__useReplica"] = json!(true);
    assert_eq!(db.read(&admin, |tx| tx.ubql_from_client(request))?["resultData"]["rowCount"], 1);
    assert_eq!(db.transaction(&admin, |tx| insert(tx).and_then(|_| counts(tx)))?, [3, 3]);
    replica.crash();
    assert_eq!([db.read(&admin, counts)?, db.read(&admin, counts)?], [[3, 3]; 2]);
    Ok(())
}

#[test]
fn two_servers_work_behind_pgbouncer() -> Result<()> {
    let (cluster, files) = (Cluster::new(), Env::sqlite());
    let pooler = cluster.pooler();
    let db = options(&pooler.url, &files).transaction_pooler().open::<App>()?;
    db.migrate()?;
    give_password(&db, "admin")?;
    let mut workers =
        [(); 2].map(|()| Worker::start("serve behind a pooler", &pooler.url, files.folder()));
    let urls = workers.each_mut().map(Worker::line);
    let signed_in = Client::signed_in(&urls[0], "admin");
    std::thread::scope(|scope| {
        for url in urls.iter().cycle().take(8) {
            let mut client = signed_in.clone();
            client.url.clone_from(url);
            scope.spawn(move || {
                (0..15).for_each(|_| {
                    let reply = client.ubql(json!([insert_tag("t"), select("shop_tag")]));
                    assert_eq!(reply.status, 200, "{reply:?}");
                })
            });
        }
    });
    assert_eq!(db.read(&Session::system(), |tx| ShopTag::repo().count(tx))?, 120);
    Ok(())
}
