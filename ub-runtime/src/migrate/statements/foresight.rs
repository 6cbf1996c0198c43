//! The state that a plan leaves, for the next plan of a preview.

use super::script::Script;
use crate::catalogue::Table;
use crate::migrate::state::State;

impl Script<'_> {
    pub(super) fn foresee(&self) -> State {
        let mut catalogue = self.found.clone();
        for (wanted, change) in &self.decisions.tables {
            catalogue
                .add_table(change.as_ref().map_or_else(|| (*wanted).clone(), |own| own.outcome()));
        }
        self.decisions.unhooked.iter().for_each(|change| catalogue.add_table(change.outcome()));
        for table in &self.decisions.dropped_tables {
            catalogue.tables.remove(&table.name.to_ascii_lowercase());
        }
        for (name, _) in
            self.wanted.text_indexes.iter().filter(|(name, _)| self.found.table(name).is_none())
        {
            catalogue.add_table(Table { name: name.clone(), ..Table::default() });
        }
        for &(table, policy, is_there) in &self.policies {
            let Some(table) = catalogue.table_mut(table) else { continue };
            table.policies.retain(|own| own != policy);
            table.policies.extend(is_there.then(|| policy.to_owned()));
        }
        for table in catalogue.tables.values_mut() {
            table.former_name = None;
            table.columns.iter_mut().for_each(|column| column.former_name = None);
            table.sql = self.database.dialect.create_table(table);
            for index in table.indexes.iter_mut().filter(|index| !index.keys.is_empty()) {
                index.sql = index.create(&table.name);
            }
        }
        let (ledger, prepared) = (self.ledger.clone(), self.prepared.clone());
        State { catalogue, stored_ledger: ledger.clone(), ledger, prepared, ..State::default() }
    }
}
