use crate::model::Database;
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

pub(crate) fn run(options: &Options) -> Outcome {
    let Options { database, user: login, tenant } = options;
    let (db, has_users) = database.open_with_users(|own| own)?;
    let read = || match std::io::stdin().is_terminal() {
        true => Ok((
            rpassword::prompt_password(format!("New password for {login}: "))?,
            rpassword::prompt_password("Again: ")?,
        )),
        false => std::io::stdin()
            .lines()
            .next()
            .unwrap_or(Ok(String::new()))
            .map(|line| (line.clone(), line)),
    };
    let (password, again) =
        read().or_else(|error| fail(format!("cannot read the password: {error}")))?;
    if password != again {
        return fail("the passwords differ");
    }
    if password.is_empty() {
        return fail("the password is empty");
    }
    if !has_users {
        output::note("migrating, as the database has no tables for users and sessions yet");
        db.migrate_with(MigrateOptions::new().keep_unused())?;
    }
    db.transaction(&Session::system().with_tenant(*tenant), |tx| {
        ub_server::set_password(tx, login, password.trim_start_matches('\u{FEFF}'))
    })?;
    output::say(&format!("the password of {login} is set"));
    Ok(())
}
