//! `tree`: each row has its path from the root in `mi_treePath`.
//!
//! A row's path is its parent's path, then its own part and a delimiter. A write locks the parent
//! while it reads that path, and a move gives every row below a new one.

mod filters;
mod hidden;
mod migration;

pub use filters::Tree;

use crate::extend::{
    AttrId, CallState, EntityInfo, Extension, Fill, MigrationPlan, Node, Origin, Query,
    QueryFunction, Spelling, Values, time,
};
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Setup, Value, mixin};
use std::collections::HashMap;
use ub_meta::Attribute;

const PATH: &str = "mi_treePath";

pub(super) struct Paths {
    parent: AttrId,
    /// The attribute whose value is the row's own part of the path.
    part: AttrId,
    path: AttrId,
    /// The attributes that read the column of the path.
    path_twins: Vec<AttrId>,
    delimiter: String,
}

#[mixin(name = "tree")]
impl Paths {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::Tree = setup.config()?;
        let info = setup.info();
        Ok(Self {
            parent: info.attr(&config.parent_attr)?,
            part: info.attr(&config.path_attr)?,
            path: info.attr(PATH)?,
            path_twins: info.twins(info.attr(PATH)?).collect(),
            delimiter: config.path_delimiter,
        })
    }

    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, id, values) = (ctx.info(), ctx.row_id(), &ctx.state().values);
        let [parent, part] = [self.parent, self.part]
            .map(|attr| values.get(attr).cloned().unwrap_or_else(|| info.default_of(attr)));
        let part = if self.part == info.id_attr { id.into() } else { part };
        if parent.as_i64() == Some(id) {
            return Err(self.cycle(info));
        }
        let path = self.join(info, &self.parents_path(ctx, &parent, true)?, &part)?;
        ctx.state_mut().values.set(self.path, path);
        Ok(())
    }

    #[method]
    fn update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let state = ctx.state();
        if state.origin == Origin::Upkeep
            || !(state.values.has(self.parent) || state.values.has(self.part))
        {
            return Ok(());
        }
        let parent = ctx.new_of(self.parent)?;
        let is_moved = parent != ctx.old_of(self.parent)?;
        let parents_path = self.parents_path(ctx, &parent, is_moved)?;
        if is_moved {
            self.refuse_cycle(ctx, parent.as_i64(), parents_path.len())?;
        }
        let path = Value::Text(self.join(ctx.info(), &parents_path, &ctx.new_of(self.part)?)?);
        if path != ctx.old_of(self.path)? {
            ctx.state_mut().values.set(self.path, path);
        }
        Ok(())
    }

    /// Gives each node below its new path. That goes level by level, so a deep tree needs no deep stack.
    #[on(update_after, prepend)]
    fn move_subtree(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let Some(path) = ctx.state().values.get(self.path) else { return Ok(()) };
        if ctx.state().origin == Origin::Upkeep || ctx.is_default_prevented() {
            return Ok(());
        }
        let mut level = HashMap::from([(ctx.row_id(), path.to_string())]);
        while !level.is_empty() {
            level = self.move_children(ctx, &level)?;
        }
        Ok(())
    }

    /// This runs after the cascades, which may have deleted the children.
    #[on(delete_after, prepend)]
    fn refuse_orphans(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info, id) = (ctx.tx(), ctx.info(), ctx.row_id());
        let children = tx.query(info).live(info).filtered(Node::attr(self.parent).equals(id));
        let count =
            tx.raw().select(of_any_tenant(ctx, children).selecting([Node::count_rows()]))?;
        if ctx.is_default_prevented() || count[0][0].as_i64() == Some(0) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Reference, format!("the node {id} has children"))
            .in_entity(&info.name))
    }
}

impl Paths {
    /// The path of `parent`. Its row is locked, so that it is not moved or deleted meanwhile.
    fn parents_path(&self, ctx: &Call<'_>, parent: &Value, must_be_live: bool) -> Result<String> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let Some(id) = parent.as_i64() else { return Ok(self.delimiter.clone()) };
        let deleted_at = info.deleted_at.map_or(Node::value(Value::Null), Node::attr);
        let query = tx.query(info).by_id(id).locking().filtered(tx.raw().in_partition(info));
        match tx.raw().select(query.selecting([Node::attr(self.path), deleted_at]))?.pop() {
            Some(row)
                if !must_be_live || row[1].as_date_time().is_none_or(|at| at >= time::MAX) =>
            {
                Ok(row[0].to_string())
            }
            _ => Err(info
                .blame(self.parent, Error::new(ErrorKind::Reference, "the parent does not exist"))),
        }
    }

    fn join(&self, info: &EntityInfo, parents_path: &str, part: &Value) -> Result<String> {
        let (part, delimiter) = (part.to_string(), &self.delimiter);
        if part.is_empty() || part.contains(delimiter) {
            let problem = format!("a part of a path cannot be empty or hold `{delimiter}`");
            return Err(info.blame(self.part, Error::value(problem)));
        }
        Ok(format!("{parents_path}{part}{delimiter}"))
    }

    /// Fails if the call's row is `parent` or above it. Two rows can have the same path, so this
    /// follows the references. `most_steps` ends the walk if the stored rows have a cycle already.
    fn refuse_cycle(
        &self,
        ctx: &Call<'_>,
        mut parent: Option<i64>,
        most_steps: usize,
    ) -> Result<()> {
        let (tx, info) = (ctx.tx(), ctx.info());
        for _ in 0..most_steps {
            let Some(node) = parent else { break };
            if node == ctx.row_id() {
                return Err(self.cycle(info));
            }
            let query = tx.query(info).by_id(node).selecting([Node::attr(self.parent)]);
            parent = tx.raw().select(query)?.pop().and_then(|row| row[0].as_i64());
        }
        Ok(())
    }

    /// Takes the new paths of some nodes by their IDs, updates their children, and gives those paths.
    fn move_children(
        &self,
        ctx: &Call<'_>,
        parents: &HashMap<i64, String>,
    ) -> Result<HashMap<i64, String>> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let children = tx
            .query(info)
            .locking()
            .filtered(Node::attr(self.parent).in_ids(parents.keys().copied()));
        let mut moved = HashMap::new();
        let partition = tx.raw().partition(info).map(|(attr, _)| attr);
        let fields = [info.id_attr, self.parent, self.part].into_iter().chain(partition);
        for child in
            tx.raw().select(of_any_tenant(ctx, children).selecting(fields.map(Node::attr)))?
        {
            let parents_path = child[1].as_i64().and_then(|parent| parents.get(&parent));
            let Some((id, parents_path)) = child[0].as_i64().zip(parents_path) else { continue };
            if id == ctx.row_id() {
                return Err(self.cycle(info));
            }
            let number = child.get(3).and_then(Value::as_i64).unwrap_or_default();
            ctx.keep_up(info, id, || {
                let path = self.join(info, parents_path, &child[2])?;
                tx.raw().as_partition(info, number, || self.write_path(ctx, id, &path))?;
                moved.insert(id, path);
                Ok(())
            })?;
        }
        Ok(moved)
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

    fn cycle(&self, info: &EntityInfo) -> Error {
        info.blame(self.parent, Error::value("a node cannot be below itself"))
    }
}

/// Every tenant can have nodes below one that all tenants share.
fn of_any_tenant(ctx: &Call<'_>, children: Query) -> Query {
    if ctx.tx().raw().is_shared_with(ctx.info(), ctx.info()) {
        children.across_partitions()
    } else {
        children
    }
}

impl Extension for Paths {
    fn has_stand_in(&self, attr: AttrId) -> bool {
        self.path_twins.contains(&attr)
    }

    fn stand_in(&self, ctx: &mut Call<'_>, _: AttrId) -> Result<Option<Node>> {
        self.visible_path(ctx)
    }

    fn functions() -> &'static [&'static QueryFunction] {
        &filters::FUNCTIONS
    }

    fn fill(&self, _: &EntityInfo, attribute: &Attribute, _: Spelling) -> Option<Fill> {
        (attribute.name == PATH).then(|| Fill::Placeholder("''".into()))
    }

    fn derives_column(name: &str) -> bool {
        name.eq_ignore_ascii_case(PATH)
    }

    fn derive(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        self.plan_paths(entity, plan);
        Ok(())
    }
}
