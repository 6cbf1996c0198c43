//! `ubrs passwd`: sets a user's password.

use crate::model::{Database, Source};
use crate::output::{self, Outcome, fail};
use clap::Args;
use std::io::IsTerminal;
use ub_runtime::{MigrateOptions, Session};

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    database: Database,
    /// The user's login
    #[arg(long, value_name = "LOGIN", default_value = "admin")]
    user: String,
    /// The user's tenant
    #[arg(long, value_name = "ID", default_value_t = 1)]
    tenant: i64,
}

pub(crate) fn run(source: Source<'_>, options: &Options, migration: MigrateOptions<'_>) -> Outcome {
    let Options { database, user: login, tenant } = options;
    let (db, has_users) = database.open_with_users(source, |unchanged| unchanged)?;
    let password =
        read_password(login).or_else(|error| fail(format!("cannot read the password: {error}")))?;
    let Some(password) = password else { return fail("the passwords differ") };
    if password.is_empty() {
        return fail("the password is empty");
    }
    if !has_users {
        output::note("migrating, as the database has no tables for users and sessions yet");
        db.migrate_with(migration.keep_unused())?;
    }
    // Some shells put a byte-order mark before what they pipe.
    let password = password.trim_start_matches('\u{FEFF}');
    db.transaction(&Session::system().with_tenant(*tenant), |tx| {
        ub_server::set_password(tx, login, password)
    })?;
    output::say(&format!("the password of {login} is set"));
    Ok(())
}

/// The first line of standard input. A terminal is asked twice, and gives `None` if the answers
/// differ.
fn read_password(login: &str) -> std::io::Result<Option<String>> {
    if !std::io::stdin().is_terminal() {
        let line = std::io::stdin().lines().next().transpose()?;
        return Ok(Some(line.unwrap_or_default()));
    }
    let password = rpassword::prompt_password(format!("New password for {login}: "))?;
    let again = rpassword::prompt_password("Again: ")?;
    Ok((password == again).then_some(password))
}
