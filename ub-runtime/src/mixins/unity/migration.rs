//! Gives the rows that a child already has their rows in the parent, and keeps those current.
//!
//! In the SQL here, `c` is the child's table.

use super::{CHILD_ENTITY, Link};
use crate::extend::{
    AttrId, EntityInfo, MigrationPlan, PlannedColumn, Spelling, Task, count_of_rows, literal,
};
use crate::{Error, Result, Tx};
use ub_meta::mixins::Unity;

pub(super) fn plan(child: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
    let schema = plan.tx().schema();
    // A parent can be a child itself, so each step is repeated upwards.
    let children = || schema.lineage(child).filter(|one| one.parent.is_some());
    if plan.gains_parent(child) {
        for one in children() {
            if !insert_parents(one, plan)? {
                break;
            }
        }
    }
    let config: Unity = child.mixin().unwrap_or_default();
    let settings =
        serde_json::json!([child.name, config.attribute_list, config.mapping]).to_string();
    if plan.have_settings_changed(child, "unity", settings) {
        children().try_for_each(|one| copy_to_parent(one, plan))?;
    }
    Ok(())
}

/// Plans the insert of the parent's missing rows. Tells whether the migration keeps that table.
fn insert_parents(child: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<bool> {
    let (schema, spelling) = (plan.tx().schema(), plan.spelling());
    let link = Link::of(child, schema)?;
    let parent = &schema[link.parent];
    let columns = plan.columns(parent);
    if columns.is_empty() {
        return Ok(false);
    }
    let source = Source { child, parent, link: &link, spelling };
    let (mut names, mut values) = (Vec::new(), Vec::new());
    for column in &columns {
        // Attributes can share a column.
        if !names.contains(&column.name.as_str())
            && let Some(value) = source.value_for(column)
        {
            names.push(&column.name);
            values.push(value);
        }
    }
    let (names, values) = (names.join(", "), values.join(", "));
    let [(from, own_id), (into, parents_id)] =
        [child, parent].map(|entity| table_and_id(entity, spelling));
    let sql = format!(
        "INSERT INTO {into} ({names})\n  SELECT {values} FROM {from} c \
         WHERE NOT EXISTS (SELECT 1 FROM {into} p WHERE p.{parents_id} = c.{own_id})"
    );
    let (child_id, parent_id) = (child.id, parent.id);
    let check =
        Task::new(move |tx| check_owner(tx, &tx.schema()[child_id], &tx.schema()[parent_id]));
    plan.before_constraints(
        format!("give each row of {} its row in {}", child.name, parent.name),
        sql,
        Some(check),
    );
    plan.note_new_rows(parent);
    Ok(true)
}

fn table_and_id(entity: &EntityInfo, spelling: Spelling) -> (&str, &str) {
    (spelling.table(entity), spelling.column(entity, entity.id_attr))
}

/// Where the values of a parent's new rows come from.
struct Source<'a> {
    child: &'a EntityInfo,
    parent: &'a EntityInfo,
    link: &'a Link,
    spelling: Spelling,
}

impl Source<'_> {
    /// The SQL for a column of the parent. None leaves the column to its default.
    fn value_for(&self, column: &PlannedColumn) -> Option<String> {
        let constant = self.link.constants.iter().find(|(attr, _)| *attr == column.attr);
        if let Some((_, value)) = constant.filter(|(_, value)| !value.is_null()) {
            return Some(literal(&value.to_string()));
        }
        let pair = self.link.shared.iter().find(|(_, theirs)| *theirs == column.attr);
        let shared = pair.and_then(|&(own, _)| self.of_child(own, column));

        // The ID and what mixins added, such as the owner, are taken from the child's attribute of
        // the same name. That also stands in for a mapped attribute that is null.
        let attribute = self.parent.meta(column.attr);
        let is_inherited = column.attr == self.parent.id_attr
            || (attribute.added_by.is_some() && !column.is_derived)
            || (shared.is_some() && !column.is_nullable);
        let namesake = self
            .child
            .find(&attribute.name)
            .filter(|_| is_inherited)
            .and_then(|own| self.of_child(own, column));
        let last_resort = if column.copies_id {
            self.of_child(self.child.id_attr, column)
        } else {
            column.stand_in.clone()
        };

        let mut options: Vec<String> =
            [shared, namesake, last_resort].into_iter().flatten().collect();
        if options.len() > 1 {
            Some(format!("coalesce({})", options.join(", ")))
        } else {
            options.pop()
        }
    }

    /// The child's column of `attr`, in the language of the parent's column.
    fn of_child(&self, attr: AttrId, column: &PlannedColumn) -> Option<String> {
        self.spelling.column_in(self.child, attr, &column.lang).map(|name| format!("c.{name}"))
    }
}

/// Fails if a row of `child` has the ID of a parent row that belongs to another entity.
fn check_owner(tx: &Tx, child: &EntityInfo, parent: &EntityInfo) -> Result<()> {
    let spelling = tx.raw().spelling(child)?;
    let [(own, own_id), (theirs, their_id)] =
        [child, parent].map(|entity| table_and_id(entity, spelling));
    // UnityBase's seed rows name the parent itself.
    let names = [child, parent].map(|entity| literal(&entity.name.to_lowercase())).join(", ");
    let sql = spelling.sql(format!(
        "SELECT COUNT(*) FROM {own} c JOIN {theirs} p ON p.{their_id} = c.{own_id} \
         WHERE lower(p.{CHILD_ENTITY}) NOT IN ({names})"
    ));
    let Some(count @ 1..) = tx.raw().rows(child, &sql)?[0][0].as_i64() else { return Ok(()) };
    let problem = format!(
        "{} would share an ID with another entity's in `{}`",
        count_of_rows(count),
        parent.name
    );
    Err(Error::invalid(problem).in_entity(&child.name))
}

/// Plans to copy the shared attributes, and the child's name, to the parent's rows anew.
fn copy_to_parent(child: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
    let (schema, spelling) = (plan.tx().schema(), plan.spelling());
    let link = Link::of(child, schema)?;
    let parent = &schema[link.parent];
    let [(from, own_id), (into, parents_id)] =
        [child, parent].map(|entity| table_and_id(entity, spelling));
    let mut sets = vec![format!("{CHILD_ENTITY} = {}", literal(&child.name))];
    for &(own, theirs) in &link.shared {
        let attribute = parent.meta(theirs);
        for lang in
            parent.langs().filter(|lang| attribute.is_multi_lang || parent.is_default_lang(lang))
        {
            let columns =
                spelling.column_in(child, own, lang).zip(spelling.column_in(parent, theirs, lang));
            let Some((source, target)) = columns else { continue };
            let otherwise =
                if attribute.allow_null { "NULL".into() } else { format!("{into}.{target}") };
            sets.push(format!("{target} = coalesce(c.{source}, {otherwise})"));
        }
    }
    let sql = format!(
        "UPDATE {into} SET {} FROM {from} c WHERE c.{own_id} = {into}.{parents_id}",
        sets.join(", ")
    );
    plan.before_constraints(
        format!("copy the rows of {} to {}", child.name, parent.name),
        sql,
        None,
    );
    Ok(())
}
