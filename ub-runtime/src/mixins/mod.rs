//! The built-in mixins. They are declared with `#[mixin]` and wired as a user's are.

mod acl_rls;
mod als;
mod audit;
pub(crate) mod clob_truncate;
pub(crate) mod documents;

mod followers;
mod fs_storage;
pub(crate) mod fts;
mod history;
mod multitenancy;

mod rls;
mod sessions;
mod soft_lock;
mod storage;
mod suffixes;
mod trail;
mod tree;
pub(crate) mod unity;

pub use als::AttributeRights;
pub use documents::{DocumentFile, Upload};
pub use fts::Hit;
pub use sessions::load_session;
pub use soft_lock::Lock;

pub use trail::{Action, TrailEntry};

use crate::call::table::MixinEntry;
use crate::handler::declare::IsMixin;

/// In the order their steps run. Those before `Storage` prepare a write, and it makes it. Of the
/// prepended after handlers, `audit` comes last, and so records what the others left.
pub(crate) const BUILT_IN: &[MixinEntry] = &[
    multitenancy::Tenancy::MIXIN,
    rls::Rls::MIXIN,
    acl_rls::AclRls::MIXIN,
    acl_rls::Grants::MIXIN,
    followers::Follower::MIXIN,
    soft_lock::SoftLock::MIXIN,
    history::History::MIXIN,
    unity::Parent::MIXIN,
    tree::Tree::MIXIN,
    clob_truncate::ClobTruncate::MIXIN,
    documents::Documents::MIXIN,
    unity::Child::MIXIN,
    fs_storage::FsStorage::MIXIN,
    storage::Storage::MIXIN,
    als::Als::MIXIN,
    suffixes::Suffixes::MIXIN,
    fts::Fts::MIXIN,
    fts::Search::MIXIN,
    audit::Audit::MIXIN,
];
