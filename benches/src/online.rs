//! How long a writer waits while a large table is migrated, online and in one transaction.

use crate::Outcome;
use crate::database::Database;
use crate::report::{Report, seconds};
use postgres::{Client, NoTls};
use serde_json::{Value as Json, json};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use tempfile::TempDir;
use ub_meta::Loader;
use ub_runtime::MigrateOptions;
use ub_runtime::prelude::*;

const ROWS: i64 = 5_000_000;

/// How long the reader keeps its transaction open, each time that it gets the table.
const READING: Duration = Duration::from_secs(5);

/// With `is_new`, the table gains a unique index, a foreign key, a required column, and a history, whose
/// columns are filled from each row.
fn open(url: &str, is_new: bool) -> Outcome<Db> {
    let meta = |attributes: Json, has_history: bool| {
        let mixins = json!({"mStorage": {}, "audit": {"enabled": false}, "dataHistory": {"enabled": has_history}});
        json!({"caption": "T", "attributes": attributes, "mixins": mixins}).to_string()
    };
    let mut attributes = vec![
        json!({"name": "code", "dataType": "String", "size": 20, "isUnique": is_new}),
        json!({"name": "amount", "dataType": "BigInt"}),
        json!({"name": "shop", "dataType": "BigInt"}),
    ];
    if is_new {
        attributes[2] = json!({"name": "shop", "dataType": "Entity", "associatedEntity": "shop"});
        attributes.push(
            json!({"name": "rank", "dataType": "Int", "allowNull": false, "defaultValue": "0"}),
        );
    }
    let folder = TempDir::new()?;
    std::fs::write(folder.path().join("sale.meta"), meta(attributes.into(), is_new))?;
    std::fs::write(folder.path().join("shop.meta"), meta(json!([]), false))?;
    Ok(DbOptions::new(url).open_domain(Loader::new(folder.path()).load()?.domain)?)
}

pub fn measure(report: &mut Report) -> Outcome {
    for (name, options) in
        [("online", MigrateOptions::new().online()), ("plain", MigrateOptions::new())]
    {
        let name = format!("migration/{name}_wait_s");
        if report.wants(&name) {
            let (time, writes, longest) = migrate_in_use(options)?;
            report.add(
                name,
                longest,
                format!("the longest of {writes} writes, in a migration of {time:.0} s"),
            );
        }
    }
    Ok(())
}

/// Gives the migration's time, the number of writes meanwhile, and the time of the longest.
fn migrate_in_use(options: MigrateOptions<'_>) -> Outcome<(f64, usize, f64)> {
    let mut database = Database::empty("postgres")?;
    open(&database.url, false)?.migrate()?;
    database.execute(&format!(
        "INSERT INTO shop SELECT generate_series(1, 1000); \
         INSERT INTO sale (id, code, amount, shop) SELECT n, 'C-' || n, 0, n % 1000 + 1 FROM generate_series(1, {ROWS}) n"
    ))?;
    database.execute("VACUUM ANALYZE sale")?;
    let (db, is_over) = (open(&database.url, true)?, AtomicBool::new(false));
    let [reader, writer] = [(); 2].map(|()| Client::connect(&database.url, NoTls));
    let (time, times) = std::thread::scope(|scope| -> Outcome<_> {
        let reading = scope.spawn(|| read(reader?, &is_over));
        let writing = scope.spawn(|| write(writer?, &is_over));
        std::thread::sleep(Duration::from_millis(500));
        let outcome = seconds(|| Ok(db.migrate_with(options)?));
        is_over.store(true, Relaxed);
        reading.join().expect("the reader does not panic")?;
        Ok((outcome?.0, writing.join().expect("the writer does not panic")?))
    })?;
    assert!(db.migrate()?.is_empty());
    assert_eq!(database.number("SELECT sum(amount) FROM sale")?, times.len() as i64);
    assert_eq!(database.number("SELECT count(*) FROM sale WHERE mi_data_id = id")?, ROWS);
    Ok((time, times.len(), times.into_iter().fold(0.0, f64::max)))
}

/// Keeps the table open for five seconds in every eight.
fn read(mut client: Client, is_over: &AtomicBool) -> Outcome {
    while !is_over.load(Relaxed) {
        client
            .batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 FROM sale LIMIT 1")?;
        std::thread::sleep(READING);
        client.batch_execute("COMMIT")?;
        std::thread::sleep(Duration::from_secs(3));
    }
    Ok(())
}

/// Updates rows all over the table, as the running version would, and gives the time of each update.
fn write(mut client: Client, is_over: &AtomicBool) -> Outcome<Vec<f64>> {
    let mut times = Vec::new();
    while !is_over.load(Relaxed) {
        let id = times.len() as i64 * 1_000_003 % ROWS + 1;
        let update = format!("UPDATE sale SET amount = amount + 1 WHERE id = {id}");
        times.push(seconds(|| Ok(client.batch_execute(&update)?))?.0);
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(times)
}
