//! A table with its columns, indexes and constraints, and the SQL for them that all databases share.

use super::{SqlType, bare, same_name};
use crate::quoting::quote;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub name: String,
    /// Its schema, if a plain name does not find it. `name` then starts with that and a dot.
    pub schema: Option<String>,
    /// Only an import reads a view as a table.
    pub is_view: bool,
    pub columns: Vec<Column>,
    pub primary_key: Vec<String>,
    pub indexes: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    pub checks: Vec<Check>,
    /// The names of its row security policies.
    pub policies: Vec<String>,
    /// For a wanted table, the name that it may still have. For a found one, its name until the
    /// renames have run.
    pub(crate) former_name: Option<String>,
    /// For a wanted table, the position of the entity that defines it.
    pub(crate) entity: Option<usize>,
    /// For a wanted table, whether that is a system entity, such as the users.
    pub(crate) is_of_system: bool,
    pub(crate) primary_key_name: String,
    /// Whether a plain name finds it outside the schema in which new tables are made.
    pub(crate) is_elsewhere: bool,
    /// The names of its foreign keys and checks that only newer rows are sure to meet.
    pub(crate) unvalidated: Vec<String>,
    /// The statement that made it, if the database keeps that.
    pub(crate) sql: String,
    /// The statements that made its triggers, likewise.
    pub(crate) triggers: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    /// The type as SQL.
    pub declared: String,
    pub nullable: bool,
    /// The default as SQL.
    pub default: Option<String>,
    /// Whether the database refuses a value for it.
    pub is_generated: bool,
    /// Whether the database numbers the rows in it: it is an identity, or SQLite's rowid.
    pub is_counter: bool,
    /// The labels of its type, if that is a native enum or an array of one.
    pub labels: Vec<String>,
    /// What its type says, if that is a domain.
    pub(crate) domain: Option<Box<ColumnDomain>>,
    /// As [`Table::former_name`].
    pub(crate) former_name: Option<String>,
    /// For a wanted column, what the rows that are there get when it is added.
    pub(crate) fill: Option<Fill>,
    /// For a wanted column, whether the metadata leaves its type to the database.
    pub(crate) keeps_type: bool,
    /// For a wanted column, whether the metadata leaves its default to the database.
    pub(crate) keeps_default: bool,
    /// For a wanted column, what its values must be beyond what its type says.
    pub(crate) content: Option<Content>,
    /// For a wanted column, whether a mixin added its attribute.
    pub(crate) is_of_mixin: bool,
}

/// What tells apart the data types that have one type of column.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Content {
    /// Midnights.
    Days,
    /// The descriptions of files.
    Documents,
    /// One of these.
    Codes(Vec<String>),
}

/// A type that is made from another, with a default and constraints of its own.
#[derive(Clone, Debug)]
pub(crate) struct ColumnDomain {
    /// The type as SQL, past any further domains.
    pub base: String,
    pub is_required: bool,
    pub default: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Fill {
    Sql(String),
    /// SQL that only holds the place until a later step computes the values.
    Placeholder(String),
    /// The value of `column` if the table has that already, else the SQL `otherwise`.
    Copy {
        column: String,
        otherwise: Option<String>,
    },
}

#[derive(Clone, Debug)]
pub struct Index {
    pub name: String,
    /// Each column, and whether it descends. Empty for an index on expressions or on some rows only.
    pub keys: Vec<(String, bool)>,
    pub is_unique: bool,
    /// The statement that made it, if the database keeps that.
    pub(crate) sql: String,
}

/// One key of an index, as a database lists them.
pub(crate) struct IndexPart {
    pub index: Index,
    /// None if the key is an expression, or the index covers some rows only.
    pub column: Option<String>,
    pub is_descending: bool,
}

#[derive(Clone, Debug)]
pub struct ForeignKey {
    pub name: String,
    pub columns: Vec<String>,
    pub table: String,
    /// The target's column for each. They are empty where the database means its primary key.
    pub references: Vec<String>,
    pub cascades: bool,
}

#[derive(Clone, Debug)]
pub struct Check {
    /// Empty if it has none.
    pub name: String,
    pub condition: String,
}

impl Fill {
    /// The SQL for a row that has nothing to copy.
    pub(crate) fn sql(&self) -> Option<&str> {
        match self {
            Fill::Sql(sql) | Fill::Placeholder(sql) => Some(sql),
            Fill::Copy { otherwise, .. } => otherwise.as_deref(),
        }
    }
}

impl Column {
    pub(crate) fn new(
        name: String,
        declared: String,
        nullable: bool,
        default: Option<String>,
    ) -> Self {
        Self {
            name,
            declared,
            nullable,
            default,
            is_generated: false,
            is_counter: false,
            labels: Vec::new(),
            domain: None,
            former_name: None,
            fill: None,
            keeps_type: false,
            keeps_default: false,
            content: None,
            is_of_mixin: false,
        }
    }

    pub fn sql_type(&self) -> SqlType {
        SqlType::parse(&self.declared)
    }

    /// Takes what its domain says as its own type, default and nullability.
    pub(crate) fn unfold_domain(&mut self) {
        if let Some(domain) = self.domain.clone() {
            self.declared = domain.base;
            self.nullable &= !domain.is_required;
            self.default = self.default.take().or(domain.default);
        }
    }

    /// Whether the database declares it with a domain.
    pub fn has_domain(&self) -> bool {
        self.domain.is_some()
    }

    /// Whether its domain refuses null, though the column itself does not.
    pub(crate) fn is_required_by_domain(&self) -> bool {
        self.domain.as_ref().is_some_and(|domain| domain.is_required)
    }

    pub(crate) fn has_any_default(&self) -> bool {
        self.default.is_some()
            || self.domain.as_ref().is_some_and(|domain| domain.default.is_some())
    }

    /// Whether the database computes it from other columns.
    pub fn is_computed(&self) -> bool {
        self.is_generated && !self.is_counter
    }

    /// Its quoted name before the renames have run.
    pub(crate) fn stored(&self) -> String {
        quote(self.former_name.as_ref().unwrap_or(&self.name))
    }

    /// Whether the rows that are there get their own key in it.
    pub(crate) fn copies_key_of(&self, table: &Table) -> bool {
        matches!(&self.fill, Some(Fill::Copy { column, .. }) if table.is_keyed_by(column))
    }

    pub(crate) fn is_defined_like(&self, other: &Column) -> bool {
        (&self.declared, self.nullable, &self.default, self.is_counter)
            == (&other.declared, other.nullable, &other.default, other.is_counter)
    }

    /// What follows its name in `CREATE TABLE`.
    pub(crate) fn definition(&self) -> String {
        let default = match &self.default {
            None => String::new(),
            // A function call needs parentheses here.
            Some(sql) if sql.starts_with(char::is_alphabetic) => format!(" DEFAULT ({sql})"),
            Some(sql) => format!(" DEFAULT {sql}"),
        };
        format!("{}{default}{}", self.declared, if self.nullable { "" } else { " NOT NULL" })
    }
}

impl Table {
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| same_name(&column.name, name))
    }

    /// Its quoted name before the renames have run.
    pub(crate) fn stored(&self) -> String {
        quote(self.former_name.as_ref().unwrap_or(&self.name))
    }

    /// Whether that column alone is the primary key.
    pub(crate) fn is_keyed_by(&self, column: &str) -> bool {
        matches!(&self.primary_key[..], [key] if key == column)
    }

    /// Whether a check keeps that column to 0 and 1.
    pub fn has_flag(&self, column: &str) -> bool {
        self.checks.iter().any(|check| check.is_flag_of(column))
    }

    pub(crate) fn has_foreign_key(&self, key: &ForeignKey) -> bool {
        self.foreign_keys.iter().any(|own| own.is_same(key))
    }

    /// Adds a foreign key of one column, or with `is_first` false, makes that column part of the last key.
    pub(crate) fn add_foreign_key_part(&mut self, mut part: ForeignKey, is_first: bool) {
        match self.foreign_keys.last_mut().filter(|_| !is_first) {
            Some(key) => {
                key.columns.append(&mut part.columns);
                key.references.append(&mut part.references);
            }
            None => self.foreign_keys.push(part),
        }
    }

    /// Adds a key to the last index, or starts a new index with it.
    pub(crate) fn add_index_part(&mut self, part: IndexPart) {
        let is_first = self.indexes.last().is_none_or(|last| last.name != part.index.name);
        if is_first {
            self.indexes.push(part.index);
        }
        let Some(index) = self.indexes.last_mut() else { return };
        // An index with one key that is not a plain column is listed without any.
        match part.column.filter(|_| is_first || !index.keys.is_empty()) {
            Some(column) => index.keys.push((column, part.is_descending)),
            None => index.keys.clear(),
        }
    }

    /// Its `CREATE TABLE` statement, with these columns and keys, and then its checks.
    pub(crate) fn create(&self, mut items: Vec<String>) -> String {
        items.extend(self.checks.iter().map(Check::definition));
        format!("CREATE TABLE {} (\n  {}\n)", quote(&self.name), items.join(",\n  "))
    }
}

impl Index {
    /// What the name of an index starts with while it is built to replace another. One that still
    /// has such a name is left from a run that was cut off.
    pub(crate) const UNFINISHED: &str = "ubrs_new_";

    pub(crate) fn new(name: String, keys: Vec<(String, bool)>, is_unique: bool) -> Self {
        Self { name, keys, is_unique, sql: String::new() }
    }

    /// Whether the two do the same, whatever they are called.
    pub(crate) fn has_keys_of(&self, other: &Index) -> bool {
        let mut pairs = self.keys.iter().zip(&other.keys);
        self.is_unique == other.is_unique
            && self.keys.len() == other.keys.len()
            && pairs.all(|(own, other)| same_name(&own.0, &other.0) && own.1 == other.1)
    }

    pub(crate) fn create(&self, table: &str) -> String {
        let keys: Vec<String> = self
            .keys
            .iter()
            .map(|(column, down)| quote(column) + if *down { " DESC" } else { "" })
            .collect();
        format!(
            "CREATE {}INDEX {} ON {} ({})",
            if self.is_unique { "UNIQUE " } else { "" },
            quote(&self.name),
            quote(table),
            keys.join(", ")
        )
    }
}

impl ForeignKey {
    pub fn has_column(&self, name: &str) -> bool {
        self.columns.iter().any(|own| same_name(own, name))
    }

    pub(crate) fn is_same(&self, other: &ForeignKey) -> bool {
        self.columns.len() == other.columns.len()
            && self.columns.iter().all(|own| other.has_column(own))
            && same_name(&self.table, &other.table)
    }

    /// Whether a column points at another column than it does in `wanted`. SQLite need not name them.
    pub(crate) fn has_other_ends(&self, wanted: &ForeignKey) -> bool {
        self.columns.iter().zip(&self.references).any(|(column, end)| {
            let mut pairs = wanted.columns.iter().zip(&wanted.references);
            !end.is_empty() && pairs.any(|(own, to)| same_name(own, column) && !same_name(to, end))
        })
    }

    pub(crate) fn definition(&self) -> String {
        let [name, table] = [&self.name, &self.table].map(|name| quote(name));
        let [columns, references] = [&self.columns, &self.references].map(|names| quote_all(names));
        format!("CONSTRAINT {name} FOREIGN KEY ({columns}) REFERENCES {table} ({references})")
    }
}

impl Check {
    /// What the name of a check starts with that stands in for `NOT NULL` while the rows are checked.
    /// One that a migration finds is left from a run that was cut off.
    pub(crate) const UNFINISHED: &str = "ubrs_required_";

    pub(crate) fn definition(&self) -> String {
        match self.name.as_str() {
            "" => format!("CHECK ({})", self.condition),
            name => format!("CONSTRAINT {} CHECK ({})", quote(name), self.condition),
        }
    }

    pub(crate) fn has_condition(&self, condition: &str) -> bool {
        bare(&self.condition) == bare(condition)
    }

    /// Whether it keeps that column to 0 and 1.
    pub fn is_flag_of(&self, column: &str) -> bool {
        self.has_condition(&format!("{} IN (0,1)", quote(column)))
    }
}

/// `"a", "b"`
pub(crate) fn quote_all(names: &[String]) -> String {
    names.iter().map(|name| quote(name)).collect::<Vec<_>>().join(", ")
}
