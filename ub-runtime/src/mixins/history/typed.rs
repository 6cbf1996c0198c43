//! The typed methods of `dataHistory`.

use crate::extend::{value_of, values_of};
use crate::typed::{Assign, Target, has};
use crate::{Change, DataStore, Entity, Id, Repository, Result};
use chrono::{DateTime, Utc};

crate::extend::capability! {
    /// `dataHistory`.
    DataHistory: "`{Self}` has no history", "add the mixin `dataHistory` to its .meta file"
}

impl<E, R> Repository<E, R> {
    /// Reads the versions that were valid at that instant, not those that are now.
    pub fn on_date(self, instant: impl Assign<DateTime<Utc>>) -> Self
    where
        E: has::DataHistory,
    {
        self.with_query(|query| query.flags.on_date = value_of(instant).as_date_time())
    }

    /// Reads every version of the record that has a version with this ID.
    pub fn record_history(self, id: Id<E>) -> Self
    where
        E: has::DataHistory,
    {
        self.with_query(|query| {
            query.key = Some(id.get().into());
            query.flags.record_history = true;
        })
    }

    /// Reads every version of every record.
    pub fn record_history_all(self) -> Self
    where
        E: has::DataHistory,
    {
        self.with_query(|query| query.flags.record_history_all = true)
    }
}

impl<E: Entity + has::DataHistory> DataStore<'_, E> {
    /// Ends a version one second before `start`, and begins one with the changes. Gives the ID of
    /// the new version, which with `OriginalRemainsActual` is the one it had.
    ///
    /// # Errors
    /// `value` if `start` is not inside the version's period, and those of an update.
    pub fn newversion(
        &self,
        version: impl Target<E>,
        start: impl Assign<DateTime<Utc>>,
        change: Change<E>,
    ) -> Result<Id<E>> {
        let mut state = self.update_state(version, values_of(change))?;
        state.query.flags.on_date = value_of(start).as_date_time();
        self.tx().call("newversion", &mut state)?;
        Ok(Id::new(state.query.id().unwrap_or_default()))
    }
}
