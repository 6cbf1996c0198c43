//! The typed methods of `softLock`. They make the same calls as a client would, so they also work
//! against a remote server.

use super::lock::{self, Lock};
use super::table::Lifetime;
use crate::typed::has;
use crate::{DataStore, DbOptions, Error, ErrorKind, Id, LockType, Repository, Result};
use serde_json::{Value as Json, json};
use std::time::Duration;

crate::extend::capability! {
    /// `softLock`.
    SoftLock: "`{Self}` has no soft locks", "add the mixin `softLock` to its .meta file"
}

impl DbOptions {
    /// Sets how long a `Temp` soft lock lasts unless it is renewed. The default is five minutes.
    pub fn temp_lock_lifetime(self, lifetime: Duration) -> Self {
        self.mixin_option(Lifetime(lifetime))
    }
}

impl<E, R> Repository<E, R> {
    /// Takes a soft lock on the one row that is selected by ID. [`Repository::select_as_array`]
    /// shows the outcome; [`DataStore::lock`] is the direct way.
    pub fn lock_type(self, lock: LockType) -> Self
    where
        E: has::SoftLock,
    {
        self.with_query(|query| query.flags.lock_type = Some(lock))
    }
}

impl<E> DataStore<'_, E> {
    /// Makes this store's inserts and updates take a soft lock on their row.
    #[must_use]
    pub fn lock_type(self, lock: LockType) -> Self
    where
        E: has::SoftLock,
    {
        self.with_flags(|flags| flags.lock_type = Some(lock))
    }
}

impl<E: has::SoftLock> DataStore<'_, E> {
    /// Takes the soft lock of a row for the session's user. Taking it again renews it.
    ///
    /// # Errors
    /// `locked` if another user holds it, and `not_found`.
    pub fn lock(&self, id: Id<E>, lock_type: LockType) -> Result<Lock> {
        own(self, call(self, "lock", json!({"ID": id, "lockType": lock_type}), "resultLock")?)
    }

    /// Gives a row's lock up. Having none is no error.
    ///
    /// # Errors
    /// `locked` if another user holds it, and `not_found`.
    pub fn unlock(&self, id: Id<E>) -> Result<()> {
        call(self, "unlock", json!({"ID": id}), "resultLock")?
            .map_or(Ok(()), |others| own(self, Some(others)).map(drop))
    }

    /// Starts the lifetime of a lock anew.
    ///
    /// # Errors
    /// `locked` if the session's user no longer holds it.
    pub fn renew_lock(&self, lock: &Lock) -> Result<Lock> {
        own(self, call(self, "renewLock", json!({"lockID": lock.id}), "resultLock")?)
    }

    /// The lock that is held on a row, if any is.
    ///
    /// # Errors
    /// `not_found`.
    pub fn is_locked(&self, id: Id<E>) -> Result<Option<Lock>> {
        call(self, "isLocked", json!({"ID": id}), "lockInfo")
    }
}

/// Runs a method of the mixin, and reads the lock that its response has under `key`.
fn call<E>(
    store: &DataStore<'_, E>,
    method: &str,
    params: Json,
    key: &str,
) -> Result<Option<Lock>> {
    let state = store.call_with(method, params.as_object().cloned().unwrap_or_default())?;
    let answer = state.output.as_ref().and_then(|output| output.get(key)).or(state.params.get(key));
    Ok(answer.and_then(lock::read))
}

/// The lock, if the session's user holds it.
fn own<E>(store: &DataStore<'_, E>, lock: Option<Lock>) -> Result<Lock> {
    let refusal = match lock {
        Some(lock) if lock.is_own => return Ok(lock),
        Some(lock) => lock::held_by_another(&lock),
        None => Error::new(ErrorKind::Locked, "the session does not hold that lock"),
    };
    Err(refusal.in_entity(&store.info()?.name))
}
