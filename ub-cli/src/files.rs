//! The files that commands write.

use crate::output::{Outcome, fail};
use std::path::Path;

pub(crate) fn write_file(path: &Path, content: &str) -> Outcome {
    let written = path
        .parent()
        .map_or(Ok(()), std::fs::create_dir_all)
        .and_then(|()| std::fs::write(path, content));
    written.or_else(|error| fail(format!("cannot write {}: {error}", path.display())))
}

/// Refuses a folder whose files a command would overwrite.
pub(crate) fn check_empty(folder: &Path) -> Outcome {
    match folder.read_dir().map(|mut entries| {
        entries.any(|entry| entry.is_ok_and(|entry| entry.file_name() != ".git"))
    }) {
        Ok(true) => fail(format!("{} is not empty; name a new folder", folder.display())),
        Err(_) if folder.exists() => {
            fail(format!("{} is not a folder that can be read", folder.display()))
        }
        _ => Ok(()),
    }
}
