//! What is wanted at a checkpoint, where that is not just the checkpoint's model.

use super::Wanted;
use crate::catalogue::{Catalogue, Column, SqlType, Table, mentions, same_name};
use crate::migrate::ledger::Ledger;
use std::mem::discriminant;

/// The models around a checkpoint. They tell what a database has because it is newer than the
/// checkpoint, as a developer's can be: a later model has the thing, and the one before does not.
#[derive(Clone, Copy, Default)]
pub(in crate::migrate) struct Newer<'a> {
    pub previous: Option<&'a Wanted>,
    /// In order, with today's last.
    pub later: &'a [Wanted],
}

impl<'a> Newer<'a> {
    /// What the later models make of a table.
    fn later_tables(self, name: &str) -> Vec<&'a Table> {
        let (mut name, mut all) = (name, Vec::new());
        for model in self.later {
            let is_renamed =
                |own: &&Table| own.former_name.as_ref().is_some_and(|old| same_name(old, name));
            if let Some(table) = model.table(name).or(model.tables.iter().find(is_renamed)) {
                name = &table.name;
                all.push(table);
            }
        }
        all
    }

    pub(in crate::migrate) fn has_table(self, name: &str) -> bool {
        let has = |model: &Wanted| model.table(name).is_some() || model.has_text_index(name);
        self.later.iter().any(has) && !self.previous.is_some_and(has)
    }
}

impl Wanted {
    /// Gives what a later model has renamed already the checkpoint's name again, for its data step.
    pub(in crate::migrate) fn rename_back(&mut self, found: &Catalogue, newer: Newer<'_>) {
        let names: Vec<String> = self.tables.iter().map(|table| table.name.clone()).collect();
        let is_free = |name: &&String| names.iter().all(|own| !same_name(own, name));
        for table in &mut self.tables {
            let later = newer.later_tables(&table.name);
            let names = [Some(table.name.clone()), table.former_name.clone()];
            let mut own = names.iter().flatten().find_map(|name| found.table(name));
            if own.is_none() {
                let mut names = later.iter().rev().map(|own| &own.name).filter(is_free);
                own = names.find_map(|name| found.table(name));
                table.former_name = own.map(|own| own.name.clone());
            }
            let Some(found) = own else { continue };
            let wanted = table.clone();
            for column in &mut table.columns {
                let names = [Some(&column.name), column.former_name.as_ref()];
                if names.into_iter().flatten().all(|name| found.column(name).is_none()) {
                    let later = later_columns(&column.name, &later).into_iter().flatten().rev();
                    let mut names = later.map(|own| own.name.clone());
                    column.former_name = names
                        .find(|name| found.column(name).is_some() && wanted.column(name).is_none());
                }
            }
        }
    }

    /// Keeps what the found tables have of later models.
    pub(in crate::migrate) fn keep_newer(&mut self, found: &Catalogue, newer: Newer<'_>) {
        for table in &mut self.tables {
            let (Some(found), later) = (found.table(&table.name), newer.later_tables(&table.name))
            else {
                continue;
            };
            let previous = newer.previous.and_then(|model| {
                model.table(&table.name).or_else(|| model.table(table.former_name.as_ref()?))
            });
            keep_newer_columns(table, found, previous, &later);
            let is_newer = |has: &dyn Fn(&Table) -> bool| {
                later.iter().any(|own| has(own)) && !previous.is_some_and(has)
            };
            let (mut indexes, mut keys, mut checks) =
                (found.indexes.clone(), found.foreign_keys.clone(), found.checks.clone());
            indexes.retain(|index| {
                is_newer(&|own| own.indexes.iter().any(|one| one.has_keys_of(index)))
            });
            keys.retain(|key| is_newer(&|own| own.has_foreign_key(key)));
            checks.retain(|check| {
                is_newer(&|own| own.checks.iter().any(|one| one.has_condition(&check.condition)))
            });
            table
                .indexes
                .retain(|own| indexes.iter().all(|kept| !same_name(&kept.name, &own.name)));
            table.indexes.extend(indexes);
            table.foreign_keys.extend(keys);
            table.checks.extend(checks);
        }
    }

    /// Wants all that is there, and what is new without its constraints. A column may still widen.
    pub(in crate::migrate) fn only_add(&mut self, found: &Catalogue, ledger: &Ledger) {
        for table in &mut self.tables {
            let Some(found) = found.table(&table.name) else {
                if table.entity.is_some() && !table.is_of_system {
                    let key = table.primary_key.clone();
                    table
                        .columns
                        .iter_mut()
                        .for_each(|own| own.nullable |= !key.contains(&own.name));
                    table.foreign_keys.clear();
                }
                continue;
            };
            for column in &mut table.columns {
                match found.column(&column.name) {
                    None => column.nullable = true,
                    Some(old) if is_widened(old.sql_type(), column.sql_type()) => {
                        (column.nullable, column.content) = (column.nullable || old.nullable, None);
                    }
                    Some(old) => {
                        let (nullable, keeps_type) =
                            (column.nullable || old.nullable, column.keeps_type);
                        *column = Column { nullable, keeps_type, former_name: None, ..old.clone() };
                    }
                }
            }
            // The data step's inserts need give no value to a column that is on its way out.
            let unused: Vec<&Column> =
                found.columns.iter().filter(|own| table.column(&own.name).is_none()).collect();
            table.columns.extend(unused.into_iter().map(|old| Column {
                nullable: old.nullable || ledger.get(&found.name).has_column(&old.name),
                former_name: None,
                ..old.clone()
            }));
            table.indexes.clone_from(&found.indexes);
            table.foreign_keys.clone_from(&found.foreign_keys);
            table.checks.clone_from(&found.checks);
        }
    }
}

fn is_widened(from: SqlType, to: SqlType) -> bool {
    discriminant(&from) == discriminant(&to) && from != to && to.holds(from)
}

/// What each of those tables makes of a column, through its renames.
fn later_columns<'a>(name: &str, tables: &[&'a Table]) -> Vec<Option<&'a Column>> {
    let mut name = name.to_owned();
    let next = |table: &&'a Table| {
        let is_renamed =
            |own: &&Column| own.former_name.as_ref().is_some_and(|old| same_name(old, &name));
        let column = table.column(&name).or(table.columns.iter().find(is_renamed))?;
        name.clone_from(&column.name);
        Some(column)
    };
    tables.iter().map(next).collect()
}

fn keep_newer_columns(
    table: &mut Table,
    found: &Table,
    previous: Option<&Table>,
    later: &[&Table],
) {
    for column @ Column { name, .. } in &found.columns {
        let is_like =
            |own: &&Column| own.nullable == column.nullable && own.sql_type() == column.sql_type();
        let is_in = |table: &Table| table.column(name).filter(is_like).is_some();
        let newer = later_columns(name, later).into_iter().flatten().find(is_like);
        let Some(newer) = newer.filter(|_| !is_in(table) && !previous.is_some_and(is_in)) else {
            continue;
        };
        if table.column(name).is_some_and(|own| own.sql_type() != column.sql_type()) {
            table.foreign_keys.retain(|key| !key.has_column(name));
            table.checks.retain(|check| !mentions(&check.condition, name));
        }
        table.columns.retain(|own| !same_name(&own.name, name));
        table.columns.push(Column { name: name.clone(), former_name: None, ..newer.clone() });
    }
    // A newer database may have dropped a column already, and then has no values for it.
    for column in &mut table.columns {
        let is_gone = later_columns(&column.name, later).last().is_some_and(Option::is_none);
        column.nullable |= is_gone && found.column(&column.name).is_none_or(|own| own.nullable);
    }
}
