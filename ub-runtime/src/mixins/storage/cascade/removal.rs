//! The last step of a delete, in which the row leaves its table.

use super::order::{is_being_deleted, referring};
use super::progress::Row;
use super::{Cascade, can_let_go, has_foreign_key, row_of};
use crate::extend::{EntityInfo, Node, Values};
use crate::{AnyKey, Error, ErrorKind, Result, Tx, Value};
use std::collections::BTreeMap;
use std::mem::take;

impl Cascade<'_, '_> {
    /// Removes the call's row, now or at the end of the cascade.
    pub(in super::super) fn remove_row(self) -> Result<()> {
        // In a strict domain a deleted row is gone, and so stands in no writer's way.
        let is_strict = self.ctx.tx().schema().domain().strict;
        self.clear_references(&row_of(self.ctx), |_, cascades| is_strict || cascades)?;
        if self.is_first {
            return self.finish(Some(row_of(self.ctx)));
        }
        match self.ctx.tx().savepoint(|_| self.ctx.delete_row()) {
            Err(error)
                if error.kind() == ErrorKind::Reference && self.only_the_cascade_refers()? =>
            {
                self.progress.with(|run| run.postponed.push(row_of(self.ctx)));
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Ends the delete of a row that was marked as deleted.
    pub(in super::super) fn keep_row(self) -> Result<()> {
        self.progress.with(|run| run.marked.insert(row_of(self.ctx)));
        if self.is_first { self.finish(None) } else { Ok(()) }
    }

    fn only_the_cascade_refers(&self) -> Result<bool> {
        let (tx, info) = (self.ctx.tx(), self.ctx.info());
        for &(entity, attr) in &info.referrers {
            let entity = &tx.schema()[entity];
            if has_foreign_key(entity, attr, info) {
                for (_, key) in referring(tx, entity, attr, &self.ctx.row_key(), true)? {
                    if !is_being_deleted(tx, entity, &key)? {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// Removes the rows that had to wait, and the `first` row with them.
    fn finish(&self, first: Option<Row>) -> Result<()> {
        let (tx, schema) = (self.ctx.tx(), self.ctx.tx().schema());
        let (postponed, marked) =
            self.progress.with(|run| (take(&mut run.postponed), take(&mut run.marked)));
        for row in postponed.iter().chain(&first).filter(|_| !marked.is_empty()) {
            self.clear_references(row, |referrer, _| marked.contains(&referrer))?;
        }
        if postponed.is_empty() {
            return first.map_or(Ok(()), |_| self.ctx.delete_row());
        }
        let mut by_connection = BTreeMap::<_, Vec<_>>::new();
        for (entity, key) in postponed.into_iter().chain(first) {
            by_connection
                .entry(schema[entity].connection)
                .or_default()
                .push((&schema[entity], key));
        }
        let removed = by_connection.values().try_for_each(|rows| tx.raw().delete_together(rows));
        removed.map_err(|error| match error.kind() {
            ErrorKind::Reference => {
                let problem = "a row that would stay refers to it, or to a row that it cascades to";
                Error::new(ErrorKind::Reference, problem).in_entity(&self.ctx.info().name)
            }
            _ => error,
        })
    }

    /// A row that is only marked stays in its table, and cannot refer to one that goes. This takes the
    /// references and links to `target` from the deleted rows that `is_wanted` picks. That is told the
    /// row, and whether its reference cascades.
    fn clear_references(
        &self,
        (target, key): &Row,
        is_wanted: impl Fn(Row, bool) -> bool,
    ) -> Result<()> {
        let (tx, target) = (self.ctx.tx(), &self.ctx.tx().schema()[*target]);
        for &(entity, attr) in &target.referrers {
            let entity = &tx.schema()[entity];
            let refers = Node::has_key(&entity.holders(attr), key);
            let picked = |owner: &EntityInfo, refers| {
                let mut keys = deleted_rows(tx, owner, refers)?;
                keys.retain(|own| {
                    is_wanted((owner.id, own.clone()), entity.meta(attr).cascade_delete)
                });
                Ok::<_, Error>(keys)
            };
            if !has_foreign_key(entity, attr, target) {
                continue;
            }
            if let (Some(&(owner, _)), "destID") =
                (entity.link_of.first(), entity.meta(attr).name.as_str())
            {
                let (owner, source) = (&tx.schema()[owner], entity.attr("sourceID")?);
                let links =
                    tx.query(entity).unfiltered().filtered(refers).selecting([Node::attr(source)]);
                let owners = picked(owner, Node::attr(owner.id_attr).in_query(links))?;
                let owners: Vec<i64> = owners.iter().filter_map(AnyKey::id).collect();
                if let Some(id) = key.id().filter(|_| !owners.is_empty()) {
                    tx.raw().delete_where(entity, &[(attr, &[id]), (source, &owners)])?;
                }
            } else if can_let_go(entity, attr) {
                let mut values = Values::default();
                for holder in
                    entity.holders(attr).into_iter().filter(|&own| entity.meta(own).allow_null)
                {
                    values.set(holder, Value::Null);
                }
                picked(entity, refers)?
                    .into_iter()
                    .try_for_each(|own| tx.raw().update(entity, own, &values))?;
            }
        }
        Ok(())
    }
}

/// The keys of the softly deleted rows that meet a condition.
fn deleted_rows(tx: &Tx, entity: &EntityInfo, condition: Node) -> Result<Vec<AnyKey>> {
    let Some(deleted_at) = entity.deleted_at.filter(|_| entity.facts.deletes_softly) else {
        return Ok(Vec::new());
    };
    let condition =
        condition.and(Node::is_live(deleted_at).negated()).and(tx.raw().in_partition(entity));
    tx.raw().select_keys(tx.query(entity).filtered(condition))
}
