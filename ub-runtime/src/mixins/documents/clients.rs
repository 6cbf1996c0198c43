//! What the server does with documents for an untrusted caller.

use super::access::open;
use super::names::row_number;
use super::store::Store;
use super::{DocumentFile, Upload, files, upload};
use crate::extend::{AttrId, EntityInfo, Trust};
use crate::{Document, Error, ErrorKind, Result, Tx};
use std::fs::File;

fn document_attr<'a>(
    tx: &'a Tx,
    entity: &str,
    attribute: &str,
) -> Result<(&'a EntityInfo, AttrId)> {
    let entity = tx.schema().entity(entity)?;
    let attr = entity.attr(attribute)?;
    Store::of(tx.db(), entity, attr).map(|_| (entity, attr))
}

/// Begins an untrusted caller's upload for a row, which need not exist yet.
/// `denied` unless the session may insert or update that attribute.
pub fn upload_from_client(
    tx: &Tx,
    entity: &str,
    attribute: &str,
    key: &str,
    name: &str,
) -> Result<Upload> {
    let (entity, attr) = document_attr(tx, entity, attribute)?;
    match check_may_write(tx, entity, attr, "insert") {
        Err(error) if error.kind() == ErrorKind::Denied => {
            check_may_write(tx, entity, attr, "update")?
        }
        outcome => outcome?,
    }
    Upload::begin(tx, entity, attr, number_of(entity, key)?, name)
}

fn check_may_write(tx: &Tx, entity: &EntityInfo, attr: AttrId, method: &str) -> Result<()> {
    tx.check_right(entity, method)?;
    entity.check_write(attr, method == "insert", tx.session())
}

/// Ends an upload as part `number` of `total`, which must come in order from 0. The last part gives
/// the whole document, unless that has more than `most_bytes`.
pub fn finish_part(
    upload: Upload,
    number: u32,
    total: u32,
    most_bytes: u64,
) -> Result<Option<Document>> {
    upload.finish_part(number, total, most_bytes)
}

/// Opens a document for an untrusted caller: the current one, or an earlier revision.
/// `denied` unless the session may select that attribute, and `not_found` if it cannot see the row.
pub fn document_for_client(
    tx: &Tx,
    entity: &str,
    attribute: &str,
    key: &str,
    revision: Option<u32>,
) -> Result<Option<DocumentFile>> {
    let (entity, attr) = document_attr(tx, entity, attribute)?;
    tx.check_right(entity, "select")?;
    // A select would give a stand-in for a restricted value, but the revisions are read past that.
    if !entity.may_read(attr, tx.session()) {
        return Err(entity.blame(attr, Error::denied("the session may not read it")));
    }
    open(tx, tx.query(entity).written_by(Trust::Client), attr, &entity.parse_key(key)?, revision)
}

/// Opens the session's own upload for a row, which no insert or update has saved yet.
/// `value` if there is none.
pub fn open_upload(
    tx: &Tx,
    entity: &str,
    attribute: &str,
    key: &str,
    name: &str,
) -> Result<DocumentFile> {
    let (entity, attr) = document_attr(tx, entity, attribute)?;
    let mut document = files::describe(name);
    document.is_dirty = true;
    let path = upload::waiting_file(tx, entity, attr, number_of(entity, key)?, &document)?;
    Ok(DocumentFile {
        document,
        file: File::open(&path).map_err(|error| Error::file(&path, error))?,
    })
}

/// The number that an upload is filed under. A row whose key the database will make has none yet, so
/// its client may give any number.
fn number_of(entity: &EntityInfo, key: &str) -> Result<i64> {
    entity
        .parse_key(key)
        .map(|key| row_number(entity, &key))
        .or_else(|error| key.parse().map_err(|_| error))
}
