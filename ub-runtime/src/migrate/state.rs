//! What a database has: as it is read, or as a plan will leave it.

use super::database::Database;
use super::ledger::Ledger;
use crate::Result;
use crate::catalogue::Catalogue;
use std::collections::HashSet;

#[derive(Clone, Default)]
pub(super) struct State {
    pub catalogue: Catalogue,
    pub ledger: Ledger,
    /// The ledger as it is stored.
    pub stored_ledger: Ledger,
    /// Whether a plain name finds the checkpoints that were passed in another schema.
    pub has_checkpoints_elsewhere: bool,
    /// In a foreseen state, the statements that have made our own objects and seed rows.
    pub prepared: HashSet<String>,
}

impl State {
    /// Our own tables count only in the schema in which new tables are made. Those that a plain name
    /// finds in another schema are another app's.
    pub(super) fn read(database: Database<'_>) -> Result<Self> {
        let mut catalogue = database.dialect.read_catalogue(&mut |sql| database.ask(sql))?;
        let has_ledger = catalogue.table("ubrs_ledger").is_some();
        let stored = if has_ledger { Ledger::read(database)? } else { Ledger::default() };
        let [has_other_ledger, _, has_checkpoints_elsewhere] =
            ["ubrs_ledger", "ubrs_format", "ubrs_checkpoints"].map(|name| {
                let is_elsewhere = catalogue.table(name).is_some_and(|own| own.is_elsewhere);
                is_elsewhere && catalogue.tables.remove(name).is_some()
            });
        let mut ledger = stored.clone();
        ledger.0.retain(|name, made| match catalogue.table(name) {
            Some(table) if table.is_elsewhere => !made.table && !has_other_ledger,
            // Format 1 recorded the tables of this schema in whichever ledger it found.
            Some(_) => true,
            None => !has_other_ledger,
        });
        let stored_ledger = if has_other_ledger { Ledger::default() } else { stored };
        Ok(Self { catalogue, ledger, stored_ledger, has_checkpoints_elsewhere, ..Self::default() })
    }
}
