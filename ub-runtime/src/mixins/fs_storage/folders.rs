//! Where an entity's files are, and how one is replaced.

use super::Config;
use crate::{Error, Result, Tx};
use std::path::{Path, PathBuf};

/// The folders that hold an entity's rows, each with its model's name, in load order.
pub(super) fn all<'a>(tx: &'a Tx, config: &Config) -> Vec<(&'a str, PathBuf)> {
    let root = tx.db().files_root();
    if !config.model_based {
        return vec![("", root.join(&config.data_path))];
    }
    let models = tx
        .schema()
        .domain()
        .models
        .iter()
        .filter_map(|model| Some((model.name.as_str(), model.path.as_ref()?)));
    models
        .map(|(name, path)| (name, root.join(path).join("public").join(&config.data_path)))
        .collect()
}

pub(super) fn of_model(tx: &Tx, config: &Config, model: &str) -> Result<PathBuf> {
    let known = all(tx, config);
    match known.iter().find(|(name, _)| *name == model || !config.model_based) {
        Some((_, folder)) => Ok(folder.clone()),
        None => Err(Error::unknown("model", model, known.iter().map(|(name, _)| *name))),
    }
}

/// Replaces a file now, and puts the old content back if the transaction fails.
pub(super) fn replace(tx: &Tx, path: PathBuf, content: &[u8]) -> Result<()> {
    let old = std::fs::read(&path).ok();
    write_whole(&path, content).map_err(|error| Error::file(&path, error))?;
    tx.after_rollback(move || {
        let _ = match old {
            Some(old) => write_whole(&path, &old),
            None => std::fs::remove_file(&path),
        };
    });
    Ok(())
}

/// Writes under another name and then renames, so that no reader sees half a file.
fn write_whole(path: &Path, content: &[u8]) -> std::io::Result<()> {
    let partial = path.with_extension(format!(
        "{}-{:?}.part",
        std::process::id(),
        std::thread::current().id()
    ));
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let written = std::fs::write(&partial, content).and_then(|()| std::fs::rename(&partial, path));
    written.inspect_err(|_| drop(std::fs::remove_file(&partial)))
}
