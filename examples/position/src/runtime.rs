//! What the mixin does in calls and in migrations.

use crate::Settings;
use serde::Deserialize;
use ub_meta::Attribute;
use ub_runtime::extend::{
    AttrId, CallState, EntityInfo, Extension, Fill, MigrationPlan, Node, Origin, RowUpdate,
    Spelling, Values,
};
use ub_runtime::prelude::*;
use ub_runtime::{Comparison, Flags, Value};

/// The position of a row that was taken out of its list.
const TAKEN_OUT: i64 = 0;

/// The half for `app!`: `mixins: [position::Position]`.
#[derive(Debug)]
pub struct Position {
    parent: AttrId,
    position: AttrId,
}

/// The parameters of `moveTo`.
#[derive(Deserialize)]
struct Move {
    #[serde(rename = "ID")]
    id: i64,
    place: usize,
}

/// The parameters of `takeOut`.
#[derive(Deserialize)]
struct Row {
    #[serde(rename = "ID")]
    id: i64,
}

#[mixin(name = "position", library)]
impl Position {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let settings: Settings = setup.config()?;
        let info = setup.info();
        Ok(Self {
            parent: info.attr(&settings.within.unwrap_or_default())?,
            position: info.attr(&settings.attribute)?,
        })
    }

    /// A row that was taken out is still found by its ID, and by the cascade that must delete it.
    #[on(select_before)]
    fn hide_taken_out(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if ctx.id().is_none() && ctx.state().origin != Origin::Cascade {
            ctx.guard(Node::attr(self.position).compare(Comparison::Gt, Node::value(TAKEN_OUT)));
        }
        Ok(())
    }

    #[on(insert_before)]
    #[on(update_before)]
    fn check_given(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx
            .state()
            .values
            .get(self.position)
            .and_then(Value::as_i64)
            .is_some_and(i64::is_negative)
        {
            return Err(ctx.info().blame(self.position, Error::value("it cannot be negative")));
        }
        Ok(())
    }

    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let values = &ctx.state().values;
        if !values.has(self.position) {
            let parent = values
                .get(self.parent)
                .cloned()
                .unwrap_or_else(|| ctx.info().default_of(self.parent));
            self.append(ctx, &parent)?;
        }
        Ok(())
    }

    #[method]
    fn update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let values = &ctx.state().values;
        if let Some(parent) = values.get(self.parent).cloned()
            && !values.has(self.position)
            && parent != ctx.old_of(self.parent)?
        {
            self.append(ctx, &parent)?;
        }
        Ok(())
    }

    #[method(name = "takeOut")]
    fn take_out(&self, ctx: &mut Call<'_, AnyEntity>, row: Row) -> Result<()> {
        self.write(ctx, row.id, TAKEN_OUT, Origin::Caller)
    }

    #[method(name = "moveTo")]
    fn move_to(&self, ctx: &mut Call<'_, AnyEntity>, params: Move) -> Result<()> {
        let (tx, info, id) = (ctx.tx(), ctx.info(), params.id);
        let place = params.place;
        let row = tx.select(ctx.own_query().by_id(id).selecting([Node::attr(self.parent)]))?.pop();
        let parent =
            row.and_then(|mut row| row.pop()).ok_or_else(|| Error::not_found(&info.name, id))?;
        let list = tx
            .query(info)
            .flagged(Flags::skip_row_rules)
            .filtered(self.lock_list(ctx, &parent)?)
            .ordered_by(Node::attr(self.position))
            .ordered_by(Node::attr(info.id_attr));
        let mut others =
            tx.select(list.selecting([info.id_attr, self.position].map(Node::attr)))?;
        others.retain(|row| row[0].as_i64() != Some(id));
        if !(1..=others.len() + 1).contains(&place) {
            let problem = format!("the place must be from 1 to {}", others.len() + 1);
            return Err(info.blame(self.position, Error::value(problem)));
        }
        let place = place as i64;
        self.write(ctx, id, place, Origin::Caller)?;
        let free_places = (1..).filter(|&free| free != place);
        for (row, position) in others.iter().zip(free_places) {
            if row[1].as_i64() != Some(position) {
                self.write(ctx, row[0].as_i64().unwrap_or_default(), position, Origin::Upkeep)?;
            }
        }
        Ok(())
    }
}

impl Position {
    /// Makes the writers of one list take turns on its parent's row, and gives the condition that
    /// a row is in that list.
    fn lock_list(&self, ctx: &Call<'_>, parent: &Value) -> Result<Node> {
        let tx = ctx.tx();
        let Some((id, target)) = parent.as_i64().zip(ctx.info().info(self.parent).target) else {
            return Ok(Node::attr(self.parent).is_null());
        };
        let target = &tx.schema()[target];
        tx.raw()
            .select(tx.query(target).by_id(id).locking().selecting([Node::attr(target.id_attr)]))?;
        Ok(Node::attr(self.parent).equals(id))
    }

    /// Gives the call's row the position after the last in `parent`'s list.
    fn append(&self, ctx: &mut Call<'_>, parent: &Value) -> Result<()> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let list =
            tx.query(info).filtered(self.lock_list(ctx, parent)?.and(tx.raw().in_partition(info)));
        let last =
            tx.raw().select(list.selecting([Node::attr(self.position).max()]))?[0][0].as_i64();
        ctx.state_mut().values.set(self.position, last.unwrap_or(0) + 1);
        Ok(())
    }

    /// Updates a row by a full call, so that its handlers and its audit trail see the change. The
    /// session's rights and locks count for the row that it moves, and not for those that make room.
    fn write(&self, ctx: &Call<'_>, id: i64, position: i64, origin: Origin) -> Result<()> {
        let mut query = ctx.own_query().by_id(id);
        query.flags.skip_optimistic_lock = true;
        if origin == Origin::Upkeep {
            query.flags.skip_row_rules();
        }
        let mut values = Values::default();
        values.set(self.position, position);
        ctx.tx().call("update", &mut CallState::write(query, values, origin))
    }
}

impl Extension for Position {
    /// The new column starts with every row at the same place, and `derive` then numbers them.
    fn fill(&self, entity: &EntityInfo, attribute: &Attribute, _: Spelling) -> Option<Fill> {
        (attribute.name == entity.meta(self.position).name).then(|| Fill::Placeholder("1".into()))
    }

    fn derive(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        // The lists are numbered anew if the column is new, or `within` names another attribute.
        if !plan.is_column_outdated(entity, self.position, entity.meta(self.parent).name.clone()) {
            return Ok(());
        }
        let spelling = plan.spelling();
        let table = spelling.table(entity);
        let [id, parent, position] =
            [entity.id_attr, self.parent, self.position].map(|attr| spelling.column(entity, attr));
        let numbered = format!(
            "(SELECT {id} AS row_id, row_number() OVER (PARTITION BY {parent} ORDER BY {position}, {id}) AS place\n  \
             FROM {table} WHERE {position} > {TAKEN_OUT})"
        );
        let update = RowUpdate::new(format!("{position} = c.place"), numbered, "row_id");
        plan.update_rows(entity, format!("number the rows of {}", entity.name), update);
        Ok(())
    }
}
