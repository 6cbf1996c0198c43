//! `ubrs migrate`: brings a database up to the metadata, or prints the SQL that would.

use crate::model::{Database, IfMissing};
use crate::output::{self, Failure, Outcome};
use clap::Args;
use ub_runtime::{Db, MigrateOptions};

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    database: Database,
    /// Print the SQL and change nothing; prints nothing if there is nothing to do
    #[arg(long)]
    dry_run: bool,
    /// Drop what the metadata no longer has, and cut or clear values that do not fit
    #[arg(long)]
    allow_destructive: bool,
    /// Leave what the metadata no longer has in place, instead of refusing
    #[arg(long, conflicts_with = "allow_destructive")]
    keep_unused: bool,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let db = open(options)?;
    let how = migrate_options(options);
    let migration = if options.dry_run { db.migration_plan(&how) } else { db.migrate_with(how) };
    output::progress("");
    let migration = migration.map_err(|error| naming_flags(error.into()))?;
    for note in &migration.notes {
        output::note(note);
    }
    if options.dry_run {
        output::print(&migration.to_string())
    } else if migration.is_empty() {
        output::say("the database is up to date");
        Ok(())
    } else {
        let lines = migration.steps.iter().map(|step| format!("{}\n", step.description));
        output::print(&lines.collect::<String>())
    }
}

fn open(options: &Options) -> Outcome<Db> {
    let loaded = options.database.model.load(false)?;
    if options.dry_run {
        // A dry run must neither make a SQLite file nor change its journal mode.
        options.database.open(
            loaded,
            IfMissing::TakeAsEmpty,
            ub_runtime::__private::keeping_journal,
        )
    } else {
        options.database.open(loaded, IfMissing::Create, |unchanged| unchanged)
    }
}

fn migrate_options(options: &Options) -> MigrateOptions<'static> {
    let mut how = MigrateOptions::new().on_step(|step, done, all| {
        output::progress(&format!("[{}/{all}] {}", done + 1, step.description));
    });
    if options.allow_destructive {
        how = how.allow_destructive();
    }
    if options.keep_unused {
        how = how.keep_unused();
    }
    how
}

/// The library's refusals name its options in words. This names the command's flags instead.
fn naming_flags(failure: Failure) -> Failure {
    let Failure::Message(text) = failure else { return failure };
    Failure::Message(
        text.replace("allow destructive steps", "pass --allow-destructive")
            .replace("keep what is unused", "--keep-unused"),
    )
}
