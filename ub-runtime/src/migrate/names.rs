//! Declared renames, and names that are taken.

use super::catalogue::Catalogue;
use super::ledger::Ledger;
use super::model::{Table, same_name};
use crate::schema::quote;
use crate::{Error, Result};
use std::collections::HashMap;

/// Gives the catalogue and the ledger the declared new names, and gives the steps that do so.
pub(super) fn renames(
    wanted: &[Table],
    live: &mut Catalogue,
    ledger: &mut Ledger,
) -> Result<Vec<(String, String)>> {
    let mut steps = Vec::new();
    let reused = |name: &str| {
        Error::invalid(format!(
            "`{name}` is both renamed and used anew; migrate in two steps, the rename first"
        ))
    };
    for table in wanted {
        if let Some(old) = table
            .former_name
            .as_ref()
            .filter(|_| live.table(&table.name).is_none())
            .and_then(|old| live.table(old))
            .map(|old| old.name.clone())
        {
            if wanted.iter().any(|other| same_name(&other.name, &old)) {
                return Err(reused(&old).in_entity(&table.name));
            }
            steps.push((
                format!("rename the table {old} to {}", table.name),
                format!("ALTER TABLE {} RENAME TO {}", quote(&old), quote(&table.name)),
            ));
            live.rename_table(&old, &table.name);
            ledger.rename_table(&old, &table.name);
        }
        for column in &table.columns {
            let formers = std::iter::successors(Some(column), |own| {
                table.column(own.former_name.as_ref()?).filter(|other| other.name != own.name)
            });
            if formers.skip(1).take(table.columns.len()).any(|other| other.name == column.name) {
                let why = format!(
                    "`{}` swaps names with another; migrate in steps, through a free name",
                    column.name
                );
                return Err(Error::invalid(why).in_entity(&table.name));
            }
            let existing =
                live.table(&table.name).filter(|existing| existing.column(&column.name).is_none());
            let Some(old) = column
                .former_name
                .as_ref()
                .and_then(|old| existing?.column(old))
                .map(|old| old.name.clone())
            else {
                continue;
            };
            if table.column(&old).is_some() {
                return Err(reused(&old).in_entity(&table.name));
            }
            let sql = format!(
                "ALTER TABLE {} RENAME COLUMN {} TO {}",
                quote(&table.name),
                quote(&old),
                quote(&column.name)
            );
            steps.push((format!("rename the column {}.{old} to {}", table.name, column.name), sql));
            live.rename_column(&table.name, &old, &column.name);
            ledger.of(&table.name).rename_column(&old, &column.name);
        }
    }
    Ok(steps)
}

/// Indexes share one namespace, and a renamed table's keep their names. A wanted index or key whose
/// name another table has gets a number.
pub(super) fn avoid_taken(wanted: &mut [Table], live: &Catalogue) {
    let mut owners = HashMap::new();
    for table in live.tables.values() {
        let names = table.indexes.iter().map(|index| &index.name).chain([&table.primary_key_name]);
        owners.extend(names.map(|name| (name.to_ascii_lowercase(), &table.name)));
    }
    for table in wanted {
        let names = table.indexes.iter_mut().map(|index| &mut index.name);
        for name in names.chain([&mut table.primary_key_name]) {
            let is_free = |name: &String| {
                owners
                    .get(&name.to_ascii_lowercase())
                    .is_none_or(|owner| same_name(owner, &table.name))
            };
            if !is_free(name) {
                // PostgreSQL keeps 63 bytes of a name.
                let stem: String =
                    name.char_indices().take_while(|(at, _)| *at < 55).map(|(_, c)| c).collect();
                *name =
                    (2..).map(|number| format!("{stem}_{number}")).find(is_free).unwrap_or(stem);
            }
        }
    }
}
