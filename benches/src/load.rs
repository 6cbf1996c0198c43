//! 64 clients read and write through the HTTP server on loopback.

use crate::database::{Database, ENGINES};
use crate::domain::*;
use crate::report::{Report, resident, seconds};
use crate::{App, Outcome};
use std::time::{Duration, Instant};
use ub_runtime::prelude::*;
use ub_server::{Remote, Server};

const PASSWORD: &str = "for the load run";
const CLIENTS: usize = 64;
const LENGTH: Duration = Duration::from_secs(20);

/// One insert and one update in ten requests. Gives each request's time, and the rows inserted.
fn client(db: &Db, end: Instant) -> Outcome<(Vec<f32>, i64)> {
    let (mut times, mut inserted, admin) = (Vec::new(), 0, Session::system());
    let mut timed = |request: &mut dyn FnMut(&Tx) -> Result<()>| -> Outcome {
        times.push(seconds(|| Ok(db.transaction(&admin, request)?))?.0 as f32);
        Ok(())
    };
    while Instant::now() < end {
        let new = || NewAudited {
            name: "new".into(),
            code: "c".into(),
            quantity: 0,
            amount: 0,
            placed: Utc::now(),
        };
        let mut id = Id::new(0);
        timed(&mut |tx| tx.store().insert(new()).map(|own| id = own))?;
        timed(&mut |tx| {
            tx.store().update(id.skip_lock(), Audited::change().set(|a| a.quantity, 1))
        })?;
        inserted += 1;
        for _ in 0..8 {
            timed(&mut |tx| {
                Audited::repo()
                    .select_by_id(tx, id)
                    .map(|row| assert_eq!(row.map(|own| own.quantity), Some(1)))
            })?;
        }
    }
    Ok((times, inserted))
}

pub fn measure(report: &mut Report) -> Outcome {
    for engine in ENGINES {
        if !report.wants(&format!("load/{engine}/")) {
            continue;
        }
        let (mut database, db) = Database::migrated(engine)?;
        db.transaction(&Session::system(), |tx| ub_server::set_password(tx, "admin", PASSWORD))?;
        let runtime = tokio::runtime::Runtime::new()?;
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
        let url = format!("http://{}", listener.local_addr()?);
        runtime.spawn(ub_server::serve_until(
            listener,
            Server::new(db).router(),
            std::future::pending(),
        ));
        let clients =
            (0..CLIENTS).map(|_| Remote::new(&url).password("admin", PASSWORD).open::<App>());
        let clients = clients.collect::<Result<Vec<_>>>()?;

        let start = Instant::now();
        let (memory, results) = std::thread::scope(|scope| {
            let running: Vec<_> =
                clients.iter().map(|db| scope.spawn(move || client(db, start + LENGTH))).collect();
            let sample = |_| {
                std::thread::sleep(LENGTH / 4);
                resident().map(|megabytes| format!("{megabytes:.0}"))
            };
            let memory = (0..4).map(sample).collect::<Outcome<Vec<_>>>();
            (
                memory,
                running
                    .into_iter()
                    .map(|thread| thread.join().expect("no read is wrong"))
                    .collect::<Outcome<Vec<_>>>(),
            )
        });
        let (elapsed, (times, inserted)) =
            (start.elapsed().as_secs_f64(), results?.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
        let inserted: i64 = inserted.iter().sum();
        assert_eq!(
            database.number("SELECT sum(quantity) FROM audited")?,
            inserted,
            "a write was lost"
        );
        assert_eq!(
            database.number("SELECT count(*) FROM uba_auditTrail WHERE entity = 'audited'")?,
            2 * inserted
        );

        let mut times = times.concat();
        times.sort_by(f32::total_cmp);
        let note = format!(
            "{} writes, none lost; MB at each quarter: {}",
            2 * inserted,
            memory?.join(", ")
        );
        report.add(format!("load/{engine}/per_second"), times.len() as f64 / elapsed, note);
        let milliseconds = |share: usize| f64::from(times[times.len() * share / 100]) * 1e3;
        report.add(
            format!("load/{engine}/p99_ms"),
            milliseconds(99),
            format!("median {:.0} ms", milliseconds(50)),
        );
    }
    Ok(())
}
