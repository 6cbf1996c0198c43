//! What the database has, under the names that the declared renames will give it.

use super::database::Database;
use super::ledger::Ledger;
use super::wanted::Wanted;
use crate::catalogue::{Alteration, Catalogue, Column, Index, Phase, Table, same_name};
use crate::quoting::{quote, short_name};
use crate::{Error, Result};
use std::collections::HashMap;

pub(super) struct Found {
    pub catalogue: Catalogue,
    pub ledger: Ledger,
    /// The ledger as it is stored, without the renames.
    pub stored_ledger: Ledger,
    /// The steps that carry the renames out.
    pub renames: Vec<Alteration>,
}

impl Found {
    /// Reads the database, and takes out of `wanted` what cannot be had in it.
    pub(super) fn read(database: Database<'_>, wanted: &mut Wanted) -> Result<Self> {
        let catalogue = database.dialect.read_catalogue(&mut |sql| database.ask(sql))?;
        let ledger = Ledger::read(database, &catalogue)?;
        // An entity that is mapped to a view has no table to keep, and none for a key to point at.
        wanted.tables.retain(|table| !catalogue.has_view(&table.name));
        for table in &mut wanted.tables {
            table.foreign_keys.retain(|key| !catalogue.has_view(&key.table));
        }
        let mut found =
            Self { catalogue, stored_ledger: ledger.clone(), ledger, renames: Vec::new() };
        for table in &wanted.tables {
            found.rename(table, wanted).map_err(|error| error.in_entity(&table.name))?;
        }
        for table in &mut wanted.tables {
            if table.entity.is_some_and(|entity| !database.schema()[entity].has_id()) {
                found.keep_key(table).map_err(|error| error.in_entity(&table.name))?;
            }
        }
        avoid_taken_names(wanted, &found.catalogue);
        Ok(found)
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

    fn rename(&mut self, table: &Table, wanted: &Wanted) -> Result<()> {
        let former = table.former_name.as_ref().and_then(|name| self.catalogue.table(name));
        if let Some(old) = former.map(|former| former.name.clone())
            && self.catalogue.table(&table.name).is_none()
        {
            if wanted.table(&old).is_some() {
                return Err(reused(&old));
            }
            let description = format!("rename the table {old} to {}", table.name);
            let sql = format!("ALTER TABLE {} RENAME TO {}", quote(&old), quote(&table.name));
            self.renames.push(Alteration::new(Phase::Rename, description, sql));
            self.catalogue.rename_table(&old, &table.name);
            self.ledger.rename_table(&old, &table.name);
        }
        table.columns.iter().try_for_each(|column| self.rename_column(table, column))
    }

    fn rename_column(&mut self, table: &Table, column: &Column) -> Result<()> {
        let (Some(former), new) = (&column.former_name, &column.name) else { return Ok(()) };
        if is_in_a_swap(table, column) {
            return Err(Error::invalid(format!(
                "`{new}` swaps names with another; migrate in steps, through a free name"
            )));
        }
        let found = self.catalogue.table(&table.name).filter(|found| found.column(new).is_none());
        let Some(old) = found.and_then(|found| found.column(former)).map(|old| old.name.clone())
        else {
            return Ok(());
        };
        if table.column(&old).is_some() {
            return Err(reused(&old));
        }
        let description = format!("rename the column {}.{old} to {new}", table.name);
        let sql = format!(
            "ALTER TABLE {} RENAME COLUMN {} TO {}",
            quote(&table.name),
            quote(&old),
            quote(new)
        );
        self.renames.push(Alteration::new(Phase::Rename, description, sql));
        self.catalogue.rename_column(&table.name, &old, new);
        self.ledger.of(&table.name).rename_column(&old, new);
        Ok(())
    }
}

fn reused(name: &str) -> Error {
    Error::invalid(format!(
        "`{name}` is both renamed and used anew; migrate in two steps, the rename first"
    ))
}

/// Whether following the former names leads back to the column.
fn is_in_a_swap(table: &Table, column: &Column) -> bool {
    let formers = std::iter::successors(Some(column), |own| {
        table.column(own.former_name.as_ref()?).filter(|other| other.name != own.name)
    });
    formers.skip(1).take(table.columns.len()).any(|other| other.name == column.name)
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
