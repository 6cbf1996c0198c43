//! The objects beside the entities' tables: the format version, the ledger and the sources of IDs.

use super::script::Script;
use crate::Result;
use crate::catalogue::Phase;
use crate::driver::dialect::Sequence;
use crate::migrate::ledger;
use crate::migrate::wanted::table_of;
use crate::quoting::short_name;
use crate::transaction::FORMAT;
use ub_meta::CacheType;

/// Sessions, nonces and failed sign-ins, which all the processes of a server share.
const CREATE_AUTH: &str = "CREATE TABLE ubrs_auth (name VARCHAR(200) NOT NULL PRIMARY KEY, \
    owner VARCHAR(200) NOT NULL, secret TEXT NOT NULL, number BIGINT NOT NULL, expires BIGINT NOT NULL);\n\
    CREATE INDEX ubrs_auth_owner ON ubrs_auth (owner);\n\
    CREATE INDEX ubrs_auth_expires ON ubrs_auth (expires)";

/// The table that holds the rows of a query while an online migration copies them. One that a
/// migration finds is left from a run that was cut off.
pub(super) const COMPUTED: &str = "ubrs_computed";

impl Script<'_> {
    pub(super) fn infrastructure(&mut self) -> Result<()> {
        let format = "CREATE TABLE ubrs_format (version INTEGER NOT NULL PRIMARY KEY)";
        self.own_table(
            "ubrs_format",
            &format!("{format};\nINSERT INTO ubrs_format VALUES ({FORMAT})"),
        );
        self.raise_format()?;
        self.own_table("ubrs_ledger", ledger::CREATE);
        if self.database.entities().any(|entity| entity.name == "uba_user") {
            self.own_table("ubrs_auth", CREATE_AUTH);
        }
        let is_default = self.database.connection == 0;
        let sources = self.database.dialect.id_sources(self.found, is_default, self.sequences());
        for step in sources {
            if !self.is_prepared(&step.sql) {
                self.add(step);
            }
        }
        if self.found.table(COMPUTED).is_some() {
            self.step(
                Phase::Prepare,
                format!("drop the table {COMPUTED}"),
                format!("DROP TABLE {COMPUTED}"),
            );
        }
        Ok(())
    }

    /// The mixins plan the steps that bring their data to the new format. This keeps an earlier
    /// version from writing the old one again.
    fn raise_format(&mut self) -> Result<()> {
        if self.found.table("ubrs_format").is_none() {
            return Ok(());
        }
        let older = format!("SELECT 1 FROM ubrs_format WHERE version < {FORMAT}");
        if !self.database.ask(&older)?.is_empty() {
            let sql = format!("UPDATE ubrs_format SET version = {FORMAT}");
            self.step(Phase::Prepare, format!("raise the stored format to version {FORMAT}"), sql);
        }
        Ok(())
    }

    fn own_table(&mut self, name: &str, sql: &str) {
        if self.found.table(name).is_none() && !self.is_prepared(sql) {
            self.step(Phase::Prepare, format!("create the table {name}"), sql.to_owned());
        }
    }

    fn sequences(&self) -> Vec<Sequence> {
        let (dialect, mut sequences) = (self.database.dialect, Vec::new());
        for entity in self.database.entities() {
            let Some(table) = table_of(entity, dialect) else { continue };
            let generator =
                entity.mapping_for(dialect.name()).and_then(|own| own.pk_generator.as_deref());
            // A generator may also be SQL, or a sequence in another schema.
            if let Some(name) = generator.filter(|name| !name.contains([' ', '\n', '.'])) {
                sequences.push(Sequence { name: dialect.catalogue_name(name), is_started: false });
            }
            // A UnityBase server versions its clients' caches with this one.
            if matches!(entity.cache_type, CacheType::Entity | CacheType::SessionEntity) {
                let name = short_name(&format!("s_{table}"), dialect.longest_name());
                sequences.push(Sequence { name, is_started: true });
            }
        }
        sequences
    }
}
