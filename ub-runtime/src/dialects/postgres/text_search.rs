//! Searches by words, with a `tsvector` column.
//!
//! A `tsvector` keeps only the first 255 positions of a word, and none past 16,383. So it is used as
//! a set, which an index searches, and the order of words is then looked up in the column `words`.

use super::Postgres;
use crate::driver::Sql;
use crate::driver::dialect::{SearchPart, SearchTerm, TextSearch, TextSearches};
use std::collections::BTreeSet;

impl TextSearches for Postgres {
    fn create_text_index(&self, table: &str) -> String {
        format!(
            "CREATE TABLE {table} (rowid bigint PRIMARY KEY, body text NOT NULL, \
             words text NOT NULL, vector tsvector NOT NULL);\n\
             CREATE INDEX ON {table} USING gin (vector)"
        )
    }

    fn word_set(&self, words: &[String]) -> Option<(&'static str, Sql)> {
        let set: BTreeSet<_> = words.iter().filter(|word| !word.is_empty()).collect();
        let vector: String =
            set.iter().map(|word| format!("'{}' ", word.replace(['\'', '\\'], ""))).collect();
        let mut sql = Sql::new(&Postgres);
        sql.string(self.as_indexed(vector)).push("::tsvector");
        Some(("vector", sql))
    }

    /// The micro sign folds to the Greek letter, and most encodings have only one of the two.
    fn as_indexed(&self, words: String) -> String {
        words.replace('\u{3BC}', "~")
    }

    fn word_for_gap(&self) -> &'static str {
        "|"
    }

    fn matches(&self, search: &TextSearch, out: &mut Sql) {
        for (at, parts) in search.groups.iter().enumerate() {
            out.push(if at == 0 { "(" } else { " AND (" });
            for (at, part) in parts.iter().enumerate() {
                write_part(part, out.push(if at == 0 { "" } else { " OR " }));
            }
            out.push(")");
        }
    }
}

fn write_part(part: &SearchPart, out: &mut Sql) {
    match part {
        SearchPart::Term(term) => {
            out.push("vector @@ ").string(has_words(term)).push("::tsquery");
            if term.words().len() > 1 {
                out.push(" AND strpos(words,").string(as_stored(term)).push(")>0");
            }
        }
        SearchPart::Near(first, second, distance) => {
            let both = format!("{} & {}", has_words(first), has_words(second));
            let near = format!(
                "{}|{}",
                follows(first, second, *distance),
                follows(second, first, *distance)
            );
            out.push("vector @@ ").string(both).push("::tsquery AND words ~ ").string(near);
        }
    }
}

/// The `tsquery` for the words of a term, in any order.
fn has_words(term: &SearchTerm) -> String {
    let words = Postgres.as_indexed(term.words().join("' & '"));
    format!("'{words}'{}", if term.is_prefix() { ":*" } else { "" })
}

/// The term as the column `words` has it.
fn as_stored(term: &SearchTerm) -> String {
    let words = Postgres.as_indexed(term.words().join("  "));
    format!(" {words}{}", if term.is_prefix() { "" } else { " " })
}

/// The regular expression for a text in which `second` starts within `first`, or at most `distance`
/// words after it.
fn follows(first: &SearchTerm, second: &SearchTerm, distance: usize) -> String {
    let escaped = |term| -> String {
        let escape = |c: char| c.is_ascii_punctuation().then_some('\\').into_iter().chain([c]);
        as_stored(term).chars().flat_map(escape).collect()
    };
    // A regular expression can count up to 255.
    let most = (first.words().len() + distance).min(255);
    format!("(?={})(?: [^ ]+ ){{0,{most}}}{}", escaped(first), escaped(second))
}
