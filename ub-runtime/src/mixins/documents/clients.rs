//! What the server does with documents for an untrusted caller.

use super::access::open;
use super::{DocumentFile, Upload, upload};
use crate::query::{Query, Trust};
use crate::schema::{AttrId, EntityInfo, restrictions};
use crate::{Document, Error, ErrorKind, Result, Tx};
use std::fs::File;

fn document_attr<'a>(
    tx: &'a Tx,
    entity: &str,
    attribute: &str,
) -> Result<(&'a EntityInfo, AttrId)> {
    let entity = tx.schema().entity(entity)?;
    let attr = entity.attr(attribute)?;
    super::store::Store::of(tx.db(), entity, attr).map(|_| (entity, attr))
}

/// Begins an untrusted caller's upload for a row, which need not exist yet.
/// `denied` unless the session may insert or update that attribute.
pub fn upload_from_client(
    tx: &Tx,
    entity: &str,
    attribute: &str,
    id: i64,
    name: &str,
) -> Result<Upload> {
    let (entity, attr) = document_attr(tx, entity, attribute)?;
    let may = |method, is_new| {
        tx.check_right(entity, method)
            .and_then(|()| restrictions::check_write(entity, attr, is_new, tx.session()))
    };
    may("insert", true).or_else(|error| {
        if error.kind() == ErrorKind::Denied { may("update", false) } else { Err(error) }
    })?;
    Upload::begin(tx, entity, attr, id, name)
}

/// Opens a document for an untrusted caller: the current one, or an earlier revision.
/// `denied` unless the session may select that attribute, and `not_found` if it cannot see the row.
pub fn document_for_client(
    tx: &Tx,
    entity: &str,
    attribute: &str,
    id: i64,
    revision: Option<u32>,
) -> Result<Option<DocumentFile>> {
    let (entity, attr) = document_attr(tx, entity, attribute)?;
    tx.check_right(entity, "select")?;
    // A stand-in for the value would not keep the revisions from being listed.
    if !restrictions::admits(&entity.meta(attr).restrictions.select, tx.session()) {
        return Err(entity.blame(attr, Error::denied("the session may not read it")));
    }
    open(tx, Query { trust: Trust::Client, ..tx.query(entity) }, attr, id, revision)
}

/// Opens the session's own upload for a row, which no insert or update has saved yet.
/// `value` if there is none.
pub fn open_upload(
    tx: &Tx,
    entity: &str,
    attribute: &str,
    id: i64,
    name: &str,
) -> Result<DocumentFile> {
    let (entity, attr) = document_attr(tx, entity, attribute)?;
    let content_type = super::media_type::of(name).to_owned();
    let document = Document {
        original_name: name.to_owned(),
        content_type,
        is_dirty: true,
        ..Document::default()
    };
    let path = upload::waiting_file(tx, entity, attr, id, &document)?;
    Ok(DocumentFile {
        document,
        file: File::open(&path).map_err(|error| Error::file(&path, error))?,
    })
}
