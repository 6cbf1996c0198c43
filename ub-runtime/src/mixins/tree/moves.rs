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

impl Paths {
    pub(super) fn move_subtree(&self, ctx: &Call<'_>) -> Result<()> {
        let mut level = match self.versions {
            Some(versions) => {
                let record = ctx.new_of(versions.record)?.as_i64();
                versions.paths_of_records(ctx, self, Vec::from_iter(record))?
            }
            None => Level::from([(ctx.row_id(), ctx.new_of(self.path)?.to_string())]),
        };
        while !level.is_empty() {
            level = self.move_children(ctx, &level)?;
        }
        Ok(())
    }

    /// Updates the children of `parents`, and gives the level below those that have changed.
    fn move_children(&self, ctx: &Call<'_>, parents: &Level) -> Result<Level> {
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
            let parents_path = parent.as_i64().and_then(|parent| parents.get(&parent));
            let Some((id, parents_path)) = id.as_i64().zip(parents_path) else { continue };
            if id == ctx.row_id() && self.versions.is_none() {
                return Err(self.cycle(info));
            }
            let number = partition.first().and_then(Value::as_i64).unwrap_or_default();
            ctx.keep_up(info, id, || {
                let path = self.join(info, parents_path, part)?;
                if old_path.as_str() != Some(&path) {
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
