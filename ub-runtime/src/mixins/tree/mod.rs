//! `tree`: each row has its path from the root in `mi_treePath`.
//!
//! A row's path is its parent's path, then its own part and a delimiter. A write locks the parent
//! while it reads that path, and a move gives every row below a new one.

mod filters;
mod hidden;
mod migration;
mod moves;
mod versions;

pub use filters::Tree;

use super::storage::{any_stays, keys_of, record_lives_on};
use crate::extend::{
    AttrId, EntityInfo, Extension, Fill, MigrationPlan, Node, Origin, Query, QueryFunction,
    Spelling, time,
};
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Setup, Value, mixin};
use versions::Versions;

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
    versions: Option<Versions>,
}

#[mixin(name = "tree")]
impl Paths {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::Tree = setup.config()?;
        let info = setup.info();
        let part = info.attr(&config.path_attr)?;
        Ok(Self {
            parent: info.attr(&config.parent_attr)?,
            // All the versions of a record have the same part.
            part: info.record.filter(|_| part == info.id_attr).unwrap_or(part),
            versions: Versions::of(info),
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
        let parents_path = self.parents_path(ctx, &parent, true)?;
        if self.is_later_version(ctx) {
            self.refuse_cycle(ctx, parent.as_i64(), parents_path.len())?;
        }
        let path = self.join(info, &parents_path, &part)?;
        ctx.state_mut().values.set(self.path, path);
        Ok(())
    }

    #[method]
    fn update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (state, has_new_period) = (ctx.state(), self.has_new_period(ctx));
        let is_changed = has_new_period
            || state.is_undelete
            || state.values.has(self.parent)
            || state.values.has(self.part);
        if state.origin == Origin::Upkeep || !is_changed {
            return Ok(());
        }
        let parent = ctx.new_of(self.parent)?;
        // A row that comes back needs a live parent, as one that moves does.
        let is_moved = state.is_undelete || parent != ctx.old_of(self.parent)?;
        let parents_path = self.parents_path(ctx, &parent, is_moved)?;
        if is_moved || has_new_period {
            self.refuse_cycle(ctx, parent.as_i64(), parents_path.len())?;
        }
        let path = Value::Text(self.join(ctx.info(), &parents_path, &ctx.new_of(self.part)?)?);
        if path != ctx.old_of(self.path)? {
            ctx.state_mut().values.set(self.path, path);
        }
        Ok(())
    }

    /// Gives the nodes below their new paths.
    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn follow(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (state, method) = (ctx.state(), ctx.method());
        let is_needed = match method {
            "insert" => self.is_later_version(ctx),
            // The insert of the other version follows.
            "update" if state.origin == Origin::Split => false,
            "update" => {
                state.origin != Origin::Upkeep
                    && (state.values.has(self.path) || self.has_new_period(ctx))
            }
            _ => record_lives_on(ctx)?,
        };
        if is_needed && !ctx.is_default_prevented() { self.move_subtree(ctx) } else { Ok(()) }
    }

    /// This runs after the cascades, which may have deleted the children.
    #[on(delete_after, prepend)]
    fn refuse_orphans(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info, id) = (ctx.tx(), ctx.info(), ctx.row_id());
        if ctx.is_default_prevented() {
            return Ok(());
        }
        let mut children = tx.query(info);
        if let Some(versions) = self.versions
            && record_lives_on(ctx)?
        {
            let Some(in_gap) = versions.orphaned_in_gap(ctx)? else { return Ok(()) };
            children = children.filtered(in_gap);
        }
        let children = children.filtered(Node::attr(self.parent).in_ids(
            keys_of(ctx, &[info.id_attr])?.iter().filter_map(|key| key.values()[0].as_i64()),
        ));
        if !any_stays(ctx, info, children)? {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Reference, format!("the node {id} has children"))
            .in_entity(&info.name))
    }
}

impl Paths {
    /// Whether the call inserts a version of a record that has others.
    fn is_later_version(&self, ctx: &Call<'_>) -> bool {
        let record = self.versions.and_then(|own| ctx.state().values.get(own.record)?.as_i64());
        record.is_some_and(|record| record != ctx.row_id())
    }

    fn has_new_period(&self, ctx: &Call<'_>) -> bool {
        let state = ctx.state();
        self.versions.is_some_and(|own| {
            state.is_undelete || own.period.iter().any(|&attr| state.values.has(attr))
        })
    }

    /// The path of `parent`. Its row is locked, so that it is not moved or deleted meanwhile.
    fn parents_path(&self, ctx: &Call<'_>, parent: &Value, must_be_live: bool) -> Result<String> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let Some(id) = parent.as_i64() else { return Ok(self.delimiter.clone()) };
        let (id, has_live_version) = match self.versions {
            Some(versions) => versions.parent_row(ctx, id)?,
            None => (id, false),
        };
        let must_be_live = must_be_live && !has_live_version;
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
        let (path, most) = (format!("{parents_path}{part}{delimiter}"), info.meta(self.path).size);
        match most.filter(|&most| path.chars().count() > most as usize) {
            Some(most) => {
                let problem = format!(
                    "the tree is too deep: a node's path can have at most {most} characters"
                );
                Err(info.blame(self.parent, Error::limit(problem)))
            }
            None => Ok(path),
        }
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
        if let Some((versions, parent)) = self.versions.zip(parent) {
            return if versions.has_cycle(ctx, self, parent)? {
                Err(self.cycle(info))
            } else {
                Ok(())
            };
        }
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
