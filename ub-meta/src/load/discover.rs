//! Finds the `.meta` files and translations of a model.

use super::report::Report;
use std::path::{Path, PathBuf};

pub(super) struct MetaFile {
    pub path: PathBuf,
    pub entity: String,
    /// The language of a translation.
    pub lang: Option<String>,
}

/// The files of a model folder and of its direct sub-folders, in name order.
pub(super) fn files(folder: &Path, report: &mut Report) -> Vec<MetaFile> {
    report.inputs.insert(folder.to_owned());
    let mut found = Vec::new();
    for path in entries(folder, report) {
        if !path.is_dir() {
            found.extend(classify(path));
            continue;
        }
        for path in entries(&path, report) {
            if !path.is_dir() {
                found.extend(classify(path));
            } else if let Some(deep) = entries(&path, report).into_iter().find_map(classify) {
                warn_too_deep(&deep.path, report);
            }
        }
    }
    found
}

fn warn_too_deep(path: &Path, report: &mut Report) {
    let message = format!("{} is too deep in its model and is skipped", path.display());
    report.warning_at(None, message).help(
        "a model is a folder and its direct sub-folders; name deeper ones as models of their own",
    );
}

/// Hidden names, and the folders in which a UnityBase model keeps its JavaScript, are passed over.
fn is_scanned(name: &str) -> bool {
    !name.starts_with(['.', '_']) && !["modules", "public", "node_modules"].contains(&name)
}

/// The files and folders in `folder` that may matter, in name order.
fn entries(folder: &Path, report: &mut Report) -> Vec<PathBuf> {
    let listed = folder.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let entries = listed.unwrap_or_else(|error| {
        report.error_at(None, format!("cannot read the folder {}: {error}", folder.display()));
        Vec::new()
    });
    let mut paths: Vec<PathBuf> = entries
        .iter()
        .filter(|entry| is_scanned(&entry.file_name().to_string_lossy()))
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    paths
}

/// Recognizes `<entity>.meta` and `<entity>.meta.<lang>`.
fn classify(path: PathBuf) -> Option<MetaFile> {
    let name = path.file_name()?.to_string_lossy().into_owned();
    let (entity, extension, lang) = match name.split('.').map(str::trim).collect::<Vec<_>>()[..] {
        [entity, extension] => (entity, extension, None),
        [entity, extension, lang] => (entity, extension, Some(lang.to_lowercase())),
        _ => return None,
    };
    extension.eq_ignore_ascii_case("meta").then(|| MetaFile {
        entity: entity.to_owned(),
        lang,
        path,
    })
}
