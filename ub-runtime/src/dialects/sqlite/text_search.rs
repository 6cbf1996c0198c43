//! Searches by words, with FTS5.

use super::Sqlite;
use crate::driver::Sql;
use crate::driver::dialect::{SearchPart, SearchTerm, TextSearch, TextSearches};

impl TextSearches for Sqlite {
    /// The `ascii` tokenizer splits at the spaces, and leaves every other letter as it is.
    fn create_text_index(&self, table: &str) -> String {
        format!(
            "CREATE VIRTUAL TABLE {table} USING fts5(body UNINDEXED, words, tokenize = 'ascii')"
        )
    }

    fn word_for_gap(&self) -> &'static str {
        "¦"
    }

    fn matches(&self, search: &TextSearch, out: &mut Sql) {
        let any = |parts: &Vec<_>| {
            format!("({})", parts.iter().map(part).collect::<Vec<_>>().join(" OR "))
        };
        out.push("words MATCH ")
            .string(search.groups.iter().map(any).collect::<Vec<_>>().join(" AND "));
    }
}

fn part(part: &SearchPart) -> String {
    match part {
        SearchPart::Term(one) => term(one),
        SearchPart::Near(first, second, distance) => {
            format!("NEAR({} {}, {distance})", term(first), term(second))
        }
    }
}

fn term(term: &SearchTerm) -> String {
    format!("\"{}\"{}", term.words().join(" "), if term.is_prefix() { "*" } else { "" })
}
