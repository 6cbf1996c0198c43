use crate::call::table::AppTable;
use crate::call::{Shared, Transport, wire};
use crate::driver::{Address, Pool};
use crate::mixins::BUILT_IN;
use crate::schema::{DomainRef, Schema};
use crate::transaction::{Database, Databases};
use crate::{Application, Db, Error, Result};
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use ub_meta::Domain;

impl Db {
    /// Opens a SQLite file, `:memory:` or `postgres://…`. [`DbOptions`] has the settings.
    ///
    /// # Errors
    /// If it cannot be reached, was written by a newer version, or a mixin rejects its settings.
    pub fn open<A: Application>(url: impl AsRef<OsStr>) -> Result<Self> {
        DbOptions::new(url).open::<A>()
    }
}

/// How to open a [`Db`], where the defaults of [`Db::open`] do not do.
#[derive(Clone)]
#[must_use]
#[non_exhaustive]
pub struct DbOptions {
    url: OsString,
    other_urls: BTreeMap<String, OsString>,
    replica: Option<OsString>,
    pool_size: usize,
    wait: Duration,
    cache_statements: bool,
    pub(crate) keeps_journal: bool,
    files_root: Option<PathBuf>,
    temp_lock_lifetime: Duration,
}

// A URL may hold a password.
impl std::fmt::Debug for DbOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DbOptions")
            .field("pool_size", &self.pool_size)
            .field("wait", &self.wait)
            .finish_non_exhaustive()
    }
}

impl DbOptions {
    /// Starts from the default connection's URL: a file's path, `:memory:` or `postgres://…`.
    pub fn new(url: impl AsRef<OsStr>) -> Self {
        Self {
            url: url.as_ref().to_owned(),
            other_urls: BTreeMap::new(),
            replica: None,
            pool_size: 10,
            wait: Duration::from_secs(30),
            cache_statements: true,
            keeps_journal: false,
            files_root: None,
            temp_lock_lifetime: Duration::from_secs(5 * 60),
        }
    }

    /// Gives the URL of a connection that entities name in `connectionName`.
    pub fn connection(mut self, name: impl Into<String>, url: impl AsRef<OsStr>) -> Self {
        self.other_urls.insert(name.into(), url.as_ref().to_owned());
        self
    }

    /// Gives a streaming replica of the default connection, for selects that ask for one.
    pub fn replica(mut self, url: impl AsRef<OsStr>) -> Self {
        self.replica = Some(url.as_ref().to_owned());
        self
    }

    /// Sets the most connections to each database. The default is 10.
    pub fn pool_size(mut self, connections: usize) -> Self {
        self.pool_size = connections;
        self
    }

    /// Sets how long to wait for a connection or a lock before failing as `busy`. The default is
    /// 30 seconds.
    pub fn wait(mut self, timeout: Duration) -> Self {
        self.wait = timeout.min(Duration::from_millis(i32::MAX as u64));
        self
    }

    /// Keeps no prepared statements between transactions, as PgBouncer's transaction mode needs.
    pub fn transaction_pooler(mut self) -> Self {
        self.cache_statements = false;
        self
    }

    /// Sets the folder that the paths of blob stores and models are relative to. The default is
    /// the working directory, or for a domain loaded from a `ubConfig.json`, that file's folder.
    pub fn files_root(mut self, folder: impl Into<PathBuf>) -> Self {
        self.files_root = Some(folder.into());
        self
    }

    /// Sets how long a `Temp` soft lock lasts unless it is renewed. The default is five minutes.
    pub fn temp_lock_lifetime(mut self, lifetime: Duration) -> Self {
        self.temp_lock_lifetime = lifetime;
        self
    }

    /// Opens the database for an app.
    ///
    /// # Errors
    /// If it cannot be reached, was written by a newer version, or a mixin rejects its settings.
    pub fn open<A: Application>(self) -> Result<Db> {
        self.open_with(DomainRef::Embedded((A::TABLE.domain)()), Some(A::TABLE))
    }

    /// Opens the database for a domain that was loaded at run time. Entities that need code of
    /// your own refuse their calls as `unwired`.
    ///
    /// # Errors
    /// As for [`DbOptions::open`].
    pub fn open_domain(self, domain: Domain) -> Result<Db> {
        self.open_with(DomainRef::Loaded(Arc::new(Schema::new(domain)?)), None)
    }

    fn pool(&self, url: &OsStr, connection: &ub_meta::Connection) -> Result<Arc<Pool>> {
        let url = url
            .to_str()
            .ok_or_else(|| Error::invalid("the database's path is not valid Unicode"))?;
        let mut address = Address::new(url, self.wait)?;
        (address.cache_statements, address.keeps_journal) =
            (self.cache_statements, self.keeps_journal);
        if connection
            .dialect
            .as_deref()
            .is_none_or(|dialect| dialect.eq_ignore_ascii_case(address.dialect.name()))
        {
            address.on_connect.clone_from(&connection.execute_when_connected);
        }
        Ok(Pool::new(address, self.pool_size))
    }

    fn open_with(self, domain: DomainRef, app: Option<AppTable>) -> Result<Db> {
        let schema = domain.schema()?.clone();
        let known = &schema.domain.connections;
        if let Some(name) =
            self.other_urls.keys().find(|name| known.iter().skip(1).all(|one| one.name != **name))
        {
            return Err(Error::unknown(
                "further connection",
                name,
                known.iter().skip(1).map(|one| one.name.as_str()),
            ));
        }
        let plans = wire(&schema, BUILT_IN, app)?;
        let database = |(at, connection): (usize, &ub_meta::Connection)| {
            let url = if at == 0 { Some(&self.url) } else { self.other_urls.get(&connection.name) };
            let Some(url) = url else { return Ok(None) };
            let replica =
                self.replica.as_ref().filter(|_| at == 0).map(|url| self.pool(url, connection));
            Database::open(self.pool(url, connection)?, replica.transpose()?).map(Some)
        };
        let databases: Vec<Option<Database>> =
            known.iter().enumerate().map(database).collect::<Result<_>>()?;
        if databases.is_empty() {
            return Err(Error::invalid("the domain has no connection"));
        }
        Ok(Db(Arc::new(Shared {
            databases: Arc::new(Databases::new(schema.clone(), databases)),
            transport: None,
            files_root: self.files_root.unwrap_or_else(|| schema.domain.root.clone()),
            temp_lock_lifetime: self.temp_lock_lifetime,
            domain,
            schema,
            plans,
        })))
    }
}

/// A database whose calls go to a server, and whose handlers are that server's.
pub fn open_remote<A: Application>(transport: Box<dyn Transport>) -> Result<Db> {
    let domain = DomainRef::Embedded((A::TABLE.domain)());
    let schema = domain.schema()?.clone();
    Ok(Db(Arc::new(Shared {
        plans: wire(&schema, BUILT_IN, Some(A::TABLE))?,
        databases: Arc::new(Databases::new(schema.clone(), Vec::new())),
        domain,
        schema,
        transport: Some(transport),
        files_root: PathBuf::new(),
        temp_lock_lifetime: Duration::ZERO,
    })))
}
