//! Gives the rows of a unity child their rows in the parent, and keeps those current.

use super::fill::Task;
use super::model::{Fill, Table};
use super::plan::{Phase, Planner, rows};
use super::wanted::{column_langs, column_of, table_of};
use crate::driver::Sql;
use crate::mixins::unity;
use crate::schema::{EntityId, EntityInfo, literal, quote};
use crate::{Error, Result, Tx};

/// Fails if a row of `child` has the ID of a parent row that is another entity's.
pub(super) fn check_owner(tx: &Tx, child: &EntityInfo) -> Result<()> {
    let Some(parent) = child.unity_parent.map(|parent| &tx.schema()[parent]) else { return Ok(()) };
    let dialect = tx.raw.dialect_of(child.connection)?;
    let [(own, own_id), (theirs, their_id)] = [child, parent].map(|entity| {
        (entity.write_table.on(dialect), entity.info(entity.id_attr).column.on(dialect))
    });
    // UnityBase's seed rows name the parent itself.
    let names = [child, parent].map(|entity| literal(&entity.name.to_lowercase())).join(", ");
    let sql = format!(
        "SELECT COUNT(*) FROM {own} c JOIN {theirs} p ON p.{their_id} = c.{own_id} WHERE lower(p.mi_unityEntity) NOT IN ({names})"
    );
    match tx.raw.rows(child.connection, &Sql::from_text(dialect, sql))?[0][0].as_i64() {
        Some(count @ 1..) => {
            let why = format!(
                "{} would share an ID with another entity's in `{}`",
                rows(count),
                parent.name
            );
            Err(Error::invalid(why).in_entity(&child.name))
        }
        _ => Ok(()),
    }
}

impl Planner<'_> {
    /// Copies the shared attributes anew if their list, or the child's name, has changed.
    pub(super) fn follow_unity(&mut self, table: &Table, child: &EntityInfo) -> Result<()> {
        let Some(unity) = child.mixin::<ub_meta::mixins::Unity>() else { return Ok(()) };
        let settings =
            serde_json::json!([child.name, unity.attribute_list, unity.mapping]).to_string();
        match self.ledger.of(&table.name).derived.insert("unity".into(), settings.clone()) {
            Some(old) if old != settings => self.copy_up(child),
            _ => Ok(()),
        }
    }

    fn copy_up(&mut self, child: &EntityInfo) -> Result<()> {
        let (schema, dialect) = (self.tx.schema(), self.dialect);
        let link = unity::Child::of(child, schema)?;
        let parent = &schema[link.parent];
        let (from, into) = (child.write_table.on(dialect), parent.write_table.on(dialect));
        let mut sets = vec![format!("mi_unityEntity = {}", literal(&child.name))];
        for (own, theirs) in
            link.shared.iter().map(|&(own, theirs)| (child.meta(own), parent.meta(theirs)))
        {
            for lang in column_langs(parent, theirs) {
                let source = column_of(own, lang.filter(|_| own.is_multi_lang), dialect);
                if let Some((source, target)) = source.zip(column_of(theirs, lang, dialect)) {
                    let (source, target) = (quote(&source), quote(&target));
                    let otherwise =
                        if theirs.allow_null { "NULL".into() } else { format!("{into}.{target}") };
                    sets.push(format!("{target} = coalesce(c.{source}, {otherwise})"));
                }
            }
        }
        let [own_id, parents_id] =
            [child, parent].map(|entity| entity.info(entity.id_attr).column.on(dialect));
        let sql = format!(
            "UPDATE {into} SET {} FROM {from} c WHERE c.{own_id} = {into}.{parents_id}",
            sets.join(", ")
        );
        self.step(Phase::Fill, format!("copy the rows of {} to {}", child.name, parent.name), sql);
        if parent.unity_parent.is_some() { self.copy_up(parent) } else { Ok(()) }
    }

    /// Gives each row of a unity child its row in the parent, and so on upwards. `touched` gets the parents.
    pub(super) fn adopt(&mut self, child: &EntityInfo, touched: &mut Vec<EntityId>) -> Result<()> {
        let (schema, dialect) = (self.tx.schema(), self.dialect);
        let link = unity::Child::of(child, schema)?;
        let parent = &schema[link.parent];
        let Some(table) = table_of(parent, dialect).and_then(|table| self.wanted_table(&table))
        else {
            return Ok(());
        };
        let of_child = |attribute: &ub_meta::Attribute, lang: Option<&str>| {
            column_of(attribute, lang.filter(|_| attribute.is_multi_lang), dialect)
                .map(|column| format!("c.{}", quote(&column)))
        };
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for (attr, attribute) in (0..).zip(&parent.attributes) {
            for lang in column_langs(parent, attribute) {
                let Some(column) = column_of(attribute, lang, dialect)
                    .and_then(|name| table.column(&name))
                    .filter(|column| !names.contains(&quote(&column.name)))
                else {
                    continue;
                };
                let constant = link
                    .constants
                    .iter()
                    .find(|(own, _)| *own == attr)
                    .filter(|(_, value)| !value.is_null())
                    .map(|(_, value)| literal(&value.to_string()));
                let shared = link
                    .shared
                    .iter()
                    .find(|(_, theirs)| *theirs == attr)
                    .and_then(|(own, _)| of_child(child.meta(*own), lang));
                let is_inherited = attribute.name == "ID"
                    || (attribute.added_by.is_some() && attribute.name != "mi_treePath")
                    || (shared.is_some() && !column.nullable);
                let namesake = child
                    .attribute(&attribute.name)
                    .filter(|_| is_inherited)
                    .and_then(|own| of_child(own, lang));
                let fill = match &column.fill {
                    Some(Fill::Copy(..)) if attribute.name == "mi_data_id" => {
                        of_child(child.meta(child.id_attr), None)
                    }
                    Some(Fill::Sql(sql) | Fill::Copy(_, sql)) if !sql.is_empty() => {
                        Some(sql.clone())
                    }
                    _ => self.blank(column, table).filter(|_| !column.nullable),
                };
                let options: Vec<String> = [shared, namesake, fill].into_iter().flatten().collect();
                let value = constant.or(if options.len() > 1 {
                    Some(format!("coalesce({})", options.join(", ")))
                } else {
                    options.into_iter().next()
                });
                names.extend(value.as_ref().map(|_| quote(&column.name)));
                values.extend(value);
            }
        }
        let [own_id, parents_id] =
            [child, parent].map(|entity| entity.info(entity.id_attr).column.on(dialect));
        let (from, into) = (child.write_table.on(dialect), quote(&table.name));
        let sql = format!(
            "INSERT INTO {into} ({})\n  SELECT {} FROM {from} c WHERE NOT EXISTS (SELECT 1 FROM {into} p WHERE p.{parents_id} = c.{own_id})",
            names.join(", "),
            values.join(", ")
        );
        self.task(
            Phase::Fill,
            format!("give each row of {} its row in {}", child.name, parent.name),
            sql,
            Some(Task::CheckParents(child.id)),
        );
        touched.push(parent.id);
        if parent.unity_parent.is_some() { self.adopt(parent, touched) } else { Ok(()) }
    }
}
