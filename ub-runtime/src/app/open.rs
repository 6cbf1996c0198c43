//! Opens a database: wires the app's handlers with the built-in mixins, and connects.

use crate::call::COMBINED;
use crate::call::table::AppTable;
use crate::call::{Shared, Transport, Wiring};
use crate::driver::{Address, Pool};
use crate::mixins::BUILT_IN;
use crate::schema::{DomainRef, Schema};
use crate::transaction::{Database, Databases};
use crate::{Application, Db, DbOptions, Error, Result, dialects};
use std::ffi::OsStr;
use std::sync::Arc;
use ub_meta::{Connection, Domain};

impl Db {
    /// Opens a SQLite file, `:memory:` or `postgres://…`. [`DbOptions`] has the settings.
    ///
    /// # Errors
    /// If it cannot be reached, was written by a newer version, or a mixin rejects its settings.
    pub fn open<A: Application>(url: impl AsRef<OsStr>) -> Result<Self> {
        DbOptions::new(url).open::<A>()
    }
}

impl DbOptions {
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
    pub fn open_domain(self, mut domain: Domain) -> Result<Db> {
        ub_meta::__private::renew_facts(&mut domain);
        self.open_with(DomainRef::Loaded(Arc::new(Schema::new(domain)?)), None)
    }

    fn open_with(self, domain: DomainRef, app: Option<AppTable>) -> Result<Db> {
        let schema = domain.schema()?.clone();
        let connections = &schema.domain.connections;
        let further = || connections.iter().skip(1).map(|one| one.name.as_str());
        if let Some(name) = self.other_urls.keys().find(|name| further().all(|own| own != *name)) {
            return Err(Error::unknown("further connection", name, further()));
        }
        let wiring = Wiring::new(&schema, BUILT_IN, COMBINED, app)?;
        let Some((default, further)) = connections.split_first() else {
            return Err(Error::invalid("the domain has no connection"));
        };
        let mut databases =
            vec![Some(self.database(default, &self.url, self.replica.as_deref())?)];
        for connection in further {
            let url = self.other_urls.get(&connection.name);
            databases.push(url.map(|url| self.database(connection, url, None)).transpose()?);
        }
        let db = Db::new(Shared {
            databases: Arc::new(Databases::new(schema.clone(), databases, wiring.scoping(&schema))),
            transport: None,
            files_root: self.files_root.unwrap_or_else(|| schema.domain.root.clone()),
            mixin_options: self.of_mixins,
            domain,
            schema,
            wiring,
        });
        db.check_databases().map(|()| db)
    }

    fn database(
        &self,
        connection: &Connection,
        url: &OsStr,
        replica: Option<&OsStr>,
    ) -> Result<Database> {
        let pool = |address| Pool::new(address, self.pool_size);
        let replica = replica.map(|url| self.address(url, connection)).transpose()?;
        Database::open(
            pool(self.address(url, connection)?),
            replica.map(Address::watched).map(pool),
        )
    }

    fn address(&self, url: &OsStr, connection: &Connection) -> Result<Address> {
        let url = url
            .to_str()
            .ok_or_else(|| Error::invalid("the database's path is not valid Unicode"))?;
        let mut address = dialects::address(url, self.wait)?;
        address.cache_statements = self.cache_statements;
        address.keeps_journal = self.keeps_journal;
        address.keeps_text_order = self.keeps_text_order;
        // A config's SQL is written for one kind of database, and the URL may name another.
        let own = address.dialect.name().name();
        if connection.dialect.as_deref().is_none_or(|named| named.eq_ignore_ascii_case(own)) {
            address.on_connect.clone_from(&connection.execute_when_connected);
        }
        Ok(address)
    }
}

/// A database whose calls go to a server, and whose handlers are that server's.
pub fn open_remote<A: Application>(transport: Box<dyn Transport>) -> Result<Db> {
    let domain = DomainRef::Embedded((A::TABLE.domain)());
    let schema = domain.schema()?.clone();
    Ok(Db::new(Shared {
        wiring: Wiring::new(&schema, BUILT_IN, COMBINED, Some(A::TABLE))?,
        databases: Arc::new(Databases::new(schema.clone(), Vec::new(), Default::default())),
        domain,
        schema,
        transport: Some(transport),
        files_root: Default::default(),
        mixin_options: Vec::new(),
    }))
}
