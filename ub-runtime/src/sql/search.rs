//! The conditions that use a table beside the entity's own: full text, suffixes and tree walks.

use super::Writer;
use super::select::Purpose;
use crate::driver::Sql;
use crate::query::node::strip_wildcard;
use crate::query::words::{MAX_WORDS, Search};
use crate::query::{Node, Query};
use crate::schema::quote;
use crate::schema::side_tables::{full_text_table, suffix_indexes};
use crate::value::letters::fold;
use crate::{Error, Result, Value};

impl Writer<'_> {
    fn own_id(&mut self, out: &mut Sql) -> Result<()> {
        let id = self.scope().root.entity.id_attr;
        self.value(&Node::attr(id), out)
    }

    /// Whether the row matches a search, or with `is_rank`, how well.
    pub(super) fn full_text(&mut self, is_rank: bool, text: &Node, out: &mut Sql) -> Result<()> {
        let entity = self.scope().root.entity;
        let (Node::Value(Value::Text(text)), true) = (text, entity.has_mixin("fts")) else {
            return Err(Error::invalid(
                "a full-text search needs the mixin `fts`, and a text to search for",
            )
            .with_code(69));
        };
        let (search, table) = (Search::parse(text), quote(&full_text_table(entity)));
        match search.terms().map(|term| term.words.len()).sum() {
            0 => {
                out.push(if is_rank { "CAST(0 AS real)" } else { "(0=1)" });
                return Ok(());
            }
            1..=MAX_WORDS => {}
            _ => return Err(Error::limit(format!("a search can have at most {MAX_WORDS} words"))),
        }
        if !is_rank {
            self.own_id(out.push("("))?;
            out.push(&format!(" IN (SELECT rowid FROM {table} WHERE "))
                .either("words MATCH ", "vector @@ ");
            out.string(if out.is_postgres() { search.for_tsquery() } else { search.for_fts5() })
                .either("))", "::tsquery))");
            return Ok(());
        }
        // BM25's term frequency, without its statistics over all rows: those would differ between
        // the databases, and tell of rows that the session may not see.
        out.push("coalesce((SELECT round(hits/(hits+1+size/100.0),6) FROM (SELECT length(words) AS size, 0.0");
        for term in search.terms() {
            let sought =
                format!(" {}{}", term.words.join("  "), if term.is_prefix { "" } else { " " });
            let length = sought.chars().count() as i64;
            out.push("+(length(words)-length(replace(words,")
                .string(sought)
                .push(",'')))/")
                .int(length);
        }
        self.own_id(out.push(&format!(" AS hits FROM {table} WHERE rowid=")))?;
        out.push(") counted),0)");
        Ok(())
    }

    /// Writes a search for a part of an attribute that has a `SUFFIXES` index, if this is one.
    pub(super) fn like_by_suffix(
        &mut self,
        left: &Node,
        pattern: &str,
        out: &mut Sql,
    ) -> Result<bool> {
        let entity = self.scope().root.entity;
        let own = if let Node::Attr(path) = left { path.as_own() } else { None };
        let index = suffix_indexes(entity)
            .find(|index| Some(index.attr) == own && entity.info(index.attr).is_plain);
        let part =
            pattern.strip_prefix('%').and_then(strip_wildcard).filter(|part| !part.is_empty());
        let Some((index, part)) = index.zip(part) else { return Ok(false) };
        // Null stays null, as it would under `LIKE`, so that a negation does not find it.
        self.value(left, out.push("CASE WHEN "))?;
        self.own_id(out.push(" IS NOT NULL THEN "))?;
        out.push(&format!(" IN (SELECT sourceID FROM {} WHERE ", index.quoted_table(self.dialect)));
        // The index on the tails serves as much of the start as has no letter case and no wildcard.
        let start: String = part
            .chars()
            .take_while(|&c| {
                !"%_\\".contains(c) && fold(&c.to_string()) == c.to_uppercase().to_string()
            })
            .collect();
        if !start.is_empty() && !out.is_postgres() {
            out.push("tail>=")
                .string(&start)
                .push(" AND tail<")
                .string(format!("{start}{}", char::MAX))
                .push(" AND ");
        } else if !start.is_empty() {
            out.push("tail LIKE ").string(format!("{start}%")).push(" AND ");
        }
        self.folded_like(Sql::from_text(self.dialect, "tail"), &format!("{part}%"), out)?;
        out.push(") END");
        Ok(true)
    }

    /// Whether the row is in the subtree of a node, or else above it. It follows the references,
    /// which are indexed, and starts only from a node that the session can see.
    pub(super) fn relatives(&mut self, is_below: bool, node: &Node, out: &mut Sql) -> Result<()> {
        let entity = self.scope().root.entity;
        let (Node::Value(Value::Int(node)), Some(tree)) =
            (node, entity.mixin::<ub_meta::mixins::Tree>())
        else {
            return Err(Error::invalid(
                "a tree filter needs the mixin `tree`, and the ID of a node",
            ));
        };
        let parent_attr = entity.attr(&tree.parent_attr)?;
        let [id, parent] =
            [entity.id_attr, parent_attr].map(|attr| entity.info(attr).column.on(self.dialect));
        let (first, next, link) =
            if is_below { (entity.id_attr, id, parent) } else { (parent_attr, parent, id) };
        let mut start =
            Query::new(self.domain.clone(), entity.id).by_id(*node).selecting([Node::attr(first)]);
        start.flags.inherit(&self.scope().flags);
        start.flags.allow_select_safe_deleted = true;
        self.own_id(out.push("("))?;
        self.subquery(
            &start,
            Purpose::Scalar,
            out.push(" IN (WITH RECURSIVE walk(node) AS (SELECT "),
        )?;
        let table = entity.read_table.on(self.dialect);
        out.push(&format!(" UNION SELECT t.{next} FROM {table} t JOIN walk ON t.{link}=walk.node) SELECT node FROM walk WHERE node IS NOT NULL))"));
        Ok(())
    }
}
