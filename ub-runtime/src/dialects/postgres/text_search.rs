//! Searches by words, with a `tsvector` column.

use super::Postgres;
use crate::driver::Sql;
use crate::driver::dialect::{SearchPart, SearchTerm, TextSearch, TextSearches};
use std::collections::BTreeMap;

/// The highest position that a `tsvector` holds, and the most positions that it holds for a word.
const LAST_POSITION: usize = 16_383;
const POSITIONS_OF_A_WORD: usize = 255;

impl TextSearches for Postgres {
    fn create_text_index(&self, table: &str) -> String {
        format!(
            "CREATE TABLE {table} (rowid bigint PRIMARY KEY, body text NOT NULL, \
             words text NOT NULL, vector tsvector NOT NULL);\n\
             CREATE INDEX ON {table} USING gin (vector)"
        )
    }

    fn word_positions(&self, words: &[String]) -> Option<(&'static str, Sql)> {
        let mut positions: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for (word, position) in words.iter().zip(1_usize..) {
            let own = positions.entry(word).or_default();
            if own.len() < POSITIONS_OF_A_WORD {
                own.push(position.min(LAST_POSITION).to_string());
            }
        }
        let vector: String = positions
            .iter()
            .map(|(word, own)| format!("'{}':{} ", word.replace(['\'', '\\'], ""), own.join(",")))
            .collect();
        let mut sql = Sql::new(&Postgres);
        sql.string(vector).push("::tsvector");
        Some(("vector", sql))
    }

    fn matches(&self, search: &TextSearch, out: &mut Sql) {
        out.push("vector @@ ").string(search.spell(" & ", " | ", part)).push("::tsquery");
    }
}

fn part(part: &SearchPart) -> String {
    match part {
        SearchPart::Term(one) => term(one),
        // A `tsquery` knows only exact distances in one direction, so each is spelt out.
        SearchPart::Near(first, second, distance) => {
            let (first, second) = (term(first), term(second));
            let apart = (0..=distance + 1)
                .map(|gap| format!("{first} <{gap}> {second} | {second} <{gap}> {first}"));
            format!("({})", apart.collect::<Vec<_>>().join(" | "))
        }
    }
}

fn term(term: &SearchTerm) -> String {
    format!("('{}'{})", term.words().join("' <-> '"), if term.is_prefix() { ":*" } else { "" })
}
