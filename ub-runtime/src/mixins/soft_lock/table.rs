//! The rows of `ubs_softLock`. A lock names its row by the entity's name and a key, which is an ID.

use super::Lock;
use crate::extend::{EntityInfo, Node, Path, Values, time};
use crate::{LockType, Result, Tx, Value};
use std::time::Duration;

/// How long a `Temp` lock lasts unless it is renewed.
pub(super) struct Lifetime(pub Duration);

const DEFAULT_LIFETIME: Duration = Duration::from_secs(5 * 60);

/// The locks on the rows of one entity.
pub(super) struct Table<'a> {
    pub tx: &'a Tx,
    pub locks: &'a EntityInfo,
    pub locked: &'a EntityInfo,
}

impl Table<'_> {
    /// The lock with that ID, even if it has lapsed.
    pub(super) fn by_id(&self, id: i64) -> Result<Option<Lock>> {
        self.find("ID", id)
    }

    /// The lock on a row, even if it has lapsed.
    pub(super) fn by_key(&self, key: i64) -> Result<Option<Lock>> {
        self.find("lockID", key)
    }

    /// The key of the row that a lock is on.
    pub(super) fn key_of(&self, lock: &Lock) -> Result<Option<i64>> {
        let query = self.tx.query(self.locks).by_id(lock.id).selecting([self.path("lockID")?]);
        Ok(self.tx.raw().select(query)?.pop().and_then(|row| row[0].as_i64()))
    }

    /// The lock on a row, unless it has lapsed.
    pub(super) fn held(&self, key: i64) -> Result<Option<Lock>> {
        Ok(self.by_key(key)?.filter(|lock| self.holds(lock)))
    }

    pub(super) fn holds(&self, lock: &Lock) -> bool {
        let lifetime =
            self.tx.db().mixin_option::<Lifetime>().map_or(DEFAULT_LIFETIME, |own| own.0);
        let age = (time::now() - lock.time).to_std().unwrap_or_default();
        lock.lock_type == LockType::Persist || age <= lifetime
    }

    /// Takes the lock unless another user holds it, and gives the lock that is held then.
    pub(super) fn take(&self, key: i64, wanted: LockType) -> Result<Option<Lock>> {
        if wanted == LockType::None {
            return self.held(key);
        }
        // Those who want the same lock take turns on the row itself.
        let (raw, row) = (self.tx.raw(), self.tx.query(self.locked).by_id(key).locking());
        raw.check_writable()?;
        raw.select(row.selecting([Node::attr(self.locked.id_attr)]))?;
        match self.by_key(key)? {
            Some(lapsed) if !self.holds(&lapsed) => {
                self.remove(&lapsed)?;
                self.insert(key, wanted)?;
            }
            Some(others) if !others.is_own => return Ok(Some(others)),
            Some(own) => {
                let stronger =
                    if own.lock_type == LockType::Persist { own.lock_type } else { wanted };
                raw.update(self.locks, own.id, &self.values([("lockType", spelt(stronger))])?)?;
            }
            None => self.insert(key, wanted)?,
        }
        self.held(key)
    }

    /// Starts the lock's lifetime anew.
    pub(super) fn renew(&self, lock: &Lock) -> Result<()> {
        self.tx.raw().update(self.locks, lock.id, &self.values([])?)
    }

    pub(super) fn remove(&self, lock: &Lock) -> Result<()> {
        self.tx.raw().delete(self.locks, lock.id)
    }

    fn insert(&self, key: i64, lock_type: LockType) -> Result<()> {
        let values = self.values([
            ("ID", self.tx.raw().next_id()?.into()),
            ("entity", self.locked.name.as_str().into()),
            ("lockID", key.into()),
            ("lockUser", self.tx.session().user_id().into()),
            ("lockType", spelt(lock_type)),
        ])?;
        self.tx.raw().insert(self.locks, values)
    }

    /// Those values, and the present as the lock's time.
    fn values<const N: usize>(&self, named: [(&str, Value); N]) -> Result<Values> {
        let mut values = Values::default();
        for (name, value) in named {
            values.set(self.locks.attr(name)?, value);
        }
        values.set(self.locks.attr("lockTime")?, time::now());
        Ok(values)
    }

    fn find(&self, attr: &str, value: i64) -> Result<Option<Lock>> {
        let fields = ["ID", "lockType", "lockUser.name", "lockTime", "lockUser"];
        let fields: Vec<Node> =
            fields.into_iter().map(|path| self.path(path)).collect::<Result<_>>()?;
        let is_wanted = self
            .path("entity")?
            .equals(self.locked.name.as_str())
            .and(self.path(attr)?.equals(value));
        let query = self
            .tx
            .query(self.locks)
            .filtered(is_wanted.and(self.tx.raw().in_partition(self.locks)));
        Ok(self.tx.raw().select(query.selecting(fields))?.pop().map(|row| Lock {
            id: row[0].as_i64().unwrap_or_default(),
            // UnityBase also stores it as `ltTemp`.
            lock_type: if row[1].to_string().ends_with("Temp") {
                LockType::Temp
            } else {
                LockType::Persist
            },
            login: row[2].to_string(),
            time: row[3].as_date_time().unwrap_or_default(),
            is_own: row[4].as_i64() == Some(self.tx.session().user_id()),
        }))
    }

    fn path(&self, path: &str) -> Result<Node> {
        Path::parse(path, self.locks, self.tx.schema()).map(Node::path)
    }
}

fn spelt(lock_type: LockType) -> Value {
    format!("{lock_type:?}").into()
}
