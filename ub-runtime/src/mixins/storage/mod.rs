//! `mStorage`: rows in a table, with stamps, the optimistic lock and soft deletion.

mod cascade;
mod check;
mod links;

pub(super) use check::{check_required, check_values, fill_defaults};

use crate::call::{AfterStorage, Origin};
use crate::query::{Flags, Function, Node, Query};
use crate::schema::AttrId;
use crate::schema::Values;
use crate::sql::{Rows, Write};
use crate::value::time;
use crate::{
    AddNew, AnyEntity, Call, Delete, Error, ErrorKind, Insert, Result, Select, Setup, Update,
    Value, mixin,
};
use chrono::{DateTime, Utc};
use ub_meta::Dialect;
use ub_meta::mixins::MStorage;

pub(super) struct Storage {
    stamps: Option<Stamps>,
    deletion: Option<Deletion>,
    /// The attributes that can have the ID's column; the ID itself is not among them.
    id_twins: Vec<AttrId>,
    many: Vec<AttrId>,
    has_computed_id: bool,
}

/// The attributes of `simpleAudit`.
struct Stamps {
    owner: AttrId,
    created_at: AttrId,
    created_by: AttrId,
    modified_at: AttrId,
    modified_by: AttrId,
}

/// The attributes of `safeDelete`.
struct Deletion {
    at: AttrId,
    by: AttrId,
}

#[mixin(name = "mStorage")]
impl Storage {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let (config, info): (MStorage, _) = (setup.config()?, setup.info);
        let stamps = || -> Result<Stamps> {
            Ok(Stamps {
                owner: info.attr("mi_owner")?,
                created_at: info.attr("mi_createDate")?,
                created_by: info.attr("mi_createUser")?,
                modified_at: info.attr("mi_modifyDate")?,
                modified_by: info.attr("mi_modifyUser")?,
            })
        };
        let deletion = || -> Result<Deletion> {
            Ok(Deletion { at: info.attr("mi_deleteDate")?, by: info.attr("mi_deleteUser")? })
        };
        let attrs = || 0..info.attrs.len() as AttrId;
        let id_column = info.info(info.id_attr).column_owner;
        Ok(Self {
            stamps: config.simple_audit.then(stamps).transpose()?,
            deletion: config.safe_delete.then(deletion).transpose()?,
            id_twins: attrs()
                .filter(|&attr| attr != info.id_attr && info.info(attr).column_owner == id_column)
                .collect(),
            many: attrs().filter(|&attr| info.info(attr).link.is_some()).collect(),
            has_computed_id: info.meta(info.id_attr).is_computed(),
        })
    }

    #[on(select_before)]
    fn hide_deleted(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if let Some(deletion) =
            self.deletion.as_ref().filter(|_| !ctx.flags().allow_select_safe_deleted)
        {
            ctx.guard(Node::is_live(deletion.at));
        }
        Ok(())
    }

    #[method]
    fn select(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        ctx.run_query(None)
    }

    #[method]
    fn addnew(&self, ctx: &mut AddNew<'_, AnyEntity>) -> Result<()> {
        self.stamp_new(ctx);
        check::fill_defaults(ctx);
        Ok(())
    }

    fn stamp_new(&self, ctx: &mut Call<'_>) {
        let Some(stamps) = &self.stamps else { return };
        let (user, now, values) = (ctx.session().user_id(), time::now(), &mut ctx.state.values);
        if !values.has(stamps.owner) {
            values.set(stamps.owner, user);
        }
        values.set(stamps.created_at, now);
        values.set(stamps.created_by, user);
        values.set(stamps.modified_at, now);
        values.set(stamps.modified_by, user);
    }

    fn what_follows(&self, ctx: &Call<'_>) -> AfterStorage {
        let has_links = self.many.iter().any(|&attr| ctx.state.values.has(attr));
        match ctx.state.after_storage {
            _ if has_links || self.has_computed_id || ctx.tx.raw.is_batching() => {
                AfterStorage::Other
            }
            // SQLite has no round trip to save.
            AfterStorage::Audit if ctx.tx.db().dialect() != Some(Dialect::Postgres) => {
                AfterStorage::Other
            }
            next => next,
        }
    }

    #[method]
    fn insert(&self, ctx: &mut Insert<'_, AnyEntity>) -> Result<()> {
        let info = ctx.info();
        if let Some(id) =
            self.id_twins.iter().find_map(|&twin| ctx.state.values.get(twin)?.as_i64())
        {
            ctx.state.query.id = Some(id);
        }
        if !self.has_computed_id {
            let id = ctx.row_id();
            ctx.state.values.set(info.id_attr, id);
        }
        self.stamp_new(ctx);
        check_values(ctx)?;
        check_required(info, &ctx.state.values)?;
        let (dialect, session) = (ctx.tx.raw.dialect_of(info.connection)?, ctx.session());
        let is_last_use = ctx.state.gives_values_away
            && ctx.state.after_storage == AfterStorage::Nothing
            && !self.has_computed_id;
        let row = match is_last_use {
            true => Rows::taking(info, &mut ctx.state.values, dialect, session),
            false => Rows::inserting(info, &ctx.state.values, dialect, session),
        };
        match self.what_follows(ctx) {
            AfterStorage::Nothing if ctx.state.query.fields.is_empty() => {
                ctx.tx.raw.insert_alone(row)?
            }
            AfterStorage::Audit => {
                ctx.state.held = Some(Write::insert(info, ctx.row_id(), row).into())
            }
            _ => ctx.tx.raw.insert(row)?,
        }
        if self.has_computed_id {
            ctx.state.query.id = computed_id(ctx)?;
        }
        self.many.iter().try_for_each(|&attr| links::replace(ctx, attr, true))
    }

    /// Loads and locks the row, through a full select: one that the session may not see is not found.
    #[on(update_before, prepend)]
    #[on(delete_before, prepend)]
    fn load_old_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, id, is_update) = (ctx.info(), ctx.row_id(), ctx.method() == "update");
        let is_skipped = is_update && ctx.flags().skip_select_before_update;
        if is_skipped && self.stamps.is_none() && self.deletion.is_none() {
            return Ok(());
        }
        let dialect = ctx.tx.raw.dialect_of(info.connection)?;
        let is_view = info.read_table.on(dialect) != info.write_table.on(dialect);
        if is_view {
            ctx.tx.raw.lock(info, id)?;
        }
        let mut query = Query { for_update: !is_view, ..ctx.own_query().by_id(id) };
        query.flags.allow_select_safe_deleted =
            is_update && matches!(ctx.state.origin, Origin::Tree | Origin::Unity);
        let mut attrs = info.row.clone();
        if is_skipped {
            attrs = vec![self.stamps.as_ref().map_or(info.id_attr, |stamps| stamps.modified_at)];
            query = query.flagged(Flags::skip_row_rules).selecting([Node::attr(attrs[0])]);
        } else if !self.many.is_empty() {
            attrs.extend(&self.many);
            query = query.selecting(attrs.iter().copied().map(Node::attr));
        }
        let missing =
            || Error::not_found(&info.name, id).with_code(if is_update { 28 } else { 34 });
        let row = ctx.tx.select(query)?.pop().ok_or_else(missing)?;
        let mut old = vec![Value::Null; info.attrs.len()];
        attrs.into_iter().zip(row).for_each(|(attr, value)| old[usize::from(attr)] = value);
        if let Some(stamps) = &self.stamps {
            let stored = old[usize::from(stamps.modified_at)].as_date_time();
            if is_update && !ctx.flags().skip_optimistic_lock {
                check_stamp(ctx.state.stamp, stored)
                    .map_err(|error| error.in_entity(&info.name))?;
            }
            ctx.state.stamp = stored;
        }
        ctx.state.old = Some(old).filter(|_| !is_skipped);
        Ok(())
    }

    /// Two changes within a second must not share a stamp, or the lock would miss the second.
    fn stamp_change(&self, values: &mut Values, old: Option<DateTime<Utc>>, user: i64) {
        if let Some(stamps) = &self.stamps {
            values.set(
                stamps.modified_at,
                time::now().max(old.map_or(DateTime::<Utc>::MIN_UTC, |old| old + time::SECOND)),
            );
            values.set(stamps.modified_by, user);
        }
    }

    #[method]
    fn update(&self, ctx: &mut Update<'_, AnyEntity>) -> Result<()> {
        let (old_stamp, user) = (ctx.state.stamp, ctx.session().user_id());
        self.stamp_change(&mut ctx.state.values, old_stamp, user);
        check_values(ctx)?;
        ctx.state.values.check_update_lang(ctx.info(), ctx.session())?;
        if let Some(&twin) = self.id_twins.iter().find(|&&twin| {
            ctx.state.values.get(twin).is_some_and(|id| id.as_i64() != ctx.state.query.id)
        }) {
            return Err(ctx
                .info()
                .blame(twin, Error::invalid("it is the row's ID, which cannot be changed")));
        }
        match ctx.tx.raw.change(ctx.info(), ctx.row_id(), &ctx.state.values)? {
            Some(write) if self.what_follows(ctx) != AfterStorage::Audit => {
                ctx.tx.raw.send(write)?
            }
            write => ctx.state.held = write.map(Box::new),
        }
        self.many.iter().try_for_each(|&attr| links::replace(ctx, attr, false))
    }

    #[method]
    fn delete(&self, ctx: &mut Delete<'_, AnyEntity>) -> Result<()> {
        cascade::delete_children(ctx, self.deletion.is_none())?;
        let (tx, info, id, user) = (ctx.tx, ctx.info(), ctx.row_id(), ctx.session().user_id());
        let Some(deletion) = &self.deletion else { return tx.raw.delete(info, id) };
        let mut values = Values::default();
        self.stamp_change(&mut values, ctx.state.stamp, user);
        values.set(deletion.by, user);
        values.set(deletion.at, time::now());
        match tx.raw.frame(|| tx.raw.update(info, id, &values)) {
            // Unique indexes include the time of deletion, and an equal row went in the same second.
            Err(error) if error.kind() == ErrorKind::Unique => {
                let latest = Node::Call(Function::Max, vec![Node::attr(deletion.at)]);
                let found = tx.select_unfiltered(
                    tx.query(info)
                        .selecting([latest])
                        .filtered(Node::is_live(deletion.at).negated()),
                )?;
                let latest = found.first().and_then(|row| row[0].as_date_time()).ok_or(error)?;
                values.set(deletion.at, latest + time::SECOND);
                tx.raw.update(info, id, &values)
            }
            outcome => outcome,
        }
    }
}

pub(super) fn check_stamp(
    given: Option<DateTime<Utc>>,
    stored: Option<DateTime<Utc>>,
) -> Result<()> {
    let problem = match given.map(time::whole_seconds) {
        None => {
            "an update needs the `mi_modifyDate` that was read, or must skip the optimistic lock"
        }
        given if given != stored => "the row was changed after it was read",
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Conflict, problem))
}

/// The ID that SQL computes for the row just inserted, which is found by its references.
fn computed_id(ctx: &Call<'_>) -> Result<Option<i64>> {
    let references = ctx.state.values.iter().filter(|entry| entry.value.as_i64().is_some());
    let same = references
        .map(|entry| Node::attr(entry.attr).equals(entry.value.clone()))
        .fold(Node::TRUE, Node::and);
    let rows = ctx.tx.select_unfiltered(
        ctx.tx.query(ctx.info()).selecting([Node::attr(ctx.info().id_attr)]).filtered(same),
    )?;
    Ok(rows.first().and_then(|row| row[0].as_i64()))
}
