//! The settings that a database is opened with.

use std::any::Any;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::panic::RefUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// How to open a [`Db`](crate::Db), where the defaults of [`Db::open`](crate::Db::open) do not do.
#[derive(Clone)]
#[must_use]
#[non_exhaustive]
pub struct DbOptions {
    pub(crate) url: OsString,
    pub(crate) other_urls: BTreeMap<String, OsString>,
    pub(crate) replica: Option<OsString>,
    pub(crate) pool_size: usize,
    pub(crate) wait: Duration,
    pub(crate) cache_statements: bool,
    pub(crate) keeps_journal: bool,
    pub(crate) keeps_text_order: bool,
    pub(crate) files_root: Option<PathBuf>,
    pub(crate) of_mixins: Vec<Arc<dyn Any + Send + Sync + RefUnwindSafe>>,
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
            keeps_text_order: false,
            files_root: None,
            of_mixins: Vec::new(),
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

    /// Sorts and compares texts as PostgreSQL's locale says, so that its ordinary indexes serve those
    /// orders. By default texts go by their code points, on every database and under every locale.
    pub fn database_text_order(mut self) -> Self {
        self.keeps_text_order = true;
        self
    }

    /// Sets the folder that the paths of blob stores and models are relative to. The default is
    /// the working directory, or for a domain loaded from a `ubConfig.json`, that file's folder.
    pub fn files_root(mut self, folder: impl Into<PathBuf>) -> Self {
        self.files_root = Some(folder.into());
        self
    }

    /// Gives a mixin an option. It has a type of the mixin's own, by which
    /// [`Db::mixin_option`](crate::Db::mixin_option) finds it. A later one replaces an earlier one.
    pub fn mixin_option(mut self, option: impl Any + Send + Sync + RefUnwindSafe) -> Self {
        self.of_mixins.push(Arc::new(option));
        self
    }
}
