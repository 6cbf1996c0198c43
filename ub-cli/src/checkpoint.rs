//! `ubrs checkpoint`: records the model as it stands.

use crate::files::write_file;
use crate::migrate::naming_flags;
use crate::model::Source;
use crate::output::{self, Outcome, fail};
use clap::Args;
use std::path::Path;
use ub_meta::__private::{Checkpoint, CheckpointSettings, checkpoints_folder, read_checkpoints};
use ub_meta::Dialect;
use ub_runtime::MigrateOptions;

const REVIEW_NOTE: &str = "\
-- For review: the steps from the checkpoint before this one. This file is not run, as a migration
-- plans from the tables that it finds. If there is a data step, what is new is added before it, and
-- all else follows it.
";

#[derive(Args)]
pub(crate) struct Options {
    /// What the change is, such as split_name
    #[arg(value_name = "NAME", value_parser = label)]
    name: String,
    /// Let a migration drop and cut data on its way to this checkpoint
    #[arg(long)]
    allow_destructive: bool,
    /// Let no migration pass this checkpoint without its data step in Rust
    #[arg(long)]
    rust_step: bool,
}

fn label(text: &str) -> Result<String, &'static str> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_plain && (1..=100).contains(&text.len()) {
        return Ok(text.to_owned());
    }
    Err("expected up to 100 ASCII letters, digits, `_` and `-`")
}

pub(crate) fn run(
    source: Source<'_>,
    options: &Options,
    migration: &MigrateOptions<'_>,
) -> Outcome {
    let (db, model) = (source.without_database()?, source.path());
    if !model.exists() {
        return fail(format!(
            "{} does not exist; run this in the crate's folder, or name the model with `Commands::model`",
            model.display()
        ));
    }
    let home = checkpoints_folder(model);
    let earlier = read_checkpoints(&home).or_else(fail)?;
    if let Some(twin) = earlier.iter().find(|own| own.label() == options.name) {
        return fail(format!("there is a checkpoint {} already; choose another name", twin.name));
    }
    let number = earlier.last().map_or(0, Checkpoint::number).saturating_add(1);
    let name = format!("{number:04}_{}", options.name);
    let has_function = migration.has_data_step(&options.name) || migration.has_data_step(&name);
    let settings = CheckpointSettings {
        allow_destructive: options.allow_destructive,
        rust_step: options.rust_step || has_function,
        ..CheckpointSettings::default()
    };
    let checkpoint = Checkpoint {
        name,
        settings,
        model: Checkpoint::model_of(db.domain()),
        ..Checkpoint::default()
    };

    let mut files = vec![(Checkpoint::MODEL_FILE.to_owned(), checkpoint.model.clone())];
    for &dialect in Dialect::ALL {
        let sql = ub_runtime::__private::checkpoint_sql(&db, earlier.last(), &checkpoint, dialect);
        let sql = sql.map_err(|error| naming_flags(error.into()))?;
        files.push((format!("{}.sql", dialect.short_name()), format!("{REVIEW_NOTE}\n{sql}")));
    }
    let settings = serde_json::to_string_pretty(&settings).unwrap_or_default();
    files.push((Checkpoint::SETTINGS_FILE.to_owned(), settings + "\n"));
    let folder = home.join(&checkpoint.name);
    files.iter().try_for_each(|(name, text)| write_file(&folder.join(name), text))?;
    if earlier.is_empty() {
        touch_config(model);
    }
    output::print(&format!("{}\n", folder.display()))
}

/// Cargo watches the folder beside a config only once the build script has seen it.
fn touch_config(model: &Path) {
    let config = if model.is_dir() { model.join("ubConfig.json") } else { model.to_owned() };
    if let Ok(file) = std::fs::File::options().append(true).open(config) {
        let _ = file.set_modified(std::time::SystemTime::now());
    }
}
