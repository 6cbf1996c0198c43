//! Works out what each `renamedFrom` asks for.
//!
//! The key may stay in a meta for ever, so the ledger records which renames were followed.

use super::Found;
use crate::call::Rename;
use crate::catalogue::{Alteration, Column, Phase, Stops, Table, same_name};
use crate::migrate::database::Database;
use crate::migrate::ledger::WHOLE;
use crate::migrate::wanted::{Wanted, column_langs, column_of, table_of};
use crate::quoting::{quote, short_name};
use crate::schema::Schema;
use crate::{Error, Result};

/// Every `renamedFrom` of the domain, those of entities first.
pub(in crate::migrate) fn former_names(schema: &Schema) -> Vec<Rename> {
    let (mut of_entities, mut of_attributes) = (Vec::new(), Vec::new());
    for own in schema.entities() {
        let rename = |attr, from: &Option<String>| {
            Some(Rename { entity: own.id, attr, from: from.clone()? })
        };
        of_entities.extend(rename(None, &own.renamed_from));
        of_attributes.extend(
            own.attr_ids().filter_map(|attr| rename(Some(attr), &own.meta(attr).renamed_from)),
        );
    }
    [of_entities, of_attributes].concat()
}

/// How the ledger lists a rename.
pub(in crate::migrate) fn entry(rename: &Rename, schema: &Schema) -> (String, String) {
    let entity = &schema[rename.entity];
    match rename.attr {
        None => (rename.from.clone(), entity.name.clone()),
        Some(attr) => {
            let full = |name| format!("{}.{name}", entity.name);
            (full(&rename.from), full(&entity.meta(attr).name))
        }
    }
}

/// Whether the former name now stands for something else, whose rows must keep it.
fn is_used_anew(rename: &Rename, schema: &Schema) -> bool {
    match rename.attr {
        None => schema.find(&rename.from).is_some(),
        Some(_) => schema[rename.entity].attribute(&rename.from).is_some(),
    }
}

/// The table of a rename, and its columns if it is an attribute's.
fn place(rename: &Rename, database: Database<'_>) -> Option<(String, Vec<String>)> {
    let entity = &database.schema()[rename.entity];
    let table =
        table_of(entity, database.dialect).filter(|_| entity.connection == database.connection)?;
    let columns = rename.attr.into_iter().map(|attr| entity.meta(attr)).flat_map(|attribute| {
        let langs = column_langs(entity, attribute).into_iter();
        langs.filter_map(move |lang| column_of(attribute, lang, database.dialect))
    });
    Some((table, columns.collect()))
}

impl Found {
    pub(super) fn rename_all(&mut self, database: Database<'_>, wanted: &Wanted) -> Result<()> {
        let schema = database.schema();
        let followed = self.ledger.get(WHOLE).renames.clone();
        let mut pending = former_names(schema);
        pending.retain(|own| {
            !is_used_anew(own, schema)
                && !followed.iter().any(|all| all.contains(&entry(own, schema)))
        });
        let places: Vec<_> = pending.iter().filter_map(|own| place(own, database)).collect();
        for table in &wanted.tables {
            // Without a record, it is not known whether a rename is still to come.
            let is_pending = |column: Option<&String>| {
                let mut own = places.iter().filter(|(name, _)| *name == table.name);
                own.any(|(_, columns)| {
                    column.map_or(columns.is_empty(), |name| columns.contains(name))
                })
                .then_some(followed.is_some())
            };
            let mut rename = || {
                self.rename_table(database, table, wanted, is_pending(None))?;
                let mut columns = table.columns.iter();
                columns.try_for_each(|own| {
                    self.rename_column(database, table, own, is_pending(Some(&own.name)))
                })
            };
            rename().map_err(|error: Error| error.in_entity(&table.name))?;
        }
        pending.retain(|own| followed.is_some() || self.is_renamed_now(own, database));
        self.to_follow = pending;
        Ok(())
    }

    fn is_renamed_now(&self, rename: &Rename, database: Database<'_>) -> bool {
        let Some((table, columns)) = place(rename, database) else { return false };
        let Some(table) = self.catalogue.table(&table) else { return false };
        match columns.first() {
            Some(name) => table.column(name).is_some_and(|own| own.former_name.is_some()),
            None => rename.attr.is_none() && table.former_name.is_some(),
        }
    }

    /// `is_pending` is none if the rename was followed before, and false if that is not known.
    fn rename_table(
        &mut self,
        database: Database<'_>,
        table: &Table,
        wanted: &Wanted,
        is_pending: Option<bool>,
    ) -> Result<()> {
        let former = table.former_name.as_ref().and_then(|name| self.catalogue.table(name));
        let Some(old) =
            former.map(|own| own.name.clone()).filter(|old| !same_name(old, &table.name))
        else {
            return Ok(());
        };
        if let Some(in_the_way) = self.catalogue.table(&table.name) {
            let is_ours = self.ledger.get(&table.name).table && wanted.table(&old).is_none();
            if !is_ours || !gives_way(database, is_pending, &in_the_way.stored())? {
                return Ok(());
            }
            let aside = name_aside(&table.name, |name| self.catalogue.table(name).is_none());
            self.move_table(&table.name, &aside);
        }
        if wanted.table(&old).is_some() {
            return Err(reused(&old));
        }
        self.move_table(&old, &table.name);
        Ok(())
    }

    fn move_table(&mut self, from: &str, to: &str) {
        let sql = format!("ALTER TABLE {} RENAME TO {}", quote(from), quote(to));
        self.catalogue.rename_table(from, to);
        self.ledger.rename_table(from, to);
        self.add_step(to, format!("rename the table {from} to {to}"), sql);
    }

    fn rename_column(
        &mut self,
        database: Database<'_>,
        table: &Table,
        column: &Column,
        is_pending: Option<bool>,
    ) -> Result<()> {
        let (Some(former), new) = (&column.former_name, &column.name) else { return Ok(()) };
        if is_in_a_swap(table, column) {
            return Err(Error::invalid(format!(
                "`{new}` swaps names with another; migrate in steps, through a free name"
            )));
        }
        let Some(found) = self.catalogue.table(&table.name) else { return Ok(()) };
        let Some(old) =
            found.column(former).map(|old| old.name.clone()).filter(|old| !same_name(old, new))
        else {
            return Ok(());
        };
        if let Some(in_the_way) = found.column(new) {
            let is_ours =
                self.ledger.get(&table.name).has_column(new) && table.column(&old).is_none();
            let values = format!("{} WHERE {} IS NOT NULL", found.stored(), in_the_way.stored());
            if !is_ours || !gives_way(database, is_pending, &values)? {
                return Ok(());
            }
            let aside = name_aside(new, |name| found.column(name).is_none());
            self.move_column(&table.name, new, &aside);
        }
        if table.column(&old).is_some() {
            return Err(reused(&old));
        }
        self.move_column(&table.name, &old, new);
        Ok(())
    }

    fn move_column(&mut self, table: &str, from: &str, to: &str) {
        let sql =
            format!("ALTER TABLE {} RENAME COLUMN {} TO {}", quote(table), quote(from), quote(to));
        self.catalogue.rename_column(table, from, to);
        self.ledger.of(table).rename_column(from, to);
        self.add_step(table, format!("rename the column {table}.{from} to {to}"), sql);
    }

    fn add_step(&mut self, table: &str, description: String, sql: String) {
        let step = Alteration::new(Phase::Rename, description, sql);
        self.renames
            .extend(self.catalogue.table(table).map(|own| step.locking(own, Stops::Everything)));
    }
}

/// Whether what has the new name is left from before the rename, and not its outcome. It then gets
/// another name, and is unused like anything else that the metadata lacks.
fn gives_way(database: Database<'_>, is_pending: Option<bool>, its_rows: &str) -> Result<bool> {
    Ok(match is_pending {
        Some(false) => database.count(its_rows)? == 0,
        known => known.is_some(),
    })
}

fn name_aside(name: &str, is_free: impl Fn(&String) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{name}_unused_{number}"));
    let names = [format!("{name}_unused")].into_iter().chain(numbered);
    names.map(|name| short_name(&name, 63)).find(is_free).unwrap_or_default()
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
