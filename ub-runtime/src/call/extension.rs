//! What the core asks of a mixin, beside running its handlers.

use super::{Fill, MigrationPlan, SideTable};
use crate::driver::Sql;
use crate::query::{QueryFunction, QueryWriter};
use crate::schema::{AttrId, EntityId, EntityInfo, Partition, Spelling};
use crate::transaction::TransactionSetting;
use crate::{Document, Result, Tx};
use std::path::PathBuf;
use ub_meta::{Attribute, Domain};

/// What a mixin adds to queries, to writes and to migrations, beside its handlers and methods.
///
/// Implement it for the type that has `#[mixin]`, which finds it. Every method has a default that
/// adds nothing. Those with `&self` are asked of each entity's instance. The others are asked once,
/// even if no entity has the mixin, so that it can clean up after it was turned off.
#[allow(unused_variables, reason = "the names are the methods' documentation")]
pub trait Extension: Send + Sync + 'static {
    /// The functions that UBQL can call by name.
    fn functions() -> &'static [&'static QueryFunction]
    where
        Self: Sized,
    {
        &[]
    }

    /// What each transaction tells the database.
    fn transaction_settings(domain: &Domain) -> Vec<TransactionSetting>
    where
        Self: Sized,
    {
        Vec::new()
    }

    /// How the entity's rows are divided among sessions. An entity can have one partition.
    fn partition(&self) -> Option<Partition> {
        None
    }

    /// The entity that this mixin's after handlers append a row to, with
    /// [`Raw::insert`](crate::extend::Raw::insert), if that is all that they do. The row can then
    /// travel in the statement or the batch of the write itself. That entity must have no
    /// reference to this one.
    fn log(&self) -> Option<EntityId> {
        None
    }

    /// Writes the filter for rows whose `attr` contains `part`, a pattern, if the mixin has a faster
    /// way than the database's. Tells whether it did.
    ///
    /// # Errors
    /// Those of the writer.
    fn write_contains(
        &self,
        writer: &mut dyn QueryWriter,
        entity: &EntityInfo,
        attr: AttrId,
        part: &str,
        out: &mut Sql,
    ) -> Result<bool> {
        Ok(false)
    }

    /// The version by which a client caches `rows`, which are JSON, if it is not the usual one.
    fn cache_version(&self, rows: &str) -> Option<serde_json::Value> {
        None
    }

    /// The file of a saved document, if this mixin keeps it, and no blob store.
    ///
    /// # Errors
    /// If the description names no file that the mixin may give out.
    fn document_path(&self, tx: &Tx, document: &Document) -> Result<Option<PathBuf>> {
        Ok(None)
    }

    /// What the rows that are there get when a migration adds the column of `attribute`. It is
    /// asked for every attribute that a mixin added.
    fn fill(&self, entity: &EntityInfo, attribute: &Attribute, spelling: Spelling) -> Option<Fill> {
        None
    }

    /// The SQL for the default of such a column, if the metadata cannot say it.
    fn column_default(&self, attribute: &Attribute, spelling: Spelling) -> Option<String> {
        None
    }

    /// The tables that the mixin keeps beside the entity's own. Their rows must be derived from the
    /// entity's, since a migration drops such a table when nothing wants it any more.
    fn side_tables(&self, entity: &EntityInfo) -> Vec<SideTable> {
        Vec::new()
    }

    /// Whether a column of that name, in lower case, holds only what this mixin derives. A migration
    /// drops such a column when nothing wants it any more, and does not count that as a loss.
    fn derives_column(name: &str) -> bool
    where
        Self: Sized,
    {
        false
    }

    /// Plans the steps of a migration that concern every table, with the mixin or without.
    ///
    /// # Errors
    /// Any, which stops the migration before it has changed anything.
    fn migrate_tables(plan: &mut dyn MigrationPlan<'_>) -> Result<()>
    where
        Self: Sized,
    {
        Ok(())
    }

    /// Plans the steps of a migration that add or change rows in other entities. It is asked of all
    /// entities before [`Extension::derive`] is.
    ///
    /// # Errors
    /// As for [`Extension::migrate_tables`].
    fn add_rows(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        Ok(())
    }

    /// Plans the steps of a migration that compute the mixin's data for the rows that are there.
    ///
    /// # Errors
    /// As for [`Extension::migrate_tables`].
    fn derive(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        Ok(())
    }
}
