//! `softLock`: a user holds a row while editing it, across transactions.

use crate::call::Origin;
use crate::query::{LockType, Node, Query};
use crate::schema::Values;
use crate::schema::{AttrId, EntityId, EntityInfo, Path};
use crate::typed::has;
use crate::value::time;
use crate::{
    AnyEntity, Call, DataStore, Error, ErrorKind, Id, Result, Select, Setup, Value, mixin,
};
use chrono::{DateTime, Utc};
use serde::Deserialize;
use serde_json::{Value as Json, json};

/// A soft lock that somebody holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lock {
    /// The lock's own ID, for [`DataStore::renew_lock`].
    pub id: i64,
    /// Whether it lapses.
    pub lock_type: LockType,
    /// The holder's login.
    pub login: String,
    /// When it was taken or last renewed.
    pub time: DateTime<Utc>,
    /// Whether the session's user is the holder.
    pub is_own: bool,
}

/// UnityBase's `resultLock`.
fn result_lock(lock: Option<&Lock>, success: bool) -> Json {
    let mut info = match lock {
        Some(lock) => {
            json!({"lockType": lock.lock_type, "lockUser": lock.login, "lockTime": time::iso(lock.time), "lockValue": lock.id})
        }
        None => json!({"lockType": LockType::None}),
    };
    let mut result = info.clone();
    info["lockExists"] = lock.is_some().into();
    result["success"] = success.into();
    result["ownLock"] = lock.is_some_and(|lock| lock.is_own).into();
    result["lockInfo"] = info;
    result
}

/// The way back from [`result_lock`].
fn read_lock(info: &Json) -> Option<Lock> {
    Some(Lock {
        id: info["lockValue"].as_i64()?,
        lock_type: LockType::deserialize(&info["lockType"]).ok()?,
        login: info["lockUser"].as_str()?.to_owned(),
        time: time::parse(info["lockTime"].as_str()?)?,
        is_own: info["ownLock"].as_bool()?,
    })
}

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

pub(super) struct SoftLock {
    locks: EntityId,
    /// The entity whose rows are locked: this one, or its master.
    locked: EntityId,
    identifier: AttrId,
}

#[mixin(name = "softLock")]
impl SoftLock {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::SoftLock = setup.config()?;
        let locked =
            config.lock_entity.map_or(Ok(setup.info), |name| setup.schema.entity(&name))?.id;
        Ok(Self {
            locks: setup.schema.entity("ubs_softLock")?.id,
            locked,
            identifier: setup.info.attr(&config.lock_identifier)?,
        })
    }

    fn locks<'a>(&self, ctx: &Call<'a>) -> &'a EntityInfo {
        &ctx.tx.schema()[self.locks]
    }

    /// The ID that the locks of a row name, if the session can see the row.
    fn key_of(&self, ctx: &Call<'_>, id: i64) -> Result<i64> {
        let keys = ctx
            .tx
            .select_ids(ctx.own_query().by_id(id).selecting([Node::attr(self.identifier)]))?;
        keys.first().copied().ok_or_else(|| Error::not_found(&ctx.info().name, id))
    }

    /// The lock with that value in `attr`, and whether it still holds.
    fn find(&self, ctx: &Call<'_>, attr: &str, value: i64) -> Result<Option<(Lock, bool)>> {
        let (tx, locks) = (ctx.tx, self.locks(ctx));
        let path = |path| Path::parse(path, locks, tx.schema()).map(Node::Attr);
        let fields = [
            path("ID")?,
            path("lockType")?,
            path("lockUser.name")?,
            path("lockTime")?,
            path("lockUser")?,
        ];
        let wanted = path("entity")?
            .equals(tx.schema()[self.locked].name.as_str())
            .and(path(attr)?.equals(value));
        let query = tx
            .query(locks)
            .selecting(fields)
            .filtered(wanted.and(super::multitenancy::is_visible(locks, ctx.session())));
        Ok(tx.select_unfiltered(query)?.pop().map(|row| {
            let lock = Lock {
                id: row[0].as_i64().unwrap_or_default(),
                lock_type: if row[1].to_string().ends_with("Temp") {
                    LockType::Temp
                } else {
                    LockType::Persist
                },
                login: row[2].to_string(),
                time: row[3].as_date_time().unwrap_or_default(),
                is_own: row[4].as_i64() == Some(ctx.session().user_id()),
            };
            let age = (time::now() - lock.time).to_std().unwrap_or_default();
            let holds = lock.lock_type == LockType::Persist || age <= tx.db().0.temp_lock_lifetime;
            (lock, holds)
        }))
    }

    fn held(&self, ctx: &Call<'_>, key: i64) -> Result<Option<Lock>> {
        Ok(self.find(ctx, "lockID", key)?.and_then(|(lock, holds)| holds.then_some(lock)))
    }

    fn values(&self, ctx: &Call<'_>, named: Vec<(&str, Value)>) -> Result<Values> {
        let mut values = Values::default();
        for (name, value) in named.into_iter().chain([("lockTime", time::now().into())]) {
            values.set(self.locks(ctx).attr(name)?, value);
        }
        Ok(values)
    }

    /// Takes the lock unless another user holds it, and gives the lock that is held then.
    fn take(&self, ctx: &Call<'_>, key: i64, wanted: LockType) -> Result<Option<Lock>> {
        let (tx, locks, locked) = (ctx.tx, self.locks(ctx), &ctx.tx.schema()[self.locked]);
        if wanted == LockType::None {
            return self.held(ctx, key);
        }
        // Those who want the same lock take turns on the row itself.
        tx.raw.check_writable()?;
        tx.select_unfiltered(Query {
            for_update: true,
            ..tx.query(locked).by_id(key).selecting([Node::attr(locked.id_attr)])
        })?;
        let kind = |kind: LockType| ("lockType", Value::from(format!("{kind:?}")));
        match self.find(ctx, "lockID", key)? {
            Some((lock, true)) if !lock.is_own => return Ok(Some(lock)),
            Some((lock, true)) => {
                let stronger =
                    if lock.lock_type == LockType::Persist { lock.lock_type } else { wanted };
                tx.raw.update(locks, lock.id, &self.values(ctx, vec![kind(stronger)])?)?;
            }
            lapsed => {
                lapsed.map_or(Ok(()), |(lock, _)| tx.raw.delete(locks, lock.id))?;
                let (id, user) = (tx.raw.next_id()?, ctx.session().user_id());
                let row = vec![
                    ("ID", id.into()),
                    ("entity", locked.name.as_str().into()),
                    ("lockID", key.into()),
                    ("lockUser", user.into()),
                    kind(wanted),
                ];
                tx.raw.insert_values(locks, &self.values(ctx, row)?)?;
            }
        }
        self.held(ctx, key)
    }

    fn take_and_report(&self, ctx: &mut Call<'_>, key: i64, wanted: LockType) -> Result<()> {
        let lock = self.take(ctx, key, wanted)?;
        let success = wanted == LockType::None || lock.as_ref().is_some_and(|lock| lock.is_own);
        ctx.params_mut().insert("resultLock".into(), result_lock(lock.as_ref(), success));
        Ok(())
    }

    #[method]
    fn lock(&self, ctx: &mut Call<'_, AnyEntity>, row: Row) -> Result<()> {
        let wanted = ctx
            .flags()
            .lock_type
            .ok_or_else(|| Error::invalid("the request needs a `lockType`").with_code(41))?;
        self.take_and_report(ctx, self.key_of(ctx, row.id)?, wanted)
    }

    #[method]
    fn unlock(&self, ctx: &mut Call<'_, AnyEntity>, row: Row) -> Result<Json> {
        let others = match self.find(ctx, "lockID", self.key_of(ctx, row.id)?)? {
            Some((lock, true)) if !lock.is_own => Some(lock),
            Some((lock, _)) => ctx.tx.raw.delete(self.locks(ctx), lock.id).map(|()| None)?,
            None => None,
        };
        Ok(json!({"resultLock": result_lock(others.as_ref(), others.is_none())}))
    }

    /// A lock that lapsed can be renewed as long as nobody took it.
    #[method(name = "renewLock")]
    fn renew(&self, ctx: &mut Call<'_, AnyEntity>, renewal: Renewal) -> Result<Json> {
        let own = || {
            Ok::<_, Error>(
                self.find(ctx, "ID", renewal.lock)?
                    .map(|(lock, _)| lock)
                    .filter(|lock| lock.is_own),
            )
        };
        if own()?.is_some() {
            ctx.tx.raw.update(self.locks(ctx), renewal.lock, &self.values(ctx, Vec::new())?)?;
        }
        let lock = own()?;
        Ok(json!({"resultLock": result_lock(lock.as_ref(), lock.is_some())}))
    }

    #[method(name = "isLocked")]
    fn is_locked(&self, ctx: &mut Call<'_, AnyEntity>, row: Row) -> Result<Json> {
        let lock = self.held(ctx, self.key_of(ctx, row.id)?)?;
        let mut info = result_lock(lock.as_ref(), true)["lockInfo"].take();
        info["isLocked"] = lock.is_some().into();
        info["ownLock"] = lock.is_some_and(|lock| lock.is_own).into();
        Ok(json!({"lockInfo": info}))
    }

    #[method]
    fn select(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let Some(wanted) = ctx.flags().lock_type else { return Ok(()) };
        let id = ctx.id().ok_or_else(|| {
            Error::invalid("`lockType` needs a select of one row, by its ID").with_code(39)
        })?;
        match self.key_of(ctx, id.get()) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            key => self.take_and_report(ctx, key?, wanted),
        }
    }

    #[on(insert_after, prepend)]
    fn lock_new_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let Some(wanted) = ctx.flags().lock_type.filter(|_| !ctx.is_default_prevented()) else {
            return Ok(());
        };
        let key = ctx.new_of(self.identifier)?.as_i64();
        key.map_or(Ok(()), |key| self.take_and_report(ctx, key, wanted))
    }

    #[on(update_before)]
    #[on(delete_before)]
    fn check_holder(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // The row that the caller wrote was checked.
        let is_follow_up = matches!(ctx.state.origin, Origin::Unity | Origin::Tree);
        let Some(key) = ctx.old_of(self.identifier)?.as_i64().filter(|_| !is_follow_up) else {
            return Ok(());
        };
        if let Some(wanted) = ctx.flags().lock_type.filter(|_| ctx.method() == "update") {
            self.take_and_report(ctx, key, wanted)?;
        }
        let refuse =
            |problem: String| Error::new(ErrorKind::Locked, problem).in_entity(&ctx.info().name);
        match self.held(ctx, key)? {
            Some(lock) if !lock.is_own => {
                Err(refuse(format!("the row is locked by {}", lock.login)))
            }
            None if ctx.method() == "update" => {
                Err(refuse("the row must be locked before it is updated".into()).with_code(44))
            }
            _ => Ok(()),
        }
    }

    #[on(delete_after, prepend)]
    fn release(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let is_gone = self.locked == ctx.info().id
            && self.identifier == ctx.info().id_attr
            && !ctx.is_default_prevented();
        let lock = if is_gone { self.find(ctx, "lockID", ctx.row_id())? } else { None };
        lock.map_or(Ok(()), |(lock, _)| ctx.tx.raw.delete(self.locks(ctx), lock.id))
    }
}

impl<E: has::SoftLock> DataStore<'_, E> {
    /// Runs a lock method, and reads the lock under `key` in its response.
    fn lock_call(&self, method: &str, params: Json, key: &str) -> Result<Option<Lock>> {
        let state = self.call_with(method, params.as_object().cloned().unwrap_or_default())?;
        let answer =
            state.output.as_ref().and_then(|output| output.get(key)).or(state.params.get(key));
        Ok(answer.and_then(read_lock))
    }

    fn own(&self, lock: Option<Lock>) -> Result<Lock> {
        let problem = match lock {
            Some(lock) if lock.is_own => return Ok(lock),
            Some(lock) => format!("the row is locked by {}", lock.login),
            None => "the session does not hold that lock".into(),
        };
        Err(Error::new(ErrorKind::Locked, problem).in_entity(&self.info()?.name))
    }

    /// Takes the soft lock of a row for the session's user. Taking it again renews it.
    ///
    /// # Errors
    /// `locked` if another user holds it, and `not_found`.
    pub fn lock(&self, id: Id<E>, lock_type: LockType) -> Result<Lock> {
        self.own(self.lock_call("lock", json!({"ID": id, "lockType": lock_type}), "resultLock")?)
    }

    /// Gives a row's lock up. Having none is no error.
    ///
    /// # Errors
    /// `locked` if another user holds it, and `not_found`.
    pub fn unlock(&self, id: Id<E>) -> Result<()> {
        self.lock_call("unlock", json!({"ID": id}), "resultLock")?
            .map_or(Ok(()), |others| self.own(Some(others)).map(drop))
    }

    /// Starts the lifetime of a lock anew.
    ///
    /// # Errors
    /// `locked` if the session's user no longer holds it.
    pub fn renew_lock(&self, lock: &Lock) -> Result<Lock> {
        self.own(self.lock_call("renewLock", json!({"lockID": lock.id}), "resultLock")?)
    }

    /// The lock that is held on a row, if any is.
    ///
    /// # Errors
    /// `not_found`.
    pub fn is_locked(&self, id: Id<E>) -> Result<Option<Lock>> {
        self.lock_call("isLocked", json!({"ID": id}), "lockInfo")
    }
}
