//! The filter for the rows that match a search, and the measure of how well they do.

use super::{numbers, table_of, words};
use crate::extend::{EntityInfo, Node, QueryFunction, QueryWriter, Sql, TextSearch, quote};
use crate::typed::{Source, has};
use crate::{Error, Filter, Repository, Result, Value};
use ub_meta::DataType;

crate::extend::capability! {
    /// `fts`.
    Fts: "`{Self}` has no full-text index", "add the mixin `fts` to its .meta file"
}

/// The most words in one search.
const MAX_WORDS: usize = 64;
/// How many letters count as one of them, in a script without spaces.
const LETTERS_IN_A_WORD: usize = 3;

pub(super) static FUNCTIONS: [&QueryFunction; 2] = [&MATCH, &RANK];

pub(super) static MATCH: QueryFunction =
    QueryFunction::new("FTS_MATCH", DataType::Boolean, write_match)
        .taking(DataType::is_text)
        .as_condition("match");

pub(super) static RANK: QueryFunction =
    QueryFunction::new("FTS_RANK", DataType::Float, write_rank).taking(DataType::is_text);

/// The search that `text` spells, or none if it has no word.
fn search_in(entity: &EntityInfo, text: &Node) -> Result<Option<TextSearch>> {
    let (Some(Value::Text(text)), true) = (text.as_value(), entity.has_mixin("fts")) else {
        return Err(Error::invalid(
            "a full-text search needs the mixin `fts`, and a text to search for",
        )
        .with_code(69));
    };
    let search = words::parse(text);
    let all = search.terms().flat_map(|term| term.words());
    let (letters, others): (Vec<_>, Vec<_>) =
        all.partition(|word| word.starts_with(words::stands_alone));
    match others.len() + letters.len().div_ceil(LETTERS_IN_A_WORD) {
        0 => Ok(None),
        1..=MAX_WORDS => Ok(Some(search)),
        _ => Err(Error::limit(format!("a search can have at most {MAX_WORDS} words"))),
    }
}

fn write_match(
    writer: &mut dyn QueryWriter,
    entity: &EntityInfo,
    text: &Node,
    out: &mut Sql,
) -> Result<()> {
    let Some(search) = search_in(entity, text)? else {
        out.push("(0=1)");
        return Ok(());
    };
    numbers::write(writer, entity, out.push("("))?;
    out.push(&format!(" IN (SELECT rowid FROM {} WHERE ", quote(&table_of(entity))));
    writer.spelling().matches(&search, out);
    out.push("))");
    Ok(())
}

/// The rank is BM25's term frequency, without its statistics over all rows. Those would differ
/// between the databases, and would tell of rows that the session may not see.
fn write_rank(
    writer: &mut dyn QueryWriter,
    entity: &EntityInfo,
    text: &Node,
    out: &mut Sql,
) -> Result<()> {
    let Some(search) = search_in(entity, text)? else {
        out.push("CAST(0 AS real)");
        return Ok(());
    };
    out.push("coalesce((SELECT round(hits/(hits+1+size/100.0),6) FROM (SELECT length(words) AS size, 0.0");
    for term in search.terms() {
        // A term is counted by how much shorter the row's words get without it.
        let end = if term.is_prefix() { "" } else { " " };
        let sought = format!(" {}{end}", writer.spelling().indexed_words(term.words()));
        let length = sought.chars().count() as i64;
        out.push("+(length(words)-length(replace(words,")
            .string(sought)
            .push(",'')))/")
            .int(length);
    }
    out.push(&format!(" AS hits FROM {} WHERE rowid=", quote(&table_of(entity))));
    numbers::write(writer, entity, out)?;
    out.push(") counted),0)");
    Ok(())
}

impl<E> Filter<E> {
    /// The rows that a full-text search finds. Words must all be there; `OR`, `"a phrase"`,
    /// `prefix*` and `NEAR/5` work. No text is a syntax error.
    pub fn matches(text: impl AsRef<str>) -> Self
    where
        E: has::Fts,
    {
        Self::from_node(Node::call(&MATCH, Node::value(text.as_ref())))
    }
}

impl<E: Source, R> Repository<E, R> {
    /// Keeps the rows that a full-text search finds; see [`Filter::matches`].
    pub fn matches(self, text: impl AsRef<str>) -> Self
    where
        E: has::Fts,
    {
        self.where_(|_| Filter::matches(text))
    }

    /// Sorts by how well rows match a full-text search, the best first.
    pub fn order_by_rank(self, text: impl AsRef<str>) -> Self
    where
        E: has::Fts,
    {
        self.with_query(|query| {
            query.push_order(Node::call(&RANK, Node::value(text.as_ref())), true)
        })
    }
}
