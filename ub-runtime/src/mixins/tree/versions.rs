//! A tree with history, whose nodes are records.
//!
//! A reference to the parent names one of its versions, and means the record. A path is stored in
//! each version, and is that of the version's end. So an open version has the latest path, and an old
//! one keeps its own.

use super::Paths;
use crate::extend::{AttrId, EntityInfo, Node, QueryFunction, Spelling, time};
use crate::{Call, Result, Value};
use chrono::{DateTime, Utc};
use std::collections::{HashMap, HashSet};
use ub_meta::DataType;
use ub_meta::mixins::Tree;

#[derive(Clone, Copy)]
pub(super) struct Versions {
    pub record: AttrId,
    pub period: [AttrId; 2],
}

/// The ID of the row whose path the query's row continues.
pub(super) static PARENT_ROW: QueryFunction =
    QueryFunction::new("PARENT_ROW", DataType::BigInt, |writer, entity, _, out| {
        let (spelling, parent) = (writer.spelling(), parent_attr(entity)?);
        if Versions::of(entity).is_none() {
            return writer.write_value(&Node::attr(parent), out);
        }
        let (table, id) = (spelling.read_table(entity), spelling.column(entity, entity.id_attr));
        out.push(&format!(
            "(SELECT {} FROM {table} t WHERE t.{id}=",
            parent_row(entity, parent, spelling)
        ));
        writer.write_value(&Node::attr(entity.id_attr), out)?;
        out.push(")");
        Ok(())
    });

pub(super) fn parent_attr(entity: &EntityInfo) -> Result<AttrId> {
    entity.attr(&entity.mixin::<Tree>().unwrap_or_default().parent_attr)
}

/// The SQL for the ID of the row whose path the row `t` continues. With history, that is the last of
/// the parent's versions to start before `t` ends.
pub(super) fn parent_row(entity: &EntityInfo, parent: AttrId, spelling: Spelling) -> String {
    let [id, parent] = [entity.id_attr, parent].map(|attr| spelling.column(entity, attr));
    let Some(Versions { record, period: [from, to] }) = Versions::of(entity) else {
        return format!("t.{parent}");
    };
    let [record, from, to] = [record, from, to].map(|attr| spelling.column(entity, attr));
    let (table, live) = (spelling.read_table(entity), and_is_live("v", entity, spelling));
    format!(
        "coalesce((SELECT v.{id} FROM {table} p JOIN {table} v ON v.{record}=p.{record} \
         WHERE p.{id}=t.{parent} AND v.{from}<=t.{to}{live} ORDER BY v.{from} DESC LIMIT 1),t.{parent})"
    )
}

/// ` AND ` and the condition that the row with that alias is not deleted, if it can be.
pub(super) fn and_is_live(alias: &str, entity: &EntityInfo, spelling: Spelling) -> String {
    let column = entity.deleted_at.map(|attr| spelling.column(entity, attr));
    column
        .map(|own| format!(" AND {alias}.{own}>={}", spelling.day("9999-12-31")))
        .unwrap_or_default()
}

impl Versions {
    pub(super) fn of(entity: &EntityInfo) -> Option<Self> {
        Some(Self { record: entity.record?, period: entity.period? })
    }

    /// The record that the row with that ID is a version of.
    fn record_of(self, ctx: &Call<'_>, id: i64) -> Result<Option<i64>> {
        let row = ctx.tx().query(ctx.info()).by_id(id).selecting([Node::attr(self.record)]);
        Ok(ctx.tx().raw().select(row)?.pop().and_then(|row| row[0].as_i64()))
    }

    fn period_of_call(self, ctx: &Call<'_>) -> Result<[DateTime<Utc>; 2]> {
        let [from, to] = self.period;
        Ok([ctx.new_of(from)?, ctx.new_of(to)?].map(|own| own.as_date_time().unwrap_or(time::MAX)))
    }

    /// As [`parent_row`], for the call's row and the `parent` that it names. Also tells whether the
    /// parent has a live version. Its versions are locked.
    pub(super) fn parent_row(self, ctx: &Call<'_>, parent: i64) -> Result<(i64, bool)> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let Some(record) = self.record_of(ctx, parent)? else { return Ok((parent, false)) };
        // Whoever makes a new version locks the first row, so the list below misses none.
        tx.raw()
            .select(tx.query(info).by_id(record).locking().selecting([Node::attr(self.record)]))?;
        let versions = tx.query(info).live(info).filtered(Node::attr(self.record).equals(record));
        let versions = versions.ordered_by(Node::attr(self.period[0]));
        let rows =
            tx.raw().select(versions.selecting([info.id_attr, self.period[0]].map(Node::attr)))?;
        let [_, end] = self.period_of_call(ctx)?;
        let last = rows.iter().rfind(|row| row[1].as_date_time().is_some_and(|start| start <= end));
        Ok((last.and_then(|row| row[0].as_i64()).unwrap_or(parent), !rows.is_empty()))
    }

    /// The condition for the children that keep the call's version from being deleted, while its record
    /// has others. The past can be deleted, and so can a future version of a node that is there now.
    pub(super) fn orphaned_in_gap(self, ctx: &Call<'_>) -> Result<Option<Node>> {
        let (tx, info, now) = (ctx.tx(), ctx.info(), time::now());
        let [from, to] = [ctx.old_of(self.period[0])?, ctx.old_of(self.period[1])?]
            .map(|own| own.as_date_time().unwrap_or(time::MAX));
        if !tx.schema().domain().strict || to < now {
            return Ok(None);
        }
        let present = Node::attr(self.record).equals(ctx.old_of(self.record)?).and(Node::overlaps(
            self.period,
            now,
            now,
        ));
        let present = tx.raw().select_keys(tx.query(info).live(info).filtered(present))?;
        Ok(present.is_empty().then(|| Node::overlaps(self.period, from.max(now), to)))
    }

    /// Whether the call's record would be above itself at any instant of the call's period.
    pub(super) fn has_cycle(self, ctx: &Call<'_>, paths: &Paths, parent: i64) -> Result<bool> {
        let (tx, info, own) = (ctx.tx(), ctx.info(), ctx.new_of(self.record)?.as_i64());
        let (mut open, mut seen) = (vec![(parent, self.period_of_call(ctx)?)], HashSet::new());
        while let Some((row, [start, end])) = open.pop() {
            let record = self.record_of(ctx, row)?;
            if record == own {
                return Ok(true);
            }
            let then =
                Node::attr(self.record).equals(record).and(Node::overlaps(self.period, start, end));
            let fields = [paths.parent, self.period[0], self.period[1]].map(Node::attr);
            for version in
                tx.raw().select(tx.query(info).live(info).filtered(then).selecting(fields))?
            {
                let [from, to] = [1, 2].map(|at| version[at].as_date_time().unwrap_or(time::MAX));
                let next =
                    version[0].as_i64().map(|parent| (parent, [start.max(from), end.min(to)]));
                open.extend(next.filter(|next| seen.insert(*next)));
            }
        }
        Ok(false)
    }

    /// The path of each version of those records, by its ID.
    pub(super) fn paths_of_records(
        self,
        ctx: &Call<'_>,
        paths: &Paths,
        records: Vec<i64>,
    ) -> Result<HashMap<i64, String>> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let versions = tx.query(info).filtered(Node::attr(self.record).in_ids(records));
        let versions = super::of_any_tenant(ctx, versions)
            .selecting([info.id_attr, paths.path].map(Node::attr));
        let with_path = |row: Vec<Value>| Some((row[0].as_i64()?, row[1].to_string()));
        Ok(tx.raw().select(versions)?.into_iter().filter_map(with_path).collect())
    }
}
