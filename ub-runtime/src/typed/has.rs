//! What an entity's mixins give it. Generated code implements these, so a mixin's calls compile
//! only for the entities that have it. [`AnyEntity`] has all, and is checked when the call runs.

use crate::AnyEntity;

pub use crate::mixins::capabilities::*;

/// `key`, in place of `ID`.
pub trait OwnKey {}

/// `mStorage` with `simpleAudit`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no optimistic lock, so there is no stamp to give",
    label = "not for this entity",
    note = "pass the ID alone"
)]
pub trait OptimisticLock {}

#[diagnostic::do_not_recommend]
impl OptimisticLock for AnyEntity {}

/// No `simpleAudit`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has an optimistic lock, so an ID alone cannot update it",
    label = "not for this entity",
    note = "pass the row as it was read, or `(id, mi_modify_date)`; `id.skip_lock()` lets the last writer win"
)]
pub trait NoOptimisticLock {}

#[diagnostic::do_not_recommend]
impl NoOptimisticLock for AnyEntity {}

/// `unity`, with `Ancestor` as the parent or further up.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a unity descendant of `{Ancestor}`",
    label = "not for this entity"
)]
pub trait UnityAncestor<Ancestor> {}
