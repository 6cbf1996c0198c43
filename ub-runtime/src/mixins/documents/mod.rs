//! Document attributes: the column describes a file in a blob store.
//!
//! A file arrives as an [`Upload`], and waits in the store's temporary folder until an insert or
//! update gives its description as a value. No meta names this mixin. It picks its entities itself.
//!
//! A new file is in place, durably, before the row that names it is written, and an old one is
//! removed only after the commit. So a rollback or a crash can leave a file too many, but never one
//! too few.

mod access;
pub(super) mod clients;
mod description;
pub mod files;
mod media_type;
mod migration;
mod names;
mod revisions;
mod store;
mod upload;

pub use access::DocumentFile;
pub(super) use revisions::RevisionRows;
pub use upload::Upload;

use crate::extend::{AttrId, Origin};
use crate::{AnyEntity, Call, Document, Error, Result, Setup, Tx, Value, mixin};
use files::document_attrs;
use revisions::Revisions;
use std::path::PathBuf;
use store::Store;

pub(super) struct Documents;

/// The attributes whose uploads a call has saved. Saving them again would find no upload.
#[derive(Default)]
struct Saved(Vec<AttrId>);

fn has_documents(setup: &Setup<'_>) -> bool {
    setup.entity().facts.is_stored && document_attrs(setup.info()).next().is_some()
}

#[mixin(name = "documents", applies = has_documents, library)]
impl Documents {
    #[init_entity]
    fn new(_: &Setup<'_>) -> Result<Self> {
        Ok(Self)
    }

    /// A permanent file is never removed, so only the app's own code can ask for one.
    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(newversion_before, prepend)]
    fn drop_permanence(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        for attr in document_attrs(ctx.info()) {
            if let Some(Value::Document(given)) = ctx.state().values.get(attr)
                && ctx.is_from_client()
                && given.is_dirty
            {
                let mut upload = given.clone();
                upload.is_permanent = false;
                ctx.state_mut().values.set(attr, *upload);
            }
        }
        Ok(())
    }

    /// The writes that `newversion` makes may copy a saved file, so that must be the row's own.
    #[on(newversion_before)]
    fn check_new_version(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        for attr in document_attrs(ctx.info()) {
            if let Some(given @ Value::Document(file)) = ctx.state().values.get(attr)
                && !(file.is_dirty || file.is_deleting() || ctx.old_of(attr)? == *given)
            {
                return Err(ctx.info().blame(attr, not_an_upload()));
            }
        }
        Ok(())
    }

    #[method(name = "insert")]
    #[method(name = "update")]
    fn save(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        ctx.commit_blob_stores().map(drop)
    }

    #[on(delete_after, prepend)]
    fn remove(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info) = (ctx.tx(), ctx.info());
        // A softly deleted row keeps its files.
        if !ctx.removes_row() || ctx.is_default_prevented() {
            return Ok(());
        }
        for attr in document_attrs(info) {
            if let Value::Document(old) = ctx.old_of(attr)? {
                discard(tx, &old);
            }
            Revisions::of(ctx, attr).remove_all()?;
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
        let mut has_any = false;
        for attr in document_attrs(self.info()) {
            if !self.state_mut().local::<Saved>().0.contains(&attr) && save_attribute(self, attr)? {
                self.state_mut().local::<Saved>().0.push(attr);
                has_any = true;
            }
        }
        Ok(has_any)
    }
}

/// Saves what the call gives for one attribute. Tells whether that changes it.
fn save_attribute<E>(ctx: &mut Call<'_, E>, attr: AttrId) -> Result<bool> {
    let (tx, info) = (ctx.tx(), ctx.info());
    let Some(given) = ctx.state().values.get(attr) else { return Ok(false) };
    let old = match (ctx.method() == "update").then(|| ctx.old_of(attr)).transpose()? {
        Some(Value::Document(old)) => Some(*old),
        _ => None,
    };
    let new = match given {
        Value::Document(given) if Some(&**given) == old.as_ref() => return Ok(false),
        Value::Document(given) if !given.is_deleting() => Some(
            put_in_store(ctx, attr, given, old.as_ref())
                .map_err(|error| info.blame(attr, error))?,
        ),
        _ => None,
    };
    let depth = Store::of(tx.db(), info, attr)?.config.history_depth as usize;
    let revisions = Revisions::of(ctx, attr);
    match &old {
        Some(old) if depth > 0 || old.is_permanent => revisions.record(old)?,
        Some(old) => discard(tx, old),
        None => {}
    }
    if let Some(new) = new.as_ref().filter(|_| depth > 0) {
        revisions.record(new)?;
        revisions.keep_latest(depth + 1)?;
    }
    ctx.state_mut().values.set(attr, new);
    Ok(true)
}

/// Puts the file that `given` describes into the store, and gives its lasting description.
fn put_in_store<E>(
    ctx: &Call<'_, E>,
    attr: AttrId,
    given: &Document,
    old: Option<&Document>,
) -> Result<Document> {
    let (tx, info) = (ctx.tx(), ctx.info());
    let source = if given.is_dirty {
        files::take_upload(ctx, attr, given)?
    } else if matches!(ctx.state().origin, Origin::Split | Origin::Mirror) {
        // A copy of a row gets a file of its own, so that either row can lose its file.
        saved_file(tx, given)?
    } else {
        return Err(not_an_upload());
    };
    let stem = format!("{}-{}", info.alias(), info.meta(attr).name);
    let name = upload::checked_name(&given.original_name)?;
    let (mut document, path) = Store::of(tx.db(), info, attr)?.keep(
        &source,
        &stem,
        names::row_number(info, &ctx.row_key()),
        name,
    )?;
    let measured = files::measure(&path, &mut document);
    tx.after_rollback(move || drop(std::fs::remove_file(path)));
    measured?;
    if given.is_dirty && !given.md5.is_empty() && given.md5 != document.md5 {
        return Err(Error::value("a later upload has replaced this one"));
    }
    // An old document without a number counts as the first revision.
    let listed =
        Revisions::of(ctx, attr).list()?.first().and_then(|latest| latest.document.revision);
    let latest = listed.max(old.map(|old| old.revision.unwrap_or(1)));
    document.revision = Some(latest.map_or(1, |latest| latest.saturating_add(1)));
    document.is_permanent = given.is_permanent;
    Ok(document)
}

fn not_an_upload() -> Error {
    Error::value("the value must be a new upload; a saved file belongs to its row")
}

fn saved_file(tx: &Tx, document: &Document) -> Result<PathBuf> {
    Store::named(tx.db(), Some(&document.store))?.path_of(document)
}

/// Removes a saved document's file once the transaction has committed.
fn discard(tx: &Tx, document: &Document) {
    // A description that leads out of its store names no file of ours, so there is none to remove.
    if let Ok(path) = saved_file(tx, document) {
        remove_after_commit(tx, path);
    }
}

fn remove_after_commit(tx: &Tx, path: PathBuf) {
    tx.after_commit(move || {
        if let Err(error) = std::fs::remove_file(&path)
            && path.exists()
        {
            let path = path.display();
            tracing::warn!(target: "ub", %error, %path, "a file that no row needs could not be removed");
        }
    });
}
