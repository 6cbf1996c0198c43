//! The indexes, foreign keys and checks of a table. They are matched by what they do, not by name.

use super::columns::ColumnChange;
use super::model::{Check, ForeignKey, Index, Table, same_name};
use super::plan::{Phase, Planner, TableChange, rows};
use super::sqlite::mentions;
use crate::Result;
use crate::schema::quote;

fn key_entry(key: &ForeignKey) -> (String, String) {
    (key.column.to_ascii_lowercase(), key.table.to_ascii_lowercase())
}

/// The table as it will be once its columns have changed, as a subquery named `t`.
fn future(live: &Table, changes: &[ColumnChange<'_>]) -> String {
    let value = |column: &super::model::Column| {
        let altered = changes.iter().find_map(|change| match change {
            ColumnChange::Alter(own, _, value) if own.name == column.name => value.clone(),
            _ => None,
        });
        format!("{} AS {}", altered.unwrap_or_else(|| column.stored()), quote(&column.name))
    };
    let added = changes.iter().filter_map(|change| match change {
        ColumnChange::Add(column, fill) => {
            let value = fill.as_deref().or(column.default.as_deref()).unwrap_or("NULL");
            // PostgreSQL needs the type; SQLite would make a number of a date.
            let typed = if live.sql.is_empty() {
                format!("CAST({value} AS {})", column.declared)
            } else {
                value.to_owned()
            };
            Some(format!("{typed} AS {}", quote(&column.name)))
        }
        _ => None,
    });
    format!(
        "(SELECT {} FROM {}) t",
        live.columns.iter().map(value).chain(added).collect::<Vec<_>>().join(", "),
        live.stored()
    )
}

impl<'a> Planner<'a> {
    pub(super) fn add_indexes(&mut self, table: &Table, indexes: Vec<&Index>) {
        if !indexes.is_empty() {
            self.ledger
                .of(&table.name)
                .indexes
                .extend(indexes.iter().map(|index| index.name.to_ascii_lowercase()));
            let sql: Vec<String> = indexes.iter().map(|index| index.create(&table.name)).collect();
            self.step(Phase::Constrain, format!("index the table {}", table.name), sql.join(";\n"));
        }
    }

    /// On SQLite they are part of the table, and only recorded here.
    pub(super) fn add_foreign_keys(&mut self, table: &Table, keys: &[&ForeignKey]) {
        self.ledger.of(&table.name).foreign_keys.extend(keys.iter().map(|key| key_entry(key)));
        if self.is_postgres() && !keys.is_empty() {
            let parts: Vec<String> =
                keys.iter().map(|key| format!("\n  ADD {}", key.definition())).collect();
            self.step(
                Phase::Constrain,
                format!("add foreign keys to {}", table.name),
                format!("ALTER TABLE {}{}", quote(&table.name), parts.join(",")),
            );
        }
    }

    pub(super) fn note_check(&mut self, table: &Table, check: &Check) {
        self.ledger
            .of(&table.name)
            .checks
            .insert((check.name.to_ascii_lowercase(), check.condition.clone()));
    }

    pub(super) fn constraint_changes(
        &mut self,
        wanted: &'a Table,
        live: &'a Table,
        columns: Vec<ColumnChange<'a>>,
    ) -> Result<TableChange<'a>> {
        let mut change = TableChange {
            live,
            columns,
            dropped_indexes: Vec::new(),
            added_keys: Vec::new(),
            dropped_keys: Vec::new(),
            added_checks: Vec::new(),
            dropped_checks: Vec::new(),
        };
        self.index_changes(wanted, &mut change)?;
        self.key_changes(wanted, &mut change)?;
        self.check_changes(wanted, &mut change)?;
        Ok(change)
    }

    fn index_changes(&mut self, wanted: &'a Table, change: &mut TableChange<'a>) -> Result<()> {
        let live = change.live;
        let key = Index {
            name: String::new(),
            keys: live.primary_key.iter().map(|key| (key.clone(), false)).collect(),
            is_unique: true,
            sql: String::new(),
        };
        let mut missing: Vec<&Index> = wanted
            .indexes
            .iter()
            .filter(|index| !live.indexes.iter().chain([&key]).any(|own| own.has_keys_of(index)))
            .collect();
        for index in &live.indexes {
            let name = index.name.to_ascii_lowercase();
            let is_wanted = wanted.indexes.iter().any(|own| own.has_keys_of(index));
            let is_in_the_way = missing.iter().any(|own| same_name(&own.name, &name));
            let is_stale = (!is_wanted && self.ledger.of(&live.name).indexes.contains(&name))
                || index.keys.iter().any(|(column, _)| change.drops(column));
            if is_stale || is_in_the_way {
                self.ledger.of(&live.name).indexes.remove(&name);
                self.step(
                    Phase::Loosen,
                    format!("drop the index {}", index.name),
                    format!("DROP INDEX {}", quote(&index.name)),
                );
                change.dropped_indexes.push(index);
                missing.extend(wanted.indexes.iter().filter(|own| own.has_keys_of(index)));
            }
        }
        for index in missing.iter().filter(|index| index.is_unique) {
            let columns: Vec<String> = index.keys.iter().map(|(column, _)| quote(column)).collect();
            let groups = format!(
                "SELECT COUNT(*) AS n FROM {} WHERE {} IS NOT NULL GROUP BY {} HAVING COUNT(*) > 1",
                future(live, &change.columns),
                columns.join(" IS NOT NULL AND "),
                columns.join(", ")
            );
            let count = self.ask(&format!("SELECT CAST(SUM(n) AS bigint) FROM ({groups}) g"))?[0]
                [0]
            .as_i64()
            .unwrap_or(0);
            if count > 0 {
                self.refuse(
                    &live.name,
                    Some(&index.keys[0].0),
                    format!(
                        "it must be unique for {}, but {} share their value with another",
                        index.name,
                        rows(count)
                    ),
                );
            }
        }
        self.add_indexes(live, missing);
        Ok(())
    }

    fn key_changes(&mut self, wanted: &'a Table, change: &mut TableChange<'a>) -> Result<()> {
        let live = change.live;
        for key in live
            .foreign_keys
            .iter()
            .filter(|key| !wanted.foreign_keys.iter().any(|own| own.is_same(key)))
        {
            if self.ledger.of(&live.name).foreign_keys.remove(&key_entry(key))
                || change.drops(&key.column)
            {
                self.gone_keys.insert((live.name.clone(), key.column.clone()));
                change.dropped_keys.push(key);
            }
        }
        for key in wanted
            .foreign_keys
            .iter()
            .filter(|key| !live.foreign_keys.iter().any(|own| own.is_same(key)))
        {
            // Later steps make the rows that these point at: the unity parent's, and the seed users.
            let is_filled = wanted.primary_key == [key.column.clone()]
                || (live.column(&key.column).is_none()
                    && wanted.column(&key.column).is_some_and(|own| own.fill.is_some()));
            let column = format!("t.{}", quote(&key.column));
            let target = self.live.table(&key.table).and_then(|target| {
                Some((target.stored(), target.column(&key.references)?.stored()))
            });
            let matches = target.map(|(table, id)| {
                format!(" AND NOT EXISTS (SELECT 1 FROM {table} r WHERE r.{id} = {column})")
            });
            let count = if is_filled || self.is_refused(&live.name) {
                0
            } else {
                self.count(&format!(
                    "{} WHERE {column} IS NOT NULL{}",
                    future(live, &change.columns),
                    matches.unwrap_or_default()
                ))?
            };
            let problem = format!("{} point at no row of {}", rows(count), key.table);
            match count {
                0 => change.added_keys.push(key),
                _ if live.column(&key.column).is_none()
                    || self.ledger.of(&live.name).has_column(&key.column) =>
                {
                    self.refuse(&live.name, Some(&key.column), problem)
                }
                _ => self
                    .notes
                    .push(format!("{}.{} gets no foreign key: {problem}", live.name, key.column)),
            }
        }
        self.add_foreign_keys(live, &change.added_keys);
        Ok(())
    }

    fn check_changes(&mut self, wanted: &'a Table, change: &mut TableChange<'a>) -> Result<()> {
        let live = change.live;
        let made = self.ledger.of(&live.name).checks.clone();
        // PostgreSQL rewrites a condition, so ours is compared as the ledger has it.
        let entry = |check: &Check| {
            let is_it = |(name, condition): &&(String, String)| match name.as_str() {
                "" => check.is_same(&Check { name: String::new(), condition: condition.clone() }),
                name => same_name(name, &check.name),
            };
            made.iter().find(is_it)
        };
        let serves = |own: &Check, check: &Check| match entry(own) {
            _ if own.is_same(check) => true,
            Some((_, condition)) => {
                check.is_same(&Check { name: String::new(), condition: condition.clone() })
            }
            None => !own.name.is_empty() && same_name(&own.name, &check.name),
        };
        for own in
            live.checks.iter().filter(|own| !wanted.checks.iter().any(|check| serves(own, check)))
        {
            let is_retyped = |column: &super::model::Column| {
                own.is_flag_of(&column.name) && change.retypes(&column.name)
            };
            if entry(own).is_some()
                || live.columns.iter().any(|column| {
                    is_retyped(column)
                        || (change.drops(&column.name) && mentions(&own.condition, &column.name))
                })
            {
                entry(own)
                    .into_iter()
                    .for_each(|entry| _ = self.ledger.of(&live.name).checks.remove(entry));
                change.dropped_checks.push(own);
            }
        }
        for check in
            wanted.checks.iter().filter(|check| !live.checks.iter().any(|own| serves(own, check)))
        {
            let column = wanted
                .columns
                .iter()
                .find(|column| mentions(&check.condition, &column.name))
                .map(|column| column.name.as_str());
            let is_new = |name: &str| {
                live.column(name).is_none()
                    && wanted
                        .column(name)
                        .is_some_and(|own| own.fill.is_some() || check.is_flag_of(name))
            };
            let count = match column {
                Some(column)
                    if is_new(column)
                        || (check.is_flag_of(column) && change.retypes(column))
                        || self.is_refused(&live.name) =>
                {
                    0
                }
                _ => self.count(&format!(
                    "{} WHERE NOT ({})",
                    future(live, &change.columns),
                    check.condition
                ))?,
            };
            if count > 0 {
                self.refuse(
                    &live.name,
                    column,
                    format!("{} fail the check {}", rows(count), check.condition),
                );
            }
            self.note_check(live, check);
            change.added_checks.push(check);
        }
        Ok(())
    }
}

impl TableChange<'_> {
    fn drops(&self, name: &str) -> bool {
        self.columns.iter().any(
            |change| matches!(change, ColumnChange::Drop(column) if same_name(&column.name, name)),
        )
    }

    fn retypes(&self, name: &str) -> bool {
        self.columns.iter().any(|change| matches!(change, ColumnChange::Alter(old, new, _) if same_name(&old.name, name) && old.declared != new.declared))
    }
}
