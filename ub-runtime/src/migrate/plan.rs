//! Compares the wanted tables with the live ones, and collects the steps and the refusals.

use super::catalogue::Catalogue;
use super::columns::ColumnChange;
use super::fill::Task;
use super::ledger::Ledger;
use super::model::{Check, ForeignKey, Index, Table, same_name};
use super::{MigrateOptions, Migration, Step, wanted};
use crate::driver::Sql;
use crate::schema::quote;
use crate::{Error, Result, Tx, Value};
use std::collections::HashSet;
use ub_meta::Dialect;

/// When a step runs. Up to `Rename`, tables and columns have the names that they came with.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    Prepare,
    Loosen,
    Reshape,
    Rename,
    Drop,
    Seed,
    Fill,
    Constrain,
    Derive,
    Record,
}

pub(super) struct Planner<'a> {
    pub tx: &'a Tx,
    pub connection: usize,
    pub dialect: Dialect,
    pub allow_destructive: bool,
    pub keep_unused: bool,
    pub live: &'a Catalogue,
    pub wanted: &'a [Table],
    pub ledger: Ledger,
    /// The table and column of each foreign key that this plan drops.
    pub gone_keys: HashSet<(String, String)>,
    /// Whether derived data stays that nothing will keep current. That alone is worth recording.
    has_outdated: bool,
    steps: Vec<(Phase, Step)>,
    pub notes: Vec<String>,
    /// Each with its table and column.
    refusals: Vec<(String, Option<String>, String)>,
}

/// What changes in a table that exists.
pub(super) struct TableChange<'a> {
    pub live: &'a Table,
    pub columns: Vec<ColumnChange<'a>>,
    pub dropped_indexes: Vec<&'a Index>,
    pub added_keys: Vec<&'a ForeignKey>,
    pub dropped_keys: Vec<&'a ForeignKey>,
    pub added_checks: Vec<&'a Check>,
    pub dropped_checks: Vec<&'a Check>,
}

/// `1 row`, or `2 rows`.
pub(super) fn rows(count: i64) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}

impl<'a> Planner<'a> {
    pub(super) fn plan(
        tx: &Tx,
        connection: usize,
        options: &MigrateOptions<'_>,
    ) -> Result<Migration> {
        let dialect = tx.raw.dialect_of(connection)?;
        let mut ask = |sql: &str| tx.raw.rows(connection, &Sql::from_text(dialect, sql));
        let mut live = Catalogue::read(dialect, &mut ask)?;
        let mut stored = Ledger::default();
        for row in if live.table("ubrs_ledger").is_some() {
            ask("SELECT name, objects FROM ubrs_ledger")?
        } else {
            Vec::new()
        } {
            let made = serde_json::from_str(&row[1].to_string());
            *stored.of(&row[0].to_string()) = made.map_err(|error| {
                Error::database(format!("`ubrs_ledger` cannot be read: {error}"))
            })?;
        }
        let mut wanted = wanted::tables(tx.schema(), connection, dialect);
        // An entity that is mapped to a view has no table to keep, and none for a key to point at.
        wanted.retain(|table| !live.views.contains(&table.name.to_ascii_lowercase()));
        wanted.iter_mut().for_each(|table| {
            table.foreign_keys.retain(|key| !live.views.contains(&key.table.to_ascii_lowercase()))
        });
        let mut ledger = stored.clone();
        let renames = super::names::renames(&wanted, &mut live, &mut ledger)?;
        super::names::avoid_taken(&mut wanted, &live);

        let (allow_destructive, keep_unused) = (options.allow_destructive, options.keep_unused);
        let mut planner = Planner {
            tx,
            connection,
            dialect,
            allow_destructive,
            keep_unused,
            live: &live,
            wanted: &wanted,
            ledger,
            gone_keys: HashSet::new(),
            has_outdated: false,
            steps: Vec::new(),
            notes: Vec::new(),
            refusals: Vec::new(),
        };
        renames
            .into_iter()
            .for_each(|(description, sql)| planner.step(Phase::Rename, description, sql));
        planner.infrastructure();
        for table in &wanted {
            match live.table(&table.name) {
                None => planner.create(table),
                Some(existing) => planner.alter(table, existing)?,
            }
            planner.tenant_policies(table);
        }
        planner.seed()?;
        let derived = planner.derived_data()?;
        planner.unused_tables(&derived)?;
        let records = planner.ledger.changes_since(&stored);
        if !records.is_empty() && (planner.has_outdated || !planner.steps.is_empty()) {
            planner.step(Phase::Record, "record what was made".into(), records.join(";\n"));
        }
        planner.finish()
    }

    fn finish(mut self) -> Result<Migration> {
        if let Some((table, column, _)) = self.refusals.first() {
            let place = |table: &str, column: &Option<String>| {
                column.as_ref().map_or(table.to_owned(), |column| format!("{table}.{column}"))
            };
            let all: String = self
                .refusals
                .iter()
                .map(|(table, column, why)| format!("\n  {}: {why}", place(table, column)))
                .collect();
            let error =
                Error::invalid(format!("the migration is refused, and nothing was changed:{all}"))
                    .in_entity(table);
            return Err(column.iter().fold(error, |error, column| error.in_attribute(column)));
        }
        self.steps.sort_by_key(|(phase, _)| *phase);
        Ok(Migration {
            steps: self.steps.into_iter().map(|(_, step)| step).collect(),
            notes: self.notes,
        })
    }

    pub(super) fn is_postgres(&self) -> bool {
        self.dialect == Dialect::Postgres
    }

    pub(super) fn step(&mut self, phase: Phase, description: String, sql: String) {
        self.task(phase, description, sql, None);
    }

    pub(super) fn task(
        &mut self,
        phase: Phase,
        description: String,
        sql: String,
        task: Option<Task>,
    ) {
        let connection = self.tx.schema().domain.connections[self.connection].name.clone();
        self.steps.push((phase, Step { connection, description, sql, task }));
    }

    /// Notes that derived data must be made anew if it is wanted again.
    pub(super) fn outdate(&mut self, table: &str, derived: &str) {
        for (_, settings) in
            self.ledger.of(table).derived.iter_mut().filter(|(own, _)| same_name(own, derived))
        {
            self.has_outdated |= !std::mem::take(settings).is_empty();
        }
    }

    pub(super) fn refuse(&mut self, table: &str, column: Option<&str>, why: String) {
        self.refusals.push((table.to_owned(), column.map(str::to_owned), why));
    }

    /// A table with a refusal has no known future to test further.
    pub(super) fn is_refused(&self, table: &str) -> bool {
        self.refusals.iter().any(|(refused, ..)| refused == table)
    }

    pub(super) fn ask(&self, sql: &str) -> Result<Vec<Vec<Value>>> {
        self.tx.raw.rows(self.connection, &Sql::from_text(self.dialect, sql))
    }

    /// The rows of `from`, which may have a `WHERE`.
    pub(super) fn count(&self, from: &str) -> Result<i64> {
        Ok(self
            .ask(&format!("SELECT COUNT(*) FROM {from}"))?
            .iter()
            .find_map(|row| row[0].as_i64())
            .unwrap_or(0))
    }

    pub(super) fn wanted_table(&self, name: &str) -> Option<&'a Table> {
        self.wanted.iter().find(|table| same_name(&table.name, name))
    }

    fn create(&mut self, table: &'a Table) {
        self.step(
            Phase::Reshape,
            format!("create the table {}", table.name),
            table.create(self.dialect),
        );
        let is_system = table
            .entity
            .is_some_and(|entity| ub_meta::__private::is_system(&self.tx.schema()[entity].name));
        let made = self.ledger.of(&table.name);
        *made = Default::default();
        // Users and the audit trail outlive the mixins that brought them.
        made.table = !is_system;
        made.columns.extend(
            table
                .columns
                .iter()
                .filter(|_| !is_system)
                .map(|column| column.name.to_ascii_lowercase()),
        );
        table.checks.iter().for_each(|check| self.note_check(table, check));
        self.add_indexes(table, table.indexes.iter().collect());
        self.add_foreign_keys(table, &table.foreign_keys.iter().collect::<Vec<_>>());
    }

    fn alter(&mut self, wanted: &'a Table, live: &'a Table) -> Result<()> {
        let columns = self.column_changes(wanted, live)?;
        let change = self.constraint_changes(wanted, live, columns)?;
        if self.is_postgres() {
            self.alter_on_postgres(&change)
        } else {
            self.alter_on_sqlite(&change)?
        }
        for column in change.columns.iter().filter_map(|one| {
            if let ColumnChange::Drop(column) = one { Some(column) } else { None }
        }) {
            let sql =
                format!("ALTER TABLE {} DROP COLUMN {}", quote(&live.name), quote(&column.name));
            self.step(Phase::Drop, format!("drop the column {}.{}", live.name, column.name), sql);
        }
        Ok(())
    }

    /// The tables that a migration made and nothing wants now. `derived` are those wanted beside
    /// the entities' own.
    fn unused_tables(&mut self, derived: &[String]) -> Result<()> {
        let wanted: HashSet<String> = self
            .wanted
            .iter()
            .map(|table| &table.name)
            .chain(derived)
            .map(|name| name.to_ascii_lowercase())
            .collect();
        let schema = self.tx.schema();
        let is_mapped = |name: &str| {
            schema
                .entities
                .iter()
                .any(|entity| same_name(entity.exec_table(self.dialect).trim_matches('"'), name))
        };
        let names = self
            .ledger
            .0
            .iter()
            .filter(|(name, made)| made.table && !wanted.contains(*name) && !is_mapped(name));
        let unused: Vec<&Table> = names.filter_map(|(name, _)| self.live.table(name)).collect();
        let mut dropped = Vec::new();
        for table in &unused {
            // An index that nothing keeps current would be wrong if it were used again.
            let is_derived = self.ledger.of(&table.name).derived.contains_key("rows");
            let count = if is_derived { 0 } else { self.count(&table.stored())? };
            let refers = |other: &&Table| {
                other
                    .foreign_keys
                    .iter()
                    .any(|key| same_name(&key.table, &table.name) && !self.drops_key(other, key))
            };
            let holder = self
                .live
                .tables
                .values()
                .filter(|other| unused.iter().all(|gone| gone.name != other.name))
                .find(refers);
            match holder {
                Some(holder) if self.allow_destructive && !self.keep_unused => self.refuse(
                    &table.name,
                    None,
                    format!("it cannot be dropped, as the table {} refers to it", holder.name),
                ),
                _ if (self.allow_destructive || is_derived) && !self.keep_unused => {
                    dropped.push(*table)
                }
                _ if count == 0 || self.keep_unused => {
                    self.outdate(&table.name, "rows");
                    self.notes
                        .push(format!("the table {} is no longer used, and stays", table.name));
                }
                _ => self.refuse(
                    &table.name,
                    None,
                    format!(
                        "no entity has this table now, and dropping it would lose {}; {}",
                        rows(count),
                        super::columns::WAYS_OUT
                    ),
                ),
            }
        }
        let names: Vec<String> = dropped.iter().map(|table| quote(&table.name)).collect();
        for names in names
            .chunks(if self.is_postgres() { usize::MAX } else { 1 })
            .map(|names| names.join(", "))
        {
            self.step(
                Phase::Drop,
                format!("drop the table {}", names.replace('"', "")),
                format!("DROP TABLE {names}"),
            );
        }
        dropped
            .iter()
            .for_each(|table| drop(self.ledger.0.remove(&table.name.to_ascii_lowercase())));
        Ok(())
    }

    /// Whether this plan drops a foreign key that the catalogue has.
    fn drops_key(&self, table: &Table, key: &ForeignKey) -> bool {
        self.gone_keys.contains(&(table.name.clone(), key.column.clone()))
    }
}
