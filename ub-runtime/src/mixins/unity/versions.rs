//! A child with history, whose parent has none.
//!
//! Each version needs a row in the parent, but a unique value can stand there only once. So the row of
//! the first version stands for the record: it has the values of the latest version, and stays while
//! any version does. The rows of the other versions are deleted softly from the start. If the parent
//! cannot do that, they have null in its unique attributes.

use super::super::storage::after_latest_deletion;
use super::Link;
use crate::extend::{AttrId, EntityInfo, Node, Origin, Path, Query, Schema, Values, time};
use crate::{Call, Comparison, ErrorKind, Result, Tx, Value};

pub(super) struct Versions {
    pub record: AttrId,
    pub period: [AttrId; 2],
    /// The parent's attributes that stay null in the rows of later versions.
    pub left_out: Vec<AttrId>,
}

impl Versions {
    /// None if each version has a live row of its own, as in UnityBase.
    pub(super) fn of(child: &EntityInfo, link: &Link, schema: &Schema) -> Option<Self> {
        let parent = &schema[link.parent];
        let (record, period) =
            child.record.zip(child.period).filter(|_| parent.period.is_none())?;
        let shared = link.shared.iter().map(|&(_, theirs)| theirs);
        let mut unique: Vec<_> = shared.filter(|&attr| is_in_unique_index(parent, attr)).collect();
        if parent.facts.deletes_softly {
            let is_needed = schema.domain().strict || !unique.is_empty();
            return is_needed.then_some(Self { record, period, left_out: Vec::new() });
        }
        unique.retain(|&attr| parent.meta(attr).allow_null);
        (!unique.is_empty()).then_some(Self { record, period, left_out: unique })
    }

    fn record_of(&self, ctx: &Call<'_>) -> Result<i64> {
        Ok(ctx.new_of(self.record)?.as_i64().unwrap_or_default())
    }

    pub(super) fn is_first(&self, ctx: &Call<'_>) -> Result<bool> {
        Ok(self.record_of(ctx)? == ctx.row_id())
    }

    pub(super) fn insert_later(
        &self,
        link: &Link,
        ctx: &Call<'_>,
        mut values: Values,
    ) -> Result<()> {
        let (parent, id) = (link.parent(ctx), ctx.row_id());
        for &attr in &self.left_out {
            values.remove(attr);
            values.set(attr, Value::Null);
        }
        let Some(deleted_at) = parent.deleted_at.filter(|_| parent.facts.deletes_softly) else {
            return link.call_parent(ctx, "insert", id, values);
        };
        values.set(deleted_at, time::now());
        match link.call_parent(ctx, "insert", id, values.clone()) {
            Err(error) if error.kind() == ErrorKind::Unique => {
                values.set(deleted_at, after_latest_deletion(ctx.tx(), parent)?.ok_or(error)?);
                link.call_parent(ctx, "insert", id, values)
            }
            outcome => outcome,
        }
    }

    pub(super) fn update(&self, link: &Link, ctx: &Call<'_>, values: Values) -> Result<()> {
        let state = ctx.state();
        if !self.is_first(ctx)? {
            let mut own = values.clone();
            self.left_out.iter().for_each(|&attr| drop(own.remove(attr)));
            link.call_parent(ctx, "update", ctx.row_id(), own)?;
        }
        // The insert of the other version follows.
        if state.origin == Origin::Split {
            return Ok(());
        }
        if self.period.iter().any(|&attr| state.values.has(attr)) {
            return self.show_latest(link, ctx).map(drop);
        }
        let latest =
            ctx.tx().raw().select(self.latest(ctx)?.selecting([Node::attr(ctx.info().id_attr)]))?;
        if latest.concat() == [ctx.row_id().into()] {
            return link.call_parent(ctx, "update", self.record_of(ctx)?, values);
        }
        Ok(())
    }

    pub(super) fn delete(&self, link: &Link, ctx: &Call<'_>, is_for_good: bool) -> Result<()> {
        if !self.is_first(ctx)? {
            link.delete_in_parent(ctx, ctx.row_id(), is_for_good)?;
        }
        if is_for_good && self.is_first(ctx)? {
            return link.delete_in_parent(ctx, ctx.row_id(), true);
        }
        if self.show_latest(link, ctx)? {
            return Ok(());
        }
        link.delete_in_parent(ctx, self.record_of(ctx)?, false)
    }

    /// The record's row in the parent gets that version's values first, as its own may be taken by now.
    pub(super) fn undelete(&self, link: &Link, ctx: &Call<'_>) -> Result<()> {
        let record = self.record_of(ctx)?;
        if link.is_deleted_in_parent(ctx, record)? {
            self.show(link, ctx, ctx.own_row())?;
        }
        link.undelete_in_parent(ctx, record)
    }

    /// A subquery for all the versions of the record that an attribute of the outer query names.
    pub(super) fn of_outer_row(&self, tx: &Tx, child: &EntityInfo, record: AttrId) -> Query {
        let is_its = Node::attr(self.record).compare(Comparison::Eq, Node::outer_attr(record));
        tx.query(child).unfiltered().filtered(is_its)
    }

    /// The condition that the record's row in the parent may have a version's values. That is the
    /// latest live version, or any if all are deleted.
    pub(super) fn may_be_shown(&self, tx: &Tx, child: &EntityInfo) -> Node {
        let [from, _] = self.period;
        let live = self.of_outer_row(tx, child, self.record).live(child);
        let is_later = Node::attr(from).compare(Comparison::Gt, Node::outer_attr(from));
        let is_last = Node::exists(live.clone().filtered(is_later)).negated();
        match child.deleted_at {
            Some(at) => Node::is_live(at).and(is_last).or(Node::exists(live).negated()),
            None => is_last,
        }
    }

    fn latest(&self, ctx: &Call<'_>) -> Result<Query> {
        let (info, record) = (ctx.info(), Node::attr(self.record).equals(self.record_of(ctx)?));
        let mut versions = ctx.tx().query(info).live(info).filtered(record).limited(1);
        versions.push_order(Node::attr(self.period[0]), true);
        Ok(versions)
    }

    /// Gives the record's row in the parent the values of its latest version. Tells whether it has one.
    pub(super) fn show_latest(&self, link: &Link, ctx: &Call<'_>) -> Result<bool> {
        self.show(link, ctx, self.latest(ctx)?)
    }

    fn show(&self, link: &Link, ctx: &Call<'_>, version: Query) -> Result<bool> {
        let (info, parent) = (ctx.info(), link.parent(ctx));
        let mut columns = vec![(info.id_attr, None)];
        for &(own, theirs) in &link.shared {
            for attr in [own].into_iter().chain(info.find(&parent.meta(theirs).name)) {
                match info.meta(attr).is_multi_lang {
                    true => columns.extend(info.langs().map(|lang| (attr, Some(lang)))),
                    false => columns.push((attr, None)),
                }
            }
        }
        let paths = columns
            .iter()
            .map(|&(attr, lang)| lang.into_iter().fold(Path::to(attr), Path::in_lang));
        let Some(row) = ctx.tx().raw().select(version.selecting(paths.map(Node::path)))?.pop()
        else {
            return Ok(false);
        };
        let mut latest = Values::default();
        for ((attr, lang), value) in columns.into_iter().zip(row) {
            latest.set_in(attr, lang, value);
        }
        let values = link.parents_values(ctx, &latest, false)?;
        link.call_parent(ctx, "update", self.record_of(ctx)?, values).map(|()| true)
    }
}

fn is_in_unique_index(entity: &EntityInfo, attr: AttrId) -> bool {
    let extensions = entity.db_extensions.values().filter_map(|one| one.definition.as_ref());
    let indexes =
        entity.db_keys.values().chain(extensions.filter(|one| one.is_unique).map(|one| &one.keys));
    let own = entity.meta(attr);
    own.is_unique || indexes.flat_map(|keys| &keys.0).any(|key| key.attribute == own.name)
}
