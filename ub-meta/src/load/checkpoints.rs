//! Reads the checkpoints in `_migrations`.

use super::report::Report;
use crate::checkpoint::{Checkpoint, CheckpointSettings};
use crate::{Dialect, encoding};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The folder for the checkpoints of a model's folder, or of a config file.
pub fn checkpoints_folder(model: &Path) -> PathBuf {
    let home = if model.is_dir() { model } else { model.parent().unwrap_or(model) };
    home.join(Checkpoint::FOLDER)
}

pub(super) fn read_into(model: &Path, report: &mut Report) -> Vec<Checkpoint> {
    let folder = checkpoints_folder(model);
    if folder.is_dir() {
        report.inputs.insert(folder.clone());
    }
    read_checkpoints(&folder).unwrap_or_else(|problem| {
        report.error_at(None, problem);
        Vec::new()
    })
}

/// The checkpoints in that folder, in order.
///
/// # Errors
/// The first mistake, with its path.
pub fn read_checkpoints(folder: &Path) -> Result<Vec<Checkpoint>, String> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let mut all = Vec::new();
    for (name, path) in entries(folder)?.into_iter().filter(|(_, path)| path.is_dir()) {
        let files = entries(&path)?;
        // Another tool may keep its own migrations in a folder of this name.
        let is_ours = |file: &String| {
            [Checkpoint::SETTINGS_FILE, Checkpoint::MODEL_FILE].contains(&file.as_str())
                || (is_data_file(file) && Checkpoint::split_name(&name).is_some())
        };
        if files.keys().any(is_ours) {
            all.push(read_one(name, &path, &files)?);
        }
    }
    all.sort_by_key(Checkpoint::number);
    check_order(&all).map_err(|problem| format!("{}: {problem}", folder.display()))?;
    Ok(all)
}

fn entries(folder: &Path) -> Result<BTreeMap<String, PathBuf>, String> {
    let listed = folder.read_dir().and_then(|all| all.collect::<Result<Vec<_>, _>>());
    let listed = listed.map_err(|error| format!("cannot read {}: {error}", folder.display()))?;
    let named = listed.iter().map(|one| (one.file_name().to_string_lossy().into(), one.path()));
    Ok(named.collect())
}

fn is_data_file(name: &str) -> bool {
    let name = name.to_lowercase();
    name.starts_with("data") && name.ends_with(".sql")
}

fn read_one(
    name: String,
    folder: &Path,
    files: &BTreeMap<String, PathBuf>,
) -> Result<Checkpoint, String> {
    if Checkpoint::split_name(&name).is_none() {
        return Err(format!("{}: a checkpoint's name is NUMBER_NAME", folder.display()));
    }
    let path = folder.join(Checkpoint::SETTINGS_FILE);
    if !path.exists() {
        return Err(format!("{} is missing; `ubrs checkpoint` writes it", path.display()));
    }
    let settings: CheckpointSettings = serde_json::from_str(&text(&path)?)
        .map_err(|error| format!("{}: {error}", path.display()))?;
    if settings.format > Checkpoint::FORMAT {
        return Err(format!("{}: a newer version of ub wrote it", path.display()));
    }
    let model = text(&folder.join(Checkpoint::MODEL_FILE))?;
    Ok(Checkpoint { name, settings, model, data: read_data(files)? })
}

/// A file with a misspelt name is an error, as the data would else be dropped without its step.
fn read_data(files: &BTreeMap<String, PathBuf>) -> Result<BTreeMap<String, String>, String> {
    let own_file = |dialect: &Dialect| format!("data.{}.sql", dialect.short_name());
    let mut data = BTreeMap::new();
    for (name, path) in files.iter().filter(|(name, _)| is_data_file(name)) {
        let mut served =
            Dialect::ALL.iter().filter(|one| name == "data.sql" || *name == own_file(one));
        let mut is_right = served.clone().next().is_some();
        let sql = text(path)?;
        is_right &= served.all(|one| data.insert(one.short_name().into(), sql.clone()).is_none());
        if !is_right {
            let each: Vec<String> = Dialect::ALL.iter().map(own_file).collect();
            let each = each.join(" and ");
            return Err(format!("{}: a data step is either data.sql, or {each}", path.display()));
        }
    }
    Ok(data)
}

/// Line ends are made alike, since git may change them.
fn text(path: &Path) -> Result<String, String> {
    let failure = |why: String| format!("cannot read {}: {why}", path.display());
    let bytes = std::fs::read(path).map_err(|error| failure(error.to_string()))?;
    let text = encoding::decode(&bytes)
        .map_err(|fault| failure(format!("it is not valid {}", fault.encoding)))?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn check_order(all: &[Checkpoint]) -> Result<(), String> {
    for (at, one) in all.iter().enumerate() {
        if let Some(twin) = all[..at].iter().find(|twin| twin.number() == one.number()) {
            return Err(format!(
                "the checkpoints {} and {} have one number. Remove the one that production has not \
                 passed, run `ubrs checkpoint` again, and move its data step to the new folder",
                twin.name, one.name
            ));
        }
        if let Some(twin) = all[..at].iter().find(|twin| twin.label() == one.label()) {
            return Err(format!("the checkpoints {} and {} have one name", twin.name, one.name));
        }
    }
    Ok(())
}
