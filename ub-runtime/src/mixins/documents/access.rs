//! Puts and opens the files of Document attributes.

use super::store::MODEL_STORE;
use super::{Upload, revisions};
use crate::mixins::fs_storage;
use crate::query::{Node, Query};

use crate::schema::AttrId;
use crate::typed::Attribute;
use crate::{DataStore, Document, Entity, Error, Id, Result, Tx, Value};
use std::fs::File;
use std::io::Read;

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
    id: i64,
    with_history: bool,
) -> Result<Vec<Document>> {
    let entity = &tx.schema()[query.entity];
    let row = tx
        .select(query.by_id(id).selecting([Node::attr(attr)]))?
        .pop()
        .ok_or_else(|| Error::not_found(&entity.name, id))?;
    let mut documents: Vec<Document> = row
        .into_iter()
        .filter_map(|value| if let Value::Document(own) = value { Some(*own) } else { None })
        .collect();
    if with_history {
        documents.extend(
            revisions::list(tx, entity, attr, id)?.into_iter().map(|(_, document)| document),
        );
        documents.dedup_by_key(|document| document.revision);
    }
    Ok(documents)
}

pub(super) fn open(
    tx: &Tx,
    query: Query,
    attr: AttrId,
    id: i64,
    revision: Option<u32>,
) -> Result<Option<DocumentFile>> {
    let entity = &tx.schema()[query.entity];
    let documents = saved(tx, query, attr, id, revision.is_some())?;
    let Some(document) =
        documents.into_iter().find(|one| revision.is_none() || one.revision == revision)
    else {
        return Ok(None);
    };
    let opened = || {
        let is_beside_row = document.store == MODEL_STORE && entity.has_mixin("fsStorage");
        let path = if is_beside_row {
            fs_storage::document_path(tx, entity, &document)?
        } else {
            super::saved_file(tx, &document)?
        };
        File::open(&path).map_err(|error| Error::file(&path, error))
    };
    let file = opened().map_err(|error| entity.blame(attr, error))?;
    Ok(Some(DocumentFile { document, file }))
}

impl<E: Entity> DataStore<'_, E> {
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
        _attr: impl FnOnce(&'static E::Markers) -> A,
        name: &str,
    ) -> Result<Upload> {
        Upload::begin(
            self.tx,
            self.info()?,
            A::INDEX,
            self.tx.raw.frame(|| self.tx.raw.next_id())?,
            name,
        )
    }

    /// Opens a row's document; `None` if the attribute is empty.
    ///
    /// # Errors
    /// `not_found` if the session cannot see the row.
    pub fn open_document<A: Attribute<E, Type = Document>>(
        &self,
        _attr: impl FnOnce(&'static E::Markers) -> A,
        id: Id<E>,
    ) -> Result<Option<DocumentFile>> {
        self.info()
            .and_then(|_| self.tx.raw.dialect_of(0))
            .and_then(|_| open(self.tx, self.query(), A::INDEX, id.get(), None))
    }

    /// Opens an earlier revision; `None` if the store no longer keeps it.
    ///
    /// # Errors
    /// As for [`DataStore::open_document`].
    pub fn open_revision<A: Attribute<E, Type = Document>>(
        &self,
        _attr: impl FnOnce(&'static E::Markers) -> A,
        id: Id<E>,
        revision: u32,
    ) -> Result<Option<DocumentFile>> {
        self.info().and_then(|_| open(self.tx, self.query(), A::INDEX, id.get(), Some(revision)))
    }

    /// The revisions of a row's document that the store keeps, the latest first.
    ///
    /// # Errors
    /// As for [`DataStore::open_document`].
    pub fn revisions<A: Attribute<E, Type = Document>>(
        &self,
        _attr: impl FnOnce(&'static E::Markers) -> A,
        id: Id<E>,
    ) -> Result<Vec<Document>> {
        self.info().and_then(|_| saved(self.tx, self.query(), A::INDEX, id.get(), true))
    }
}
