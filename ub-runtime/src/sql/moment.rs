//! Which deleted rows and which versions a caller's joins and subqueries see, in a strict domain.
//!
//! Without `strict` a join sees them all, and each subquery has a date of its own.

use super::{Author, Table, Writer};
use crate::driver::Sql;
use crate::query::{Node, Query, QueryWriter};
use crate::schema::{AttrId, EntityInfo};
use crate::value::time;
use chrono::{DateTime, Utc};

/// What a query says about that.
#[derive(Clone, Copy, Default)]
pub(super) struct Moment {
    pub date: Option<DateTime<Utc>>,
    has_deleted: bool,
}

impl Moment {
    pub(super) fn of(query: &Query) -> Self {
        Self { date: query.flags.on_date, has_deleted: query.flags.allow_select_safe_deleted }
    }
}

impl<'a> Writer<'a> {
    /// None where a rule is being written, or the domain is not strict.
    fn moment(&self, scope: usize) -> Option<Moment> {
        let scope = &self.scopes[scope];
        (self.schema.domain.strict && scope.author != Author::Guard).then_some(scope.moment)
    }

    /// Gives a subquery that has no date the date of the query around it.
    pub(super) fn at_same_date(&self, mut subquery: Query) -> Query {
        let outer = self.moment(self.scopes.len() - 1).and_then(|moment| moment.date);
        subquery.flags.on_date = subquery.flags.on_date.or(outer);
        subquery
    }

    /// Whether the links of a Many attribute leave out a deleted row of `target`.
    pub(super) fn drops_deleted(&self, scope: usize, target: &EntityInfo) -> bool {
        target.deleted_at.is_some() && self.moment(scope).is_some_and(|moment| !moment.has_deleted)
    }

    /// Turns `id`, a reference by ID to `target`, into the ID of that record's version at the date, if
    /// such a reference means the record. With no version then, it stays.
    pub(super) fn version_at_date(
        &mut self,
        scope: usize,
        target: &'a EntityInfo,
        id: Sql,
    ) -> crate::Result<Sql> {
        let moment = self.moment(scope).filter(|_| target.facts.id_names_record);
        let Some((moment, (record, period))) = moment.zip(target.record.zip(target.period)) else {
            return Ok(id);
        };
        let date = moment.date.unwrap_or_else(time::now);
        let is_wanted = target
            .deleted_at
            .map(Node::is_live)
            .into_iter()
            .fold(Node::overlaps(period, date, date), Node::and);
        let (version, mut sql) = (self.table(target, false)?, self.sql());
        self.scoped(version, Author::Guard, |writer| {
            writer.value(&Node::attr(target.id_attr), sql.push("coalesce((SELECT "))?;
            version.declare(sql.push(" FROM "));
            writer.condition(&is_wanted, sql.push(" WHERE "))?;
            writer.value(&Node::attr(record), sql.push(" AND "))?;
            writer.write_value_of_row(id.clone(), &Node::attr(record), sql.push("="))
        })?;
        sql.push(" LIMIT 1),").append(id).push(")");
        Ok(sql)
    }

    /// The condition on the rows of `to` that a join over `from`'s `attr` leads to, if it has one.
    pub(super) fn joined_rows(
        &mut self,
        scope: usize,
        from: &EntityInfo,
        attr: AttrId,
        to: Table<'a>,
    ) -> crate::Result<Option<Sql>> {
        let (reference, target) = (from.meta(attr), to.entity);
        let Some(moment) = self.moment(scope).filter(|_| reference.is_reference()) else {
            return Ok(None);
        };
        let mut condition = Node::TRUE;
        let is_by_id = reference.joins_on_key();
        // A path over a required reference has a value by its type. A stamp keeps naming its user.
        let is_sure = is_by_id && (!reference.allow_null || reference.added_by.is_some());
        if let Some(deleted_at) = target.deleted_at.filter(|_| !moment.has_deleted && !is_sure) {
            condition = Node::is_live(deleted_at);
        }
        // An ID names one version already.
        if let Some(period) = target.period.filter(|_| !is_by_id) {
            let date = moment.date.unwrap_or_else(time::now);
            condition = condition.and(Node::overlaps(period, date, date));
        }
        if condition == Node::TRUE {
            return Ok(None);
        }
        let mut sql = self.sql();
        self.guard(to, &condition, None, &mut sql).map(|()| Some(sql))
    }
}
