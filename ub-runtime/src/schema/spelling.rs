//! What a mixin needs to write SQL that runs on every database.

use super::{AttrId, EntityInfo};
use crate::catalogue::SqlType;
use crate::driver::dialect::TextSearch;
use crate::driver::{Dialect, Sql};
use crate::quoting::quote;
use crate::value::time;
use chrono::{DateTime, Utc};

/// How one database spells names, and the few things that standard SQL lacks. It does not tell which
/// database that is.
#[derive(Clone, Copy)]
pub struct Spelling(pub(crate) &'static dyn Dialect);

impl Spelling {
    /// Starts a statement.
    pub fn sql(self, text: impl Into<String>) -> Sql {
        Sql::from_text(self.0, text)
    }

    /// The quoted table that an entity writes.
    pub fn table(self, entity: &EntityInfo) -> &str {
        entity.write_table.on(self.0)
    }

    /// The quoted table or view that an entity reads.
    pub fn read_table(self, entity: &EntityInfo) -> &str {
        entity.read_table.on(self.0)
    }

    /// An attribute's quoted column. It is empty if the attribute has none.
    pub fn column(self, entity: &EntityInfo, attr: AttrId) -> &str {
        entity.info(attr).column.on(self.0)
    }

    /// An attribute's quoted column, for `lang` if it has languages.
    pub fn column_in(self, entity: &EntityInfo, attr: AttrId, lang: &str) -> Option<String> {
        let mut column = String::new();
        let lang = entity.meta(attr).is_multi_lang.then_some(lang);
        entity.write_column(attr, lang, self.0, &mut column);
        (!self.column(entity, attr).is_empty()).then_some(column)
    }

    /// Any other name, in the letter case that a migration gives it, and quoted.
    pub fn name(self, name: &str) -> String {
        quote(&self.0.catalogue_name(name))
    }

    /// The literal for the midnight of a day, such as `1970-01-01`.
    pub fn day(self, day: &str) -> String {
        self.0.typed_literal(day, SqlType::Timestamp)
    }

    /// The condition that a column of times has an earlier second than that of `instant`.
    pub fn is_before(self, column: &str, instant: DateTime<Utc>) -> String {
        format!("{column} < {}", self.day(&time::stored(instant)))
    }

    /// The condition that it has a later second.
    pub fn is_after(self, column: &str, instant: DateTime<Utc>) -> String {
        format!("{column} >= {}", self.day(&time::stored(instant + time::SECOND)))
    }

    /// The SQL that reads a [`TransactionSetting`](crate::extend::TransactionSetting), if the
    /// database has such. It is null outside our transactions.
    pub fn setting(self, name: &str) -> Option<String> {
        self.0.number_setting(name)
    }

    /// Writes the test that a column starts with `start`, in a way that its index can serve.
    /// `start` must have no `%`, `_` or `\`, and no letter that has a case.
    pub fn starts_with(self, column: &str, start: &str, out: &mut Sql) {
        self.0.starts_with(column, start, out);
    }

    /// Writes the JSON object in `text` with only those of its members whose `owner.key` is
    /// among the `keys`, which are in lower case. It is null for a text that is no object.
    pub fn json_members(self, text: Sql, owner: Sql, keys: &[String], out: &mut Sql) {
        self.0.json_members(text, owner, keys, out);
    }

    /// The query that has a row if the database has a table of that name, which is in lower case.
    pub fn find_table(self, name: &str) -> Sql {
        self.sql(self.0.find_table(name))
    }

    /// The query for the names of the tables that have a column of that name, which is in lower case.
    pub fn tables_with_column(self, name: &str) -> Sql {
        self.sql(self.0.tables_with_column(name))
    }

    /// The statement that adds a text to a [text index](crate::extend::SideTable::text_index).
    /// Each word is stored with a space of its own on both sides, so that SQL can count it. No phrase
    /// matches across an empty word.
    pub fn index_text(self, index: &str, id: i64, body: &str, words: &[String]) -> Sql {
        let (column, value) = self.0.word_set(words).unzip();
        let column = column.map(|name| format!(",{name}")).unwrap_or_default();
        let mut sql =
            self.sql(format!("INSERT INTO {} (rowid,body,words{column}) VALUES (", quote(index)));
        let gap = self.0.word_for_gap();
        let words: Vec<&str> =
            words.iter().map(|word| if word.is_empty() { gap } else { word }).collect();
        sql.int(id)
            .push(",")
            .string(body)
            .push(",")
            .string(format!(" {} ", self.indexed_words(&words)));
        if let Some(value) = value {
            sql.push(",").append(value);
        }
        sql.push(")");
        sql
    }

    /// Words that follow each other, as the column `words` of a text index has them.
    pub fn indexed_words(self, words: &[impl std::borrow::Borrow<str>]) -> String {
        self.0.as_indexed(words.join("  "))
    }

    /// Writes the condition that a row of a text index matches `search`.
    pub fn matches(self, search: &TextSearch, out: &mut Sql) {
        self.0.matches(search, out);
    }
}

impl std::fmt::Debug for Spelling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Spelling").finish_non_exhaustive()
    }
}
