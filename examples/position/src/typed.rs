//! The typed methods. Each only calls a method of the mixin, so it works against a remote server too.

use serde_json::{Map, json};
use ub_runtime::{DataStore, Id, Result};

ub_runtime::extend::capability! {
    /// An entity with the mixin `position`. Generated code implements it.
    HasPosition: "`{Self}` has no positions", "add the mixin `position` to its .meta file"
}

/// What the store of an entity with the mixin can do.
pub trait Positions<E> {
    /// Puts a row at that place of its list. The first place is 1.
    ///
    /// # Errors
    /// `value` if the list has no such place, and those of an update.
    fn move_to(&self, id: Id<E>, place: usize) -> Result<()>
    where
        E: HasPosition;

    /// Takes a row out of its list, until [`Positions::move_to`] puts it back.
    ///
    /// # Errors
    /// Those of an update.
    fn take_out(&self, id: Id<E>) -> Result<()>
    where
        E: HasPosition;
}

impl<E> Positions<E> for DataStore<'_, E> {
    fn move_to(&self, id: Id<E>, place: usize) -> Result<()> {
        let params = Map::from_iter([("ID".into(), json!(id)), ("place".into(), json!(place))]);
        self.call_with("moveTo", params).map(drop)
    }

    fn take_out(&self, id: Id<E>) -> Result<()> {
        self.call_with("takeOut", Map::from_iter([("ID".into(), json!(id))])).map(drop)
    }
}
