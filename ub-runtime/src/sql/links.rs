//! Many attributes, whose values are the rows of a link table.
//!
//! To join that table would multiply the rows of the query. So it becomes a subquery, in which the
//! rest of the path is followed.

use super::function::text_form;
use super::join::write_all;
use super::{Author, Table, Writer};
use crate::driver::Sql;
use crate::query::Node;
use crate::schema::{AttrId, Path};
use crate::value::coerce::has_fraction;
use crate::{Error, Result};
use ub_meta::{DataType, DsType};

/// The links of one row's Many attribute, as the parts of a subquery.
pub(super) struct Links {
    /// The target's ID, or the value that the rest of the path leads to.
    pub value: Sql,
    pub target_id: Sql,
    /// ` FROM … WHERE …`
    pub source: Sql,
}

/// Writes something about a linked row, given the path from the link to one of its attributes.
type WriteLinked<'w, 'a> = dyn Fn(&mut Writer<'a>, &Node, &mut Sql) -> Result<()> + 'w;

/// A path that goes on past the Many attribute at `step`, and what is to be made of its value.
#[derive(Clone, Copy)]
pub(super) struct Onwards<'w, 'a> {
    pub path: &'w Path,
    pub step: usize,
    pub write: &'w WriteLinked<'w, 'a>,
}

impl<'a> Writer<'a> {
    /// Writes the values of [`Writer::links`] as one comma-separated text, in the order of their IDs.
    pub(super) fn joined_links(
        &mut self,
        scope: usize,
        owner: Table<'a>,
        attr: AttrId,
        onwards: Option<(&Path, usize)>,
        out: &mut Sql,
    ) -> Result<()> {
        self.note_costly();
        let as_text = |writer: &mut Self, path: &Node, out: &mut Sql| match writer.type_of(path) {
            Some(DataType::Blob) => {
                Err(writer.blame(path, Error::invalid("BLOBs cannot be joined into a text")))
            }
            Some(kind) if kind.is_date() || has_fraction(kind) => {
                writer.wrapped(text_form(kind), path, out)
            }
            _ => writer.value(path, out),
        };
        let rest = onwards.map(|(path, step)| Onwards { path, step, write: &as_text });
        let Links { value, target_id, source } = self.links(scope, owner, attr, rest)?;
        let is_measured = onwards.is_some() && self.scopes[scope].author == Author::CLIENT;
        if is_measured {
            self.check_joined_bytes(value.clone(), source.clone(), out);
            out.push(" ELSE ");
        }
        out.dialect.joined(value, target_id, out.push("(SELECT "));
        out.append(source).push(if is_measured { ") END" } else { ")" });
        Ok(())
    }

    /// The links of `owner`'s Many attribute, without those that the session may not see.
    pub(super) fn links(
        &mut self,
        scope: usize,
        owner: Table<'a>,
        attr: AttrId,
        onwards: Option<Onwards<'_, 'a>>,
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
            if let Some(guard) = writer.guard_of(inner, link, true)? {
                filter.push(" AND ").append(guard);
            }
            writer.attribute(inner, link, dest, None, &mut links.target_id)?;
            let target = match onwards {
                Some(Onwards { path, step, .. }) => {
                    path.target(step, owner.entity, writer.schema)?
                }
                None => &writer.schema[target],
            };
            let is_joinable =
                target.connection == writer.connection && target.ds_type != DsType::Virtual;
            if !is_joinable && onwards.is_none() {
                links.value = links.target_id.clone();
                return Ok(());
            }
            let at = writer.join(inner, link, dest, target)?;
            let join = &writer.scopes[inner].joins[at];
            let (table, is_guarded) = (join.table, join.guard.is_some());
            if is_guarded {
                // A hidden target reads as null in the join, which drops its link.
                writer.named_attribute(inner, table, "ID", filter.push(" AND "))?;
                filter.push(" IS NOT NULL");
            }
            let drops_deleted = writer.drops_deleted(inner, target);
            if drops_deleted {
                writer.only_live(inner, table, &mut filter)?;
            }
            if let Some(Onwards { path, step, write }) = onwards {
                let to_target = Path::to(dest).into_descendant(target.id);
                return write(
                    writer,
                    &Node::Attr(to_target.then(&path.rest(step + 1))?),
                    &mut links.value,
                );
            }
            if !is_guarded && !drops_deleted {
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
