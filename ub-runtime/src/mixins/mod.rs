//! The built-in mixins. This file is the one list of them.
//!
//! Each has a folder, which holds all that it adds to queries, writes and migrations, and its typed
//! methods. What it adds to the model is in the folder of the same name in `ub-meta`.
//!
//! A mixin here uses only what the crate makes public, as a mixin in another crate would. A test
//! compiles these folders outside the crate to keep that true.

mod acl_rls;
mod als;
mod audit;
mod clob_truncate;
mod documents;
mod followers;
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
mod users;

use crate::call::table::MixinEntry;
use crate::handler::declare::IsMixin;

/// The mixins in the order in which their steps run. Those before `Storage` prepare a write, and
/// `Storage` makes it. `Recorder` records what the others left. Those after it change no value.
pub(crate) const BUILT_IN: &[MixinEntry] = &[
    multitenancy::Tenancy::MIXIN,
    multitenancy::Shared::MIXIN,
    audit::Trail::MIXIN,
    documents::RevisionRows::MIXIN,
    rls::Rls::MIXIN,
    acl_rls::Acl::MIXIN,
    acl_rls::Grants::MIXIN,
    followers::Follower::MIXIN,
    followers::Strays::MIXIN,
    soft_lock::Locks::MIXIN,
    storage::LiveTargets::MIXIN,
    history::History::MIXIN,
    history::UniqueInTime::MIXIN,
    unity::Parent::MIXIN,
    tree::Paths::MIXIN,
    clob_truncate::ClobTruncate::MIXIN,
    documents::Documents::MIXIN,
    unity::Child::MIXIN,
    fs_storage::FsStorage::MIXIN,
    storage::Storage::MIXIN,
    storage::Owner::MIXIN,
    als::Rights::MIXIN,
    suffixes::Suffixes::MIXIN,
    fts::Index::MIXIN,
    fts::Search::MIXIN,
    audit::Recorder::MIXIN,
    rls::WriteChecks::MIXIN,
    acl_rls::WriteChecks::MIXIN,
    followers::NewRows::MIXIN,
    users::Users::MIXIN,
];

/// What the crate's root exports.
pub(crate) mod exports {
    pub use super::als::AttributeRights;
    pub use super::audit::{Action, TrailEntry};
    pub use super::documents::{DocumentFile, Upload, files};
    pub use super::fts::Hit;
    pub use super::soft_lock::Lock;
}

/// What `typed::has` exports.
pub(crate) mod capabilities {
    pub use super::acl_rls::AclRls;
    pub use super::als::Als;
    pub use super::audit::Audit;
    pub use super::fts::Fts;
    pub use super::history::DataHistory;
    pub use super::soft_lock::SoftLock;
    pub use super::storage::SafeDelete;
    pub use super::tree::Tree;
}

/// What `ub-server` gets through the hidden module.
pub(crate) mod for_the_server {
    pub use super::documents::clients::{
        document_for_client, finish_part, open_upload, upload_from_client,
    };
}
