//! What the database has, under the names that the declared renames will give it.

mod renames;

pub(super) use renames::{entry, former_names};

use super::database::Database;
use super::goal::{Goal, Stage};
use super::ledger::Ledger;
use super::state::State;
use super::wanted::Wanted;
use crate::call::Rename;
use crate::catalogue::{Alteration, Catalogue, Index, Table, same_name};
use crate::quoting::short_name;
use crate::{Error, Result};
use std::collections::{HashMap, HashSet};

pub(super) struct Found {
    pub catalogue: Catalogue,
    pub ledger: Ledger,
    /// The ledger as it is stored, without the renames.
    pub stored_ledger: Ledger,
    /// See [`State::prepared`].
    pub prepared: HashSet<String>,
    /// The steps that rename tables and columns.
    pub renames: Vec<Alteration>,
    /// The renames that the names in rows must follow.
    pub to_follow: Vec<Rename>,
}

impl Found {
    /// Also fits `wanted` to what can be had in this database, and at this stage.
    pub(super) fn new(
        database: Database<'_>,
        state: State,
        wanted: &mut Wanted,
        goal: &Goal<'_>,
    ) -> Result<Self> {
        let State { catalogue, ledger, stored_ledger, prepared, .. } = state;
        // An entity that is mapped to a view has no table to keep, and none for a key to point at.
        wanted.tables.retain(|table| !catalogue.has_view(&table.name));
        for table in &mut wanted.tables {
            table.foreign_keys.retain(|key| !catalogue.has_view(&key.table));
        }
        if goal.stage != Stage::Today {
            wanted.rename_back(&catalogue, goal.newer);
        }
        let (renames, to_follow) = Default::default();
        let mut found = Self { catalogue, ledger, stored_ledger, prepared, renames, to_follow };
        found.rename_all(database, wanted)?;
        if goal.stage != Stage::Today {
            wanted.keep_newer(&found.catalogue, goal.newer);
        }
        for table in &mut wanted.tables {
            found.fit_columns(database, table);
            if table.entity.is_some_and(|entity| !database.schema()[entity].has_id()) {
                found.keep_key(table).map_err(|error| error.in_entity(&table.name))?;
            }
        }
        avoid_taken_names(wanted, &found.catalogue);
        if goal.stage == Stage::Adding {
            wanted.only_add(&found.catalogue, &found.ledger);
        }
        Ok(found)
    }

    fn fit_columns(&self, database: Database<'_>, table: &mut Table) {
        let Some(found) = self.catalogue.table(&table.name) else { return };
        for column in &mut table.columns {
            if found.column(&column.name).is_none()
                || self.ledger.get(&found.name).has_column(&column.name)
            {
                database.dialect.fit_column(column, found);
            }
        }
    }

    /// A table's primary key stays as it is. If `key` names other columns, a unique index serves for them.
    fn keep_key(&self, table: &mut Table) -> Result<()> {
        let Some(found) = self.catalogue.table(&table.name) else { return Ok(()) };
        let (key, found_key) = (&table.primary_key, &found.primary_key);
        if found_key.iter().any(|column| {
            table.column(column).is_none() && self.ledger.get(&table.name).has_column(column)
        }) {
            return Err(Error::invalid(format!(
                "its primary key is `{}`, which a migration cannot take away; keep that attribute",
                found_key.join("`, `")
            )));
        }
        let is_same = key.len() == found_key.len()
            && key.iter().all(|own| found_key.iter().any(|other| same_name(own, other)));
        if !is_same && !key.is_empty() {
            let keys = key.iter().map(|column| (column.clone(), false)).collect();
            table.indexes.push(Index::new(
                short_name(&format!("ubrs_pk_{}", table.name), 63),
                keys,
                true,
            ));
        }
        Ok(())
    }
}

/// Indexes share one namespace, and those of a renamed table keep their names. So a wanted index or
/// key gets a number if another table has its name.
fn avoid_taken_names(wanted: &mut Wanted, catalogue: &Catalogue) {
    let mut owners = HashMap::new();
    for table in catalogue.tables.values() {
        let names = table.indexes.iter().map(|index| &index.name).chain([&table.primary_key_name]);
        owners.extend(names.map(|name| (name.to_ascii_lowercase(), &table.name)));
    }
    for table in &mut wanted.tables {
        let is_free = |name: &String| {
            owners.get(&name.to_ascii_lowercase()).is_none_or(|own| same_name(own, &table.name))
        };
        let names = table.indexes.iter_mut().map(|index| &mut index.name);
        for name in names.chain([&mut table.primary_key_name]).filter(|name| !is_free(name)) {
            // The stem leaves room for the number within the 63 bytes that every database keeps.
            let stem: String =
                name.char_indices().take_while(|(at, _)| *at < 55).map(|(_, c)| c).collect();
            *name = (2..).map(|number| format!("{stem}_{number}")).find(is_free).unwrap_or(stem);
        }
    }
}
