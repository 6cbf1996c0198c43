//! What the core asks of a mixin, beside running its handlers.

use super::{Call, Fill, GivenUp, MigrationPlan, Removal, SideTable};
use crate::driver::Sql;
use crate::query::{Node, QueryFunction, QueryWriter};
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

    /// Looks at the tables of `entities`, which share a connection, when the database is opened and
    /// after a migration. The transaction sees the rows of every partition.
    ///
    /// # Errors
    /// `invalid` if they must not be used with this domain. Every transaction then fails with that
    /// error, and so does a migration unless it may be destructive.
    fn check_database(tx: &Tx, entities: &[&EntityInfo]) -> Result<()>
    where
        Self: Sized,
    {
        Ok(())
    }

    /// The condition for the rows that the session may see. The gate asks for it on every road to
    /// the entity's rows: a select, a subquery, an untrusted caller's join, and the rows of other
    /// entities that are derived from these. The call's method is `select` for the first two, and
    /// `join` for the others.
    ///
    /// The entity's [facts](ub_meta::Facts::hides_rows) must say that it hides rows.
    ///
    /// # Errors
    /// Any, which fails the statement.
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        Ok(Node::TRUE)
    }

    /// Whether [`Extension::stand_in`] is to be asked about an attribute.
    fn has_stand_in(&self, attr: AttrId) -> bool {
        false
    }

    /// What an untrusted caller reads in place of `attr`, in fields, filters and order alike, if it
    /// may not read the whole of it.
    ///
    /// # Errors
    /// Any, which fails the statement.
    fn stand_in(&self, ctx: &mut Call<'_>, attr: AttrId) -> Result<Option<Node>> {
        Ok(None)
    }

    /// The condition for the rows on which the caller may use one of the mixin's functions. For the
    /// other rows, its value is false or null.
    ///
    /// # Errors
    /// Any, which fails the statement.
    fn function_rule(&self, ctx: &mut Call<'_>, function: &'static QueryFunction) -> Result<Node> {
        Ok(Node::TRUE)
    }

    /// Checks that the session may change the call's row without an update of it. With `attr` the
    /// links of that attribute change, and else its grants or its lock. See [`Call::check_change`].
    ///
    /// # Errors
    /// What an update would be refused with.
    fn check_change(&self, ctx: &mut Call<'_>, attr: Option<AttrId>) -> Result<()> {
        Ok(())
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

    /// Whether an update or a delete by filter can be one statement, with none of this mixin's handlers
    /// and methods running for its rows. Only a mixin that has such for the call's method is asked.
    ///
    /// The call has no row. The mixin may check and add values, which all the rows then get. A delete
    /// that is given values sets them in place of removing its rows.
    ///
    /// # Errors
    /// Any. The rows are then written one by one, as after `false`.
    fn writes_together(&self, ctx: &mut Call<'_>) -> Result<bool> {
        Ok(false)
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

    /// What it means for the rows if a table no longer has this mixin. It is asked about each table
    /// that gives up a mixin's column or its parent. Answer if some rows would come into view.
    fn removal(given_up: &GivenUp<'_>) -> Option<Removal>
    where
        Self: Sized,
    {
        None
    }

    /// Plans the steps of a migration that concern every table, with the mixin or without. A mixin
    /// that stores the names of entities or attributes follows [`MigrationPlan::renames`] here.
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
