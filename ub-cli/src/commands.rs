//! The commands that `ubrs` and an app's own binary both have.

use crate::model::Source;
use crate::output::{self, Outcome};
use crate::{checkpoint, docs, migrate, passwd, query, serve};
use clap::{Args, Subcommand};
use std::path::PathBuf;
use ub_runtime::MigrateOptions;

const QUERY_EXAMPLE: &str = concat!(
    "Example:\n",
    r#"  echo '{"entity":"uba_user","method":"select","fieldList":["name"]}'"#,
    " | ubrs query models --db shop.db",
);

// `M` is the argument that names the model, if there is one.
#[derive(Subcommand)]
pub(crate) enum Command<M: Args> {
    /// Brings a database up to the metadata
    Migrate(On<M, migrate::Options>),
    /// Records the model as it stands, for later migrations to go through
    ///
    /// It writes a folder in _migrations, with the SQL for review, and needs no database. A data.sql
    /// that you add there runs when what is new exists, and before anything is required or dropped.
    Checkpoint(On<M, checkpoint::Options>),
    /// Runs UBQL from standard input
    ///
    /// Each input line is a request, or an array of them, and one transaction. Each gets one output
    /// line: the response or the error object.
    #[command(after_help = QUERY_EXAMPLE)]
    Query(On<M, query::Options>),
    /// Writes a searchable reference with entity diagrams
    Docs(On<M, Site>),
    /// Serves UBQL over HTTP
    ///
    /// Nobody can sign in until `passwd` has set a password. The sign-in does not protect
    /// requests on the wire, so put TLS in front of any address but loopback.
    Serve(On<M, serve::Options>),
    /// Sets a user's password, which is asked for, or read from standard input
    Passwd(On<M, passwd::Options>),
    /// Prints the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct On<M: Args, O: Args> {
    #[command(flatten)]
    model: M,
    #[command(flatten)]
    options: O,
}

#[derive(Args)]
pub(crate) struct Site {
    /// The folder for the site; open its index.html
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl<M: Args> Command<M> {
    /// `source` tells where the domain comes from, given the arguments that name a model. `program` is
    /// the whole command line, and the program's name.
    pub(crate) fn run<'a>(
        &'a self,
        source: impl Fn(&'a M) -> Source<'a>,
        migration: MigrateOptions<'_>,
        program: (clap::Command, &str),
    ) -> Outcome {
        match self {
            Self::Migrate(on) => migrate::run(source(&on.model), &on.options, migration),
            Self::Checkpoint(on) => checkpoint::run(source(&on.model), &on.options, &migration),
            Self::Query(on) => query::run(source(&on.model), &on.options),
            Self::Docs(on) => docs::write(&source(&on.model).domain()?, &on.options.out),
            Self::Serve(on) => serve::run(source(&on.model), &on.options),
            Self::Passwd(on) => passwd::run(source(&on.model), &on.options, migration),
            Self::Completions { shell } => {
                let ((mut command, name), mut script) = (program, Vec::new());
                clap_complete::generate(*shell, &mut command, name, &mut script);
                output::print(&String::from_utf8_lossy(&script))
            }
        }
    }
}
