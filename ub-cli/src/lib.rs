//! The commands of `ubrs`, for an app's own binary.
//!
//! `ubrs` reads the `.meta` files, and has none of your code. [`Commands`] offers its commands with the
//! domain that your build script made, and with your handlers, mixins and data steps.

mod checkpoint;
mod commands;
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
mod ubrs;

use clap::{CommandFactory, Parser};
use commands::Command;
use model::{OwnModel, Source};
use std::ffi::OsString;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use ub_runtime::{Application, DbOptions, MigrateOptions, Result, Tx};

/// What the binary `ubrs` needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::ubrs::ubrs;
}

/// Migrates, queries, documents and serves this app's entities.
#[derive(Parser)]
#[command(max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command<OwnModel>,
}

/// `migrate`, `checkpoint`, `query`, `docs`, `serve`, `passwd` and `completions`, for the app `A`.
///
/// They take the arguments that `ubrs` takes, without the model. `checkpoint` writes to the folder that
/// [`Commands::model`] names.
///
/// ```no_run
/// # use ub_tests::App;
/// fn main() -> std::process::ExitCode {
///     ub_cli::Commands::<App>::new().run()
/// }
/// ```
#[must_use = "nothing happens until `run` is called"]
pub struct Commands<'a, A> {
    migration: MigrateOptions<'a>,
    adjust: Box<dyn Fn(DbOptions) -> DbOptions + 'a>,
    model: PathBuf,
    app: PhantomData<fn() -> A>,
}

impl<'a, A: Application> Commands<'a, A> {
    /// The commands, with no data step in Rust.
    pub fn new() -> Self {
        let (migration, adjust) = (MigrateOptions::new(), Box::new(|options| options));
        Self { migration, adjust, model: "models".into(), app: PhantomData }
    }

    /// Names the path that the build script loads, for `checkpoint` to write there. The default is
    /// `models`.
    pub fn model(self, path: impl Into<PathBuf>) -> Self {
        Self { model: path.into(), ..self }
    }

    /// Gives a checkpoint a data step, as [`MigrateOptions::data_step`] does.
    pub fn data_step(
        self,
        checkpoint: impl Into<String>,
        step: impl FnMut(&Tx) -> Result<()> + Send + 'a,
    ) -> Self {
        Self { migration: self.migration.data_step(checkpoint, step), ..self }
    }

    /// Adds to the options that each command opens the database with.
    pub fn db_options(self, adjust: impl Fn(DbOptions) -> DbOptions + 'a) -> Self {
        Self { adjust: Box::new(adjust), ..self }
    }

    /// Runs the command that the program's arguments name. After wrong usage or `--help`, it ends
    /// the process.
    pub fn run(self) -> ExitCode {
        self.run_from(std::env::args_os())
    }

    /// As [`Commands::run`], with these arguments. The first is the program's name.
    pub fn run_from(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
        let program = arguments.first().and_then(|path| Path::new(path).file_stem());
        let program = program.unwrap_or_default().to_string_lossy();
        let open = |options| (self.adjust)(options).open::<A>();
        let command = Cli::parse_from(&arguments).command;
        output::exit(command.run(
            |_| Source::App(&open, &self.model),
            self.migration,
            (Cli::command(), &program),
        ))
    }
}

impl<A: Application> Default for Commands<'_, A> {
    fn default() -> Self {
        Self::new()
    }
}

impl<A> std::fmt::Debug for Commands<'_, A> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Commands").field("migration", &self.migration).finish_non_exhaustive()
    }
}
