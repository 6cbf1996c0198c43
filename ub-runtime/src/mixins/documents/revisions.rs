//! The revisions of a document, which are rows of `ub_blobHistory`. A domain without that entity
//! keeps none.

use super::files::document_attrs;
use super::names::row_number;
use crate::extend::{AttrId, EntityInfo, Extension, MigrationPlan, Node, Values};
use crate::{AnyEntity, AnyKey, Call, Document, Error, Result, Setup, Tx, Value, mixin};

const HISTORY: &str = "ub_blobHistory";
const ROW_KEY: &str = "instanceKey";

/// The revisions of one attribute of one row.
pub(super) struct Revisions<'a> {
    pub tx: &'a Tx,
    pub entity: &'a EntityInfo,
    pub attr: AttrId,
    pub key: AnyKey,
}

pub(super) struct Revision {
    /// The ID of its row in the history.
    row: i64,
    pub document: Document,
}

impl<'a> Revisions<'a> {
    pub(super) fn of<E>(ctx: &Call<'a, E>, attr: AttrId) -> Self {
        Self { tx: ctx.tx(), entity: ctx.info(), attr, key: ctx.row_key() }
    }

    /// The revisions, the latest first.
    pub(super) fn list(&self) -> Result<Vec<Revision>> {
        let Some(history) = self.tx.schema().find(HISTORY) else { return Ok(Vec::new()) };
        let attr = |name| history.attr(name).map(Node::attr);
        let mut query = self
            .tx
            .query(history)
            .selecting([attr("ID")?, attr("blobInfo")?, attr("permanent")?])
            .filtered(attr("instance")?.equals(row_number(self.entity, &self.key)).and(is_about(
                history,
                self.entity,
                self.attr,
            )?));
        if !self.entity.has_id() {
            query = query.filtered(attr(ROW_KEY)?.equals(self.key.to_string()));
        }
        query.push_order(attr("revision")?, true);
        Ok(self.tx.raw().select(query)?.iter().filter_map(|row| read(row)).collect())
    }

    /// Adds a revision, unless it is listed.
    pub(super) fn record(&self, document: &Document) -> Result<()> {
        let Some(history) = self.tx.schema().find(HISTORY) else { return Ok(()) };
        if self.list()?.iter().any(|listed| listed.document.revision == document.revision) {
            return Ok(());
        }
        let mut values = Values::default();
        values.set(history.id_attr, self.tx.raw().next_id()?);
        values.set(history.attr("instance")?, row_number(self.entity, &self.key));
        if !self.entity.has_id() {
            values.set(history.attr(ROW_KEY)?, self.key.to_string());
        }
        values.set(history.attr("entity")?, self.entity.name.as_str());
        values.set(history.attr("attribute")?, self.entity.meta(self.attr).name.as_str());
        values.set(history.attr("revision")?, i64::from(document.revision.unwrap_or(1)));
        values.set(history.attr("permanent")?, document.is_permanent);
        values.set(history.attr("blobInfo")?, document.to_json().to_string());
        self.tx.raw().insert(history, values)
    }

    /// Removes all but the latest `count` revisions and the permanent ones.
    pub(super) fn keep_latest(&self, count: usize) -> Result<()> {
        self.list()?
            .iter()
            .skip(count)
            .filter(|old| !old.document.is_permanent)
            .try_for_each(|old| self.remove(old))
    }

    pub(super) fn remove_all(&self) -> Result<()> {
        self.list()?.iter().try_for_each(|revision| self.remove(revision))
    }

    fn remove(&self, revision: &Revision) -> Result<()> {
        self.tx.raw().delete(self.tx.schema().entity(HISTORY)?, revision.row)?;
        super::discard(self.tx, &revision.document);
        Ok(())
    }
}

fn read(row: &[Value]) -> Option<Revision> {
    let mut document: Document = serde_json::from_str(row[1].as_str()?).ok()?;
    document.is_permanent |= row[2] == Value::Bool(true);
    Some(Revision { row: row[0].as_i64()?, document })
}

/// What an untrusted caller may do with the revisions as rows of their own entity.
pub(in super::super) struct RevisionRows;

fn is_history(setup: &Setup<'_>) -> bool {
    setup.entity().name == HISTORY
}

#[mixin(name = "document revisions", applies = is_history, library)]
impl RevisionRows {
    #[init_entity]
    fn new(_: &Setup<'_>) -> Result<Self> {
        Ok(Self)
    }

    /// A forged revision would name any stored file, and its row's owner could download that.
    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(delete_before, prepend)]
    fn refuse_client(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_from_client() {
            return Err(
                Error::denied("an untrusted caller cannot write revisions").in_entity(HISTORY)
            );
        }
        Ok(())
    }
}

impl Extension for RevisionRows {
    fn migrate_tables(plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        let Some(history) = plan.tx().schema().find(HISTORY) else { return Ok(()) };
        super::migration::follow_renames(history, ROW_KEY, plan)
    }

    /// The revisions of a restricted attribute are restricted too.
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        let (history, mut all) = (ctx.info(), Node::TRUE);
        for entity in ctx.tx().schema().entities().iter().filter(|_| ctx.is_from_client()) {
            for attr in document_attrs(entity).filter(|&attr| !entity.may_read(attr, ctx.session()))
            {
                all = all.and(is_about(history, entity, attr)?.negated());
            }
        }
        Ok(all)
    }
}

/// The condition that a revision is of that attribute.
fn is_about(history: &EntityInfo, entity: &EntityInfo, attr: AttrId) -> Result<Node> {
    let own = |name| history.attr(name).map(Node::attr);
    // UnityBase's older rows do not name their entity.
    let is_of_entity = own("entity")?.equals(entity.name.as_str()).or(own("entity")?.is_null());
    Ok(own("attribute")?.equals(entity.meta(attr).name.as_str()).and(is_of_entity))
}
