//! `mStorage`: rows in a table, with stamps, the optimistic lock and soft deletion.
//!
//! This mixin implements `select`, `insert`, `update` and `delete`, so every write of a stored entity
//! is made here. It runs after the other mixins have prepared the call's values.

mod cascade;
mod links;
mod odd_values;
mod owner;
mod references;
mod stamps;
mod typed;
mod undelete;

use crate::{
    AddNew, AnyEntity, AnyKey, Call, Delete, Error, ErrorKind, Flags, Insert, Result, Select,
    Setup, Timestamp, Tx, Update, Value, mixin,
};
pub(super) use cascade::{keys_of, record_lives_on};
pub(super) use owner::Owner;
pub(super) use references::{LiveTargets, any_stays};
pub use typed::SafeDelete;

use crate::extend::{
    AttrId, EntityInfo, Extension, Fill, GivenUp, Node, Origin, Removal, Spelling, Values, time,
};
use cascade::Cascade;
use chrono::{DateTime, Utc};
use stamps::Stamps;
use ub_meta::Attribute;
use ub_meta::mixins::MStorage;

pub(super) struct Storage {
    stamps: Option<Stamps>,
    deletion: Option<Deletion>,
    /// The other attributes that are mapped to the ID's column.
    id_twins: Vec<AttrId>,
    /// The Many attributes, whose values are rows of a link entity.
    many: Vec<AttrId>,
    has_computed_id: bool,
    is_read_only: bool,
}

/// The attributes of `safeDelete`.
struct Deletion {
    at: AttrId,
    by: AttrId,
}

impl Deletion {
    fn of(info: &EntityInfo) -> Result<Self> {
        Ok(Self { at: info.attr("mi_deleteDate")?, by: info.attr("mi_deleteUser")? })
    }
}

#[mixin(name = "mStorage")]
impl Storage {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: MStorage = setup.config()?;
        let info = setup.info();
        let id_column = info.info(info.id_attr).column_owner;
        let in_id_column =
            info.attr_ids().filter(|&attr| info.info(attr).column_owner == id_column);
        Ok(Self {
            stamps: config.simple_audit.then(|| Stamps::of(info)).transpose()?,
            deletion: config.safe_delete.then(|| Deletion::of(info)).transpose()?,
            id_twins: in_id_column.filter(|&attr| info.has_id() && attr != info.id_attr).collect(),
            many: info.attr_ids().filter(|&attr| info.info(attr).link.is_some()).collect(),
            has_computed_id: info.has_id() && info.meta(info.id_attr).is_computed(),
            is_read_only: config.read_only,
        })
    }

    #[on(select_before)]
    fn hide_deleted(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if let Some(deletion) = &self.deletion
            && !ctx.flags().allow_select_safe_deleted
        {
            ctx.narrow(Node::is_live(deletion.at));
        }
        Ok(())
    }

    #[method]
    fn select(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        ctx.select_rows()
    }

    #[method]
    fn addnew(&self, ctx: &mut AddNew<'_, AnyEntity>) -> Result<()> {
        if let Some(stamps) = &self.stamps {
            stamps.stamp_new(ctx)?;
        }
        ctx.fill_defaults();
        Ok(())
    }

    #[method]
    fn insert(&self, ctx: &mut Insert<'_, AnyEntity>) -> Result<()> {
        self.check_writable(ctx)?;
        let info = ctx.info();
        let state = ctx.state_mut();
        if let Some(id) = self.id_twins.iter().find_map(|&twin| state.values.get(twin)?.as_i64()) {
            state.query.key = Some(id.into());
        }
        if info.has_id() && !self.has_computed_id {
            state.values.set(info.id_attr, state.query.id().unwrap_or_default());
        }
        if let Some(stamps) = &self.stamps {
            stamps.stamp_new(ctx)?;
        }
        ctx.check_values()?;
        info.check_required(&ctx.state().values)?;
        ctx.complete_new_row()?;
        // The insert may move texts out of the values, but it leaves the IDs that the links need.
        if self.has_computed_id {
            let values = ctx.state().values.clone();
            ctx.insert_row()?;
            ctx.state_mut().values = values;
            ctx.state_mut().query.key = computed_id(ctx)?.map(AnyKey::from);
        } else {
            ctx.insert_row()?;
        }
        self.many.iter().try_for_each(|&attr| links::replace(ctx, attr, true))
    }

    fn check_writable(&self, ctx: &Call<'_>) -> Result<()> {
        match self.is_read_only {
            true => Err(Error::invalid("it is `readOnly`").in_entity(&ctx.info().name)),
            false => Ok(()),
        }
    }

    /// Loads and locks the row. The select passes every handler, so a row that the session may not
    /// see is not found.
    #[on(update_before, prepend)]
    #[on(delete_before, prepend)]
    fn load_old_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let is_update = ctx.method() == "update";
        self.check_writable(ctx)?;
        let is_undelete = ctx.state().is_undelete;
        let is_skipped = is_update && ctx.flags().skip_select_before_update && !is_undelete;
        if is_skipped && self.stamps.is_none() && self.deletion.is_none() {
            return Ok(());
        }
        let old = match ctx.take_loaded_row() {
            Some(old) => old,
            None => self.lock_row(ctx, is_skipped)?,
        };
        if is_undelete {
            undelete::prepare(ctx, self.deletion.as_ref(), &old)?;
        }
        if let Some(stamps) = &self.stamps {
            let stored = old[usize::from(stamps.modified_at)].as_date_time();
            // A delete needs no stamp, but one that it has must be current.
            if is_update || ctx.state().stamp.is_some() {
                ctx.check_stamp(stored)?;
            }
            // From here on the stamp is the stored one, which the new stamp must follow.
            ctx.state_mut().stamp = stored;
        }
        // The caller may have spelt the key in another way than the row has it.
        if !ctx.info().has_id() && !is_skipped {
            let stored = ctx.info().key_attrs.iter().map(|&attr| old[usize::from(attr)].clone());
            ctx.state_mut().query.key = Some(AnyKey::new(stored));
        }
        ctx.state_mut().old = (!is_skipped).then_some(old);
        Ok(())
    }

    /// Locks the call's row, and gives its values by attribute position. With `only_stamp`, no row
    /// rule applies and the other values are null.
    fn lock_row(&self, ctx: &Call<'_>, only_stamp: bool) -> Result<Vec<Value>> {
        let (tx, info, key) = (ctx.tx(), ctx.info(), ctx.row_key());
        let is_update = ctx.method() == "update";
        let mut query = ctx.own_row();
        let spelling = tx.raw().spelling(info)?;
        if spelling.read_table(info) == spelling.table(info) {
            query.for_update = true;
        } else {
            // The entity reads a view, and not every view can be locked.
            tx.raw().lock(info, &key)?;
        }
        // Mixins keep their data current in softly deleted rows too.
        query.flags.allow_select_safe_deleted |= ctx.state().is_for_good
            || (is_update && matches!(ctx.state().origin, Origin::Upkeep | Origin::Mirror));

        let mut attrs = info.row.clone();
        if only_stamp {
            attrs = vec![self.stamps.as_ref().map_or(info.id_attr, |stamps| stamps.modified_at)];
            query = query.flagged(Flags::skip_row_rules).selecting([Node::attr(attrs[0])]);
        } else if !self.many.is_empty() {
            attrs.extend(&self.many);
            query = query.selecting(attrs.iter().copied().map(Node::attr));
        }
        let mut rows = odd_values::old_rows(ctx, query, attrs)?;
        if self.has_computed_id && rows.len() > 1 {
            let problem = format!("{} rows have the ID {key}", rows.len());
            return Err(Error::invalid(problem).in_entity(&info.name));
        }
        let code = if is_update { 28 } else { 34 };
        rows.pop().ok_or_else(|| info.not_found(&key).with_code(code))
    }

    #[method]
    fn update(&self, ctx: &mut Update<'_, AnyEntity>) -> Result<()> {
        let (info, session) = (ctx.info(), ctx.session());
        if let Some(stamps) = &self.stamps {
            let user = ctx.tx().user()?;
            let state = ctx.state_mut();
            stamps.stamp_change(&mut state.values, state.stamp, user);
        }
        ctx.check_values()?;
        let state = ctx.state();
        state.values.check_update_lang(info, session)?;
        for &twin in &self.id_twins {
            if state.values.get(twin).is_some_and(|id| id.as_i64() != state.query.id()) {
                return Err(
                    info.blame(twin, Error::invalid("it is the row's ID, which cannot be changed"))
                );
            }
        }
        for (&attr, own) in
            info.key_attrs.iter().zip(ctx.row_key().values()).filter(|_| !info.has_id())
        {
            if let Some(twin) =
                info.twins(attr).find(|&twin| state.values.get(twin).is_some_and(|new| new != own))
            {
                return Err(info.blame(
                    twin,
                    Error::invalid("it is in the row's key, which cannot be changed"),
                ));
            }
        }
        if let Some(deletion) = self.deletion.as_ref().filter(|_| state.is_undelete) {
            return undelete::write(ctx, deletion);
        }
        ctx.update_row()?;
        self.many.iter().try_for_each(|&attr| links::replace(ctx, attr, false))
    }

    #[method]
    fn delete(&self, ctx: &mut Delete<'_, AnyEntity>) -> Result<()> {
        let (info, is_strict) = (ctx.info(), ctx.tx().schema().domain().strict);
        let Some(deletion) = self.deletion.as_ref().filter(|_| !ctx.state().is_for_good) else {
            return Cascade::run(ctx)?.remove_row();
        };
        if is_strict && !info.referrers.is_empty() {
            references::keep_new_ones_away(ctx)?;
        }
        let cascade = Cascade::run(ctx)?;
        if is_strict && !cascade.record_lives_on {
            references::check_not_required(ctx)?;
        }
        self.mark_deleted(ctx, deletion, cascade.time())?;
        references::forget_held(ctx.tx());
        cascade.keep_row()
    }

    fn mark_deleted(&self, ctx: &Call<'_>, deletion: &Deletion, time: Timestamp) -> Result<()> {
        let (tx, info, key) = (ctx.tx(), ctx.info(), ctx.row_key());
        let mut values = Values::default();
        if let Some(stamps) = &self.stamps {
            stamps.stamp_change(&mut values, ctx.state().stamp, tx.user()?);
        }
        values.set(deletion.by, tx.user()?);
        values.set(deletion.at, time);
        let error = match tx.savepoint(|tx| tx.raw().update(info, &key, &values)) {
            Err(error) if error.kind() == ErrorKind::Unique => error,
            outcome => return outcome,
        };
        values.set(deletion.at, after_latest_deletion(tx, info)?.ok_or(error)?);
        tx.raw().update(info, &key, &values)
    }
}

impl Extension for Storage {
    fn writes_together(&self, ctx: &mut Call<'_>) -> Result<bool> {
        self.check_writable(ctx)?;
        let (tx, info, is_update) = (ctx.tx(), ctx.info(), ctx.method() == "update");
        let key = info.key_attrs.iter().flat_map(|&attr| info.twins(attr));
        let is_given = |attr| ctx.state().values.is_written(attr);
        if self.has_computed_id || key.chain(self.many.iter().copied()).any(is_given) {
            return Ok(false);
        }
        if !is_update && cascade::needs_each_row(tx, info) {
            return Ok(false);
        }
        ctx.check_values()?;
        ctx.state().values.check_update_lang(info, ctx.session())?;
        if !is_update {
            let Some(deletion) = &self.deletion else { return Ok(true) };
            ctx.state_mut().values.set(deletion.by, tx.user()?);
            ctx.state_mut().values.set(deletion.at, Timestamp::new(Utc::now()));
        }
        self.stamps.as_ref().map_or(Ok(()), |stamps| stamps.stamp_all(ctx)).map(|()| true)
    }

    fn fill(&self, _: &EntityInfo, attribute: &Attribute, _: Spelling) -> Option<Fill> {
        stamps::fill(attribute)
    }

    fn removal(given_up: &GivenUp<'_>) -> Option<Removal> {
        let is_deleted =
            given_up.spelling().is_before(&given_up.column(MStorage::DELETE_DATE)?, time::MAX);
        Some(
            Removal::of_rows(is_deleted, "are deleted, and would come back without `safeDelete`")
                .with_cascade(),
        )
    }
}

/// Unique indexes include the time of deletion. So if an equal row was deleted at the same time, a
/// row takes the second after the latest deletion.
pub(super) fn after_latest_deletion(tx: &Tx, info: &EntityInfo) -> Result<Option<DateTime<Utc>>> {
    let Some(at) = info.deleted_at else { return Ok(None) };
    let deleted = tx.query(info).filtered(Node::is_live(at).negated());
    let found = tx.raw().select(deleted.selecting([Node::attr(at).max()]))?;
    Ok(found.first().and_then(|row| row[0].as_date_time()).map(|latest| latest + time::SECOND))
}

/// The ID that SQL computes for the row that was just inserted. The row is found by its references, and
/// by its other values where those leave a choice.
fn computed_id(ctx: &Call<'_>) -> Result<Option<i64>> {
    let (tx, info) = (ctx.tx(), ctx.info());
    let ids_by = |counts: fn(&Value) -> bool| {
        let given =
            ctx.state().values.iter().filter(|entry| entry.lang.is_none() && counts(&entry.value));
        let same = given
            .map(|entry| Node::attr(entry.attr).equals(entry.value.clone()))
            .fold(Node::TRUE, Node::and);
        let id = Node::attr(info.id_attr);
        let mut query = tx.query(info).selecting([id.clone()]).filtered(same).limited(2);
        query.push_order(id, true);
        tx.raw().select(query)
    };
    let mut rows = ids_by(|value| value.as_i64().is_some())?;
    if rows.len() > 1 {
        rows = ids_by(|value| {
            matches!(value, Value::Int(_) | Value::Text(_)) || value.as_date_time().is_some()
        })?;
    }
    Ok(rows.first().and_then(|row| row[0].as_i64()))
}
