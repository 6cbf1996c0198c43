//! The steps that make, change and drop tables.

use super::script::Script;
use crate::Result;
use crate::catalogue::{Check, ForeignKey, Index, Phase, Table, TableChange};
use crate::migrate::ledger::{Made, key_entry};
use crate::quoting::quote;

impl Script<'_> {
    pub(super) fn create_table(&mut self, table: &Table) {
        let sql = self.database.dialect.create_table(table);
        self.step(Phase::Reshape, format!("create the table {}", table.name), sql);
        let entity = table.entity.map(|entity| &self.database.schema()[entity]);
        let made = self.ledger.of(&table.name);
        *made = Made::default();
        // A system entity, such as the users, outlives the mixin that brought it.
        if !entity.is_some_and(|entity| ub_meta::__private::is_system(&entity.name)) {
            made.table = true;
            made.columns
                .extend(table.columns.iter().map(|column| column.name.to_ascii_lowercase()));
        }
        made.checks.extend(table.checks.iter().map(check_entry));
        self.add_indexes(table, &table.indexes.iter().collect::<Vec<_>>());
        self.add_foreign_keys(table, &table.foreign_keys.iter().collect::<Vec<_>>());
    }

    pub(super) fn create_text_indexes(&mut self) {
        for (name, entity) in &self.wanted.text_indexes {
            if self.found.table(name).is_none() {
                let description = format!(
                    "create the full-text index of {}",
                    self.database.schema()[*entity].name
                );
                self.step(
                    Phase::Reshape,
                    description,
                    self.database.dialect.create_text_index(&quote(name)),
                );
                self.ledger.of(name).table = true;
            }
        }
    }

    pub(super) fn alter_table(&mut self, change: &TableChange<'_>) -> Result<()> {
        let table = change.found;
        record(change, self.ledger.of(&table.name));
        for Index { name, .. } in &change.dropped_indexes {
            self.step(
                Phase::Loosen,
                format!("drop the index {name}"),
                format!("DROP INDEX {}", quote(name)),
            );
        }
        self.add_indexes(table, &change.added_indexes);
        self.add_foreign_keys(table, &change.added_keys);
        self.database.dialect.alter_table(change)?.into_iter().for_each(|step| self.add(step));
        for column in change.dropped_columns() {
            let sql =
                format!("ALTER TABLE {} DROP COLUMN {}", quote(&table.name), quote(&column.name));
            self.step(Phase::Drop, format!("drop the column {}.{}", table.name, column.name), sql);
        }
        Ok(())
    }

    pub(super) fn drop_tables(&mut self, tables: &[&Table]) {
        for together in tables.chunks(self.database.dialect.tables_in_one_drop()) {
            let names =
                together.iter().map(|table| quote(&table.name)).collect::<Vec<_>>().join(", ");
            self.step(
                Phase::Drop,
                format!("drop the table {}", names.replace('"', "")),
                format!("DROP TABLE {names}"),
            );
        }
        for table in tables {
            self.ledger.0.remove(&table.name.to_ascii_lowercase());
        }
    }

    fn add_indexes(&mut self, table: &Table, indexes: &[&Index]) {
        let names = indexes.iter().map(|index| index.name.to_ascii_lowercase());
        self.ledger.of(&table.name).indexes.extend(names);
        let statements = indexes.iter().map(|index| index.create(&table.name)).collect();
        self.step_of(Phase::Constrain, format!("index the table {}", table.name), statements);
    }

    fn add_foreign_keys(&mut self, table: &Table, keys: &[&ForeignKey]) {
        self.ledger.of(&table.name).foreign_keys.extend(keys.iter().map(|key| key_entry(key)));
        if !keys.is_empty()
            && let Some(sql) = self.database.dialect.add_foreign_keys(&table.name, keys)
        {
            self.step(Phase::Constrain, format!("add foreign keys to {}", table.name), sql);
        }
    }
}

fn check_entry(check: &Check) -> (String, String) {
    (check.name.to_ascii_lowercase(), check.condition.clone())
}

/// Records the columns and checks that a change adds, and all that it drops.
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
}
