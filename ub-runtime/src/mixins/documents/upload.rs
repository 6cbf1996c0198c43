//! Uploads, which wait in a store's temporary folder until a row is saved with them.

use super::description::{describe, measure};
use super::names::digest;
use super::store::Store;
use crate::extend::{AttrId, EntityInfo};
use crate::{Db, Document, Error, Result, Session, Tx, Value};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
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

/// What an upload's file name has before the row's ID, and after it. The name has the user's ID, so
/// that no user can save another's upload.
fn name_parts(entity: &EntityInfo, attr: AttrId, session: &Session) -> (String, String) {
    let user = match session.user_key() {
        Value::Int(id) => id.to_string(),
        key => digest(&key.to_string()).to_string(),
    };
    (format!("{}_{}_", entity.name, entity.meta(attr).name), format!("_{user}"))
}

/// The session's upload that `document` describes, or else the one for that row. Nothing that the
/// caller sent becomes part of the path but digits.
pub(super) fn waiting_file(
    tx: &Tx,
    entity: &EntityInfo,
    attr: AttrId,
    id: i64,
    document: &Document,
) -> Result<PathBuf> {
    let (before, after) = name_parts(entity, attr, tx.session());
    let key = document
        .file_name
        .strip_prefix(&before)
        .and_then(|rest| rest.strip_suffix(&after)?.parse::<i64>().ok());
    let path = Store::of(tx.db(), entity, attr)?
        .temp_folder()?
        .join(format!("{before}{}{after}", key.unwrap_or(id)));
    if !path.is_file() {
        return Err(entity
            .blame(attr, Error::value("this user has no such upload, or it was saved already")));
    }
    Ok(path)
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
        let (before, after) = name_parts(entity, attr, tx.session());
        let folder = store.temp_folder()?;
        let mut document =
            describe(checked_name(original_name).map_err(|error| entity.blame(attr, error))?);
        document
            .store
            .clone_from(entity.meta(attr).store_name.as_ref().unwrap_or(&store.config.name));
        document.file_name = format!("{before}{key}{after}");
        document.is_dirty = true;
        // Two uploads for the same row can be under way, so each grows under a random name.
        let random = RandomState::new().hash_one(std::process::id());
        let partial = folder.join(format!("{}.{random:x}.part", document.file_name));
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
        measure(&self.partial, &mut self.document)?;
        self.file
            .sync_all()
            .and_then(|()| std::fs::rename(&self.partial, &self.path))
            .map_err(|error| Error::file(&self.path, error))?;
        Ok(std::mem::take(&mut self.document))
    }

    /// The parts so far wait in one file, whose name tells how many they are.
    pub(super) fn finish_part(
        mut self,
        number: u32,
        total: u32,
        most_bytes: u64,
    ) -> Result<Option<Document>> {
        let [before, after] = [number, number.saturating_add(1)].map(|parts| {
            self.path.with_file_name(format!("{}.{parts}of{total}.part", self.document.file_name))
        });
        if number >= total || (number > 0 && !before.is_file()) {
            return Err(Error::invalid(format!(
                "part {number} of {total} does not follow the part before it"
            )));
        }
        if number > 0 {
            self.prepend(&before).map_err(|error| Error::file(&before, error))?;
        }
        let size = self.file.metadata().map_err(|error| Error::file(&self.partial, error))?.len();
        if size > most_bytes {
            return Err(Error::limit(format!("a document can have at most {most_bytes} bytes")));
        }
        if number + 1 == total {
            return self.finish().map(Some);
        }
        std::fs::rename(&self.partial, &after).map_err(|error| Error::file(&after, error))?;
        Ok(None)
    }

    /// Makes the file `earlier` the start of this upload.
    fn prepend(&mut self, earlier: &Path) -> std::io::Result<()> {
        let mut whole = File::options().append(true).open(earlier)?;
        std::io::copy(&mut File::open(&self.partial)?, &mut whole)?;
        std::fs::rename(earlier, &self.partial)?;
        self.file = whole;
        Ok(())
    }
}

/// The name is only ever a label, but it is kept in a column of 4,000 characters and shown to people.
pub(super) fn checked_name(name: &str) -> Result<&str> {
    if !(1..=500).contains(&name.len()) || name.contains(char::is_control) {
        return Err(Error::value(
            "a file's name must have from 1 to 500 bytes, and no control characters",
        ));
    }
    Ok(name)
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
        && stem
            .rsplit('_')
            .take(2)
            .all(|number| number.trim_start_matches('-').parse::<u128>().is_ok())
}

impl Db {
    /// Removes the uploads that no row saved within `age`, and gives their number.
    ///
    /// # Errors
    /// If a file cannot be removed.
    pub fn remove_stale_uploads(&self, age: Duration) -> Result<usize> {
        let mut removed = 0;
        for store in &self.domain().blob_stores {
            let folder =
                Store::named(self, Some(&store.name)).and_then(|store| store.temp_folder());
            // A store that has had no upload has no such folder.
            let Some(entries) = folder.ok().and_then(|folder| folder.read_dir().ok()) else {
                continue;
            };
            for path in entries.flatten().map(|entry| entry.path()) {
                if path.is_file()
                    && is_upload(&path)
                    && idle_time(&path).is_some_and(|idle| idle >= age)
                {
                    std::fs::remove_file(&path).map_err(|error| Error::file(&path, error))?;
                    removed += 1;
                }
            }
        }
        Ok(removed)
    }
}

fn idle_time(path: &Path) -> Option<Duration> {
    path.metadata().ok()?.modified().ok()?.elapsed().ok()
}
