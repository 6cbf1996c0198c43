//! Compares the wanted tables with the found ones. It reads no rows, and decides nothing.
//!
//! Indexes, foreign keys and checks are matched by what they do, and not by name. A found object
//! that nothing wants is a difference only if the ledger lists it.

use super::database::Database;
use super::found::Found;
use super::goal::{Goal, Stage};
use super::ledger::{Made, key_entry};
use super::wanted::Wanted;
use crate::catalogue::{Check, Column, ForeignKey, Index, SqlType, Table, same_name};
use std::collections::HashSet;

pub(super) struct Difference<'a> {
    /// Each wanted table, and how the found one differs from it. A new table has no such thing.
    pub tables: Vec<(&'a Table, Option<TableDifference<'a>>)>,
    /// The tables that a migration made, and that nothing wants now.
    pub unused: Vec<&'a Table>,
}

pub(super) struct TableDifference<'a> {
    pub wanted: &'a Table,
    pub found: &'a Table,
    pub made: &'a Made,
    pub columns: Vec<ColumnDifference<'a>>,
    pub missing_indexes: Vec<&'a Index>,
    /// Ours that are not wanted, and any that has the name of a missing one.
    pub stale_indexes: Vec<&'a Index>,
    pub missing_keys: Vec<&'a ForeignKey>,
    /// Each key of ours that must point at other columns of its target, with the wanted one.
    pub turned_keys: Vec<(&'a ForeignKey, &'a ForeignKey)>,
    pub missing_checks: Vec<&'a Check>,
    /// The found checks that serve no wanted one, whoever made them.
    pub unwanted_checks: Vec<&'a Check>,
}

pub(super) enum ColumnDifference<'a> {
    Missing(&'a Column),
    Present(ColumnPair<'a>),
    /// It is ours, and no attribute has it now.
    Unused(&'a Column),
    /// It is ours, and holds the language that has since become the default one. That language's
    /// texts now belong in the column `plain`.
    OfDefaultLanguage {
        column: &'a Column,
        plain: &'a str,
    },
}

/// A wanted column with the found one. They may yet prove to be the same.
pub(super) struct ColumnPair<'a> {
    pub wanted: &'a Column,
    pub found: &'a Column,
    pub is_ours: bool,
    /// The found type and the wanted one, if the type must change.
    pub retyping: Option<(SqlType, SqlType)>,
}

impl<'a> Difference<'a> {
    pub(super) fn between(
        database: Database<'_>,
        wanted: &'a Wanted,
        found: &'a Found,
        goal: &Goal<'_>,
    ) -> Self {
        let tables = wanted.tables.iter().map(|table| {
            let existing = found.catalogue.table(&table.name);
            let made = found.ledger.get(&table.name);
            let mut difference =
                existing.map(|existing| TableDifference::between(database, table, existing, made));
            // A data step comes before the keys change.
            difference
                .iter_mut()
                .filter(|_| goal.stage != Stage::Adding)
                .for_each(|own| own.compare_ends());
            (table, difference)
        });
        let mut unused = unused_tables(database, wanted, found);
        unused.retain(|table| goal.stage != Stage::Adding && !goal.newer.has_table(&table.name));
        Self { tables: tables.collect(), unused }
    }
}

fn unused_tables<'a>(database: Database<'_>, wanted: &Wanted, found: &'a Found) -> Vec<&'a Table> {
    // An entity still uses the table that it is mapped to, even if it has become `External`.
    let mapped = database
        .schema()
        .entities
        .iter()
        .map(|own| own.exec_table(database.dialect.name()).trim_matches('"'));
    let used: HashSet<String> = mapped
        .chain(wanted.tables.iter().map(|table| table.name.as_str()))
        .chain(wanted.text_indexes.iter().map(|(name, _)| name.as_str()))
        .map(str::to_ascii_lowercase)
        .collect();
    let unused = found.ledger.0.iter().filter(|(name, made)| made.table && !used.contains(*name));
    unused.filter_map(|(name, _)| found.catalogue.table(name)).collect()
}

impl<'a> TableDifference<'a> {
    fn between(
        database: Database<'_>,
        wanted: &'a Table,
        found: &'a Table,
        made: &'a Made,
    ) -> Self {
        let mut difference = Self {
            wanted,
            found,
            made,
            columns: Vec::new(),
            missing_indexes: Vec::new(),
            stale_indexes: Vec::new(),
            missing_keys: wanted
                .foreign_keys
                .iter()
                .filter(|key| !found.has_foreign_key(key))
                .collect(),
            turned_keys: Vec::new(),
            missing_checks: wanted.checks.iter().collect(),
            unwanted_checks: found.checks.iter().collect(),
        };
        difference
            .missing_checks
            .retain(|check| !found.checks.iter().any(|own| serves(own, check, made)));
        difference
            .unwanted_checks
            .retain(|own| !wanted.checks.iter().any(|check| serves(own, check, made)));
        difference.compare_columns(database);
        difference.compare_indexes();
        difference
    }

    /// Whether a found foreign key is ours, and no longer wanted.
    pub(super) fn is_stale(&self, key: &ForeignKey) -> bool {
        !self.wanted.has_foreign_key(key) && self.made.foreign_keys.contains(&key_entry(key))
    }

    /// The names of our wanted constraints that older rows were never checked against.
    pub(super) fn unvalidated(&self) -> Vec<&'a str> {
        let keys = self.found.foreign_keys.iter().filter(|key| {
            self.wanted.has_foreign_key(key) && self.made.foreign_keys.contains(&key_entry(key))
        });
        let checks = self.found.checks.iter().filter(|check| {
            self.made.check_entry(check).is_some()
                && self.unwanted_checks.iter().all(|own| own.name != check.name)
        });
        let names = keys.map(|key| &key.name).chain(checks.map(|check| &check.name));
        names.filter(|name| self.found.unvalidated.contains(name)).map(String::as_str).collect()
    }

    fn compare_ends(&mut self) {
        let ours = self.found.foreign_keys.iter();
        for key in ours.filter(|key| self.made.foreign_keys.contains(&key_entry(key))) {
            let mut wanted = self.wanted.foreign_keys.iter().filter(|own| own.is_same(key));
            if wanted.clone().all(|own| key.has_other_ends(own)) {
                self.turned_keys.extend(wanted.next().map(|own| (key, own)));
            }
        }
    }

    fn compare_columns(&mut self, database: Database<'_>) {
        for wanted in &self.wanted.columns {
            match self.found.column(&wanted.name) {
                None => self.columns.push(ColumnDifference::Missing(wanted)),
                Some(found) if found.is_generated => {}
                Some(found) => {
                    let is_ours = self.made.has_column(&wanted.name);
                    let mut pair = ColumnPair { wanted, found, is_ours, retyping: None };
                    pair.retyping = self.retyping(&pair, database);
                    self.columns.push(ColumnDifference::Present(pair));
                }
            }
        }
        for column in &self.found.columns {
            if self.wanted.column(&column.name).is_none() && self.made.has_column(&column.name) {
                self.columns.push(match self.plain_column(column, database) {
                    Some(plain) => ColumnDifference::OfDefaultLanguage { column, plain },
                    None => ColumnDifference::Unused(column),
                });
            }
        }
    }

    fn retyping(
        &self,
        pair: &ColumnPair<'_>,
        database: Database<'_>,
    ) -> Option<(SqlType, SqlType)> {
        let name = &pair.wanted.name;
        let to = if self.wanted.has_flag(name) { SqlType::Boolean } else { pair.wanted.sql_type() };
        let from = match pair.found.sql_type() {
            _ if self.found.has_flag(name) => SqlType::Boolean,
            SqlType::Integer(16) if to == SqlType::Boolean => SqlType::Boolean,
            // A DateTime can live in such a column of somebody else's, and leaves its fractions alone.
            SqlType::Microseconds if to == SqlType::Timestamp && !pair.is_ours => to,
            own => own,
        };
        // With loose types every whole number has 64 bits, and the name of a key's type has a meaning.
        let is_any_integer = database.dialect.has_loose_types()
            && matches!((from, to), (SqlType::Integer(_), SqlType::Integer(_)));
        // A column that somebody else made wider than the metadata asks stays so.
        let is_enough = from == to
            || (is_any_integer && pair.found.is_counter)
            || (!pair.is_ours && (is_any_integer || from.holds(to)));
        let has_zone = pair.is_ours
            && !matches!(to, SqlType::Microseconds | SqlType::Array(_))
            && pair.found.declared.contains("with time zone");
        let stays = pair.wanted.keeps_type || (is_enough && !has_zone);
        (!stays).then_some((from, to))
    }

    /// The column of a multi-language attribute, if `column` is that with the default language's suffix.
    fn plain_column(&self, column: &'a Column, database: Database<'_>) -> Option<&'a str> {
        let schema = database.schema();
        let plain = column.name.strip_suffix(&format!("_{}", schema.domain.default_lang))?;
        let translated =
            schema[self.wanted.entity?].attributes.iter().filter(|one| one.is_multi_lang);
        let mut columns = translated.filter_map(|one| one.column(database.dialect.name()));
        columns.any(|own| same_name(own, plain)).then_some(plain)
    }

    fn compare_indexes(&mut self) {
        let (wanted, found) = (&self.wanted.indexes, &self.found.indexes);
        let key_columns = self.found.primary_key.iter().map(|column| (column.clone(), false));
        let key = Index::new(String::new(), key_columns.collect(), true);
        let (unfinished, found): (Vec<_>, Vec<_>) =
            found.iter().partition(|index| index.name.starts_with(Index::UNFINISHED));
        self.stale_indexes = unfinished;
        self.missing_indexes = wanted
            .iter()
            .filter(|index| !index.name.starts_with(Index::UNFINISHED))
            .filter(|index| !found.iter().chain([&&key]).any(|own| own.has_keys_of(index)))
            .collect();
        for index in found {
            let mut served = wanted.iter().filter(|own| own.has_keys_of(index)).peekable();
            let is_stale = served.peek().is_none()
                && self.made.indexes.contains(&index.name.to_ascii_lowercase());
            if is_stale || self.missing_indexes.iter().any(|own| same_name(&own.name, &index.name))
            {
                self.stale_indexes.push(index);
                // If it only gives up its name, what it did must be made anew.
                self.missing_indexes.extend(served);
            }
        }
    }
}

/// Whether a found check does what a wanted one should. A database may rewrite a condition, so one
/// of ours is compared as the ledger has it.
fn serves(found: &Check, wanted: &Check, made: &Made) -> bool {
    wanted.has_condition(&found.condition)
        || match made.check_entry(found) {
            Some((_, condition)) => wanted.has_condition(condition),
            None => !found.name.is_empty() && same_name(&found.name, &wanted.name),
        }
}
