//! Paths: the joins that they need, and the column that they end in.
//!
//! A path such as `customer.city.name` is followed step by step. Each reference on the way becomes a
//! join of the current scope, and a later path over the same reference reuses that join. A Many
//! attribute is never joined, since that would multiply the rows. It becomes a subquery over its link
//! table, in which the rest of the path is followed.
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
use crate::query::{Node, Trust};
use crate::quoting::literal;
use crate::schema::{AttrId, EntityInfo, Path};
use crate::value::time;
use crate::{Error, Result};
use ub_meta::__private::{Piece, pieces};
use ub_meta::{DataType, DsType, Storage};

pub(super) struct Join<'a> {
    /// The alias of the table that it starts at, and the reference.
    from: (u16, AttrId),
    author: Author,
    table: Table<'a>,
    /// Whether an access rule hides some of its rows.
    is_guarded: bool,
    on: Sql,
}

pub(super) fn write_all(joins: Vec<Join<'_>>, out: &mut Sql) {
    for join in joins {
        join.table.declare(out.push(if join.table.is_optional { " LEFT JOIN " } else { " JOIN " }));
        out.push(" ON ").append(join.on);
    }
}

/// The links of one row's Many attribute, as the parts of a subquery.
pub(super) struct Links {
    /// The target's ID, or the value that the rest of the path leads to.
    pub value: Sql,
    pub target_id: Sql,
    /// ` FROM … WHERE …`
    pub source: Sql,
}

impl<'a> Writer<'a> {
    pub(super) fn path(&mut self, path: &Path, out: &mut Sql) -> Result<()> {
        let scope = self.scope_at(path.from_master)?;
        self.path_from(scope, self.scopes[scope].root, path, 0, out)
    }

    /// Writes the value that the steps of `path` from `first` on lead to, starting at `table`.
    fn path_from(
        &mut self,
        scope: usize,
        table: Table<'a>,
        path: &Path,
        first: usize,
        out: &mut Sql,
    ) -> Result<()> {
        let (table, step) = self.follow(scope, table, path, first)?;
        let attr = path.steps()[step];
        if step + 1 == path.steps().len() {
            return self.attribute(scope, table, attr, path.lang(), out);
        }
        let links = self.links(scope, table, attr, Some((path, step)))?;
        write_joined(links, out);
        Ok(())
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
            let at =
                self.join(scope, table, attr, path.target(step, table.entity, self.schema)?)?;
            table = self.scopes[scope].joins[at].table;
        }
        Ok((table, last))
    }

    /// Whether the session may not read `attr` in this part of the query.
    fn is_restricted(&self, scope: usize, entity: &EntityInfo, attr: AttrId) -> bool {
        self.scopes[scope].author == Author::Caller(Trust::Client)
            && !entity.may_read(attr, self.context.session())
    }

    fn check_readable(&self, scope: usize, entity: &EntityInfo, attr: AttrId) -> Result<()> {
        if self.is_restricted(scope, entity, attr) {
            return Err(entity.blame(attr, Error::denied("the session may not read it")));
        }
        Ok(())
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
        let entity = table.entity;
        let info = entity.info(attr);
        if info.is_plain && lang.is_none() {
            table.write_alias(out);
            out.push(".").push(info.column.on(self.dialect));
            return Ok(());
        }
        let meta = entity.meta(attr);
        if let Some(stand_in) = &meta.restrictions.replace_by
            && self.is_restricted(scope, entity, attr)
        {
            out.wrap(Form::StandIn(meta.data_type), Sql::from_text(self.dialect, stand_in));
            return Ok(());
        }
        self.check_readable(scope, entity, attr)?;
        if let Some(lang) = lang {
            entity.check_lang(attr, lang)?;
        }
        self.within(Form::Attribute(meta), out, |writer, out| {
            match meta.storage(writer.dialect.name()) {
                Storage::Column(_) => {
                    let lang = match lang {
                        None if meta.is_multi_lang => {
                            Some(entity.lang_of(writer.context.session()))
                        }
                        lang => lang,
                    };
                    table.write_alias(out);
                    entity.write_column(attr, lang, writer.dialect, &mut out.push(".").text);
                    Ok(())
                }
                Storage::Computed(sql) => {
                    writer.nested(out, |writer, out| writer.formula(scope, table, sql, out))
                }
                _ => {
                    write_joined(writer.links(scope, table, attr, None)?, out);
                    Ok(())
                }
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

    fn named_attribute(
        &mut self,
        scope: usize,
        table: Table<'a>,
        name: &str,
        out: &mut Sql,
    ) -> Result<()> {
        self.attribute(scope, table, table.entity.attr(name)?, None, out)
    }

    /// The position of the join from `from`'s `attr` to `target`, which is made if it is new.
    fn join(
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
        let author = self.scopes[scope].author;
        let trust =
            if author == Author::Caller(Trust::Client) { Trust::Client } else { Trust::Server };
        let guards = self.context.join_guards(target, trust)?;
        let is_guarded = !guards.is_empty();
        let meta = from.entity.meta(attr);
        // The row is sure to exist only in the reference's own target. It may be missing from a
        // descendant of that, and nothing makes the code of an Enum exist.
        let is_own_target =
            from.entity.info(attr).target == Some(target.id) && meta.data_type != DataType::Enum;
        let is_optional = from.is_optional || meta.allow_null || !is_own_target || is_guarded;
        let table = self.table(target, is_optional)?;
        let mut on = self.keys_match(scope, from, attr, table)?;
        if is_guarded {
            self.guard(table, guards.into_iter().fold(Node::TRUE, Node::and), on.push(" AND "))?;
        }
        Ok(Join { from: (from.alias, attr), author, table, is_guarded, on })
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
        let is_enum = meta.data_type == DataType::Enum;
        let mut on = self.sql();
        self.named_attribute(scope, to, if is_enum { "code" } else { meta.joins_on() }, &mut on)?;
        self.attribute(scope, from, attr, None, on.push("="))?;
        if is_enum && let Some(group) = &meta.enum_group {
            self.named_attribute(scope, to, "eGroup", on.push(" AND "))?;
            on.push("=").push(&literal(group));
            // A code that was deleted and made again would double the rows.
            self.only_live(scope, to, &mut on)?;
        }
        Ok(on)
    }

    /// Adds ` AND ` and a condition that leaves out deleted rows, if the table keeps them.
    fn only_live(&mut self, scope: usize, table: Table<'a>, out: &mut Sql) -> Result<()> {
        if let Some(deleted_at) = table.entity.deleted_at {
            self.attribute(scope, table, deleted_at, None, out.push(" AND "))?;
            out.push(">=").push(&literal(&time::stored(time::MAX)));
        }
        Ok(())
    }

    /// Writes a condition on a joined table. The joins that it needs in turn stay inside it.
    fn guard(&mut self, table: Table<'a>, guard: Node, out: &mut Sql) -> Result<()> {
        let mut condition = self.sql();
        let root = Table { is_optional: false, ..table };
        let ((), joins) =
            self.scoped(root, Author::Guard, |writer| writer.condition(&guard, &mut condition))?;
        if joins.is_empty() {
            out.append(condition);
        } else {
            write_all(joins, out.push("EXISTS (SELECT 1 FROM (SELECT 1) one"));
            out.push(" WHERE ").append(condition).push(")");
        }
        Ok(())
    }

    /// Adds a clause to the `ON` of the join that it ends in.
    pub(super) fn join_condition(&mut self, condition: &Node) -> Result<()> {
        let mut sql = self.sql();
        self.scope().last_join = None;
        self.condition(condition, sql.push(" AND "))?;
        let scope = self.scope();
        let at = scope.last_join.ok_or_else(|| {
            Error::invalid("a join condition must use a path through a reference")
        })?;
        scope.joins[at].on.append(sql);
        Ok(())
    }

    /// The links of `owner`'s Many attribute, without those to rows that the session may not see.
    /// `onwards` is a path that continues past the attribute, with the attribute's step in it.
    pub(super) fn links(
        &mut self,
        scope: usize,
        owner: Table<'a>,
        attr: AttrId,
        onwards: Option<(&Path, usize)>,
    ) -> Result<Links> {
        self.check_readable(scope, owner.entity, attr)?;
        let info = owner.entity.info(attr);
        let (Some(link), Some(target)) = (info.link, info.target) else {
            return Err(owner.entity.blame(attr, Error::invalid("it has no link entity")));
        };
        let link = self.table(&self.schema[link], false)?;
        let dest = link.entity.attr("destID")?;
        let mut links = Links { value: self.sql(), target_id: self.sql(), source: self.sql() };
        let mut filter = self.sql();
        self.named_attribute(scope, owner, "ID", filter.push(" WHERE "))?;
        let author = self.scopes[scope].author;
        let ((), joins) = self.scoped(link, author, |writer| {
            let inner = writer.scopes.len() - 1;
            writer.named_attribute(inner, link, "sourceID", filter.push("="))?;
            writer.only_live(inner, link, &mut filter)?;
            writer.attribute(inner, link, dest, None, &mut links.target_id)?;
            let target = match onwards {
                Some((path, step)) => path.target(step, owner.entity, writer.schema)?,
                None => &writer.schema[target],
            };
            let is_joinable =
                target.connection == writer.connection && target.ds_type != DsType::Virtual;
            if !is_joinable && onwards.is_none() {
                links.value = links.target_id.clone();
                return Ok(());
            }
            let at = writer.join(inner, link, dest, target)?;
            let Join { table, is_guarded, .. } = writer.scopes[inner].joins[at];
            if is_guarded {
                // A hidden target reads as null in the join, which drops its link.
                writer.named_attribute(inner, table, "ID", filter.push(" AND "))?;
                filter.push(" IS NOT NULL");
            }
            if let Some((path, step)) = onwards {
                return writer.path_from(inner, table, path, step + 1, &mut links.value);
            }
            if !is_guarded {
                // The join was made only to learn whether a rule hides targets.
                writer.scopes[inner].joins.clear();
            }
            links.value = links.target_id.clone();
            Ok(())
        })?;
        link.declare(links.source.push(" FROM "));
        write_all(joins, &mut links.source);
        links.source.append(filter);
        Ok(links)
    }
}

/// Writes the links' values as one comma-separated text, in the order of their IDs.
fn write_joined(links: Links, out: &mut Sql) {
    out.dialect.joined(links.value, links.target_id, out.push("(SELECT "));
    out.append(links.source).push(")");
}
