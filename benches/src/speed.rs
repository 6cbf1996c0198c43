//! The same work, timed for each contender.

use crate::Outcome;
use crate::database::{Database, ENGINES, set_cores};
use crate::peers::{self, Contender, Row};
use crate::report::{Report, interleaved, seconds};
use uuid::Uuid;

const STORED: usize = 10_000;

const CASES: [(&str, &str); 7] = [
    ("by_id", "1,000 lookups"),
    ("by_uuid", "1,000 lookups"),
    ("scan", "10,000 rows"),
    ("join", "1,000 rows"),
    ("insert", "1,000 inserts"),
    ("batch", "10,000 rows"),
    ("audited_update", "500 updates"),
];

/// The key of the row of `keyed` that has that quantity. The keys are spread as random ones are.
fn uuid_of(quantity: usize) -> Uuid {
    Uuid::from_u128((quantity as u128 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835))
}

struct Entry {
    name: &'static str,
    contender: Box<dyn Contender>,
    database: Database,
    /// The stored rows' IDs, in order.
    ids: Vec<i64>,
}

impl Entry {
    /// Each fills its own database, and so reads dates as it spells them.
    fn new(engine: &str, name: &'static str) -> Outcome<Self> {
        let (mut database, db) =
            Database::migrated(if engine == "sqlite" { "memory" } else { engine })?;
        if engine == "sqlite" {
            // sea-orm finds a column by its exact name.
            database
                .execute("ALTER TABLE item RENAME ID TO id; ALTER TABLE line RENAME ID TO id")?;
        }
        let mut contender = peers::open(name, &database.url, db.clone())?;
        contender.batch(Row::many(STORED))?;
        database.execute("INSERT INTO line SELECT ID, ID FROM item WHERE quantity % 10 = 0")?;
        let keys: Vec<String> =
            (0..STORED).map(|at| format!("({at}, '{}')", uuid_of(at))).collect();
        database.execute(&format!(
            "WITH keys (quantity, key) AS (VALUES {}) INSERT INTO keyed
             SELECT key{}, name, code, quantity, amount, placed FROM item JOIN keys USING (quantity)",
            keys.join(","),
            if engine == "sqlite" { "" } else { "::uuid" }
        ))?;
        let first = database.number("SELECT min(ID) FROM item")?;
        assert_eq!(database.number("SELECT max(ID) FROM item")?, first + STORED as i64 - 1);
        Ok(Self { name, contender, database, ids: (first..).take(STORED).collect() })
    }

    /// Runs a case, checks its result, and gives its time.
    fn time(&mut self, case: &str) -> Outcome<f64> {
        let Self { contender, database, ids, .. } = self;
        let expected = |step| Row::many(STORED).iter().step_by(step).map(Row::digest).sum::<i64>();
        let every_tenth: Vec<i64> = ids.iter().step_by(10).copied().collect();
        let ((time, found), expected) = match case {
            "by_id" => (seconds(|| contender.by_id(&every_tenth))?, expected(10)),
            "by_uuid" => {
                let keys: Vec<Uuid> = (0..STORED).step_by(10).map(uuid_of).collect();
                let of_keys: i64 = keys.iter().map(|key| i64::from(key.as_fields().0)).sum();
                (seconds(|| contender.by_uuid(&keys))?, expected(10) + of_keys)
            }
            "scan" => (seconds(|| contender.scan())?, expected(1)),
            "join" => (seconds(|| contender.join())?, expected(10)),
            "audited_update" => return self.time_updates(),
            _ => {
                let count = if case == "batch" { STORED } else { 1000 };
                let rows = Row::many(count);
                let (time, ()) = seconds(|| {
                    if case == "batch" { contender.batch(rows) } else { contender.insert(rows) }
                })?;
                let added = format!("FROM item WHERE ID > {}", ids[STORED - 1]);
                let found = database.number(&format!("SELECT sum(quantity + 1) {added}"))?;
                database.execute(&format!("DELETE {added}"))?;
                database.tidy()?;
                ((time, found), (1..=count as i64).sum())
            }
        };
        assert_eq!(found, expected, "{} gave a wrong result for {case}", self.name);
        Ok(time)
    }

    fn time_updates(&mut self) -> Outcome<f64> {
        let stamp = "'2020-01-02T03:04:05'";
        self.database.execute(&format!(
            "DELETE FROM uba_auditTrail; DELETE FROM audited;
             INSERT INTO audited (ID, name, code, quantity, amount, placed, mi_owner, mi_createUser, mi_modifyUser, mi_createDate, mi_modifyDate)
             SELECT ID, name, code, quantity, amount, placed, 10, 10, 10, {stamp}, {stamp} FROM item WHERE quantity < 5000"
        ).replace("T03", if self.name == "ub" { "T03" } else { " 03" }))?;
        self.database.tidy()?;
        let read_at = "2020-01-02T03:04:05".parse()?;
        let (time, ()) = seconds(|| self.contender.update(&self.ids[..500], read_at))?;
        let audited = "SELECT count(*) FROM audited a JOIN uba_auditTrail t ON t.entityinfo_id = a.ID WHERE a.name = 'changed' AND t.fromValue LIKE '%item %'";
        assert_eq!(
            self.database.number(audited)?,
            500,
            "{} gave a wrong result for the updates",
            self.name
        );
        Ok(time)
    }
}

pub fn measure(report: &mut Report) -> Outcome {
    let rounds = std::env::var("UB_BENCH_ROUNDS").map_or(Ok(48), |text| text.parse())?;
    for engine in ENGINES {
        if !report.wants(&format!("{engine}/")) {
            continue;
        }
        let mut entries = peers::NAMES
            .into_iter()
            .map(|name| Entry::new(engine, name))
            .collect::<Outcome<Vec<_>>>()?;
        entries.iter_mut().try_for_each(|entry| entry.database.tidy().and(entry.database.pin()))?;
        set_cores(std::process::id(), "1");
        for (case, work) in CASES {
            let name = format!("{engine}/{case}");
            if report.wants(&name) {
                // Only diesel has these two written out.
                let count =
                    if matches!(case, "by_uuid" | "audited_update") { 2 } else { entries.len() };
                let times = interleaved(count, rounds, |turn| entries[turn].time(case))?;
                let note =
                    format!("{work}: ub {:.2} ms, diesel {:.2} ms", times[0] * 1e3, times[1] * 1e3);
                report.add(name, times[0] / times[1], note).peers =
                    (2..count).map(|at| (entries[at].name, times[at] / times[1])).collect();
            }
        }
        set_cores(std::process::id(), "ffffffff");
    }
    Ok(())
}
