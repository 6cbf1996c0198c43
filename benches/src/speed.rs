//! The same work, timed for each contender.

use crate::Outcome;
use crate::database::{Database, ENGINES, set_cores};
use crate::domain::Sale;
use crate::peers::{self, Contender, PARENTS, Row};
use crate::report::{Report, interleaved, seconds};
use ub_runtime::{Entity, Session};
use uuid::Uuid;

const STORED: usize = 10_000;

/// Each case with its work, and how many of the contenders have it.
const CASES: [(&str, &str, usize); 11] = [
    ("by_id", "1,000 lookups", 4),
    ("by_uuid", "1,000 lookups", 2),
    ("scan", "10,000 rows", 4),
    ("join", "1,000 rows", 4),
    ("insert", "1,000 inserts", 4),
    ("batch", "10,000 rows", 4),
    ("audited_update", "500 updates", 2),
    ("upsert", "1,000 rows, half of them new", 2),
    ("update_where", "10,000 rows", 2),
    ("audited_where", "10,000 rows", 2),
    ("nested", "100 parents with 3 of their 1,000 children", 3),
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
                .execute("ALTER TABLE item RENAME ID TO id; ALTER TABLE line RENAME ID TO id; ALTER TABLE sale RENAME ID TO id")?;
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
            "upsert" => return self.time_upsert(),
            "update_where" => {
                let (time, count) = seconds(|| contender.update_where())?;
                let added = database
                    .number("SELECT sum(amount - quantity * CAST(1000003 AS bigint)) FROM item")?;
                database.execute("UPDATE item SET amount = amount - 1")?;
                database.tidy()?;
                ((time, count as i64 + added), 2 * STORED as i64)
            }
            "audited_where" => return self.time_audited_where(),
            "nested" => return self.time_nested(),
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

    fn time_upsert(&mut self) -> Outcome<f64> {
        self.database.execute("DELETE FROM stock; INSERT INTO stock SELECT ID, 'old', code, 0, 0, placed FROM item WHERE quantity % 2 = 0")?;
        self.database.tidy()?;
        let rows = Row::many(1000);
        let (time, ids) = seconds(|| self.contender.upsert(rows))?;
        let sum = self.database.number("SELECT sum(quantity) FROM stock WHERE name <> 'old'")?;
        assert_eq!(
            (sum, ids.len(), ids[998]),
            ((0..1000).sum(), 1000, self.ids[998]),
            "{} gave a wrong result for the upsert",
            self.name
        );
        Ok(time)
    }

    fn time_audited_where(&mut self) -> Outcome<f64> {
        self.fill_audited(STORED)?;
        let (time, count) = seconds(|| self.contender.audited_where())?;
        assert_eq!(
            [count as i64, self.count_audited()?],
            [STORED as i64; 2],
            "{} gave a wrong result for the update",
            self.name
        );
        Ok(time)
    }

    fn time_nested(&mut self) -> Outcome<f64> {
        if self.database.number("SELECT count(*) FROM (SELECT 1 FROM sale LIMIT 1) one")? == 0 {
            self.database.execute(&format!(
                "INSERT INTO sale (ID, item, buyer, number) SELECT c.quantity * {PARENTS} + p.quantity, p.ID, c.name, c.quantity
                 FROM item p, item c WHERE p.quantity < {PARENTS} AND c.quantity < 1000 ORDER BY 1"
            ))?;
            self.database.tidy()?;
        }
        let (time, found) = seconds(|| self.contender.nested())?;
        let latest = [999, 998, 997].map(|number| (format!("item number {number}"), number));
        let expected: Vec<_> =
            (0..PARENTS).map(|at| (format!("item number {at}"), latest.to_vec())).collect();
        assert_eq!(found, expected, "{} gave a wrong result for the nested load", self.name);
        Ok(time)
    }

    /// Gives `audited` that many rows, and an empty trail.
    fn fill_audited(&mut self, rows: usize) -> Outcome {
        let stamp = "'2020-01-02T03:04:05'";
        self.database.execute(&format!(
            "DELETE FROM uba_auditTrail; DELETE FROM audited;
             INSERT INTO audited (ID, name, code, quantity, amount, placed, mi_owner, mi_createUser, mi_modifyUser, mi_createDate, mi_modifyDate)
             SELECT ID, name, code, quantity, amount, placed, 10, 10, 10, {stamp}, {stamp} FROM item WHERE quantity < {rows}"
        ).replace("T03", if self.name == "ub" { "T03" } else { " 03" }))?;
        self.database.tidy()
    }

    /// How many rows were changed, and have their old name in the trail.
    fn count_audited(&mut self) -> Outcome<i64> {
        self.database.number(
            "SELECT count(*) FROM audited a JOIN uba_auditTrail t ON t.entityinfo_id = a.ID
             WHERE a.name = 'changed' AND t.fromValue LIKE '%item %'",
        )
    }

    fn time_updates(&mut self) -> Outcome<f64> {
        self.fill_audited(5000)?;
        let read_at = "2020-01-02T03:04:05".parse()?;
        let (time, ()) = seconds(|| self.contender.update(&self.ids[..500], read_at))?;
        assert_eq!(self.count_audited()?, 500, "{} gave a wrong result for the updates", self.name);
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
        for (case, work, count) in CASES {
            let name = format!("{engine}/{case}");
            if report.wants(&name) {
                let times = interleaved(count, rounds, |turn| entries[turn].time(case))?;
                let note =
                    format!("{work}: ub {:.2} ms, diesel {:.2} ms", times[0] * 1e3, times[1] * 1e3);
                report.add(name, times[0] / times[1], note).peers =
                    (2..count).map(|at| (entries[at].name, times[at] / times[1])).collect();
            }
        }
        late_page(report, engine, rounds)?;
        set_cores(std::process::id(), "ffffffff");
    }
    Ok(())
}

/// The time of the page after row 500,000, over that of the first.
fn late_page(report: &mut Report, engine: &str, rounds: usize) -> Outcome {
    let name = format!("{engine}/late_page");
    if !report.wants(&name) {
        return Ok(());
    }
    let (mut database, mut db) =
        Database::migrated(if engine == "sqlite" { "memory" } else { engine })?;
    db.batch(Row::many(1000))?;
    database.execute(
        "INSERT INTO sale (ID, item, buyer, number) SELECT a.quantity * 1000 + b.quantity, a.ID, b.name, b.quantity * 100 + a.quantity / 6
         FROM item a, item b WHERE a.quantity < 600",
    )?;
    database.tidy().and(database.pin())?;
    let (sales, session) = (|| Sale::repo().order_by_desc(|s| s.number), Session::system());
    let late = db.read(&session, |tx| sales().attrs(|s| s.id).page(tx, 500_000, None))?.next;
    let expected =
        db.read(&session, |tx| sales().attrs(|s| s.id).start(500_000).select_scalar(tx))?;
    let times = interleaved(2, rounds, |turn| {
        let cursor = late.as_ref().filter(|_| turn == 0);
        let pages = || {
            (0..100)
                .map(|_| db.read(&session, |tx| sales().page(tx, 20, cursor)))
                .collect::<Result<Vec<_>, _>>()
        };
        let (time, pages) = seconds(|| Ok(pages()?))?;
        assert_eq!((pages[0].rows.len(), Some(pages[0].rows[0].id) == expected), (20, turn == 0));
        Ok(time)
    })?;
    report.add(
        name,
        times[0] / times[1],
        format!("100 pages of 20: late {:.2} ms, first {:.2} ms", times[0] * 1e3, times[1] * 1e3),
    );
    Ok(())
}
