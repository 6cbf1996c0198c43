//! The arguments that name a domain and a database.

use crate::output::{self, Failure, Outcome, fail};
use clap::Args;
use std::path::{Path, PathBuf};
use ub_meta::{Domain, Loaded, Loader};
use ub_runtime::{Db, DbOptions, Session};

#[derive(Args)]
pub(crate) struct Model {
    /// A folder of .meta files, or a ubConfig.json
    #[arg(value_name = "MODEL", value_hint = clap::ValueHint::AnyPath)]
    path: PathBuf,
}

impl Model {
    /// Loads the domain, and prints its warnings or errors. `with_users` adds the entities for
    /// users and roles even if the domain does not need them.
    pub(crate) fn load(&self, with_users: bool) -> Outcome<Loaded> {
        let mut loader = Loader::new(&self.path);
        if with_users {
            loader = loader.users();
        }
        let colour = output::has_colour();
        let loaded = loader.load().map_err(|mistakes| {
            output::say(&mistakes.render(colour));
            Failure::Reported
        })?;
        for warning in &loaded.warnings {
            output::say(&format!("{}\n", warning.render(colour)));
        }
        Ok(loaded)
    }
}

// An app's own binary has its model built in.
#[derive(Args)]
pub(crate) struct OwnModel;

/// Where a command's domain comes from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Files(&'a Model),
    /// The function that opens the app's database, and the path that its build script loads.
    App(&'a dyn Fn(DbOptions) -> ub_runtime::Result<Db>, &'a Path),
}

impl<'a> Source<'a> {
    pub(crate) fn path(self) -> &'a Path {
        match self {
            Source::Files(model) => &model.path,
            Source::App(_, path) => path,
        }
    }

    pub(crate) fn domain(self) -> Outcome<Domain> {
        match self {
            Source::Files(model) => Ok(model.load(false)?.domain),
            Source::App(..) => Ok(self.without_database()?.domain().clone()),
        }
    }

    /// The domain with its mixins, on an empty database in memory.
    pub(crate) fn without_database(self) -> Outcome<Db> {
        let options = DbOptions::new(":memory:");
        Ok(match self {
            Source::Files(model) => options.open_domain(model.load(false)?.domain)?,
            Source::App(open, _) => open(options)?,
        })
    }
}

#[derive(Args)]
pub(crate) struct Database {
    /// The default connection: a SQLite file, or postgres://…
    #[arg(long, value_name = "URL", env = "UBRS_DB", hide_env_values = true)]
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub db: String,
    /// The database of a further connection, if not the one in ubConfig.json
    #[arg(long = "connection", value_name = "NAME=URL", value_parser = name_and_url)]
    connections: Vec<(String, String)>,
    /// Keep no prepared statements, as PgBouncer's transaction mode needs
    #[arg(long)]
    transaction_pooler: bool,
}

fn name_and_url(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, url)| (name.to_owned(), url.to_owned()))
        .ok_or("expected NAME=URL")
}

/// What to do about a SQLite file that does not exist.
#[derive(Clone, Copy)]
pub(crate) enum IfMissing {
    Create,
    TakeAsEmpty,
    Refuse,
}

/// The URL to open. Opening a SQLite file makes it, which only a migration should do.
pub(crate) fn existing(url: &str, if_missing: IfMissing) -> Outcome<&str> {
    let path = ub_runtime::__private::database_file(url).unwrap_or_default();
    let is_missing = !path.is_empty() && !Path::new(&path).exists();
    match if_missing {
        IfMissing::TakeAsEmpty if is_missing => Ok(":memory:"),
        IfMissing::Refuse if is_missing => {
            fail(format!("the database {path} does not exist; `ubrs migrate` makes it"))
        }
        _ => Ok(url),
    }
}

impl Database {
    /// Opens the database with the entities for users, which a domain may not need by itself.
    /// Tells whether it has their tables.
    pub(crate) fn open_with_users(
        &self,
        source: Source<'_>,
        adjust: impl FnOnce(DbOptions) -> DbOptions,
    ) -> Outcome<(Db, bool)> {
        let db = self.open_for(source, true, IfMissing::Refuse, adjust)?;
        if db.domain().entity("uba_user").is_none() {
            return fail("the domain has no users; call `users()` in the build script");
        }
        ub_runtime::__private::check_not_refused(&db)?;
        let has_users = db.read(&Session::system(), |tx| {
            tx.store_named("uba_user")?
                .run_sql("SELECT 1 FROM ubrs_auth, uba_user LIMIT 1", ())
                .map(drop)
        });
        Ok((db, has_users.is_ok()))
    }

    /// Opens the databases of a domain. `adjust` adds the command's own options.
    pub(crate) fn open(
        &self,
        source: Source<'_>,
        if_missing: IfMissing,
        adjust: impl FnOnce(DbOptions) -> DbOptions,
    ) -> Outcome<Db> {
        self.open_for(source, false, if_missing, adjust)
    }

    fn open_for(
        &self,
        source: Source<'_>,
        needs_users: bool,
        if_missing: IfMissing,
        adjust: impl FnOnce(DbOptions) -> DbOptions,
    ) -> Outcome<Db> {
        let check_users = |domain: &Domain| match domain.user_entity {
            Some(_) if needs_users => fail(
                "the domain has `userEntity`, so only the app can tell who is calling; serve it with `Server::authenticator`",
            ),
            _ => Ok(()),
        };
        let db = match source {
            Source::Files(model) => {
                let loaded = model.load(needs_users)?;
                check_users(&loaded.domain)?;
                adjust(self.options(Some(&loaded), if_missing)?).open_domain(loaded.domain)?
            }
            Source::App(open, _) => {
                let db = open(adjust(self.options(None, if_missing)?))?;
                check_users(db.domain()).map(|()| db)?
            }
        };
        // A database in memory starts empty every time, and could never be migrated beforehand.
        if self.db == ":memory:" && matches!(if_missing, IfMissing::Refuse) {
            db.migrate()?;
        }
        Ok(db)
    }

    fn options(&self, loaded: Option<&Loaded>, if_missing: IfMissing) -> Outcome<DbOptions> {
        let mut options = DbOptions::new(existing(&self.db, if_missing)?);
        let given = self.connections.iter().map(|(name, url)| (name.as_str(), url.as_str()));
        for (name, url) in
            loaded.into_iter().flat_map(|own| self.configured_connections(own)).chain(given)
        {
            options = options.connection(name, existing(url, if_missing)?);
        }
        Ok(if self.transaction_pooler { options.transaction_pooler() } else { options })
    }

    /// The name and URL of each further connection that an entity uses, and only the config gives.
    fn configured_connections<'a>(&self, loaded: &'a Loaded) -> Vec<(&'a str, &'a str)> {
        let domain = &loaded.domain;
        let mut connections = Vec::new();
        for (position, connection) in domain.connections.iter().enumerate().skip(1) {
            let name = connection.name.as_str();
            let is_used = domain.entities.iter().any(|one| domain.connection_of(one) == position);
            let is_given = self.connections.iter().any(|(given, _)| given == name);
            if is_used
                && !is_given
                && let Some(url) = loaded.connection_url(name)
            {
                connections.push((name, url));
            }
        }
        connections
    }
}
