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

/// Refuses a folder whose files a command would overwrite. A new git repository counts as empty.
pub(crate) fn check_empty(folder: &Path) -> Outcome {
    let Ok(entries) = folder.read_dir() else {
        if folder.exists() {
            return fail(format!("{} is not a folder that can be read", folder.display()));
        }
        return Ok(());
    };
    if entries.flatten().any(|entry| entry.file_name() != ".git") {
        return fail(format!("{} is not empty; name a new folder", folder.display()));
    }
    Ok(())
}
