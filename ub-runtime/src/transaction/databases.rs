//! The databases of a domain's connections, and what their transactions share.

use super::counters::Sources;
use super::{Ids, Replica};
use crate::driver::dialect::TextRules;
use crate::driver::{Address, Dialect, Pool};
use crate::schema::{Partition, Schema};
use crate::sql::Templates;
use crate::{Error, Result, Session};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

pub(crate) struct Databases {
    pub schema: Arc<Schema>,
    /// By connection; none where no URL was given, and empty for a remote server.
    by_connection: Vec<Option<Arc<Database>>>,
    /// They come from the default connection.
    pub(super) ids: Option<Arc<Ids>>,
    pub(super) sources: Sources,
    pub templates: Templates,
    pub(super) scoping: Scoping,
    /// Why only a migration may use them, if a mixin has found that they do not fit the domain.
    refusal: RwLock<Option<Error>>,
}

/// What the mixins ask of every write and every transaction.
#[derive(Default)]
pub(crate) struct Scoping {
    /// By entity.
    pub partitions: Vec<Option<Partition>>,
    pub settings: Vec<TransactionSetting>,
}

/// A number that each transaction tells the database, for its policies and defaults to read with
/// [`Spelling::setting`](crate::extend::Spelling::setting). A database without settings ignores it.
#[derive(Clone, Copy, Debug)]
pub struct TransactionSetting {
    pub(super) name: &'static str,
    pub(super) value: fn(&Session) -> i64,
}

impl TransactionSetting {
    /// The name is two plain words with a dot between them, such as `app.region`.
    pub const fn new(name: &'static str, value: fn(&Session) -> i64) -> Self {
        Self { name, value }
    }
}

pub(crate) struct Database {
    pub(super) pool: Arc<Pool>,
    pub(super) replica: Option<Replica>,
    /// They are found out when a query first needs them.
    pub(super) text_rules: OnceLock<TextRules>,
    /// Whether it is known to have been migrated.
    pub(super) has_our_tables: AtomicBool,
}

impl Database {
    /// Connects once, to learn that it can, and that this version reads what is stored.
    pub(crate) fn open(pool: Arc<Pool>, replica: Option<Arc<Pool>>) -> Result<Self> {
        let has_our_tables = super::check_format(&mut *pool.lease(false)?)?.into();
        let replica = replica.map(Into::into);
        Ok(Self { pool, replica, text_rules: OnceLock::new(), has_our_tables })
    }
}

impl Databases {
    pub(crate) fn new(
        schema: Arc<Schema>,
        by_connection: Vec<Option<Database>>,
        scoping: Scoping,
    ) -> Self {
        let main = by_connection.first().and_then(Option::as_ref);
        let ids = main.map(|main| Arc::new(Ids::new(main.pool.clone())));
        let by_connection = by_connection.into_iter().map(|own| own.map(Arc::new)).collect();
        Self {
            templates: Templates::new(&schema),
            sources: Sources::default(),
            schema,
            by_connection,
            ids,
            scoping,
            refusal: RwLock::default(),
        }
    }

    /// The same pools and IDs, for another version of the domain. Connections are matched by name,
    /// apart from the default one.
    pub(crate) fn for_schema(&self, schema: Arc<Schema>, scoping: Scoping) -> Self {
        let names = || self.schema.domain.connections.iter().map(|own| &own.name);
        let by_connection = schema.domain.connections.iter().enumerate().map(|(at, wanted)| {
            let own = if at == 0 { 0 } else { names().position(|name| *name == wanted.name)? };
            self.by_connection.get(own)?.clone()
        });
        let (by_connection, ids) = (by_connection.collect(), self.ids.clone());
        Self { by_connection, ids, ..Self::new(schema, Vec::new(), scoping) }
    }

    pub(crate) fn address(&self, connection: usize) -> Result<&Address> {
        Ok(&self.get(connection)?.pool.address)
    }

    pub(crate) fn note_migrated(&self, connection: usize) {
        self.get(connection).iter().for_each(|own| own.has_our_tables.store(true, Relaxed));
    }

    pub(super) fn get(&self, connection: usize) -> Result<&Database> {
        self.by_connection.get(connection).and_then(Option::as_deref).ok_or_else(|| {
            if self.by_connection.is_empty() {
                return Error::denied(
                    "this needs the database itself, which a remote server keeps from its clients",
                );
            }
            let name = &self.schema.domain.connections[connection].name;
            Error::invalid(format!(
                "the connection `{name}` has no database; give its URL with `DbOptions::connection`"
            ))
        })
    }

    pub(crate) fn dialect_of(&self, connection: usize) -> Result<&'static dyn Dialect> {
        Ok(self.get(connection)?.pool.address.dialect)
    }

    pub(crate) fn set_refusal(&self, refusal: Option<Error>) {
        *self.refusal.write().unwrap_or_else(PoisonError::into_inner) = refusal;
    }

    pub(crate) fn check_not_refused(&self) -> Result<()> {
        let refusal = self.refusal.read().unwrap_or_else(PoisonError::into_inner);
        refusal.as_ref().map_or(Ok(()), |refusal| Err(refusal.echo()))
    }

    /// The pool of each connection that has a database.
    pub(crate) fn pools(&self) -> impl Iterator<Item = (usize, &Arc<Pool>)> {
        let all = self.by_connection.iter().enumerate();
        all.filter_map(|(connection, database)| Some((connection, &database.as_ref()?.pool)))
    }
}
