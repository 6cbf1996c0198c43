//! Which partition a transaction reads and writes: the session's, except in the upkeep of rows that
//! all partitions share.

use super::{MIGRATING, Transaction};
use crate::Result;
use crate::schema::{AttrId, EntityInfo, Partition};
use std::cell::Cell;

#[derive(Default)]
pub(super) struct Partitions {
    /// The number that stands in for the session's.
    borrowed: Cell<Option<i64>>,
    /// Whether the database's own policies let every row through.
    is_open: Cell<bool>,
}

/// Puts a value back, after an error or a panic too.
struct Restore<'a, T: Copy>(&'a Cell<T>, T);

impl<T: Copy> Drop for Restore<'_, T> {
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}

impl Transaction {
    pub(crate) fn partition(&self, entity: &EntityInfo) -> Option<Partition> {
        *self.databases.scoping.partitions.get(entity.id)?
    }

    /// The attribute that divides the entity's rows, and the number that writes have in it.
    #[inline]
    pub(crate) fn own_partition(&self, entity: &EntityInfo) -> Option<(AttrId, i64)> {
        let partition = self.partition(entity)?;
        let number = self.partitions.borrowed.get();
        Some((partition.attr, number.unwrap_or_else(|| (partition.of)(&self.session))))
    }

    /// Runs `work` as if the session had that number in every partition.
    pub(crate) fn in_partition<T>(
        &self,
        connection: usize,
        number: i64,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let borrowed = &self.partitions.borrowed;
        let _restore = Restore(borrowed, borrowed.replace(Some(number)));
        self.past_policies(connection, work)
    }

    /// Runs `work` while the database's own policies hide no row.
    pub(crate) fn past_policies<T>(
        &self,
        connection: usize,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let (dialect, is_open) = (self.dialect_of(connection)?, &self.partitions.is_open);
        let switches = ["on", "off"].map(|value| dialect.set_for_transaction(MIGRATING, value));
        let [Some(on), Some(off)] = switches else { return work() };
        if is_open.get() || self.migrates(connection) {
            return work();
        }
        let _restore = Restore(is_open, is_open.replace(true));
        // After an error, undoing the frame undoes the setting too.
        self.frame(|| {
            self.writing(connection, |own| own.script(&on))?;
            let outcome = work()?;
            self.writing(connection, |own| own.script(&off)).map(|()| outcome)
        })
    }
}
