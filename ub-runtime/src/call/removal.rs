//! What a migration asks a mixin about a table that loses it.

use crate::catalogue::Table;
use crate::schema::Spelling;
use std::collections::BTreeMap;

/// What a table had for its mixins at the last migration, and gives up in this one.
#[derive(Debug)]
pub struct GivenUp<'a> {
    pub(crate) spelling: Spelling,
    pub(crate) table: &'a Table,
    pub(crate) columns: Vec<&'a str>,
    /// Whether it loses the foreign key from its own key to another table's.
    pub(crate) loses_parent: bool,
    pub(crate) settings: &'a BTreeMap<String, String>,
}

impl GivenUp<'_> {
    /// How the table's database spells things.
    pub fn spelling(&self) -> Spelling {
        self.spelling
    }

    /// The quoted column of an attribute that a mixin had added, if the table gives that up.
    pub fn column(&self, attribute: &str) -> Option<String> {
        let name = self.columns.iter().find(|own| own.eq_ignore_ascii_case(attribute))?;
        Some(self.table.column(name)?.stored())
    }

    /// Whether its rows lose their [parent](ub_meta::Facts::parent), as the table is dropped or no
    /// longer has one. `key` is the one under which the mixin has
    /// [recorded its settings](super::MigrationPlan::have_settings_changed).
    pub fn loses_parent(&self, key: &str) -> bool {
        self.loses_parent && self.settings.contains_key(key)
    }
}

/// The rows that only a mixin kept out of sight. A migration that removes the mixin is refused while
/// there are any, and one that may be destructive deletes them.
///
/// A condition is SQL over the table's columns. A reason follows the number of rows in the refusal,
/// as in "3 rows *are deleted, and would come back*".
#[derive(Clone, Debug)]
#[must_use]
pub struct Removal {
    /// With none, it is about the rows that the table's rows have in its parent.
    pub(crate) condition: Option<String>,
    pub(crate) reason: String,
    pub(crate) remedy: Remedy,
}

/// What a destructive migration does with the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remedy {
    Delete,
    DeleteWithCascade,
    None,
}

impl Removal {
    /// The rows that meet the condition. They are deleted with their own links, and not at all while
    /// another row refers to one.
    pub fn of_rows(condition: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { condition: Some(condition.into()), reason: reason.into(), remedy: Remedy::Delete }
    }

    /// The rows that the table's rows have in its former parent.
    pub fn of_parent_rows(reason: impl Into<String>) -> Self {
        Self { condition: None, reason: reason.into(), remedy: Remedy::Delete }
    }

    /// The same, and the rows that refer to these with `cascadeDelete` go with them.
    pub fn with_cascade(self) -> Self {
        Self { remedy: Remedy::DeleteWithCascade, ..self }
    }

    /// The same, but even a destructive migration is refused. The reason should say what to do.
    pub fn always_refused(self) -> Self {
        Self { remedy: Remedy::None, ..self }
    }
}
