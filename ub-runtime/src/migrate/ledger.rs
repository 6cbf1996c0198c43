//! Which objects a migration made. Only those are ever dropped or narrowed; whatever UnityBase or a
//! person made is left alone.

use super::model::same_name;
use crate::schema::literal;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

pub(super) const CREATE: &str =
    "CREATE TABLE ubrs_ledger (name VARCHAR(128) NOT NULL PRIMARY KEY, objects TEXT NOT NULL)";

/// What was made for one table. Names are in lower case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Made {
    /// Whether the table may be dropped when no entity has it any more.
    pub table: bool,
    pub columns: BTreeSet<String>,
    pub indexes: BTreeSet<String>,
    /// Each one's column and target table.
    pub foreign_keys: BTreeSet<(String, String)>,
    /// Each one's name, and its condition as the metadata wrote it.
    pub checks: BTreeSet<(String, String)>,
    /// The settings that each kind of derived data was computed with.
    pub derived: BTreeMap<String, String>,
}

impl Made {
    pub(super) fn has_column(&self, name: &str) -> bool {
        self.columns.contains(&name.to_ascii_lowercase())
    }

    pub(super) fn rename_column(&mut self, from: &str, to: &str) {
        let renamed =
            |name: String| if same_name(&name, from) { to.to_ascii_lowercase() } else { name };
        self.columns = std::mem::take(&mut self.columns).into_iter().map(renamed).collect();
        self.foreign_keys = std::mem::take(&mut self.foreign_keys)
            .into_iter()
            .map(|(column, table)| (renamed(column), table))
            .collect();
        self.checks = std::mem::take(&mut self.checks)
            .into_iter()
            .map(|(name, sql)| (name, super::sqlite::with_name(&sql, from, to)))
            .collect();
    }
}

/// By the table's name in lower case.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Ledger(pub BTreeMap<String, Made>);

impl Ledger {
    pub(super) fn of(&mut self, table: &str) -> &mut Made {
        self.0.entry(table.to_ascii_lowercase()).or_default()
    }

    pub(super) fn rename_table(&mut self, from: &str, to: &str) {
        if let Some(made) = self.0.remove(&from.to_ascii_lowercase()) {
            self.0.insert(to.to_ascii_lowercase(), made);
        }
        let renamed = |(column, table): (String, String)| {
            (column, if same_name(&table, from) { to.to_ascii_lowercase() } else { table })
        };
        self.0.values_mut().for_each(|made| {
            made.foreign_keys =
                std::mem::take(&mut made.foreign_keys).into_iter().map(renamed).collect()
        });
    }

    /// The statements that make the stored ledger, `before`, this one.
    pub(super) fn changes_since(&self, before: &Ledger) -> Vec<String> {
        let entry = |ledger: &Ledger, name: &str| ledger.0.get(name).cloned().unwrap_or_default();
        let names: BTreeSet<&String> = self.0.keys().chain(before.0.keys()).collect();
        let changed = names.into_iter().filter(|name| {
            self.0.get(*name) != before.0.get(*name) && entry(self, name) != entry(before, name)
        });
        let statement = |name: &String| match self
            .0
            .get(name)
            .and_then(|made| serde_json::to_string(made).ok())
        {
            Some(objects) => format!(
                "INSERT INTO ubrs_ledger VALUES ({}, {}) ON CONFLICT (name) DO UPDATE SET objects = excluded.objects",
                literal(name),
                literal(&objects)
            ),
            None => format!("DELETE FROM ubrs_ledger WHERE name = {}", literal(name)),
        };
        changed.map(statement).collect()
    }
}
