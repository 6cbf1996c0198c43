//! `ubrs migrate`: brings a database up to the metadata, or prints the SQL that would.

use crate::model::{Database, IfMissing, Source};
use crate::output::{self, Failure, Outcome, fail};
use clap::Args;
use ub_runtime::{Db, MigrateOptions};

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    database: Database,
    /// Print the SQL and change nothing; prints nothing if there is nothing to do
    #[arg(long)]
    dry_run: bool,
    /// Change nothing; print the difference and exit with 1 if there is one
    #[arg(long, conflicts_with = "dry_run")]
    check: bool,
    /// On PostgreSQL, go in short steps that let the app work; it can be killed and run again
    #[arg(long)]
    online: bool,
    /// Drop what the metadata no longer has, and cut or clear values that do not fit
    #[arg(long)]
    allow_destructive: bool,
    /// Leave what the metadata no longer has in place, instead of refusing
    #[arg(long, conflicts_with = "allow_destructive")]
    keep_unused: bool,
}

impl Options {
    fn only_reads(&self) -> bool {
        self.dry_run || self.check
    }
}

pub(crate) fn run(source: Source<'_>, options: &Options, how: MigrateOptions<'_>) -> Outcome {
    let (db, how) = (open(source, options)?, with_flags(how, options));
    let migration =
        if options.only_reads() { db.migration_plan(&how) } else { db.migrate_with(how) };
    output::progress("");
    let migration = migration.map_err(|error| naming_flags(error.into()))?;
    for note in &migration.notes {
        output::note(note);
    }
    if options.dry_run {
        output::print(&migration.to_string())
    } else if options.check && !migration.is_empty() {
        // A reader that has left must not turn the difference into success.
        let _ = output::print(&migration.to_string());
        fail("the database differs from the model")
    } else if migration.is_empty() {
        output::say("the database is up to date");
        Ok(())
    } else {
        let lines = migration.steps.iter().map(|step| format!("{}\n", step.description));
        output::print(&lines.collect::<String>())
    }
}

fn open(source: Source<'_>, options: &Options) -> Outcome<Db> {
    if options.only_reads() {
        // It must neither make a SQLite file nor change its journal mode.
        options.database.open(
            source,
            IfMissing::TakeAsEmpty,
            ub_runtime::__private::keeping_journal,
        )
    } else {
        options.database.open(source, IfMissing::Create, |unchanged| unchanged)
    }
}

fn with_flags<'a>(how: MigrateOptions<'a>, options: &Options) -> MigrateOptions<'a> {
    let mut how = how
        .on_step(|step, done, all| {
            output::progress(&format!("[{}/{all}] {}", done + 1, step.description))
        })
        .on_progress(|progress| output::progress(&progress.to_string()));
    if options.check {
        how = how.check();
    }
    if options.online {
        how = how.online();
    }
    if options.allow_destructive {
        how = how.allow_destructive();
    }
    if options.keep_unused {
        how = how.keep_unused();
    }
    how
}

/// The library's refusals name its options in words. This names the command's flags instead.
pub(crate) fn naming_flags(failure: Failure) -> Failure {
    let Failure::Message(text) = failure else { return failure };
    Failure::Message(
        text.replace("allow destructive steps", "pass --allow-destructive")
            .replace("keep what is unused", "--keep-unused")
            .replace("without being online", "without --online"),
    )
}
