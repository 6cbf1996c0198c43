//! What becomes of the tables that a migration made, and that nothing wants now.

use super::judge::{Judge, WAYS_OUT};
use crate::Result;
use crate::catalogue::{ForeignKey, Table, TableChange, same_name};
use crate::migrate::ledger::{ALL_ROWS, key_entry};
use crate::quoting::count_of_rows;

impl<'a> Judge<'a> {
    pub(super) fn unused_tables(&mut self, unused: &[&'a Table]) -> Result<()> {
        for &table in unused {
            let is_derived = self.found.ledger.get(&table.name).derived.contains_key(ALL_ROWS);
            let count = if is_derived { 0 } else { self.database.count(&table.stored())? };
            if let Some(referrer) =
                self.lasting_referrer(table, unused).filter(|_| self.drops_unused(false))
            {
                self.refuse(
                    table,
                    None,
                    format!("it cannot be dropped, as the table {} refers to it", referrer.name),
                );
            } else if self.drops_unused(is_derived) {
                self.decisions.dropped_tables.push(table);
                // The rows that it refers to may be deleted before it is dropped.
                if self.database.dialect.alters_constraints()
                    && !self.decisions.removed_rows.is_empty()
                {
                    self.unhook(table, |_| true);
                }
            } else if count == 0 || self.keep_unused {
                self.decisions.left_unused.push((table, ALL_ROWS));
                // Nothing can delete its rows now, so they must not keep others from being deleted.
                let ours = &self.found.ledger.get(&table.name).foreign_keys;
                self.unhook(table, |key| {
                    let is_in_use = unused.iter().all(|other| !same_name(&other.name, &key.table));
                    count > 0 && is_in_use && ours.contains(&key_entry(key))
                });
                self.decisions
                    .notes
                    .push(format!("the table {} is no longer used, and stays", table.name));
            } else {
                let rows = count_of_rows(count);
                self.refuse(table, None, format!("no entity has this table now, and dropping it would lose {rows}; {WAYS_OUT}"));
            }
        }
        Ok(())
    }

    fn unhook(&mut self, table: &'a Table, goes: impl Fn(&ForeignKey) -> bool) {
        let mut change = TableChange::new(table, Vec::new());
        change.dropped_keys.extend(table.foreign_keys.iter().filter(|key| goes(key)));
        if !change.dropped_keys.is_empty() {
            self.decisions.unhooked.push(change);
        }
    }

    /// A table that stays in use, and keeps a foreign key to `table`.
    fn lasting_referrer(&self, table: &Table, unused: &[&Table]) -> Option<&'a Table> {
        let all = self.found.catalogue.tables.values();
        all.filter(|other| unused.iter().all(|gone| gone.name != other.name)).find(|other| {
            other
                .foreign_keys
                .iter()
                .any(|key| same_name(&key.table, &table.name) && !self.drops_key(other, key))
        })
    }

    fn drops_key(&self, table: &Table, key: &ForeignKey) -> bool {
        let mut changes = self.decisions.tables.iter().filter_map(|(_, change)| change.as_ref());
        changes.any(|own| own.found.name == table.name && own.drops_key(key))
    }
}
