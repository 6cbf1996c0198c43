//! `softLock`: a user holds a row while editing it, across transactions.
//!
//! An update needs the lock, and a delete needs that no other user holds it. A detail entity can use
//! the lock of its master row in place of one of its own.

mod lock;
mod table;
mod typed;

pub use lock::Lock;
pub use typed::SoftLock;

use crate::extend::{AttrId, EntityId, EntityInfo, Extension, Node, Origin};
use crate::{AnyEntity, Call, Error, ErrorKind, LockType, Result, Select, Setup, mixin};
use serde::Deserialize;
use serde_json::{Value as Json, json};
use table::Table;

#[derive(Deserialize)]
struct Row {
    #[serde(rename = "ID")]
    id: i64,
}

#[derive(Deserialize)]
struct Renewal {
    #[serde(rename = "lockID")]
    lock: i64,
}

pub(super) struct Locks {
    locks: EntityId,
    /// The entity whose rows are locked: this one, or its master.
    locked: EntityId,
    /// The attribute that holds the ID of the locked row.
    key: AttrId,
}

#[mixin(name = "softLock")]
impl Locks {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::SoftLock = setup.config()?;
        let locked =
            config.lock_entity.map_or(Ok(setup.info()), |name| setup.schema().entity(&name))?;
        Ok(Self {
            locks: setup.schema().entity("ubs_softLock")?.id,
            locked: locked.id,
            key: setup.info().attr(&config.lock_identifier)?,
        })
    }

    #[method]
    fn lock(&self, ctx: &mut Call<'_, AnyEntity>, row: Row) -> Result<()> {
        let Some(wanted) = ctx.flags().lock_type else {
            return Err(Error::invalid("the request needs a `lockType`").with_code(41));
        };
        let key = self.key_of(ctx, row.id)?;
        check_may_lock(ctx, row.id, wanted)?;
        self.take_and_report(ctx, key, wanted)
    }

    #[method]
    fn unlock(&self, ctx: &mut Call<'_, AnyEntity>, row: Row) -> Result<Json> {
        let table = self.table(ctx);
        if let Some(lock) = table.by_key(self.key_of(ctx, row.id)?)? {
            if table.holds(&lock) && !lock.is_own {
                return Ok(json!({"resultLock": lock::outcome(Some(&lock), false)}));
            }
            table.remove(&lock)?;
        }
        Ok(json!({"resultLock": lock::outcome(None, true)}))
    }

    /// A lock that has lapsed can be renewed as long as nobody else took it.
    #[method(name = "renewLock")]
    fn renew(&self, ctx: &mut Call<'_, AnyEntity>, renewal: Renewal) -> Result<Json> {
        let table = self.table(ctx);
        let mut own = table.by_id(renewal.lock)?.filter(|lock| lock.is_own);
        // A user who has lost the row cannot go on holding it.
        if let Some(key) = own.as_ref().map(|lock| table.key_of(lock)).transpose()?.flatten()
            && self.locked == ctx.info().id
            && self.key == ctx.info().id_attr
        {
            match ctx.can_see(ctx.info(), key)? {
                true => ctx.check_change(ctx.info(), key, None)?,
                false => own = None,
            }
        }
        if let Some(lock) = &own {
            table.renew(lock)?;
            own = table.by_id(lock.id)?;
        }
        Ok(json!({"resultLock": lock::outcome(own.as_ref(), own.is_some())}))
    }

    #[method(name = "isLocked")]
    fn is_locked(&self, ctx: &mut Call<'_, AnyEntity>, row: Row) -> Result<Json> {
        let held = self.table(ctx).held(self.key_of(ctx, row.id)?)?;
        Ok(json!({"lockInfo": lock::status(held.as_ref())}))
    }

    #[method]
    fn select(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let Some(wanted) = ctx.flags().lock_type else { return Ok(()) };
        let Some(id) = ctx.id() else {
            return Err(
                Error::invalid("`lockType` needs a select of one row, by its ID").with_code(39)
            );
        };
        match self.key_of(ctx, id.get()) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            Err(error) => Err(error),
            Ok(key) => {
                check_may_lock(ctx, id.get(), wanted)?;
                self.take_and_report(ctx, key, wanted)
            }
        }
    }

    /// A write needs a lock, so the right to write is enough for one that lapses.
    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(newversion_before, prepend)]
    fn check_lasting_lock(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_from_client() && ctx.flags().lock_type == Some(LockType::Persist) {
            ctx.tx().check_right(ctx.info(), "lock")?;
        }
        Ok(())
    }

    #[on(insert_after, prepend)]
    fn lock_new_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if let Some(wanted) = ctx.flags().lock_type
            && !ctx.is_default_prevented()
            && let Some(key) = ctx.new_of(self.key)?.as_i64()
        {
            self.take_and_report(ctx, key, wanted)?;
        }
        Ok(())
    }

    #[on(update_before)]
    #[on(delete_before)]
    fn check_holder(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // These writes follow from one whose lock was checked.
        if matches!(ctx.state().origin, Origin::Mirror | Origin::Upkeep) {
            return Ok(());
        }
        let Some(key) = ctx.old_of(self.key)?.as_i64() else { return Ok(()) };
        // Nobody can lock a deleted row, so to bring one back is like deleting it.
        let is_update = ctx.method() == "update" && !ctx.state().is_undelete;
        if is_update {
            self.check_sees_master(ctx, key)?;
        }
        if let Some(wanted) = ctx.flags().lock_type.filter(|_| is_update) {
            self.take_and_report(ctx, key, wanted)?;
        }
        let refusal = match self.table(ctx).held(key)? {
            Some(lock) if !lock.is_own => lock::held_by_another(&lock),
            None if is_update => {
                Error::new(ErrorKind::Locked, "the row must be locked before it is updated")
                    .with_code(44)
            }
            _ => return Ok(()),
        };
        Err(refusal.in_entity(&ctx.info().name))
    }

    /// A row's lock goes with the row. A master's lock stays when a detail is deleted.
    #[on(delete_after, prepend)]
    fn release(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, table) = (ctx.info(), self.table(ctx));
        if self.locked == info.id
            && self.key == info.id_attr
            && !ctx.is_default_prevented()
            && let Some(lock) = table.by_key(ctx.row_id())?
        {
            table.remove(&lock)?;
        }
        Ok(())
    }
}

/// A lock stops others from changing a row, so it is only for those who may change it themselves.
fn check_may_lock(ctx: &Call<'_>, id: i64, wanted: LockType) -> Result<()> {
    if wanted == LockType::None {
        return Ok(());
    }
    if ctx.is_from_client() {
        ctx.tx().check_right(ctx.info(), "lock")?;
    }
    ctx.check_change(ctx.info(), id, None)
}

impl Extension for Locks {
    /// Links are part of the row, and another user's lock holds them too.
    fn check_change(&self, ctx: &mut Call<'_>, attr: Option<AttrId>) -> Result<()> {
        if attr.is_some()
            && let Some(key) = ctx.old_of(self.key)?.as_i64()
            && let Some(lock) = self.table(ctx).held(key)?.filter(|lock| !lock.is_own)
        {
            return Err(lock::held_by_another(&lock).in_entity(&ctx.info().name));
        }
        Ok(())
    }
}

impl Locks {
    fn table<'a>(&self, ctx: &Call<'a>) -> Table<'a> {
        let tx = ctx.tx();
        Table { tx, locks: &tx.schema()[self.locks], locked: &tx.schema()[self.locked] }
    }

    /// The key of a row's lock. It is `not_found` if the session cannot see the row.
    fn key_of(&self, ctx: &Call<'_>, id: i64) -> Result<i64> {
        let keys =
            ctx.tx().select_ids(ctx.own_query().by_id(id).selecting([Node::attr(self.key)]))?;
        let key = keys.first().copied().ok_or_else(|| Error::not_found(&ctx.info().name, id))?;
        self.check_sees_master(ctx, key).map(|()| key)
    }

    /// The master, if an untrusted caller reaches its lock through a detail.
    fn master_for_client<'a>(&self, ctx: &Call<'a>) -> Option<&'a EntityInfo> {
        let is_detail = self.locked != ctx.info().id || self.key != ctx.info().id_attr;
        (is_detail && ctx.is_from_client()).then(|| &ctx.tx().schema()[self.locked])
    }

    /// A lock shows only with the row that it is on.
    fn check_sees_master(&self, ctx: &Call<'_>, key: i64) -> Result<()> {
        match self.master_for_client(ctx) {
            Some(master) if master.facts.hides_rows && !ctx.can_see(master, key)? => {
                let error = Error::denied("the session cannot see the row whose lock it uses");
                Err(ctx.info().blame(self.key, error))
            }
            _ => Ok(()),
        }
    }

    fn take_and_report(&self, ctx: &mut Call<'_>, key: i64, wanted: LockType) -> Result<()> {
        self.check_sees_master(ctx, key)?;
        if let Some(master) = self.master_for_client(ctx).filter(|_| wanted != LockType::None) {
            ctx.check_change(master, key, None)?;
        }
        let held = self.table(ctx).take(key, wanted)?;
        let success = wanted == LockType::None || held.as_ref().is_some_and(|lock| lock.is_own);
        ctx.params_mut().insert("resultLock".into(), lock::outcome(held.as_ref(), success));
        Ok(())
    }
}
