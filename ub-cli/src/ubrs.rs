//! The command line of `ubrs` itself.

use crate::commands::Command;
use crate::model::{Model, Source};
use crate::output::{self, Outcome};
use crate::{import, new};
use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;
use ub_runtime::MigrateOptions;

/// Checks, migrates, queries, documents and serves UnityBase .meta files.
///
/// Results go to standard output and diagnostics to standard error. The exit status is 0 for
/// success, 1 if the input was refused or a request failed, and 2 for wrong usage.
#[derive(Parser)]
#[command(name = "ubrs", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Verb,
}

#[derive(Subcommand)]
enum Verb {
    /// Makes a project that runs at once
    New(new::Options),
    /// Writes .meta files for the tables of a database
    Import(import::Options),
    /// Prints every error and warning in the metadata
    Check(Model),
    #[command(flatten)]
    Shared(Box<Command<Model>>),
}

fn check(model: &Model) -> Outcome {
    let loaded = model.load(false)?;
    let entities = counted(loaded.domain.entities.len(), "entity", "entities");
    let warnings = counted(loaded.warnings.len(), "warning", "warnings");
    output::print(&format!("{entities}, no errors, {warnings}\n"))
}

fn counted(count: usize, singular: &str, plural: &str) -> String {
    format!("{count} {}", if count == 1 { singular } else { plural })
}

/// Runs the command that the program's arguments name.
pub fn ubrs() -> ExitCode {
    output::exit(match Cli::parse().command {
        Verb::New(options) => new::run(&options),
        Verb::Import(options) => import::run(&options),
        Verb::Check(model) => check(&model),
        Verb::Shared(command) => {
            command.run(Source::Files, MigrateOptions::new(), (Cli::command(), "ubrs"))
        }
    })
}
