//! Makes the values in the trail follow the attributes that are renamed. Under a former name they
//! would lose their attribute's restrictions, or get those of a later attribute of that name.

use super::TRAIL;
use crate::extend::{MigrationPlan, Node, Task};
use crate::{Result, Tx, Value};
use serde_json::{Map, Value as Json};

pub(super) fn follow_renames(plan: &mut dyn MigrationPlan<'_>) {
    let schema = plan.tx().schema();
    if !schema.find(TRAIL).is_some_and(|own| plan.has_older_table(own)) {
        return;
    }
    for rename in plan.renames() {
        let entity = &schema[rename.entity];
        let Some(attr) = rename.attr else { continue };
        let (name, from, to) = (entity.name.clone(), rename.from, entity.meta(attr).name.clone());
        let description = format!("rename {name}.{from} to {to} in {TRAIL}");
        plan.after_constraints(
            description,
            Task::new(move |tx| rename_in_entries(tx, &name, &from, &to)),
        );
    }
}

fn rename_in_entries(tx: &Tx, entity: &str, from: &str, to: &str) -> Result<()> {
    let trail = tx.schema().entity(TRAIL)?;
    let spelling = tx.raw().spelling(trail)?;
    let texts = [trail.attr("fromValue")?, trail.attr("toValue")?];
    let entries = tx
        .query(trail)
        .across_partitions()
        .filtered(Node::attr(trail.attr("entity")?).equals(entity));
    let fields = [trail.id_attr, texts[0], texts[1]].map(Node::attr);
    tx.raw().for_each_chunk(entries.selecting(fields), |rows| {
        for row in rows {
            for (&attr, text) in texts.iter().zip(&row[1..]) {
                let Some(text) = renamed(text, from, to) else { continue };
                let [column, id] = [attr, trail.id_attr].map(|attr| spelling.column(trail, attr));
                // `Raw::update` would reach only the rows of the session's partition.
                let mut update =
                    spelling.sql(format!("UPDATE {} SET {column}=", spelling.table(trail)));
                update.string(text).push(&format!(" WHERE {id}=")).value(&row[0], None);
                tx.raw().execute(trail, &update)?;
            }
        }
        Ok(())
    })
}

/// None if the text has nothing to rename. A key such as `name_uk^` holds one language of `name`.
fn renamed(text: &Value, from: &str, to: &str) -> Option<String> {
    let members: Map<String, Json> = serde_json::from_str(text.as_str()?).ok()?;
    let new_key = |key: &String| {
        let (_, ending) =
            key.split_at_checked(from.len()).filter(|(own, _)| own.eq_ignore_ascii_case(from))?;
        let lang = ending.strip_prefix('_').and_then(|rest| rest.strip_suffix('^'));
        (ending.is_empty() || lang.is_some_and(|lang| !lang.contains('_')))
            .then(|| format!("{to}{ending}"))
    };
    members.keys().find_map(new_key)?;
    let members = members.into_iter().map(|(key, value)| (new_key(&key).unwrap_or(key), value));
    Some(Json::Object(members.collect()).to_string())
}
