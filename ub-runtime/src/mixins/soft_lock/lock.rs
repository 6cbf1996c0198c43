//! A lock, and its form in UnityBase's responses.

use crate::extend::time;
use crate::{Error, ErrorKind, LockType};
use chrono::{DateTime, Utc};
use serde::Deserialize;
use serde_json::{Value as Json, json};

/// A soft lock that somebody holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lock {
    /// The lock's own ID, for [`DataStore::renew_lock`](crate::DataStore::renew_lock).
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

pub(super) fn held_by_another(lock: &Lock) -> Error {
    Error::new(ErrorKind::Locked, format!("the row is locked by {}", lock.login))
}

/// What the responses have in common about the lock that is held, if one is.
fn describe(lock: Option<&Lock>) -> Json {
    let Some(lock) = lock else { return json!({"lockType": LockType::None}) };
    json!({
        "lockType": lock.lock_type,
        "lockUser": lock.login,
        "lockTime": time::iso(lock.time),
        "lockValue": lock.id,
    })
}

fn lock_info(lock: Option<&Lock>) -> Json {
    let mut info = describe(lock);
    info["lockExists"] = lock.is_some().into();
    info
}

/// The `resultLock` of a call that takes, renews or gives up a lock.
pub(super) fn outcome(lock: Option<&Lock>, success: bool) -> Json {
    let mut result = describe(lock);
    result["success"] = success.into();
    result["ownLock"] = lock.is_some_and(|lock| lock.is_own).into();
    result["lockInfo"] = lock_info(lock);
    result
}

/// The `lockInfo` that `isLocked` answers with.
pub(super) fn status(lock: Option<&Lock>) -> Json {
    let mut info = lock_info(lock);
    info["isLocked"] = lock.is_some().into();
    info["ownLock"] = lock.is_some_and(|lock| lock.is_own).into();
    info
}

/// Reads the lock in an [`outcome`] or a [`status`].
pub(super) fn read(info: &Json) -> Option<Lock> {
    Some(Lock {
        id: info["lockValue"].as_i64()?,
        lock_type: LockType::deserialize(&info["lockType"]).ok()?,
        login: info["lockUser"].as_str()?.to_owned(),
        time: time::parse(info["lockTime"].as_str()?)?,
        is_own: info["ownLock"].as_bool()?,
    })
}
