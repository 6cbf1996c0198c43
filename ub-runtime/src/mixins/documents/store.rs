//! A blob store's folders and file names, in UnityBase's layout.

use super::description::describe;
use super::names::{MODEL_STORE, extension, is_plain_name};
use crate::extend::{AttrId, EntityInfo, time};
use crate::{Db, Document, Error, Result};
use chrono::{Datelike, Timelike};
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use ub_meta::{BlobStore, StoreSize};

pub(super) struct Store<'a> {
    pub config: &'a BlobStore,
    root: &'a Path,
}

impl<'a> Store<'a> {
    pub(super) fn named(db: &'a Db, name: Option<&str>) -> Result<Self> {
        let stores = &db.domain().blob_stores;
        let config = match name.filter(|name| !name.is_empty()) {
            // Uploads for rows in files wait in the default store, if `mdb` is not configured.
            Some(MODEL_STORE) => stores
                .iter()
                .find(|store| store.name == MODEL_STORE && store.temp_path.is_some())
                .or(stores.first()),
            Some(name) => stores.iter().find(|store| store.name == name),
            None => stores.first(),
        };
        let known = stores.iter().map(|store| store.name.as_str());
        let config =
            config.ok_or_else(|| Error::unknown("blob store", name.unwrap_or_default(), known))?;
        Ok(Self { config, root: db.files_root() })
    }

    pub(super) fn of(db: &'a Db, entity: &EntityInfo, attr: AttrId) -> Result<Self> {
        match entity.meta(attr) {
            meta if meta.data_type == ub_meta::DataType::Document => {
                Self::named(db, meta.store_name.as_deref())
            }
            _ => Err(entity.blame(attr, Error::invalid("it is not a Document attribute"))),
        }
    }

    fn folder(&self) -> Result<PathBuf> {
        let path = self.config.path.as_ref().ok_or_else(|| {
            Error::invalid(format!("the blob store `{}` has no `path`", self.config.name))
        })?;
        Ok(self.root.join(path.replace('\\', "/")))
    }

    pub(super) fn temp_folder(&self) -> Result<PathBuf> {
        self.config.temp_path.as_ref().map_or_else(
            || Ok(self.folder()?.join("_temp")),
            |path| Ok(self.root.join(path.replace('\\', "/"))),
        )
    }

    /// Where a saved document is. Its description comes from the database, and is not trusted.
    pub(super) fn path_of(&self, document: &Document) -> Result<PathBuf> {
        let folder = document.folder.as_deref().unwrap_or_default();
        let mut parts: Vec<String> =
            folder.split(['/', '\\']).filter(|part| !part.is_empty()).map(str::to_owned).collect();
        // A file from before the store had logical units lies in unit 0.
        if self.config.lu_count > 0 && !folder.starts_with("LU") {
            parts.insert(0, "LU00".into());
        }
        let ending = extension(&document.file_name);
        match document.version {
            Some(_) => parts.push(document.file_name.clone()),
            // UnityBase's first layout has a folder for each document, and a file for each revision.
            None => parts.extend([
                document.file_name.trim_end_matches(ending).to_owned(),
                format!("{}{ending}", document.revision.unwrap_or(1)),
            ]),
        }
        if !parts.iter().all(|part| stays_inside(part)) {
            return Err(Error::value("the document's description names a file outside its store"));
        }
        Ok(parts.iter().fold(self.folder()?, |path, part| path.join(part)))
    }

    /// The folder for a new file. `turn` spreads files evenly where the store rotates.
    fn next_folder(&self, turn: u64) -> String {
        let now = time::now();
        let month = format!("{}{:02}", now.year(), now.month());
        let own = match self.config.store_size {
            StoreSize::Medium => format!("{}", 100 + turn % 400),
            StoreSize::Large => format!("{}/{}", 100 + turn / 400 % 400, 100 + turn % 400),
            StoreSize::Monthly => month,
            StoreSize::Daily => format!("{month}/{:02}", now.day()),
            StoreSize::Hourly => format!("{month}/{:02}/{:02}", now.day(), now.hour()),
            _ => String::new(),
        };
        match self.config.lu_count {
            0 => own,
            unit => format!("LU{unit:02}/{own}").trim_end_matches('/').to_owned(),
        }
    }

    /// Gives the bytes of `source` a new name in the store, durably, and leaves `source` as it is.
    pub(super) fn keep(
        &self,
        source: &Path,
        stem: &str,
        id: i64,
        original_name: &str,
    ) -> Result<(Document, PathBuf)> {
        let mut document = describe(original_name);
        document.version = Some(1);
        document.store.clone_from(&self.config.name);
        document.folder = Some(self.next_folder(id.unsigned_abs()));
        // The names are tried in turn until one is free.
        let clock = chrono::Utc::now().timestamp_millis();
        let generated = (clock..clock + 0xFFFF)
            .map(|tick| format!("{stem}{id}{:x}{}", tick & 0xFFFF, extension(original_name)));
        let is_kept = self.config.keep_original_file_names
            && original_name.is_ascii()
            && is_plain_name(original_name);
        for name in is_kept.then(|| original_name.to_owned()).into_iter().chain(generated) {
            document.file_name = name;
            let path = self.path_of(&document)?;
            match duplicate(source, &path, &self.folder()?) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists && path.is_file() => {}
                Err(error) => return Err(Error::file(&path, error)),
                Ok(()) => return Ok((document, path)),
            }
        }
        Err(Error::database("the blob store has no free name for the file"))
    }
}

/// Whether a part of a path leads to something inside the folder that it is joined to, on any system.
fn stays_inside(part: &str) -> bool {
    !part.contains(['/', '\\', ':', '\0']) && !part.trim_end_matches(['.', ' ']).is_empty()
}

/// Links or copies `source` to `target`, and never replaces a file. When it returns, the file and its folders would survive a power cut.
fn duplicate(source: &Path, target: &Path, store: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(target.parent().unwrap_or(store))?;
    if std::fs::hard_link(source, target).is_err() {
        let mut copy = File::create_new(target)?;
        let copied = File::open(source)
            .and_then(|mut source| std::io::copy(&mut source, &mut copy))
            .and_then(|_| copy.sync_all());
        copied.inspect_err(|_| drop(std::fs::remove_file(target)))?;
    }
    // Windows cannot open a folder, and needs no such step.
    let folders = target
        .ancestors()
        .skip(1)
        .take_while(|folder| folder.starts_with(store))
        .chain(store.parent());
    folders.filter_map(|folder| File::open(folder).ok()).try_for_each(|folder| folder.sync_all())
}
