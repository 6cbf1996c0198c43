//! Gives the nodes below one that has moved their new paths.
//!
//! That goes level by level, so a deep tree needs no deep stack.

use super::versions::PARENT_ROW;
use super::{Paths, of_any_tenant};
use crate::extend::{CallState, Node, Origin, Values};
use crate::{Call, Result, Value};
use std::collections::HashMap;

/// The paths of some rows, by their IDs.
type Level = HashMap<i64, String>;

/// For each row that has got a new path, the row whose path that continues.
#[derive(Default)]
struct Continued(HashMap<i64, i64>);

impl Continued {
    /// Tells whether the row's path would contain itself, and else notes its parent.
    fn closes_circle(&mut self, row: i64, parent: i64) -> bool {
        let mut above = std::iter::successors(Some(parent), |own| self.0.get(own).copied());
        let is_circle = above.any(|own| own == row);
        if !is_circle {
            self.0.insert(row, parent);
        }
        is_circle
    }
}

impl Paths {
    pub(super) fn move_subtree(&self, ctx: &Call<'_>) -> Result<()> {
        let mut level = match self.versions {
            Some(versions) => {
                let record = ctx.new_of(versions.record)?.as_i64();
                versions.paths_of_records(ctx, self, Vec::from_iter(record))?
            }
            None => Level::from([(ctx.row_id(), ctx.new_of(self.path)?.to_string())]),
        };
        let mut continued = Continued::default();
        while !level.is_empty() {
            level = self.move_children(ctx, &level, &mut continued)?;
        }
        Ok(())
    }

    /// Updates the children of `parents`, and gives the level below those that have changed.
    fn move_children(
        &self,
        ctx: &Call<'_>,
        parents: &Level,
        continued: &mut Continued,
    ) -> Result<Level> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let children = tx
            .query(info)
            .locking()
            .filtered(Node::attr(self.parent).in_ids(parents.keys().copied()));
        let partition = tx.raw().partition(info).map(|(attr, _)| attr);
        let attrs = [info.id_attr, self.part, self.path, info.record.unwrap_or(info.id_attr)];
        let fields = attrs.into_iter().chain(partition).map(Node::attr);
        let fields = [Node::call(&PARENT_ROW, Node::value(0))].into_iter().chain(fields);
        let (mut moved, mut records) = (Level::new(), Vec::new());
        for child in tx.raw().select(of_any_tenant(ctx, children).selecting(fields))? {
            let [parent, id, part, old_path, record, partition @ ..] = &child[..] else { continue };
            let parent = parent.as_i64().and_then(|parent| parents.get_key_value(&parent));
            let Some((id, (&parent, parents_path))) = id.as_i64().zip(parent) else { continue };
            if id == ctx.row_id() && self.versions.is_none() {
                return Err(self.cycle(info));
            }
            let number = partition.first().and_then(Value::as_i64).unwrap_or_default();
            ctx.keep_up(info, id, || {
                let path = self.join(info, parents_path, part)?;
                if old_path.as_str() != Some(&path) {
                    // Versions that end at different times can form a circle that no instant has.
                    if self.versions.is_some() && continued.closes_circle(id, parent) {
                        return Err(self.cycle(info));
                    }
                    tx.raw().as_partition(info, number, || self.write_path(ctx, id, &path))?;
                    moved.insert(id, path);
                    records.extend(record.as_i64());
                }
                Ok(())
            })?;
        }
        match self.versions {
            Some(versions) if !moved.is_empty() => versions.paths_of_records(ctx, self, records),
            _ => Ok(moved),
        }
    }

    /// It is a full update, so that the node's handlers and audit trail see it.
    fn write_path(&self, ctx: &Call<'_>, id: i64, path: &str) -> Result<()> {
        let mut values = Values::default();
        values.set(self.path, path);
        let mut query = ctx.tx().query(ctx.info()).by_id(id);
        query.flags.skip_row_rules();
        query.flags.skip_optimistic_lock = true;
        ctx.tx().call("update", &mut CallState::write(query, values, Origin::Upkeep))
    }
}
