//! What an entity's mixins give it. Generated code implements these, so a mixin's calls compile
//! only for the entities that have it. [`AnyEntity`] has all, and is checked when the call runs.

use crate::AnyEntity;

macro_rules! capabilities {
    ($($(#[$doc:meta])* $name:ident: $message:literal, $note:literal;)*) => {$(
        $(#[$doc])*
        #[diagnostic::on_unimplemented(message = $message, label = "not for this entity", note = $note)]
        pub trait $name {}

        #[diagnostic::do_not_recommend]
        impl $name for AnyEntity {}
    )*};
}

capabilities! {
    /// `mStorage` with `simpleAudit`.
    OptimisticLock: "`{Self}` has no optimistic lock, so there is no stamp to give", "pass the ID alone";
    /// No `simpleAudit`.
    NoOptimisticLock: "`{Self}` has an optimistic lock, so an ID alone cannot update it",
        "pass the row as it was read, or `(id, mi_modify_date)`; `id.skip_lock()` lets the last writer win";
    /// `mStorage` with `safeDelete`.
    SafeDelete: "`{Self}` has no soft deletion", "add `\"safeDelete\": true` to `mStorage` in its .meta file";
    /// `audit`.
    Audit: "`{Self}` has no audit trail", "turn the mixin `audit` on in its .meta file";
    /// `dataHistory`.
    DataHistory: "`{Self}` has no history", "add the mixin `dataHistory` to its .meta file";
    /// `tree`.
    Tree: "`{Self}` is not a tree", "add the mixin `tree` to its .meta file";
    /// `softLock`.
    SoftLock: "`{Self}` has no soft locks", "add the mixin `softLock` to its .meta file";
    /// `fts`.
    Fts: "`{Self}` has no full-text index", "add the mixin `fts` to its .meta file";
    /// `aclRls`.
    AclRls: "`{Self}` has no grants", "add the mixin `aclRls` to its .meta file";
    /// `als`.
    Als: "`{Self}` has no attribute rights", "add the mixin `als` to its .meta file";
}

/// `unity`, with `Ancestor` as the parent or further up.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a unity descendant of `{Ancestor}`",
    label = "not for this entity"
)]
pub trait UnityAncestor<Ancestor> {}
