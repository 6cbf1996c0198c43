//! IDs from UnityBase's sequence `seq_ubmain`, each value of which stands for a hundred, and from
//! the sequences of single tables.

use super::Postgres;
use crate::catalogue::{Alteration, Catalogue, Phase};
use crate::dialects::INSTALLATION;
use crate::driver::Sql;
use crate::driver::dialect::{Ask, Counter, Draw, IdRequest, Ids, Sequence};
use crate::quoting::{literal, quote};
use crate::{Result, Value};
use std::collections::BTreeSet;
use std::ops::Range;

const BLOCK: i64 = 100;

impl Ids for Postgres {
    fn reserve_ids(&self, request: &IdRequest<'_>) -> Result<Vec<Range<i64>>> {
        let mut sql =
            Sql::from_text(&Postgres, "SELECT nextval('seq_ubmain') FROM generate_series(1,");
        let values = (request.ask)(sql.int((request.missing + BLOCK - 1) / BLOCK).push(")"))?;
        let starts = values.iter().filter_map(|row| row.first()?.as_i64()?.checked_mul(BLOCK));
        Ok(starts.map(|start| start..start + BLOCK).collect())
    }

    /// A server that crashed may have lost a `nextval` that no commit followed.
    fn may_lose_ids(&self) -> bool {
        true
    }

    fn next_in_sequence(&self, name: &str) -> Option<String> {
        Some(format!("nextval({})", literal(name)))
    }

    fn seed_id(&self) -> (&'static str, &'static str) {
        ("nextval('seq_ubmain_by1')", "")
    }

    fn find_counter(&self, counter: Counter<'_>, ask: &mut Ask<'_>) -> Result<Option<String>> {
        let rows = ask(&super::columns::find_default(counter.table, counter.column))?;
        Ok(rows.iter().flatten().find_map(Value::as_str).map(str::to_owned))
    }

    /// A row with a given ID does not move the sequence, so the IDs that rows have are left out. To
    /// move the sequence past them would let any caller use it up.
    fn draw_ids(&self, draw: &Draw<'_>, ask: &mut Ask<'_>) -> Result<Vec<i64>> {
        let Draw { counter: Counter { table, column }, source, count, .. } = draw;
        let rows = ask(&format!(
            "WITH drawn AS MATERIALIZED (SELECT n, {source} AS id FROM generate_series(1,{count}) n) \
             SELECT id FROM drawn WHERE (SELECT 1 FROM {table} t WHERE t.{column} = drawn.id LIMIT 1) IS NULL \
             ORDER BY n"
        ))?;
        Ok(rows.iter().flatten().filter_map(Value::as_i64).collect())
    }

    fn with_drawn_id(&self) -> &'static str {
        " OVERRIDING SYSTEM VALUE"
    }
}

/// The steps that make UnityBase's two sequences, and those of the entities.
pub(super) fn create_sequences(found: &Catalogue, of_entities: Vec<Sequence>) -> Vec<Alteration> {
    let by_one = INSTALLATION * 10_i64.pow(12) + 5 * 10_i64.pow(11);
    let mut wanted = vec![
        ("seq_ubmain".to_owned(), range(INSTALLATION * 10_i64.pow(10), 5 * 10_i64.pow(9))),
        ("seq_ubmain_by1".to_owned(), range(by_one, 5 * 10_i64.pow(11))),
    ];
    for Sequence { name, is_started } in of_entities {
        let start = is_started.then(|| format!(";\nSELECT nextval({})", literal(&quote(&name))));
        wanted.push((name, start.unwrap_or_default()));
    }
    let (mut seen, mut steps) = (BTreeSet::new(), Vec::new());
    for (name, rest) in wanted {
        if seen.insert(name.clone()) && !found.sequences.contains(&name.to_ascii_lowercase()) {
            let sql = format!("CREATE SEQUENCE {}{rest}", quote(&name));
            steps.push(Alteration::new(Phase::Prepare, format!("create the sequence {name}"), sql));
        }
    }
    steps
}

fn range(start: i64, length: i64) -> String {
    format!(" START {start} MINVALUE {start} MAXVALUE {}", start + length - 1)
}
