//! The settings of the built-in mixins, read with [`Entity::mixin`](crate::Entity::mixin).

// Each mixin has a folder. Its `mod.rs` holds the settings, which running programs read too. Its
// `model.rs` holds what it adds to the model, and is compiled only with the feature `load`.
//
// The code in the folders uses only public items of this crate, so that a mixin from another crate
// can do all that they do. Beside this file, only the keys of `ubConfig.json` name one.

mod acl_rls;
mod als;
mod audit;
mod clob_truncate;
mod documents;
mod fs_storage;
mod fts;
mod history;
mod multitenancy;
mod rls;
mod soft_lock;
mod storage;
mod suffixes;
mod tree;
mod unity;

pub use acl_rls::AclRls;
pub use als::Als;
pub use audit::Audit;
pub use clob_truncate::{ClobTruncate, Truncation};
pub use fs_storage::FsStorage;
pub use fts::{Fts, FtsProvider, FtsScope};
pub use history::{DataHistory, HistoryType};
pub use multitenancy::{Multitenancy, TenantRule};
pub use rls::{Rls, rule};
pub use soft_lock::SoftLock;
pub use storage::MStorage;
pub use tree::Tree;
pub use unity::Unity;

use crate::system_names::{ENUM_CODES, SystemEntity};
use serde::de::DeserializeOwned;

/// The settings of a mixin, built in or not.
pub trait Config: DeserializeOwned {
    /// Its key under `mixins`.
    const NAME: &'static str;
}

/// The names of the mixins that `ub` ships.
pub const BUILT_IN: &[&str] = &[
    MStorage::NAME,
    Audit::NAME,
    DataHistory::NAME,
    Unity::NAME,
    Tree::NAME,
    Rls::NAME,
    AclRls::NAME,
    Als::NAME,
    SoftLock::NAME,
    Fts::NAME,
    FsStorage::NAME,
    ClobTruncate::NAME,
    Multitenancy::NAME,
];

/// The built-in mixins, in the order in which the loader asks them.
///
/// That order is the order of the columns, indexes and entities that they add, so it is part of
/// the stored format. The last two have no key under `mixins`, and are not in [`BUILT_IN`].
#[cfg(feature = "load")]
pub(crate) const ALL: &[&dyn crate::extend::Mixin] = &[
    &tree::model::TreeMixin,
    &history::model::HistoryMixin,
    &storage::model::StorageMixin,
    &unity::model::UnityMixin,
    &clob_truncate::model::ClobTruncateMixin,
    &multitenancy::model::MultitenancyMixin,
    &audit::model::AuditMixin,
    &rls::model::RlsMixin,
    &acl_rls::model::AclRlsMixin,
    &als::model::AlsMixin,
    &soft_lock::model::SoftLockMixin,
    &fts::model::FtsMixin,
    &fs_storage::model::FsStorageMixin,
    &documents::model::DocumentsMixin,
    &suffixes::model::SuffixesMixin,
];

/// The mixins that every entity with a `mixins` key gets, unless the domain lists others.
#[cfg(feature = "load")]
pub(crate) const IMPLICIT: &[&str] = &[Audit::NAME];

/// The mixins whose capabilities come first in generated code, in that order. The rest follow.
#[cfg(feature = "load")]
pub(crate) const FIRST_IN_CODE: &[&str] = &[
    MStorage::NAME,
    Audit::NAME,
    DataHistory::NAME,
    Tree::NAME,
    SoftLock::NAME,
    Fts::NAME,
    AclRls::NAME,
    Als::NAME,
];

/// The system entities that are added one by one as they are needed, in this order.
pub(crate) const SYSTEM_ENTITIES: &[SystemEntity] = &[
    SystemEntity { name: audit::TRAIL, meta: include_str!("audit/uba_auditTrail.meta") },
    SystemEntity { name: als::RIGHTS, meta: include_str!("als/uba_als.meta") },
    ENUM_CODES,
    SystemEntity { name: soft_lock::LOCKS, meta: include_str!("soft_lock/ubs_softLock.meta") },
    SystemEntity {
        name: documents::REVISIONS,
        meta: include_str!("documents/ub_blobHistory.meta"),
    },
];

/// The attributes that built-in mixins add under a fixed name.
#[cfg(feature = "load")]
pub(crate) const ADDED_ATTRIBUTES: &[&[&str]] = &[
    storage::model::ATTRIBUTES,
    tree::model::ATTRIBUTES,
    history::model::ATTRIBUTES,
    unity::model::ATTRIBUTES,
    multitenancy::model::ATTRIBUTES,
    audit::model::ATTRIBUTES,
    documents::model::ATTRIBUTES,
];
