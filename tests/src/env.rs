//! An empty database of one test's own.

use crate::App;
use diesel::connection::SimpleConnection;
use diesel::{Connection, SqliteConnection};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};
use tempfile::TempDir;
use ub_runtime::meta::{Domain, Loader};
use ub_runtime::{Db, DbOptions, Result, Session, Tx, Value};

/// A SQLite file or a PostgreSQL schema, and a folder. They go when it is dropped.
pub struct Env {
    pub url: String,
    folder: TempDir,
    /// The server's URL and the schema.
    postgres: Option<(String, String)>,
    /// The server's URL and the database's name, if a whole database is its own.
    database: Option<(String, String)>,
    db: OnceLock<Db>,
}

/// The corpus, if it is at hand. In CI it must be.
pub fn corpus() -> Option<PathBuf> {
    let folder = std::env::var_os("UB_CORPUS").map(PathBuf::from);
    assert!(folder.is_some() || std::env::var_os("CI").is_none(), "CI needs UB_CORPUS");
    folder.or_else(|| {
        eprintln!("skipped: UB_CORPUS is not set");
        None
    })
}

/// A database with no metadata to speak of, for plain SQL.
fn bare(url: &str) -> Db {
    let mut entity = ub_meta::Entity::new("none");
    entity.attributes.push(ub_meta::Attribute::new("ID", ub_meta::DataType::Id));
    let mut domain = Domain::default();
    domain.entities.push(entity);
    DbOptions::new(url).open_domain(domain).expect("the test database opens")
}

fn execute(url: &str, statements: &[&str]) {
    let run = |tx: &Tx| {
        statements.iter().try_for_each(|sql| tx.store_named("none")?.exec_sql(sql, ()).map(drop))
    };
    bare(url).transaction(&Session::system(), run).expect("the test's own SQL runs");
}

fn unique_name() -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    format!("ub_test_{}_{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed))
}

fn psql(url: &str, sql: &str) {
    let mut command = Command::new("psql");
    command.args([url, "-qX", "-v", "ON_ERROR_STOP=1"]).env("PGCLIENTENCODING", "UTF8");
    // A case may start `ubrs` from within its SQL.
    let tests = std::env::current_exe().expect("the test has a path");
    command.env("UBRS", tests.ancestors().nth(2).expect("it is in `deps`").join("ubrs"));
    let mut psql =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().expect("psql is installed");
    psql.stdin
        .take()
        .expect("it is piped")
        .write_all(sql.as_bytes())
        .expect("psql reads its input");
    assert!(psql.wait().expect("psql ends").success(), "psql failed on: {sql}");
}

impl Env {
    pub fn sqlite() -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        Self {
            url: folder.path().join("test.db").display().to_string(),
            folder,
            postgres: None,
            database: None,
            db: OnceLock::new(),
        }
    }

    /// A database that the test makes and removes by itself.
    pub fn at(url: &str) -> Self {
        let mut env = Self::sqlite();
        env.url = url.to_owned();
        env
    }

    pub fn postgres() -> Self {
        Self::postgres_at(
            &std::env::var("UB_TEST_POSTGRES_URL")
                .expect("the feature `postgres` needs UB_TEST_POSTGRES_URL"),
        )
    }

    pub fn postgres_at(server: &str) -> Self {
        let schema = unique_name();
        execute(
            server,
            &[
                &format!("DROP SCHEMA IF EXISTS {schema} CASCADE"),
                &format!("CREATE SCHEMA {schema}"),
            ],
        );
        let url = format!(
            "{server}{}options=-csearch_path%3D{schema}",
            if server.contains('?') { '&' } else { '?' }
        );
        let folder = TempDir::new().expect("a temporary folder");
        Self {
            url,
            folder,
            postgres: Some((server.to_owned(), schema)),
            database: None,
            db: OnceLock::new(),
        }
    }

    /// A whole database on PostgreSQL, which is made with those options of `CREATE DATABASE`.
    pub fn postgres_database(options: &str) -> Self {
        let server =
            std::env::var("UB_TEST_POSTGRES_URL").expect("this test needs UB_TEST_POSTGRES_URL");
        let name = unique_name();
        psql(&server, &format!("CREATE DATABASE {name} TEMPLATE template0 {options}"));
        let (place, parameters) = server.split_at(server.find('?').unwrap_or(server.len()));
        let url = format!(
            "{}/{name}{parameters}",
            place.rsplit_once('/').expect("the URL names a database").0
        );
        let folder = TempDir::new().expect("a temporary folder");
        Self { url, folder, postgres: None, database: Some((server, name)), db: OnceLock::new() }
    }

    /// Runs several statements past the entity layer. On PostgreSQL they may be commands of `psql`.
    pub fn script(&self, sql: &str) {
        if self.is_postgres() {
            return psql(&self.url, sql);
        }
        let mut connection =
            SqliteConnection::establish(&self.url).expect("the test database opens");
        connection.batch_execute(sql).expect("the test's own SQL runs");
    }

    /// A further empty database of the same kind.
    pub fn another(&self) -> Self {
        self.postgres.as_ref().map_or_else(Self::sqlite, |(server, _)| Self::postgres_at(server))
    }

    pub fn is_postgres(&self) -> bool {
        self.url.starts_with("postgres")
    }

    /// The schema on PostgreSQL.
    pub fn schema(&self) -> Option<&str> {
        self.postgres.as_ref().map(|(_, schema)| schema.as_str())
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The options that open this database for the suite's domain.
    pub fn options(&self) -> DbOptions {
        DbOptions::new(&self.url)
            .files_root(self.folder())
            .connection("archive", self.folder().join("archive.db"))
    }

    /// The suite's app on this database, migrated.
    pub fn db(&self) -> &Db {
        self.db.get_or_init(|| {
            let db = self.options().open::<App>().expect("the app opens");
            db.migrate().expect("the app migrates");
            db
        })
    }

    /// Runs a transaction of the app as the system user.
    pub fn run<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        self.db().transaction(&Session::system(), work)
    }

    /// Writes files into a new folder, and gives it.
    pub fn write(&self, files: &[(&str, &str)]) -> PathBuf {
        let folder = TempDir::new_in(self.folder()).expect("a temporary folder").keep();
        for (name, content) in files {
            let path = folder.join(name);
            std::fs::create_dir_all(path.parent().expect("a file has a folder"))
                .expect("the folder is made");
            std::fs::write(path, content).expect("the file is written");
        }
        folder
    }

    /// Opens this database for a domain that is loaded at run time. It does not migrate.
    pub fn open(&self, loader: Loader<'_>) -> Db {
        let domain = loader.load().expect("the test's metadata loads").domain;
        DbOptions::new(&self.url)
            .files_root(self.folder())
            .open_domain(domain)
            .expect("the domain opens")
    }

    /// Runs statements past the entity layer.
    pub fn execute(&self, statements: &[&str]) {
        execute(&self.url, statements);
    }

    /// The rows of a query past the entity layer, each value as text.
    pub fn query(&self, sql: &str) -> Vec<Vec<String>> {
        let text =
            |value: &Value| if value.is_null() { "NULL".to_owned() } else { value.to_string() };
        let read = |tx: &Tx| {
            Ok(tx
                .store_named("none")?
                .run_sql(sql, ())?
                .rows()
                .map(|row| row.iter().map(text).collect())
                .collect())
        };
        bare(&self.url)
            .read(&Session::system(), read)
            .unwrap_or_else(|error| panic!("{sql}: {error}"))
    }

    /// The first column of such a query.
    pub fn column(&self, sql: &str) -> Vec<String> {
        self.query(sql).into_iter().map(|mut row| row.remove(0)).collect()
    }
}

impl Drop for Env {
    fn drop(&mut self) {
        self.db.take();
        if let Some((server, name)) = &self.database {
            psql(server, &format!("DROP DATABASE {name} WITH (FORCE)"));
        }
        if let Some((server, schema)) = &self.postgres {
            execute(server, &[&format!("DROP SCHEMA {schema} CASCADE")]);
        }
    }
}
