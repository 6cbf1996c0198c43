//! Document attributes: the column describes a file in a blob store.
//!
//! A new file is in place, durably, before the row that names it is written, and an old one goes
//! only after the commit. A rollback or a crash can so leave a file too many, never one too few.

mod access;
pub(crate) mod clients;
pub(super) mod media_type;
mod revisions;
pub(super) mod store;
pub(super) mod upload;

pub use access::DocumentFile;
pub use upload::Upload;

use crate::call::Origin;
use crate::schema::{AttrId, EntityInfo};
use crate::{AnyEntity, Call, Document, Error, Result, Setup, Tx, Value, mixin};
use std::path::PathBuf;
use store::Store;
use ub_meta::DataType;

pub(super) struct Documents;

pub(super) fn document_attrs(entity: &EntityInfo) -> impl Iterator<Item = AttrId> {
    (0..entity.attrs.len() as AttrId).filter(|&attr| {
        entity.info(attr).data_type == DataType::Document && !entity.meta(attr).is_computed()
    })
}

fn has_documents(setup: &Setup<'_>) -> bool {
    setup.entity().has_mixin("mStorage") && document_attrs(setup.info).next().is_some()
}

fn saved_file(tx: &Tx, document: &Document) -> Result<PathBuf> {
    Store::named(tx.db(), Some(&document.store))?.path_of(document)
}

pub(super) fn remove_after_commit(tx: &Tx, path: PathBuf) {
    tx.after_commit(move || {
        if let Err(error) = std::fs::remove_file(&path).or_else(|error| if path.exists() { Err(error) } else { Ok(()) }) {
            tracing::warn!(target: "ub", %error, path = %path.display(), "a file that no row needs could not be removed");
        }
    });
}

/// A description that leads out of its store names no file of ours, so there is none to remove.
fn discard(tx: &Tx, document: &Document) {
    saved_file(tx, document).into_iter().for_each(|path| remove_after_commit(tx, path));
}

#[mixin(name = "documents", applies = has_documents, library)]
impl Documents {
    #[init_entity]
    fn new(_: &Setup<'_>) -> Result<Self> {
        Ok(Self)
    }

    #[method(name = "insert")]
    #[method(name = "update")]
    fn save(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        ctx.commit_blob_stores().map(drop)
    }

    /// A soft-deleted row keeps its files.
    #[on(delete_after, prepend)]
    fn remove(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let info = ctx.info();
        for attr in document_attrs(info)
            .filter(|_| info.find("mi_deleteDate").is_none() && !ctx.is_default_prevented())
        {
            if let Value::Document(old) = ctx.old_of(attr)? {
                discard(ctx.tx, &old);
            }
            revisions::trim(ctx.tx, info, attr, ctx.row_id(), None)?;
        }
        Ok(())
    }
}

impl<E> Call<'_, E> {
    /// Moves the uploads among the call's values into their stores, and puts their lasting
    /// descriptions in their place. Tells whether there were any.
    ///
    /// Storage does this itself; it is for a method that writes the row in its own way.
    ///
    /// # Errors
    /// If a value is no upload of this user's, or a file cannot be written.
    pub fn commit_blob_stores(&mut self) -> Result<bool> {
        let (tx, info, mut has_any) = (self.tx, self.info(), false);
        for attr in document_attrs(info) {
            let Some(given) = self
                .state
                .values
                .get(attr)
                .cloned()
                .filter(|_| !self.state.saved_documents.contains(&attr))
            else {
                continue;
            };
            let old = match (self.method() == "update").then(|| self.old_of(attr)).transpose()? {
                Some(Value::Document(old)) => Some(old),
                _ => None,
            };
            let new = match given {
                Value::Document(given) if Some(&given) == old.as_ref() => continue,
                Value::Document(given) if !given.deleting => Some(
                    self.keep(attr, &given, old.as_deref())
                        .map_err(|error| info.blame(attr, error))?,
                ),
                _ => None,
            };
            let depth = Store::of(tx.db(), info, attr)?.config.history_depth;
            match &old {
                Some(old) if depth > 0 || old.is_permanent => {
                    revisions::record(tx, info, attr, self.row_id(), old)?
                }
                Some(old) => discard(tx, old),
                None => {}
            }
            if let Some(new) = new.as_ref().filter(|_| depth > 0) {
                revisions::record(tx, info, attr, self.row_id(), new)?;
                revisions::trim(tx, info, attr, self.row_id(), Some(depth as usize + 1))?;
            }
            self.state.values.set(attr, new);
            self.state.saved_documents.push(attr);
            has_any = true;
        }
        Ok(has_any)
    }

    /// Puts the file that `given` describes into the store.
    fn keep(&self, attr: AttrId, given: &Document, old: Option<&Document>) -> Result<Document> {
        let (tx, info, id) = (self.tx, self.info(), self.row_id());
        let source = match (given.is_dirty, self.state.origin) {
            (true, _) => upload::waiting_file(tx, info, attr, id, given)
                .inspect(|path| remove_after_commit(tx, path.clone()))?,
            // A new version or a unity parent gets a file of its own, so that either can lose it.
            (false, Origin::History | Origin::Unity) => saved_file(tx, given)?,
            (false, _) => {
                return Err(Error::value(
                    "the value must be a new upload; a saved file belongs to its row",
                ));
            }
        };
        let stem = format!("{}-{}", info.alias(), info.meta(attr).name);
        let (mut document, path) = Store::of(tx.db(), info, attr)?.keep(
            &source,
            &stem,
            id,
            upload::checked_name(&given.original_name)?,
        )?;
        let measured = store::measure(&path);
        tx.after_rollback(move || drop(std::fs::remove_file(path)));
        (document.size, document.md5) = measured?;
        if given.is_dirty && !given.md5.is_empty() && given.md5 != document.md5 {
            return Err(Error::value("a later upload has replaced this one"));
        }
        let latest =
            revisions::list(tx, info, attr, id)?.first().and_then(|(_, latest)| latest.revision);
        document.revision = Some(
            latest
                .max(old.map(|old| old.revision.unwrap_or(1)))
                .map_or(1, |last| last.saturating_add(1)),
        );
        document.is_permanent = given.is_permanent;
        Ok(document)
    }
}
