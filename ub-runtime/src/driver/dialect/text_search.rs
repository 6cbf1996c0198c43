//! A table of texts that can be searched by their words.
//!
//! Such a table has the columns `rowid`, `body` and `words`. The caller splits the texts and the
//! searches into words, so no database's own tokenizer has a say in what is found.

use crate::driver::Sql;

pub(crate) trait TextSearches {
    /// The statements that make the table with that quoted name.
    fn create_text_index(&self, table: &str) -> String;

    /// The name and value of a further column that a row with these words needs.
    fn word_set(&self, _words: &[String]) -> Option<(&'static str, Sql)> {
        None
    }

    /// Words as the table has them. Each character stays one.
    fn as_indexed(&self, words: String) -> String {
        words
    }

    /// A word that no search can have, and that the database keeps like any other.
    fn word_for_gap(&self) -> &'static str;

    /// Writes the condition that a row of the table matches `search`.
    fn matches(&self, search: &TextSearch, out: &mut Sql);
}

/// Words that must follow each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SearchTerm {
    words: Vec<String>,
    is_prefix: bool,
}

/// One way in which a group of a [`TextSearch`] can match.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchPart {
    /// The term is in the text.
    Term(SearchTerm),
    /// Both terms are, with at most that many words between them.
    Near(SearchTerm, SearchTerm, usize),
}

/// A search by words. Every group must match, each by any of its parts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextSearch {
    /// The groups.
    pub groups: Vec<Vec<SearchPart>>,
}

impl SearchTerm {
    /// With `is_prefix`, the last word may be the start of a longer one. Quotes and backslashes are
    /// dropped, so that no word can be read as a database's search syntax.
    pub fn new(words: impl IntoIterator<Item = String>, is_prefix: bool) -> Self {
        let words = words.into_iter().map(|word| word.replace(['\'', '"', '\\'], "")).collect();
        Self { words, is_prefix }
    }

    /// Its words.
    pub fn words(&self) -> &[String] {
        &self.words
    }

    /// Whether its last word may be the start of a longer one.
    pub fn is_prefix(&self) -> bool {
        self.is_prefix
    }
}

impl TextSearch {
    /// Every term of every group.
    pub fn terms(&self) -> impl Iterator<Item = &SearchTerm> {
        self.groups.iter().flatten().flat_map(|part| match part {
            SearchPart::Term(term) => vec![term],
            SearchPart::Near(first, second, _) => vec![first, second],
        })
    }
}
