//! Makes the list of revisions follow the entities and attributes that are renamed.

use super::files::document_attrs;
use super::names::number_of_key;
use crate::extend::{EntityId, EntityInfo, MigrationPlan, Node, Task, literal};
use crate::{Result, Tx};

/// `row_key` is the attribute of `history` that holds a key which is no ID.
pub(super) fn follow_renames(
    history: &EntityInfo,
    row_key: &'static str,
    plan: &mut dyn MigrationPlan<'_>,
) -> Result<()> {
    if !plan.has_older_table(history) {
        return Ok(());
    }
    let (schema, spelling) = (plan.tx().schema(), plan.spelling());
    let entity = spelling.column(history, history.attr("entity")?);
    let attribute = spelling.column(history, history.attr("attribute")?);
    for rename in plan.renames() {
        let renamed = &schema[rename.entity];
        match (rename.attr, document_attrs(renamed).collect::<Vec<_>>()) {
            (Some(attr), documents) if documents.contains(&attr) => {
                let to = &renamed.meta(attr).name;
                let [new, old, name] = [to, &rename.from, &renamed.name].map(|own| literal(own));
                let table = spelling.table(history);
                let sql = format!(
                    "UPDATE {table} SET {attribute} = {new} WHERE {attribute} = {old} AND {entity} = {name}"
                );
                plan.before_constraints(
                    format!("rename {} to {to} in {}", rename.from, history.name),
                    sql,
                    None,
                );
            }
            (None, documents) if !documents.is_empty() && !renamed.has_id() => {
                let ids = [history.id, renamed.id];
                let description = format!("number the revisions of {} anew", renamed.name);
                plan.after_constraints(
                    description,
                    Task::new(move |tx| renumber(tx, ids, row_key)),
                );
            }
            _ => {}
        }
    }
    Ok(())
}

/// The number that stands for a key is made from the entity's name too.
fn renumber(tx: &Tx, ids: [EntityId; 2], row_key: &str) -> Result<()> {
    let [history, entity] = ids.map(|id| &tx.schema()[id]);
    let spelling = tx.raw().spelling(history)?;
    let [id, instance] =
        [history.id_attr, history.attr("instance")?].map(|attr| spelling.column(history, attr));
    let is_its = Node::attr(history.attr("entity")?).equals(entity.name.as_str());
    let fields = [history.id_attr, history.attr(row_key)?].map(Node::attr);
    tx.raw().for_each_chunk(
        tx.query(history).across_partitions().filtered(is_its).selecting(fields),
        |rows| {
            rows.iter().try_for_each(|row| {
                let mut update =
                    spelling.sql(format!("UPDATE {} SET {instance}=", spelling.table(history)));
                update
                    .int(number_of_key(entity, &row[1].to_string()))
                    .push(&format!(" WHERE {id}="))
                    .value(&row[0], None);
                tx.raw().execute(history, &update).map(drop)
            })
        },
    )
}
