//! The revisions of a document, which are rows of `ub_blobHistory`.

use crate::query::{Node, OrderKey, Query};
use crate::schema::Values;
use crate::schema::{AttrId, EntityInfo};
use crate::{Document, Result, Tx, Value};

/// Each revision's row in the history, and its description, the latest first.
pub(super) fn list(
    tx: &Tx,
    entity: &EntityInfo,
    attr: AttrId,
    id: i64,
) -> Result<Vec<(i64, Document)>> {
    let Some(history) = tx.schema().find("ub_blobHistory") else { return Ok(Vec::new()) };
    let own = |name| history.attr(name).map(Node::attr);
    let of_entity =
        own("entity")?.equals(entity.name.as_str()).or(Node::IsNull(Box::new(own("entity")?)));
    let wanted = own("instance")?
        .equals(id)
        .and(own("attribute")?.equals(entity.meta(attr).name.as_str()))
        .and(of_entity);
    let query = tx
        .query(history)
        .selecting([own("ID")?, own("blobInfo")?, own("permanent")?])
        .filtered(wanted);
    let rows = tx.select_unfiltered(Query {
        order: vec![OrderKey { value: own("revision")?, descending: true }],
        ..query
    })?;
    let revision = |row: &Vec<Value>| {
        let document: Document = serde_json::from_str(row[1].as_str()?).ok()?;
        Some((
            row[0].as_i64()?,
            Document {
                is_permanent: document.is_permanent || row[2] == Value::Bool(true),
                ..document
            },
        ))
    };
    Ok(rows.iter().filter_map(revision).collect())
}

/// Adds a revision, unless it is listed.
pub(super) fn record(
    tx: &Tx,
    entity: &EntityInfo,
    attr: AttrId,
    id: i64,
    document: &Document,
) -> Result<()> {
    let Some(history) = tx.schema().find("ub_blobHistory") else { return Ok(()) };
    if list(tx, entity, attr, id)?.iter().any(|(_, listed)| listed.revision == document.revision) {
        return Ok(());
    }
    let row: [(&str, Value); 7] = [
        ("ID", tx.raw.next_id()?.into()),
        ("instance", id.into()),
        ("entity", entity.name.as_str().into()),
        ("attribute", entity.meta(attr).name.as_str().into()),
        ("revision", i64::from(document.revision.unwrap_or(1)).into()),
        ("permanent", document.is_permanent.into()),
        ("blobInfo", document.to_json().to_string().into()),
    ];
    let mut values = Values::default();
    row.into_iter()
        .try_for_each(|(name, value)| history.attr(name).map(|attr| values.set(attr, value)))?;
    tx.raw.insert_values(history, &values)
}

/// Removes all but the latest `kept` revisions and the permanent ones, or with `None`, every one.
pub(super) fn trim(
    tx: &Tx,
    entity: &EntityInfo,
    attr: AttrId,
    id: i64,
    kept: Option<usize>,
) -> Result<()> {
    let old = list(tx, entity, attr, id)?.into_iter().skip(kept.unwrap_or(0));
    for (row, document) in old.filter(|(_, document)| kept.is_none() || !document.is_permanent) {
        tx.raw.delete(tx.schema().entity("ub_blobHistory")?, row)?;
        super::discard(tx, &document);
    }
    Ok(())
}
