//! The steps that make, change and drop tables.

use super::script::Script;
use crate::call::Task;
use crate::catalogue::{Alteration, Check, ForeignKey, Index, Phase, Stops, Table, TableChange};
use crate::migrate::database::Database;
use crate::migrate::goal::Pace;
use crate::migrate::ledger::{Made, key_entry};
use crate::quoting::{count_of_rows, quote};
use crate::{Error, Result};

impl Script<'_> {
    pub(super) fn create_table(&mut self, table: &Table) {
        let sql = self.database.dialect.create_table(table);
        let phase = if table.is_of_system { Phase::Reshape } else { self.phase_for_new_table() };
        self.step(phase, format!("create the table {}", table.name), sql);
        let made = self.ledger.of(&table.name);
        *made = Made::default();
        // A system entity, such as the users, outlives the mixin that brought it.
        if !table.is_of_system {
            made.table = true;
            made.columns
                .extend(table.columns.iter().map(|column| column.name.to_ascii_lowercase()));
        }
        made.checks.extend(table.checks.iter().map(check_entry));
        let (indexes, keys) = (Vec::from_iter(&table.indexes), Vec::from_iter(&table.foreign_keys));
        record_added(&indexes, &keys, made);
        self.add_indexes(table, &indexes);
        self.add_foreign_keys(table, &keys);
    }

    pub(super) fn create_text_indexes(&mut self) {
        for (name, entity) in &self.wanted.text_indexes {
            if self.found.table(name).is_none() {
                let description = format!(
                    "create the full-text index of {}",
                    self.database.schema()[*entity].name
                );
                self.step(
                    self.phase_for_new_table(),
                    description,
                    self.database.dialect.create_text_index(&quote(name)),
                );
                self.ledger.of(name).table = true;
            }
        }
    }

    /// An online migration plans without locks, so a row may have been hidden since.
    pub(super) fn count_rows_again(&mut self) {
        for (rows, reason) in &self.decisions.absent_rows {
            let (connection, reason) = (self.database.connection, reason.clone());
            let hidden = format!("{} WHERE {}", rows.table.stored(), rows.condition);
            let count =
                Task::new(move |tx| match Database::new(tx, connection)?.count(&hidden)? {
                    0 => Ok(()),
                    count => Err(Error::invalid(format!("{} {reason}", count_of_rows(count)))),
                });
            let description = format!("check that {} hides no row", rows.table.name);
            let step = Alteration::new(Phase::Prepare, description, String::new());
            self.add_with_task(step.locking(rows.table, Stops::Writes), Some(count));
        }
    }

    pub(super) fn remove_rows(&mut self) {
        let all = &self.decisions.removed_rows;
        let mut names: Vec<&str> = all.iter().map(|rows| rows.table.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        let deletes = all
            .iter()
            .map(|rows| format!("DELETE FROM {} WHERE {}", rows.table.stored(), rows.condition));
        let sql = match &deletes.collect::<Vec<_>>()[..] {
            [] => return,
            [only] => only.clone(),
            several => self.database.dialect.as_one_statement(several),
        };
        let description =
            format!("delete the rows of {} that a removed mixin hid", names.join(", "));
        let step = Alteration::new(Phase::Remove, description, sql).rewriting(true);
        self.add(all.iter().fold(step, |step, rows| step.locking(rows.table, Stops::Everything)));
    }

    pub(super) fn alter_table(&mut self, change: &TableChange<'_>) -> Result<()> {
        let (table, dialect) = (change.found, self.database.dialect);
        record(change, self.ledger.of(&table.name));
        if let Some(online) = dialect.online().filter(|_| self.goal.pace == Pace::Online) {
            online.alter_table(change).into_iter().for_each(|step| self.add(step));
        } else {
            for Index { name, .. } in &change.dropped_indexes {
                let sql = format!("DROP INDEX {}", quote(name));
                let step = Alteration::new(Phase::Loosen, format!("drop the index {name}"), sql);
                self.add(step.locking(table, Stops::Everything));
            }
            self.add_indexes(table, &change.added_indexes);
            self.add_foreign_keys(table, &change.added_keys);
            dialect.alter_table(change)?.into_iter().for_each(|step| self.add(step));
        }
        for column in change.dropped_columns() {
            let sql =
                format!("ALTER TABLE {} DROP COLUMN {}", quote(&table.name), quote(&column.name));
            let step = Alteration::new(
                Phase::Drop,
                format!("drop the column {}.{}", table.name, column.name),
                sql,
            );
            self.add(
                step.locking(table, Stops::Everything).rewriting(dialect.rewrites_to_drop_column()),
            );
        }
        Ok(())
    }

    pub(super) fn drop_tables(&mut self, tables: &[&Table]) {
        for together in tables.chunks(self.database.dialect.tables_in_one_drop()) {
            let names =
                together.iter().map(|table| quote(&table.name)).collect::<Vec<_>>().join(", ");
            let description = format!("drop the table {}", names.replace('"', ""));
            let step = Alteration::new(Phase::Drop, description, format!("DROP TABLE {names}"));
            let step =
                together.iter().fold(step, |step, table| step.locking(table, Stops::Everything));
            let keys = together.iter().flat_map(|table| &table.foreign_keys);
            self.add(keys.fold(step, |step, key| step.pointing_at(&key.table)));
        }
        for table in tables {
            self.ledger.0.remove(&table.name.to_ascii_lowercase());
        }
    }

    fn add_indexes(&mut self, table: &Table, indexes: &[&Index]) {
        if !indexes.is_empty() {
            let statements: Vec<_> =
                indexes.iter().map(|index| index.create(&table.name)).collect();
            let description = format!("index the table {}", table.name);
            self.step_on(
                &table.name,
                Stops::Writes,
                Alteration::new(Phase::Constrain, description, statements.join(";\n")),
            );
        }
    }

    /// Online, each key has a step, so that no target stays locked while the next is waited for.
    fn add_foreign_keys(&mut self, table: &Table, keys: &[&ForeignKey]) {
        for together in keys.chunks(if self.goal.pace == Pace::Online { 1 } else { usize::MAX }) {
            let Some(sql) = self.database.dialect.add_foreign_keys(&table.name, together) else {
                continue;
            };
            let step =
                Alteration::new(Phase::Refer, format!("add foreign keys to {}", table.name), sql);
            let step = together.iter().fold(step, |step, key| step.pointing_at(&key.table));
            self.step_on(&table.name, Stops::Writes, step);
        }
    }
}

fn record_added(indexes: &[&Index], keys: &[&ForeignKey], made: &mut Made) {
    made.indexes.extend(indexes.iter().map(|index| index.name.to_ascii_lowercase()));
    made.foreign_keys.extend(keys.iter().map(|key| key_entry(key)));
}

fn check_entry(check: &Check) -> (String, String) {
    (check.name.to_ascii_lowercase(), check.condition.clone())
}

/// Records all that a change adds and drops.
fn record(change: &TableChange<'_>, made: &mut Made) {
    for column in change.dropped_columns() {
        made.columns.remove(&column.name.to_ascii_lowercase());
    }
    for index in &change.dropped_indexes {
        made.indexes.remove(&index.name.to_ascii_lowercase());
    }
    for key in &change.dropped_keys {
        made.foreign_keys.remove(&key_entry(key));
    }
    for check in &change.dropped_checks {
        if let Some(entry) = made.check_entry(check).cloned() {
            made.checks.remove(&entry);
        }
    }
    made.columns.extend(change.added_columns().map(|(column, _)| column.name.to_ascii_lowercase()));
    made.checks.extend(change.added_checks.iter().map(|check| check_entry(check)));
    record_added(&change.added_indexes, &change.added_keys, made);
}
