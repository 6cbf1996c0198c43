//! Paths: the joins that they need, and the column that they end in.
//!
//! A path such as `customer.city.name` is followed step by step. Each reference on the way becomes a
//! join of the current scope, and a later path over the same reference reuses that join. A Many
//! attribute is left to `links`, except inside `Node::ForAny`.
//!
//! Three things must stay true:
//!
//! - A join never drops a row. It is a `LEFT JOIN` unless its reference is required and nothing can
//!   hide the target.
//! - The conditions that handlers and access rules put on the target are in the join's `ON`, so a
//!   hidden row reads as null.
//! - A caller and an access rule never share a join. A caller can add conditions to a join, and
//!   could otherwise change what the rule sees.

use super::{Author, Table, Writer};
use crate::driver::{Form, Sql};
use crate::limits::JOINS;
use crate::query::node::Reach;
use crate::query::{Flags, Node, Query};
use crate::quoting::literal;
use crate::schema::{AttrId, EntityInfo, Path};
use crate::value::time;
use crate::{Error, Result};
use ub_meta::__private::{Piece, pieces};
use ub_meta::{DataType, DsType, Storage};

pub(super) struct Join<'a> {
    /// The alias of the table that it starts at, and the reference.
    from: (u16, AttrId),
    pub author: Author,
    pub table: Table<'a>,
    /// The condition by which the gate hides some of its rows. It is part of `on` too.
    pub guard: Option<Sql>,
    /// Whether a row can have several of its rows.
    pub repeats_rows: bool,
    on: Sql,
}

pub(super) fn write_all(joins: Vec<Join<'_>>, out: &mut Sql) {
    for join in joins {
        join.table.declare(out.push(if join.table.is_optional { " LEFT JOIN " } else { " JOIN " }));
        out.push(" ON ").append(join.on);
    }
}

impl<'a> Writer<'a> {
    pub(super) fn path(&mut self, path: &Path, out: &mut Sql) -> Result<()> {
        let scope = self.scope_of(path)?;
        let root = self.scopes[scope].root;
        if self.scopes[scope].author == Author::CLIENT {
            self.count_joined_value(root.entity, path)?;
        }
        if path.from_master && self.is_outer_group_key(scope, path) {
            let form = Form::OfGroup(self.type_of(&Node::Attr(path.clone())));
            return self
                .within(form, out, |writer, out| writer.path_from(scope, root, path, 0, out));
        }
        self.path_from(scope, root, path, 0, out)
    }

    /// The position of the scope that a path starts in.
    pub(super) fn scope_of(&mut self, path: &Path) -> Result<usize> {
        self.scope().is_correlated |= path.from_master;
        self.scope_at(path.from_master)
    }

    /// Writes the value that the steps of `path` from `first` on lead to, starting at `table`.
    pub(super) fn path_from(
        &mut self,
        scope: usize,
        table: Table<'a>,
        path: &Path,
        first: usize,
        out: &mut Sql,
    ) -> Result<()> {
        let (table, step) = self.follow(scope, table, path, first)?;
        let attr = path.steps()[step];
        if self.scopes[scope].reach.is_some() && table.entity.info(attr).link.is_some() {
            return self.through_links(scope, table, path, step, out);
        }
        if step + 1 == path.steps().len() {
            return self.attribute(scope, table, attr, path.lang(), out);
        }
        self.joined_links(scope, table, attr, Some((path, step)), out)
    }

    /// Goes on from the Many attribute at `step`, with a row of the scope for each of its links.
    fn through_links(
        &mut self,
        scope: usize,
        owner: Table<'a>,
        path: &Path,
        step: usize,
        out: &mut Sql,
    ) -> Result<()> {
        let attr = path.steps()[step];
        let link = &self.schema[owner.entity.info(attr).link.unwrap_or_default()];
        let at = self.join(scope, owner, attr, link)?;
        let (link, dest) = (self.scopes[scope].joins[at].table, link.attr("destID")?);
        let target = path.target(step, owner.entity, self.schema)?;
        let is_last = step + 1 == path.steps().len();
        if is_last && self.scopes[scope].reach == Some(Reach::Stored) {
            return self.attribute(scope, link, dest, None, out);
        }
        let at = self.join(scope, link, dest, target)?;
        let table = self.scopes[scope].joins[at].table;
        if is_last {
            return self.attribute(scope, table, target.id_attr, None, out);
        }
        self.path_from(scope, table, path, step + 1, out)
    }

    /// Joins up to the last step, or to a Many attribute, and gives that step and its table.
    pub(super) fn follow(
        &mut self,
        scope: usize,
        mut table: Table<'a>,
        path: &Path,
        first: usize,
    ) -> Result<(Table<'a>, usize)> {
        let last = path.steps().len() - 1;
        for (step, &attr) in path.steps().iter().enumerate().take(last).skip(first) {
            if table.entity.info(attr).data_type == DataType::Many {
                return Ok((table, step));
            }
            let target = path.target(step, table.entity, self.schema)?;
            self.check_may_join(scope, target)?;
            if !table.entity.meta(attr).joins_on_key() {
                // Such a reference can lead to any number of rows.
                self.note_costly();
            }
            let at = self.join(scope, table, attr, target)?;
            table = self.scopes[scope].joins[at].table;
        }
        Ok((table, last))
    }

    /// Writes one attribute of a table, or what stands in for it if the session may not read it.
    pub(super) fn attribute(
        &mut self,
        scope: usize,
        table: Table<'a>,
        attr: AttrId,
        lang: Option<&str>,
        out: &mut Sql,
    ) -> Result<()> {
        let (entity, meta) = (table.entity, table.entity.meta(attr));
        if !meta.via.is_empty() {
            let problem = format!("it has no value of its own; use `{}`", meta.via.join("` and `"));
            return Err(entity.blame(attr, Error::invalid(problem)));
        }
        let lang = match lang {
            Some(lang) => entity.check_lang(attr, lang).map(|()| Some(lang))?,
            None => meta.is_multi_lang.then(|| entity.lang_of(self.context.session())),
        };
        if self.scopes[scope].author == Author::CLIENT {
            if entity.may_read(attr, self.context.session()) {
                self.note_long_value(scope, table, attr, lang);
            }
            if self.stand_in(scope, table, attr, out)? {
                return Ok(());
            }
        }
        if entity.info(attr).is_plain {
            table.write_alias(out);
            out.push(".").push(entity.info(attr).column.on(self.dialect));
            return Ok(());
        }
        if meta.is_computed() || self.dialect.spell(Form::Attribute(meta)) != "{}" {
            self.note_costly();
        }
        self.within(Form::Attribute(meta), out, |writer, out| {
            match meta.storage(writer.dialect.name()) {
                Storage::Column(_) => {
                    table.write_alias(out);
                    entity.write_column(attr, lang, writer.dialect, &mut out.push(".").text);
                    Ok(())
                }
                Storage::Computed(sql) => {
                    writer.nested(out, |writer, out| writer.formula(scope, table, sql, out))
                }
                _ => writer.joined_links(scope, table, attr, None, out),
            }
        })
    }

    /// Writes the SQL of a mapping, in which each `[path]` starts at `table`.
    fn formula(&mut self, scope: usize, table: Table<'a>, sql: &str, out: &mut Sql) -> Result<()> {
        out.push("(");
        for piece in pieces(sql) {
            match piece {
                Piece::Sql(text) => _ = out.push(text),
                Piece::Attribute(path) => {
                    let path = Path::parse(path, table.entity, self.schema)?;
                    self.path_from(scope, table, &path, 0, out)?;
                }
            }
        }
        out.push(")");
        Ok(())
    }

    pub(super) fn named_attribute(
        &mut self,
        scope: usize,
        table: Table<'a>,
        name: &str,
        out: &mut Sql,
    ) -> Result<()> {
        self.attribute(scope, table, table.entity.attr(name)?, None, out)
    }

    /// The position of the join from `from`'s `attr` to `target`, which is made if it is new.
    pub(super) fn join(
        &mut self,
        scope: usize,
        from: Table<'a>,
        attr: AttrId,
        target: &'a EntityInfo,
    ) -> Result<usize> {
        let author = self.scopes[scope].author;
        let existing = self.scopes[scope].joins.iter().position(|join| {
            join.from == (from.alias, attr)
                && join.table.entity.id == target.id
                && join.author == author
        });
        let at = match existing {
            Some(at) => at,
            None => {
                let join = self.new_join(scope, from, attr, target)?;
                self.scopes[scope].joins.push(join);
                self.scopes[scope].joins.len() - 1
            }
        };
        if at >= JOINS {
            return Err(Error::limit(format!("a query can have at most {JOINS} joins")));
        }
        self.scopes[scope].last_join = self.scopes[scope].last_join.max(Some(at));
        Ok(at)
    }

    fn new_join(
        &mut self,
        scope: usize,
        from: Table<'a>,
        attr: AttrId,
        target: &'a EntityInfo,
    ) -> Result<Join<'a>> {
        self.check_readable(scope, from.entity, attr)?;
        if target.ds_type == DsType::Virtual {
            let error = Error::invalid(format!("`{}` has no table to join", target.name));
            return Err(from.entity.blame(attr, error));
        }
        let mut table = self.table(target, true)?;
        let guard = self.guard_of(scope, table, false)?;
        let meta = from.entity.meta(attr);
        // The row is sure to exist only in the reference's own target. It may be missing from a
        // descendant of that, and nothing makes the code of an Enum exist.
        let is_own_target = from.entity.info(attr).target == Some(target.id)
            && (meta.data_type != DataType::Enum || meta.is_reference());
        table.is_optional =
            from.is_optional || meta.allow_null || !is_own_target || guard.is_some();
        let mut on = self.keys_match(scope, from, attr, table)?;
        if let Some(guard) = &guard {
            on.push(" AND ").append(guard.clone());
        }
        if let Some(condition) = self.joined_rows(scope, from.entity, attr, table)? {
            table.is_optional = true;
            on.push(" AND ").append(condition);
        }
        let is_list = meta.data_type == DataType::Many
            || from.entity.is_reverse_reference(meta)
            || (!from.entity.link_of.is_empty() && meta.name == "destID");
        if is_list && self.scopes[scope].reach == Some(Reach::Listed) {
            table.is_optional = true;
            self.only_listed(table, &mut on)?;
        }
        let author = self.scopes[scope].author;
        let repeats_rows = author != Author::Guard && meta.is_reference() && !meta.joins_on_key();
        Ok(Join { from: (from.alias, attr), author, table, guard, repeats_rows, on })
    }

    /// Adds what a select of the table would leave out if no row rule applied.
    fn only_listed(&mut self, table: Table<'a>, out: &mut Sql) -> Result<()> {
        let query = Query::new(self.domain.clone(), table.entity.id).flagged(Flags::skip_row_rules);
        for guard in self.context.filtered(query)?.guards {
            self.guard(table, &guard.condition, None, out.push(" AND "))?;
        }
        Ok(())
    }

    /// The condition that a row of `to` is the one that `from`'s `attr` refers to.
    fn keys_match(
        &mut self,
        scope: usize,
        from: Table<'a>,
        attr: AttrId,
        to: Table<'a>,
    ) -> Result<Sql> {
        let meta = from.entity.meta(attr);
        if meta.keyed.is_some() {
            return self.values_match(scope, from, attr, to);
        }
        let is_enum = meta.data_type == DataType::Enum;
        let mut on = self.sql();
        if meta.data_type == DataType::Many {
            self.named_attribute(scope, to, "sourceID", &mut on)?;
            self.named_attribute(scope, from, "ID", on.push("="))?;
            return Ok(on);
        }
        self.named_attribute(scope, to, if is_enum { "code" } else { meta.joins_on() }, &mut on)?;
        let mut key = self.sql();
        self.attribute(scope, from, attr, None, &mut key)?;
        if meta.data_type == DataType::Entity && meta.joins_on() == "ID" && meta.added_by.is_none()
        {
            key = self.version_at_date(scope, to.entity, key)?;
        }
        on.push("=").append(key);
        if is_enum && let Some(group) = &meta.enum_group {
            self.named_attribute(scope, to, "eGroup", on.push(" AND "))?;
            on.push("=").push(&literal(group));
            // A code that was deleted and made again would double the rows.
            self.only_live(scope, to, &mut on)?;
        }
        Ok(on)
    }

    /// As [`Writer::keys_match`], for a reference that does not lead to an `ID`.
    fn values_match(
        &mut self,
        scope: usize,
        from: Table<'a>,
        attr: AttrId,
        to: Table<'a>,
    ) -> Result<Sql> {
        let (mut on, joined) = (self.sql(), from.entity.joined(attr, to.entity)?);
        for (at, (holder, joined)) in from.entity.holders(attr).into_iter().zip(joined).enumerate()
        {
            on.push(if at == 0 { "" } else { " AND " });
            let [own, other] = [from.entity.meta(holder), to.entity.meta(joined)];
            if (&own.column_type, &own.stored_as) == (&other.column_type, &other.stored_as)
                && let Some(left) = self.stored_column(scope, to, joined)?
                && let Some(right) = self.stored_column(scope, from, holder)?
            {
                on.push(&left).push("=").push(&right);
            } else {
                self.attribute(scope, to, joined, None, &mut on)?;
                self.attribute(scope, from, holder, None, on.push("="))?;
            }
        }
        Ok(on)
    }

    /// Adds ` AND ` and a condition that leaves out deleted rows, if the table keeps them.
    pub(super) fn only_live(
        &mut self,
        scope: usize,
        table: Table<'a>,
        out: &mut Sql,
    ) -> Result<()> {
        if let Some(deleted_at) = table.entity.deleted_at {
            self.attribute(scope, table, deleted_at, None, out.push(" AND "))?;
            out.push(">=").push(&literal(&time::stored(time::MAX)));
        }
        Ok(())
    }

    /// Adds a clause of `query` to the `ON` of the join that it ends in.
    pub(super) fn join_condition(&mut self, query: &Query, condition: &Node) -> Result<()> {
        self.scope().last_join = None;
        let (condition, is_risky) = self.apart(|writer, out| writer.condition(condition, out))?;
        let at = self.scope().last_join.ok_or_else(|| {
            Error::invalid("a join condition must use a path through a reference")
        })?;
        let mut sql = Sql::from_text(self.dialect, " AND ");
        if is_risky {
            self.fenced(query, at + 1, condition, &mut sql)?;
        } else {
            sql.append(condition);
        }
        self.scope().joins[at].on.append(sql);
        Ok(())
    }
}
