//! The revisions of a document, which are rows of `ub_blobHistory`. A domain without that entity
//! keeps none.

use crate::extend::{AttrId, EntityInfo, Node, Values};
use crate::{Call, Document, Result, Tx, Value};

const HISTORY: &str = "ub_blobHistory";

/// The revisions of one attribute of one row.
pub(super) struct Revisions<'a> {
    pub tx: &'a Tx,
    pub entity: &'a EntityInfo,
    pub attr: AttrId,
    pub id: i64,
}

pub(super) struct Revision {
    /// The ID of its row in the history.
    row: i64,
    pub document: Document,
}

impl<'a> Revisions<'a> {
    pub(super) fn of<E>(ctx: &Call<'a, E>, attr: AttrId) -> Self {
        Self { tx: ctx.tx(), entity: ctx.info(), attr, id: ctx.row_id() }
    }

    /// The revisions, the latest first.
    pub(super) fn list(&self) -> Result<Vec<Revision>> {
        let Some(history) = self.tx.schema().find(HISTORY) else { return Ok(Vec::new()) };
        let attr = |name| history.attr(name).map(Node::attr);
        // UnityBase's older rows do not name their entity.
        let is_of_entity =
            attr("entity")?.equals(self.entity.name.as_str()).or(attr("entity")?.is_null());
        let is_of_attribute = attr("attribute")?.equals(self.entity.meta(self.attr).name.as_str());
        let mut query = self
            .tx
            .query(history)
            .selecting([attr("ID")?, attr("blobInfo")?, attr("permanent")?])
            .filtered(attr("instance")?.equals(self.id).and(is_of_attribute).and(is_of_entity));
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
        values.set(history.attr("instance")?, self.id);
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
