//! For a mixin that keeps the files of Document attributes itself, in place of a blob store.
//!
//! [`Extension::document_path`](crate::extend::Extension::document_path) tells readers where they are.

pub use super::description::{describe, measure};
pub use super::names::{MODEL_STORE, is_plain_name};

use super::{remove_after_commit, upload};
use crate::extend::{AttrId, EntityInfo};
use crate::{Call, Document, Result};
use std::path::PathBuf;
use ub_meta::DataType;

/// The Document attributes that an entity stores.
pub fn document_attrs(entity: &EntityInfo) -> impl Iterator<Item = AttrId> {
    entity.attr_ids().filter(|&attr| {
        entity.info(attr).data_type == DataType::Document && !entity.meta(attr).is_computed()
    })
}

/// The file of the upload that the call gives for `attr`. It is removed after the commit.
///
/// # Errors
/// `value` if the session's user has no such upload.
pub fn take_upload<E>(ctx: &Call<'_, E>, attr: AttrId, given: &Document) -> Result<PathBuf> {
    let path = upload::waiting_file(
        ctx.tx(),
        ctx.info(),
        attr,
        super::names::row_number(ctx.info(), &ctx.row_key()),
        given,
    )?;
    remove_after_commit(ctx.tx(), path.clone());
    Ok(path)
}
