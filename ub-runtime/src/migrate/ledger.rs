//! Which objects a migration made. Only those are ever dropped or narrowed; whatever UnityBase or a
//! person made is left alone.

use super::database::Database;
use crate::catalogue::{Check, Content, ForeignKey, same_name, with_name};
use crate::quoting::literal;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

pub(super) const CREATE: &str =
    "CREATE TABLE ubrs_ledger (name VARCHAR(128) NOT NULL PRIMARY KEY, objects TEXT NOT NULL)";

/// The name of the entry that is about the whole database.
pub(super) const WHOLE: &str = "ubrs_ledger";

/// The key in [`Made::derived`] of a table whose rows are all derived from another's.
pub(super) const ALL_ROWS: &str = "rows";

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
    /// The settings that each kind of derived data was computed with. They are empty if the data
    /// has stayed while nothing kept it current.
    pub derived: BTreeMap<String, String>,
    /// The columns of the attributes that mixins added, whoever made those columns.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub of_mixins: BTreeSet<String>,
    /// What our columns are known to hold. Format 1 did not record it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contents: Option<BTreeMap<String, Content>>,
    /// The columns in which some rows may still lack the value that a new column gives them.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub unfilled: BTreeSet<String>,
    /// The columns that an unfinished migration has dropped, of which mixins may still have copies.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub dropped: BTreeSet<String>,
    /// Whether values have changed past the mixins, which have not yet derived their data anew.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_changed_values: bool,
    /// Only in the entry [`WHOLE`]: the renames that were followed, as the former name and the new
    /// one. An attribute's names start with its entity's and a dot. Format 1 did not record them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub renames: Option<BTreeSet<(String, String)>>,
    /// Only in that entry: the entities whose rename an unfinished migration has made the rights follow.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub followed_in_rights: BTreeSet<String>,
    /// Only in that entry, on the default connection: the entities that have their rows on each
    /// connection. The default one is listed without a name. Format 1 did not record them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub places: Option<BTreeMap<String, BTreeSet<String>>>,
    /// Only in that entry: whether a first migration was cut off between its transactions.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_unfinished: bool,
}

impl Made {
    pub(super) fn has_column(&self, name: &str) -> bool {
        self.columns.contains(&name.to_ascii_lowercase())
    }

    /// The entry that lists a found check. A database may rewrite a condition, so a check that has
    /// a name is known by that.
    pub(super) fn check_entry(&self, check: &Check) -> Option<&(String, String)> {
        self.checks.iter().find(|(name, condition)| match name.as_str() {
            "" => check.has_condition(condition),
            name => same_name(name, &check.name),
        })
    }

    pub(super) fn rename_column(&mut self, from: &str, to: &str) {
        let renamed =
            |name: String| if same_name(&name, from) { to.to_ascii_lowercase() } else { name };
        for names in [&mut self.columns, &mut self.of_mixins, &mut self.unfilled] {
            *names = std::mem::take(names).into_iter().map(renamed).collect();
        }
        if let Some(contents) = &mut self.contents {
            let all = std::mem::take(contents).into_iter();
            *contents = all.map(|(name, content)| (renamed(name), content)).collect();
        }
        self.foreign_keys = std::mem::take(&mut self.foreign_keys)
            .into_iter()
            .map(|(column, table)| {
                (
                    column
                        .split(',')
                        .map(|own| renamed(own.to_owned()))
                        .collect::<Vec<_>>()
                        .join(","),
                    table,
                )
            })
            .collect();
        self.checks = std::mem::take(&mut self.checks)
            .into_iter()
            .map(|(name, sql)| (name, with_name(&sql, from, to)))
            .collect();
    }
}

/// How [`Made::foreign_keys`] lists a key.
pub(super) fn key_entry(key: &ForeignKey) -> (String, String) {
    (key.columns.join(",").to_ascii_lowercase(), key.table.to_ascii_lowercase())
}

/// What was made, by the table's name in lower case.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Ledger(pub BTreeMap<String, Made>);

impl Ledger {
    pub(super) fn read(database: Database<'_>) -> Result<Self> {
        let mut ledger = Self::default();
        for row in database.ask("SELECT name, objects FROM ubrs_ledger")? {
            *ledger.of(&row[0].to_string()) =
                serde_json::from_str(&row[1].to_string()).map_err(|error| {
                    Error::database(format!("`ubrs_ledger` cannot be read: {error}"))
                })?;
        }
        Ok(ledger)
    }

    pub(super) fn get(&self, table: &str) -> &Made {
        static NOTHING: LazyLock<Made> = LazyLock::new(Made::default);
        self.0.get(&table.to_ascii_lowercase()).unwrap_or(&NOTHING)
    }

    pub(super) fn of(&mut self, table: &str) -> &mut Made {
        self.0.entry(table.to_ascii_lowercase()).or_default()
    }

    pub(super) fn rename_table(&mut self, from: &str, to: &str) {
        let to = to.to_ascii_lowercase();
        if let Some(made) = self.0.remove(&from.to_ascii_lowercase()) {
            self.0.insert(to.clone(), made);
        }
        for made in self.0.values_mut() {
            made.foreign_keys = std::mem::take(&mut made.foreign_keys)
                .into_iter()
                .map(|(column, table)| {
                    (column, if same_name(&table, from) { to.clone() } else { table })
                })
                .collect();
        }
    }

    /// The statements that turn the stored ledger, `before`, into this one.
    pub(super) fn changes_since(&self, before: &Ledger) -> Vec<String> {
        let names: BTreeSet<&String> = self.0.keys().chain(before.0.keys()).collect();
        let changed = names.into_iter().filter(|name| self.get(name) != before.get(name));
        changed.map(|name| self.store(name)).collect()
    }

    fn store(&self, table: &str) -> String {
        let name = literal(table);
        match self.0.get(table).and_then(|made| serde_json::to_string(made).ok()) {
            Some(objects) => format!(
                "INSERT INTO ubrs_ledger VALUES ({name}, {}) \
                 ON CONFLICT (name) DO UPDATE SET objects = excluded.objects",
                literal(&objects)
            ),
            None => format!("DELETE FROM ubrs_ledger WHERE name = {name}"),
        }
    }
}
