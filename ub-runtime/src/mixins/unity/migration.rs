//! Gives the rows that a child already has their rows in the parent, and keeps those current.
//!
//! In the SQL here, `c` is the child's table.

use super::versions::Versions;
use super::{CHILD_ENTITY, Link};
use crate::extend::{
    AttrId, EntityInfo, MigrationPlan, PlannedColumn, RowUpdate, Spelling, Task, count_of_rows,
    literal,
};
use crate::{Error, Result, Tx};
use std::collections::BTreeMap;
use ub_meta::mixins::Unity;

/// The key under which a child's name and its shared attributes are recorded.
pub(super) const SETTINGS: &str = "unity";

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
    let dropped = dropped_copies(child, plan)?;
    let has_changed = plan.changes_values(child)
        || !dropped.is_empty()
        || !gained_columns(child, plan).is_empty();
    if plan.have_settings_changed(child, SETTINGS, settings) || has_changed {
        for one in children() {
            copy_to_parent(one, if one.id == child.id { &dropped } else { &[] }, plan)?;
        }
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
    plan.note_changed_rows(parent);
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

/// The parent's attributes that hold copies of columns which the child now drops.
fn dropped_copies(child: &EntityInfo, plan: &dyn MigrationPlan<'_>) -> Result<Vec<AttrId>> {
    let schema = plan.tx().schema();
    let link = Link::of(child, schema)?;
    let parent = &schema[link.parent];
    let former = plan.former_settings(child, SETTINGS).unwrap_or_default();
    let (_, _, mapping): (String, Vec<String>, BTreeMap<String, String>) =
        serde_json::from_str(&former).unwrap_or_default();
    let mut copies = Vec::new();
    for column in plan.dropped_columns(child) {
        let mapped = mapping.iter().find(|(own, _)| own.eq_ignore_ascii_case(&column));
        let name = mapped.map_or(&column, |(_, theirs)| theirs);
        copies.extend(
            parent.attr_ids().find(|&attr| parent.meta(attr).name.eq_ignore_ascii_case(name)),
        );
    }
    copies.retain(|&attr| {
        parent.meta(attr).added_by.is_none()
            && link.shared.iter().all(|&(_, theirs)| theirs != attr)
            && link.constants.iter().all(|(theirs, _)| *theirs != attr)
    });
    Ok(copies)
}

/// The columns that the parent gets with a mixin which the child has too, each with the child's.
/// Left with a new column's usual value, they would show a deleted row, or another tenant's.
fn gained_columns(
    child: &EntityInfo,
    plan: &dyn MigrationPlan<'_>,
) -> Vec<(PlannedColumn, String)> {
    let Some(parent) = child.parent.map(|own| &plan.tx().schema()[own]) else { return Vec::new() };
    let with_namesake = |column: PlannedColumn| {
        let attribute = parent.meta(column.attr);
        let is_inherited =
            attribute.added_by.is_some() && !column.is_derived && attribute.name != CHILD_ENTITY;
        let own = child.find(&attribute.name).filter(|_| is_inherited)?;
        let source = plan.spelling().column_in(child, own, &column.lang)?.to_owned();
        Some((column, source))
    };
    plan.columns(parent).into_iter().filter(|own| own.is_added).filter_map(with_namesake).collect()
}

/// Plans to copy the shared attributes, and the child's name, to the parent's rows anew. The
/// parent's attributes in `cleared` lose their values.
fn copy_to_parent(
    child: &EntityInfo,
    cleared: &[AttrId],
    plan: &mut dyn MigrationPlan<'_>,
) -> Result<()> {
    let (schema, spelling) = (plan.tx().schema(), plan.spelling());
    let link = Link::of(child, schema)?;
    let parent = &schema[link.parent];
    let ((from, own_id), into) = (table_and_id(child, spelling), spelling.table(parent));
    let name = format!("{CHILD_ENTITY} = {}", literal(&child.name));
    let mut sets = Vec::new();
    for column in plan.columns(parent).iter().filter(|own| cleared.contains(&own.attr)) {
        sets.push((
            column.attr,
            format!("{} = {}", column.name, column.stand_in.as_deref().unwrap_or("NULL")),
        ));
    }
    for (PlannedColumn { attr, name, .. }, source) in gained_columns(child, plan) {
        if link.shared.iter().all(|&(_, theirs)| theirs != attr) {
            sets.push((attr, format!("{name} = coalesce(c.{source}, {into}.{name})")));
        }
    }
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
            sets.push((theirs, format!("{target} = coalesce(c.{source}, {otherwise})")));
        }
    }
    let mut copy = |source: &str, id: &str, left_out: &[AttrId]| {
        let kept =
            sets.iter().filter(|(attr, _)| !left_out.contains(attr)).map(|(_, set)| set.as_str());
        let sets = [name.as_str()].into_iter().chain(kept).collect::<Vec<_>>().join(", ");
        let description = format!("copy the rows of {} to {}", child.name, parent.name);
        plan.update_rows(parent, description, RowUpdate::new(sets, source, id));
    };
    match Versions::of(child, &link, schema) {
        None => copy(from, own_id, &[]),
        Some(versions) => {
            let record = spelling.column(child, versions.record);
            copy(
                &format!("(SELECT * FROM {from} WHERE {own_id} <> {record})"),
                own_id,
                &versions.left_out,
            );
            copy(&latest_versions(child, &versions, spelling), record, &[]);
        }
    }
    plan.note_changed_rows(parent);
    Ok(())
}

/// The query for each record's latest version. One that is deleted counts only if all are.
fn latest_versions(child: &EntityInfo, versions: &Versions, spelling: Spelling) -> String {
    let [record, start] =
        [versions.record, versions.period[0]].map(|attr| spelling.column(child, attr));
    let live_first =
        child.deleted_at.map(|attr| format!("{} DESC, ", spelling.column(child, attr)));
    format!(
        "(SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY {record} ORDER BY {}{start} DESC) AS ubrs_place \
         FROM {}) v WHERE ubrs_place = 1)",
        live_first.unwrap_or_default(),
        spelling.table(child)
    )
}
