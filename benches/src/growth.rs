//! What ten times the work costs, and whether memory stays flat.

use crate::Outcome;
use crate::database::{Database, ENGINES};
use crate::domain::*;
use crate::peers::{Contender, Row};
use crate::report::{Report, interleaved, resident, seconds};
use serde_json::json;
use ub_meta::Loader;
use ub_runtime::prelude::*;

fn fill(database: &mut Database, rows: usize) -> Outcome {
    database.execute(&format!(
        "INSERT INTO item WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {rows})
         SELECT i, 'item number ' || i, 'C-' || i, i, i, '2020-01-02T03:04:05' FROM n"
    ))
}

pub fn memory(report: &mut Report) -> Outcome {
    for engine in ENGINES {
        if report.wants(&format!("memory/{engine}/")) {
            let (mut database, db) = Database::migrated(engine)?;
            fill(&mut database, 2_000_000)?;
            let mut samples = Vec::new();
            db.read(&Session::system(), |tx| {
                Item::repo().for_each(tx, |item| {
                    samples.extend((item.quantity % 200_000 == 0).then(resident));
                    Ok(())
                })
            })?;
            add_levels(report, &format!("memory/{engine}/stream_mb"), samples, "2 million rows")?;

            let mut samples = Vec::new();
            for shape in 1..=20_000 {
                let request = json!({"entity": "item", "method": "select", "fieldList": [format!("[ID] % {shape}")], "ID": 1});
                db.read(&Session::system(), |tx| tx.ubql(request))?;
                samples.extend((shape % 2000 == 0).then(resident));
            }
            add_levels(
                report,
                &format!("memory/{engine}/shapes_mb"),
                samples,
                "20,000 query shapes",
            )?;
            add_levels(
                report,
                &format!("memory/{engine}/update_mb"),
                while_updating(&db)?,
                "2 million rows updated by filter",
            )?;
        }
    }
    Ok(())
}

/// The most memory in each tenth of an update by filter whose rows must each be loaded.
fn while_updating(db: &Db) -> Outcome<Vec<Outcome<f64>>> {
    let change = Item::change().set_with(|i| i.code, |i| i.code.concat("x"));
    let mut samples = Vec::new();
    std::thread::scope(|scope| -> Outcome {
        let update = scope.spawn(|| {
            db.transaction(&Session::system(), |tx| {
                tx.store::<Item>().update_where(|_| Filter::all(), change)
            })
        });
        while !update.is_finished() {
            samples.push(resident()?);
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        assert_eq!(update.join().expect("it does not panic")?, 2_000_000);
        Ok(())
    })?;
    let tenth = |at: usize| &samples[at * samples.len() / 10..(at + 1) * samples.len() / 10];
    Ok((0..10).map(|at| Ok(tenth(at).iter().copied().fold(0.0, f64::max))).collect())
}

/// Reports how far memory rose after the first tenth of the work.
fn add_levels(report: &mut Report, name: &str, samples: Vec<Outcome<f64>>, work: &str) -> Outcome {
    let samples = samples.into_iter().collect::<Outcome<Vec<_>>>()?;
    assert_eq!(samples.len(), 10);
    let most = samples.iter().copied().fold(0.0, f64::max);
    report.add(
        name,
        most - samples[0],
        format!("{work}: {:.1} MB after a tenth, {most:.1} MB at most", samples[0]),
    );
    Ok(())
}

/// The time of one piece of work of that size, on a new database.
fn time_of(engine: &str, work: &str, size: usize) -> Outcome<f64> {
    let (mut database, mut db) = Database::migrated(engine)?;
    let admin = Session::system();
    Ok(match work {
        "rows" => {
            fill(&mut database, size * 100)?;
            seconds(|| db.scan())?.0
        }
        "handled_errors" => {
            let new = |id: usize| NewNode {}.with_id(Id::new(id as i64));
            // Every second insert repeats the ID before it, and fails.
            let insert_all = |tx: &Tx| {
                Ok((0..size * 40).filter(|at| tx.store().insert(new(at / 2)).is_err()).count())
            };
            let (time, failures) = seconds(|| Ok(db.transaction(&admin, insert_all)?))?;
            assert_eq!(failures, size * 20);
            time
        }
        "batch" => {
            let rows = Row::many(size * 20);
            seconds(|| db.batch(rows))?.0
        }
        _ => {
            // Node 1 is the root of a tree with eight children to a node, and moves below node 0.
            let node = |n: i64| {
                NewNode {}
                    .with_id(Id::new(n))
                    .set(|own| own.parent, (n > 1).then(|| Id::new((n + 6) / 8)))
            };
            db.transaction(&admin, |tx| tx.store().insert_many((0..=size as i64).map(node)))?;
            let change = Node::change().set(|n| n.parent, Id::new(0));
            seconds(|| Ok(db.transaction(&admin, |tx| tx.store().update(Id::new(1), change))?))?.0
        }
    })
}

/// Opening a database of that many entities, and finding that there is nothing to migrate.
fn start_up(engine: &str, entities: usize) -> Outcome<[f64; 3]> {
    let (folder, database) = (tempfile::TempDir::new()?, Database::empty(engine)?);
    crate::compile::write_metas(folder.path(), entities)?;
    let domain = Loader::new(folder.path()).load().map_err(|errors| errors.to_string())?.domain;
    let (first, _) =
        seconds(|| Ok(DbOptions::new(&database.url).open_domain(domain.clone())?.migrate()?))?;
    // An app has its domain embedded as JSON.
    let embedded = serde_json::to_string(&domain)?;
    let open = || Ok(DbOptions::new(&database.url).open_domain(serde_json::from_str(&embedded)?)?);
    let db = open()?;
    let times = interleaved(2, 5, |turn| match turn {
        0 => Ok(seconds(open)?.0),
        _ => seconds(|| Ok(db.migrate()?))
            .map(|(time, done)| if done.is_empty() { time } else { f64::NAN }),
    })?;
    Ok([times[0], times[1], first])
}

pub fn time(report: &mut Report) -> Outcome {
    for engine in ENGINES {
        for work in ["rows", "batch", "subtree", "handled_errors"] {
            let name = format!("growth/{engine}/{work}");
            if report.wants(&name) {
                let times = interleaved(2, 5, |turn| time_of(engine, work, [500, 5000][turn]))?;
                report.add(
                    name,
                    times[1] / times[0],
                    format!("{:.0} ms, then {:.0} ms", times[0] * 1e3, times[1] * 1e3),
                );
            }
        }
        if report.wants(&format!("start/{engine}/")) {
            let (few, many) = (start_up(engine, 100)?, start_up(engine, 1000)?);
            for (at, step) in ["open", "empty_plan", "first_migration"].iter().enumerate() {
                let note = format!(
                    "100 entities {:.0} ms, 1,000 entities {:.0} ms",
                    few[at] * 1e3,
                    many[at] * 1e3
                );
                report.add(format!("start/{engine}/{step}"), many[at] / few[at], note);
            }
        }
    }
    Ok(())
}
