//! Puts and opens the files of Document attributes.

use super::{Revisions, Upload};
use crate::extend::{AttrId, EntityInfo, Node, Query, any_key, attribute_of};
use crate::typed::{Attribute, EntityType, KeyOf};
use crate::{AnyKey, DataStore, Document, Error, Result, Tx, Value};
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

/// An open document. It stays readable after its transaction has ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct DocumentFile {
    /// Its description.
    pub document: Document,
    /// Its bytes.
    pub file: File,
}

impl Read for DocumentFile {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.file.read(buffer)
    }
}

/// The saved documents of a row's attribute, the latest first, by a full select of the row.
fn saved(
    tx: &Tx,
    query: Query,
    attr: AttrId,
    key: &AnyKey,
    with_history: bool,
) -> Result<Vec<Document>> {
    let entity = tx.entity_of(&query)?;
    let fields = [attr].into_iter().chain(entity.key_attrs.iter().copied()).map(Node::attr);
    let row = tx
        .select(query.by_key(key).selecting(fields))?
        .pop()
        .ok_or_else(|| entity.not_found(key))?;
    // The caller may have spelt the key in another way than the row has it.
    let key = entity.key_of(&row[1..]);
    let mut documents: Vec<Document> = row
        .into_iter()
        .filter_map(|value| if let Value::Document(own) = value { Some(*own) } else { None })
        .collect();
    if with_history {
        let listed = Revisions { tx, entity, attr, key }.list()?;
        documents.extend(listed.into_iter().map(|revision| revision.document));
        // The current document can be among the revisions.
        documents.dedup_by_key(|document| document.revision);
    }
    Ok(documents)
}

pub(super) fn open(
    tx: &Tx,
    query: Query,
    attr: AttrId,
    key: &AnyKey,
    revision: Option<u32>,
) -> Result<Option<DocumentFile>> {
    let entity = tx.entity_of(&query)?;
    let documents = saved(tx, query, attr, key, revision.is_some())?;
    let Some(document) =
        documents.into_iter().find(|one| revision.is_none() || one.revision == revision)
    else {
        return Ok(None);
    };
    let file = path_of(tx, entity, &document)
        .and_then(|path| File::open(&path).map_err(|error| Error::file(&path, error)))
        .map_err(|error| entity.blame(attr, error))?;
    Ok(Some(DocumentFile { document, file }))
}

/// The file of a saved document. A mixin of the entity may keep it, in place of a blob store.
fn path_of(tx: &Tx, entity: &EntityInfo, document: &Document) -> Result<PathBuf> {
    for mixin in tx.extensions(entity) {
        if let Some(path) = mixin.document_path(tx, document)? {
            return Ok(path);
        }
    }
    super::saved_file(tx, document)
}

/// Fails against a remote server, whose files are not on this machine.
fn check_is_local<E>(store: &DataStore<'_, E>) -> Result<()> {
    store.tx().raw().spelling(store.info()?).map(drop)
}

impl<E: EntityType> DataStore<'_, E> {
    /// Streams a file into the attribute's store, and gives the value that saves it when an insert
    /// or update by the same user sets it.
    ///
    /// # Errors
    /// If the file cannot be read or written.
    pub fn put_document<A: Attribute<E, Type = Document>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        name: &str,
        mut content: impl Read,
    ) -> Result<Document> {
        let mut upload = self.begin_upload(attr, name)?;
        std::io::copy(&mut content, &mut upload)?;
        upload.finish()
    }

    /// As [`DataStore::put_document`], for bytes that arrive after this transaction.
    ///
    /// # Errors
    /// If the file cannot be made.
    pub fn begin_upload<A: Attribute<E, Type = Document>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        name: &str,
    ) -> Result<Upload> {
        let (tx, info) = (self.tx(), self.info()?);
        check_is_local(self)?;
        let key = tx.savepoint(|tx| tx.raw().next_id())?;
        Upload::begin(tx, info, attribute_of::<E, A>(attr).0, key, name)
    }

    /// Opens a row's document; `None` if the attribute is empty.
    ///
    /// # Errors
    /// `not_found` if the session cannot see the row.
    pub fn open_document<A: Attribute<E, Type = Document>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        id: impl KeyOf<E>,
    ) -> Result<Option<DocumentFile>> {
        check_is_local(self)?;
        open(self.tx(), self.query(), attribute_of::<E, A>(attr).0, &any_key(id), None)
    }

    /// Opens an earlier revision; `None` if the store no longer keeps it.
    ///
    /// # Errors
    /// As for [`DataStore::open_document`].
    pub fn open_revision<A: Attribute<E, Type = Document>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        id: impl KeyOf<E>,
        revision: u32,
    ) -> Result<Option<DocumentFile>> {
        open(self.tx(), self.query(), attribute_of::<E, A>(attr).0, &any_key(id), Some(revision))
    }

    /// The revisions of a row's document that the store keeps, the latest first.
    ///
    /// # Errors
    /// As for [`DataStore::open_document`].
    pub fn revisions<A: Attribute<E, Type = Document>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
        id: impl KeyOf<E>,
    ) -> Result<Vec<Document>> {
        saved(self.tx(), self.query(), attribute_of::<E, A>(attr).0, &any_key(id), true)
    }
}
