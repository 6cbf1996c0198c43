use crate::model::{Database, IfMissing};
use crate::output::{self, Failure, Outcome};
use clap::Args;
use ub_runtime::MigrateOptions;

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
    let if_missing = if options.dry_run { IfMissing::TakeAsEmpty } else { IfMissing::Create };
    let db = options.database.open(options.database.model.load(false)?, if_missing, |own| {
        if options.dry_run { ub_runtime::__private::keeping_journal(own) } else { own }
    })?;
    let mut how = MigrateOptions::new().on_step(|step, done, all| {
        output::progress(&format!("[{}/{all}] {}", done + 1, step.description))
    });
    how = if options.allow_destructive { how.allow_destructive() } else { how };
    how = if options.keep_unused { how.keep_unused() } else { how };
    let migration = if options.dry_run { db.migration_plan(&how) } else { db.migrate_with(how) };
    output::progress("");
    let with_flags = |text: String| {
        text.replace("allow destructive steps", "pass --allow-destructive")
            .replace("keep what is unused", "--keep-unused")
    };
    let migration = migration.map_err(|error| match error.into() {
        Failure::Message(text) => Failure::Message(with_flags(text)),
        other => other,
    })?;
    migration.notes.iter().for_each(|note| output::note(note));
    match (options.dry_run, migration.is_empty()) {
        (true, _) => output::print(&migration.to_string()),
        (false, true) => {
            output::say("the database is up to date");
            Ok(())
        }
        (false, false) => output::print(
            &migration
                .steps
                .iter()
                .map(|step| format!("{}\n", step.description))
                .collect::<String>(),
        ),
    }
}
