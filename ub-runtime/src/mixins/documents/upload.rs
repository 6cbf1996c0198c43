//! Uploads, which wait in a store's temporary folder until a row is saved with them.

use super::store::{self, Store};
use crate::schema::{AttrId, EntityInfo};
use crate::{Db, Document, Error, Result, Tx};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A file that is being received for a Document attribute. It needs no open transaction, so a slow
/// sender holds no connection. Dropped unfinished, it leaves nothing.
#[derive(Debug)]
pub struct Upload {
    file: File,
    /// Where it grows. It gets its final name only when it is whole.
    partial: PathBuf,
    path: PathBuf,
    document: Document,
}

/// An upload's file name, up to the ID, and after it. The user in it keeps uploads apart.
fn name_parts(entity: &EntityInfo, attr: AttrId, user: i64) -> (String, String) {
    (format!("{}_{}_", entity.name, entity.meta(attr).name), format!("_{user}"))
}

/// The session's upload that `document` describes, or else the one for that row. Nothing that the
/// caller sent becomes part of the path but digits.
pub(in crate::mixins) fn waiting_file(
    tx: &Tx,
    entity: &EntityInfo,
    attr: AttrId,
    id: i64,
    document: &Document,
) -> Result<PathBuf> {
    let (before, after) = name_parts(entity, attr, tx.session().user_id());
    let key = document
        .file_name
        .strip_prefix(&before)
        .and_then(|rest| rest.strip_suffix(&after)?.parse::<i64>().ok());
    let path = Store::of(tx.db(), entity, attr)?
        .temp_folder()?
        .join(format!("{before}{}{after}", key.unwrap_or(id)));
    match path.is_file() {
        true => Ok(path),
        false => Err(entity
            .blame(attr, Error::value("this user has no such upload, or it was saved already"))),
    }
}

impl Upload {
    pub(super) fn begin(
        tx: &Tx,
        entity: &EntityInfo,
        attr: AttrId,
        key: i64,
        original_name: &str,
    ) -> Result<Self> {
        let store = Store::of(tx.db(), entity, attr)?;
        let (before, after) = name_parts(entity, attr, tx.session().user_id());
        let (folder, file_name) = (store.temp_folder()?, format!("{before}{key}{after}"));
        let document = Document {
            store: entity
                .meta(attr)
                .store_name
                .clone()
                .unwrap_or_else(|| store.config.name.clone()),
            original_name: checked_name(original_name)
                .map_err(|error| entity.blame(attr, error))?
                .to_owned(),
            content_type: super::media_type::of(original_name).to_owned(),
            is_dirty: true,
            file_name,
            ..Document::default()
        };
        let chance =
            std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
        let partial = folder.join(format!("{}.{chance:x}.part", document.file_name));
        let file = std::fs::create_dir_all(&folder)
            .and_then(|()| File::create_new(&partial))
            .map_err(|error| Error::file(&partial, error))?;
        Ok(Self { file, partial, path: folder.join(&document.file_name), document })
    }

    /// Ends the upload, and gives the value that saves it when an insert or update sets it.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn finish(mut self) -> Result<Document> {
        (self.document.size, self.document.md5) = store::measure(&self.partial)?;
        self.file
            .sync_all()
            .and_then(|()| std::fs::rename(&self.partial, &self.path))
            .map_err(|error| Error::file(&self.path, error))?;
        Ok(std::mem::take(&mut self.document))
    }

    /// Ends the upload as part `number` of `total`, which must come in order from 0. The last part
    /// gives the whole document, unless that has more than `most_bytes`.
    pub(crate) fn finish_part(
        mut self,
        number: u32,
        total: u32,
        most_bytes: u64,
    ) -> Result<Option<Document>> {
        let so_far = |parts: u32| {
            self.path.with_file_name(format!("{}.{parts}of{total}.part", self.document.file_name))
        };
        let (before, after) = (so_far(number), so_far(number.saturating_add(1)));
        if number >= total || (number > 0 && !before.is_file()) {
            return Err(Error::invalid(format!(
                "part {number} of {total} does not follow the part before it"
            )));
        }
        if number > 0 {
            let mut whole = File::options()
                .append(true)
                .open(&before)
                .map_err(|error| Error::file(&before, error))?;
            let joined =
                File::open(&self.partial).and_then(|mut part| std::io::copy(&mut part, &mut whole));
            joined
                .and_then(|_| std::fs::rename(&before, &self.partial))
                .map_err(|error| Error::file(&before, error))?;
            self.file = whole;
        }
        if self.file.metadata().map_err(|error| Error::file(&self.partial, error))?.len()
            > most_bytes
        {
            return Err(Error::limit(format!("a document can have at most {most_bytes} bytes")));
        }
        match number + 1 == total {
            true => self.finish().map(Some),
            false => std::fs::rename(&self.partial, &after)
                .map(|()| None)
                .map_err(|error| Error::file(&after, error)),
        }
    }
}

/// The name is only ever a label, but it is kept in a column of 4,000 characters and shown to people.
pub(in crate::mixins) fn checked_name(name: &str) -> Result<&str> {
    match (1..=500).contains(&name.len()) && !name.contains(char::is_control) {
        true => Ok(name),
        false => Err(Error::value(
            "a file's name must have from 1 to 500 bytes, and no control characters",
        )),
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.partial);
    }
}

/// Whether a file in a temporary folder is one of ours: `<entity>_<attribute>_<ID>_<user>[.….part]`.
fn is_upload(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem =
        if name.ends_with(".part") { name.split('.').next().unwrap_or_default() } else { &name };
    stem.split('_').count() >= 4
        && stem.rsplit('_').take(2).all(|number| number.parse::<i64>().is_ok())
}

impl Db {
    /// Removes the uploads that no row saved within `age`, and gives their number.
    ///
    /// # Errors
    /// If a file cannot be removed.
    pub fn remove_stale_uploads(&self, age: Duration) -> Result<usize> {
        let folders = self
            .domain()
            .blob_stores
            .iter()
            .filter_map(|store| Store::named(self, Some(&store.name)).ok()?.temp_folder().ok());
        let mut removed = 0;
        for path in folders
            .filter_map(|folder| folder.read_dir().ok())
            .flatten()
            .flatten()
            .map(|entry| entry.path())
        {
            let idle = path
                .metadata()
                .and_then(|about| about.modified())
                .ok()
                .and_then(|at| at.elapsed().ok());
            if path.is_file() && is_upload(&path) && idle.is_some_and(|idle| idle >= age) {
                std::fs::remove_file(&path).map_err(|error| Error::file(&path, error))?;
                removed += 1;
            }
        }
        Ok(removed)
    }
}
