//! `tree`: each row has its path from the root in `mi_treePath`.

use crate::call::{Origin, State};
use crate::query::{Function, Node, Query};
use crate::schema::AttrId;
use crate::schema::Values;
use crate::value::time;
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Setup, Value, mixin};
use std::collections::HashMap;

pub(super) struct Tree {
    parent: AttrId,
    part: AttrId,
    path: AttrId,
    delimiter: String,
}

#[mixin(name = "tree")]
impl Tree {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let (info, config): (_, ub_meta::mixins::Tree) = (setup.info, setup.config()?);
        let (parent, part) = (info.attr(&config.parent_attr)?, info.attr(&config.path_attr)?);
        Ok(Self { parent, part, path: info.attr("mi_treePath")?, delimiter: config.path_delimiter })
    }

    /// The path of the new parent. Locking it keeps it from moving, or going, meanwhile.
    fn parents_path(&self, ctx: &Call<'_>, parent: &Value, must_be_live: bool) -> Result<String> {
        let (info, Some(id)) = (ctx.info(), parent.as_i64()) else {
            return Ok(self.delimiter.clone());
        };
        let deleted_at = info.find("mi_deleteDate").map_or(Node::Value(Value::Null), Node::attr);
        let query = ctx
            .tx
            .query(info)
            .by_id(id)
            .selecting([Node::attr(self.path), deleted_at])
            .filtered(super::multitenancy::is_visible(info, ctx.session()));
        let row = ctx.tx.select_unfiltered(Query { for_update: true, ..query })?.pop();
        let row = row.filter(|row| {
            !must_be_live || row[1].as_date_time().is_none_or(|deleted_at| deleted_at >= time::MAX)
        });
        row.map(|row| row[0].to_string()).ok_or_else(|| {
            info.blame(self.parent, Error::new(ErrorKind::Reference, "the parent does not exist"))
        })
    }

    fn below(&self, ctx: &Call<'_>, parents_path: &str, part: &Value) -> Result<String> {
        let part = part.to_string();
        if part.is_empty() || part.contains(&self.delimiter) {
            return Err(ctx.info().blame(
                self.part,
                Error::value(format!(
                    "a part of a path cannot be empty or hold `{}`",
                    self.delimiter
                )),
            ));
        }
        Ok(format!("{parents_path}{part}{}", self.delimiter))
    }

    fn cycle(&self, ctx: &Call<'_>) -> Error {
        ctx.info().blame(self.parent, Error::value("a node cannot be below itself"))
    }

    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, id) = (ctx.info(), ctx.row_id());
        let given = |attr| {
            ctx.state
                .values
                .get(attr)
                .cloned()
                .unwrap_or_else(|| crate::schema::values::default_of(info, attr))
        };
        let (parent, part) = (
            given(self.parent),
            if self.part == info.id_attr { id.into() } else { given(self.part) },
        );
        if parent.as_i64() == Some(id) {
            return Err(self.cycle(ctx));
        }
        let path = self.below(ctx, &self.parents_path(ctx, &parent, true)?, &part)?;
        ctx.state.values.set(self.path, path);
        Ok(())
    }

    #[method]
    fn update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.state.origin == Origin::Tree
            || !(ctx.state.values.has(self.parent) || ctx.state.values.has(self.part))
        {
            return Ok(());
        }
        let (info, id, parent) = (ctx.info(), ctx.row_id(), ctx.new_of(self.parent)?);
        let is_moved = parent != ctx.old_of(self.parent)?;
        let parents_path = self.parents_path(ctx, &parent, is_moved)?;
        // Paths need not be unique, so the references themselves are followed.
        let (mut above, mut steps) = (parent.as_i64().filter(|_| is_moved), 0..parents_path.len());
        while let Some((node, _)) = above.zip(steps.next()) {
            if node == id {
                return Err(self.cycle(ctx));
            }
            let row = ctx
                .tx
                .select_unfiltered(
                    ctx.tx.query(info).by_id(node).selecting([Node::attr(self.parent)]),
                )?
                .pop();
            above = row.and_then(|row| row[0].as_i64());
        }
        let path = Value::Text(self.below(ctx, &parents_path, &ctx.new_of(self.part)?)?);
        if path != ctx.old_of(self.path)? {
            ctx.state.values.set(self.path, path);
        }
        Ok(())
    }

    /// Gives each node below its new path by a full update, level by level, so that their handlers
    /// run and a deep tree needs no deep stack.
    #[on(update_after, prepend)]
    fn move_subtree(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info) = (ctx.tx, ctx.info());
        let moved = ctx
            .state
            .values
            .get(self.path)
            .filter(|_| ctx.state.origin != Origin::Tree && !ctx.is_default_prevented());
        let mut level: HashMap<i64, String> =
            moved.map(|path| (ctx.row_id(), path.to_string())).into_iter().collect();
        while !level.is_empty() {
            let fields = [info.id_attr, self.parent, self.part].map(Node::attr);
            let children = tx
                .query(info)
                .selecting(fields)
                .filtered(Node::attr(self.parent).in_ids(level.keys().copied()));
            let mut next = HashMap::new();
            for child in tx.select_unfiltered(Query { for_update: true, ..children })? {
                let (Some(id), Some(above)) =
                    (child[0].as_i64(), child[1].as_i64().and_then(|parent| level.get(&parent)))
                else {
                    continue;
                };
                if id == ctx.row_id() {
                    return Err(self.cycle(ctx));
                }
                let (path, mut values) = (self.below(ctx, above, &child[2])?, Values::default());
                values.set(self.path, path.as_str());
                let query = tx.query(info).by_id(id).flagged(|flags| {
                    flags.skip_row_rules();
                    flags.skip_optimistic_lock = true;
                });
                tx.call("update", &mut State::writing(query, values, Origin::Tree), None)?;
                next.insert(id, path);
            }
            level = next;
        }
        Ok(())
    }

    /// After the cascades, which may have taken the children.
    #[on(delete_after, prepend)]
    fn refuse_orphans(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let info = ctx.info();
        let children =
            ctx.tx.query(info).live(info).filtered(Node::attr(self.parent).equals(ctx.row_id()));
        let count = ctx
            .tx
            .select_unfiltered(children.selecting([Node::Call(Function::Count, Vec::new())]))?;
        match ctx.is_default_prevented() || count[0][0].as_i64() == Some(0) {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::Reference,
                format!("the node {} has children", ctx.row_id()),
            )
            .in_entity(&info.name)),
        }
    }
}
