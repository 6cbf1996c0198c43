//! For a mixin that keeps the files of Document attributes itself, in place of a blob store.
//!
//! [`Extension::document_path`](crate::extend::Extension::document_path) tells readers where they are.

use super::{media_type, remove_after_commit, upload};
use crate::extend::{AttrId, EntityInfo};
use crate::{Call, Document, Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use ub_meta::DataType;

/// The `store` of a document that lies in a model's folder. Its uploads wait in the default store,
/// unless one of this name has a `tempPath`.
pub const MODEL_STORE: &str = "mdb";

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
    let path = upload::waiting_file(ctx.tx(), ctx.info(), attr, ctx.row_id(), given)?;
    remove_after_commit(ctx.tx(), path.clone());
    Ok(path)
}

/// Starts the description of a file. Its media type is the one that the name tells.
pub fn describe(original_name: &str) -> Document {
    let mut document = Document::default();
    original_name.clone_into(&mut document.original_name);
    document.content_type = media_type::of(original_name);
    document
}

/// Puts the size and the MD5 of a file into its description.
///
/// # Errors
/// If the file cannot be read.
pub fn measure(path: &Path, document: &mut Document) -> Result<()> {
    (document.size, document.md5) = size_and_md5(path).map_err(|error| Error::file(path, error))?;
    Ok(())
}

fn size_and_md5(path: &Path) -> std::io::Result<(u64, String)> {
    let (mut file, mut buffer) = (File::open(path)?, vec![0; 1 << 16]);
    let (mut digest, mut size) = (md5::Context::new(), 0);
    loop {
        let length = file.read(&mut buffer)?;
        if length == 0 {
            return Ok((size, format!("{:x}", digest.finalize())));
        }
        digest.consume(&buffer[..length]);
        size += length as u64;
    }
}

/// Whether a name can stand in a path as one part, on any system.
pub fn is_plain_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || "_-. $".contains(c);
    (1..=200).contains(&name.len())
        && name.chars().all(is_allowed)
        && !name.contains("..")
        && !name.starts_with(['.', ' '])
        && !name.ends_with(['.', ' '])
}
