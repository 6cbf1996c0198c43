//! `ubrs`: works on a domain that is loaded at run time, with no compile step.

mod docs;
mod files;
mod import;
mod input;
mod migrate;
mod model;
mod new;
mod output;
mod passwd;
mod query;
mod serve;

use clap::{CommandFactory, Parser, Subcommand};
use model::Model;
use output::{Failure, Outcome};
use std::path::PathBuf;
use std::process::ExitCode;

/// Checks, migrates, queries, documents and serves UnityBase .meta files.
///
/// Results go to standard output and diagnostics to standard error. The exit status is 0 for
/// success, 1 if the input was refused or a request failed, and 2 for wrong usage.
#[derive(Parser)]
#[command(name = "ubrs", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const QUERY_EXAMPLE: &str = concat!(
    "Example:\n",
    r#"  echo '{"entity":"uba_user","method":"select","fieldList":["name"]}'"#,
    " | ubrs query models --db shop.db",
);

#[derive(Subcommand)]
enum Command {
    /// Prints every error and warning in the metadata
    Check(Model),
    /// Brings a database up to the metadata
    Migrate(migrate::Options),
    /// Runs UBQL from standard input
    ///
    /// Each input line is a request, or an array of them, and one transaction. Each gets one output
    /// line: the response or the error object.
    #[command(after_help = QUERY_EXAMPLE)]
    Query(query::Options),
    /// Writes a searchable reference with entity diagrams
    Docs {
        #[command(flatten)]
        model: Model,
        /// The folder for the site; open its index.html
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Serves UBQL over HTTP
    ///
    /// Nobody can sign in until `ubrs passwd` has set a password. The sign-in does not protect
    /// requests on the wire, so put TLS in front of any address but loopback.
    Serve(serve::Options),
    /// Sets a user's password, which is asked for, or read from standard input
    Passwd(passwd::Options),
    /// Makes a project that runs at once
    New(new::Options),
    /// Writes .meta files for the tables of a database
    Import(import::Options),
    /// Prints the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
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

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ubrs", &mut script);
    output::print(&String::from_utf8_lossy(&script))
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Check(model) => check(&model),
        Command::Migrate(options) => migrate::run(&options),
        Command::Query(options) => query::run(&options),
        Command::Docs { model, out } => {
            model.load(false).and_then(|loaded| docs::write(&loaded.domain, &out))
        }
        Command::Serve(options) => serve::run(&options),
        Command::Passwd(options) => passwd::run(&options),
        Command::New(options) => new::run(&options),
        Command::Import(options) => import::run(&options),
        Command::Completions { shell } => completions(shell),
    };
    match outcome {
        Ok(()) | Err(Failure::ReaderLeft) => ExitCode::SUCCESS,
        Err(Failure::Reported) => ExitCode::FAILURE,
        Err(Failure::Message(message)) => {
            output::error(&message);
            ExitCode::FAILURE
        }
    }
}
