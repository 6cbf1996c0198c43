//! Tables, as the metadata wants them and as a catalogue has them. Names are spelt as in the
//! catalogue, without quotes.

use crate::schema::{EntityId, quote};
use ub_meta::Dialect;

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    pub primary_key: Vec<String>,
    pub indexes: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    pub checks: Vec<Check>,
    /// Wanted: the name that it may still have. Live: its name until the renames have run.
    pub(super) former_name: Option<String>,
    /// Wanted only.
    pub(super) entity: Option<EntityId>,
    pub(super) primary_key_name: String,
    /// Live, on SQLite: the statement that made it, and those of its triggers.
    pub(super) sql: String,
    pub(super) triggers: Vec<String>,
    /// Live, on PostgreSQL.
    pub policies: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    /// The type as SQL.
    pub declared: String,
    pub nullable: bool,
    /// The default as SQL.
    pub default: Option<String>,
    pub is_generated: bool,
    pub(super) former_name: Option<String>,
    /// Wanted only: what the rows that are there get when it is added.
    pub(super) fill: Option<Fill>,
    /// Wanted only: whether the metadata leaves its type to the database.
    pub(super) keeps_type: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Fill {
    Sql(String),
    /// The value of this column if the table has it already, else that SQL.
    Copy(String, String),
}

#[derive(Clone, Debug)]
pub struct Index {
    pub name: String,
    /// Each column, and whether it descends. Empty for an index on expressions or on some rows only.
    pub keys: Vec<(String, bool)>,
    pub is_unique: bool,
    /// Live, on SQLite: the statement that made it; empty if a constraint did.
    pub(super) sql: String,
}

#[derive(Clone, Debug)]
pub struct ForeignKey {
    pub name: String,
    pub column: String,
    pub table: String,
    pub references: String,
    pub cascades: bool,
}

#[derive(Clone, Debug)]
pub struct Check {
    /// Empty if it has none.
    pub name: String,
    pub condition: String,
}

/// What matters of a column's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SqlType {
    /// With the most characters, if there is a limit.
    Text(Option<u32>),
    Boolean,
    /// With its bits.
    Integer(u32),
    /// With its digits before and after the point.
    Numeric(u32, u32),
    /// A float, or a numeric without limits.
    AnyNumber,
    Timestamp,
    Json,
    Bytes,
    Other,
}

pub(super) fn same_name(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other)
}

impl Column {
    pub(super) fn new(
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
            former_name: None,
            fill: None,
            keeps_type: false,
        }
    }

    pub fn sql_type(&self) -> SqlType {
        let declared = self.declared.to_ascii_lowercase();
        let (name, rest) = declared.split_once('(').unwrap_or((&declared, ""));
        let sizes: Vec<u32> =
            rest.split([',', ')']).filter_map(|size| size.trim().parse().ok()).collect();
        match (name.trim(), &sizes[..]) {
            _ if declared.ends_with("[]") => SqlType::Other,
            (
                "varchar" | "nvarchar" | "character varying" | "char" | "character" | "text"
                | "clob",
                sizes,
            ) => SqlType::Text(sizes.first().copied()),
            ("smallint", [1]) | ("boolean" | "bool", _) => SqlType::Boolean,
            ("smallint" | "tinyint", _) => SqlType::Integer(16),
            ("int" | "integer" | "mediumint", _) => SqlType::Integer(32),
            ("bigint" | "int8", _) => SqlType::Integer(64),
            ("numeric" | "decimal" | "float", [digits, places]) => {
                SqlType::Numeric(digits.saturating_sub(*places), *places)
            }
            ("numeric" | "decimal", [digits]) => SqlType::Numeric(*digits, 0),
            ("numeric" | "decimal" | "float" | "real" | "double" | "double precision", _) => {
                SqlType::AnyNumber
            }
            (name, _) if name.starts_with("timestamp") || name.starts_with("date") => {
                SqlType::Timestamp
            }
            ("json" | "jsonb", _) => SqlType::Json,
            ("blob" | "bytea", _) => SqlType::Bytes,
            _ => SqlType::Other,
        }
    }

    /// Its quoted name before the renames have run.
    pub(super) fn stored(&self) -> String {
        quote(self.former_name.as_ref().unwrap_or(&self.name))
    }

    /// What follows its name in `CREATE TABLE`.
    pub(super) fn definition(&self) -> String {
        let default = self.default.as_ref().map(|default| {
            match default.starts_with(|c: char| c.is_alphabetic()) {
                true => format!(" DEFAULT ({default})"),
                false => format!(" DEFAULT {default}"),
            }
        });
        format!(
            "{}{}{}",
            self.declared,
            default.unwrap_or_default(),
            if self.nullable { "" } else { " NOT NULL" }
        )
    }
}

impl Table {
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| same_name(&column.name, name))
    }

    /// Its quoted name before the renames have run.
    pub(super) fn stored(&self) -> String {
        quote(self.former_name.as_ref().unwrap_or(&self.name))
    }

    /// Whether its rows have a physical place to be told apart by.
    pub fn has_row_places(&self) -> bool {
        !bare(&self.sql).ends_with("withoutrowid")
    }

    pub(super) fn create(&self, dialect: Dialect) -> String {
        let is_sqlite = dialect == Dialect::Sqlite;
        let column = |column: &Column| {
            let is_key = is_sqlite && matches!(&self.primary_key[..], [key] if *key == column.name);
            format!(
                "{} {}{}",
                quote(&column.name),
                column.definition(),
                if is_key { " PRIMARY KEY" } else { "" }
            )
        };
        let mut items: Vec<String> = self.columns.iter().map(column).collect();
        if is_sqlite {
            items.extend(self.foreign_keys.iter().map(ForeignKey::definition));
        } else if !self.primary_key.is_empty() {
            let columns: Vec<String> = self.primary_key.iter().map(|key| quote(key)).collect();
            items.push(format!(
                "CONSTRAINT {} PRIMARY KEY ({})",
                quote(&self.primary_key_name),
                columns.join(", ")
            ));
        }
        items.extend(self.checks.iter().map(Check::definition));
        format!("CREATE TABLE {} (\n  {}\n)", quote(&self.name), items.join(",\n  "))
    }
}

impl Index {
    pub(super) fn has_keys_of(&self, other: &Index) -> bool {
        let same_key = |((one, down), (other, other_down)): (&(String, bool), &(String, bool))| {
            same_name(one, other) && down == other_down
        };
        self.is_unique == other.is_unique
            && self.keys.len() == other.keys.len()
            && self.keys.iter().zip(&other.keys).all(same_key)
    }

    pub(super) fn create(&self, table: &str) -> String {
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
    pub(super) fn is_same(&self, other: &ForeignKey) -> bool {
        same_name(&self.column, &other.column) && same_name(&self.table, &other.table)
    }

    pub(super) fn definition(&self) -> String {
        let [name, column, table, references] =
            [&self.name, &self.column, &self.table, &self.references].map(|name| quote(name));
        format!("CONSTRAINT {name} FOREIGN KEY ({column}) REFERENCES {table} ({references})")
    }
}

impl Check {
    pub(super) fn definition(&self) -> String {
        match self.name.as_str() {
            "" => format!("CHECK ({})", self.condition),
            name => format!("CONSTRAINT {} CHECK ({})", quote(name), self.condition),
        }
    }

    pub(super) fn is_same(&self, other: &Check) -> bool {
        bare(&self.condition) == bare(&other.condition)
    }

    /// Whether it keeps that column to 0 and 1.
    pub fn is_flag_of(&self, column: &str) -> bool {
        bare(&self.condition) == bare(&format!("{} IN (0,1)", quote(column)))
    }
}

/// SQL without what a database adds when it prints it back: spaces, quotes, parentheses and casts.
pub fn bare(sql: &str) -> String {
    const CASTS: [&str; 8] = [
        "timestampwithouttimezone",
        "charactervarying",
        "smallint",
        "integer",
        "numeric",
        "bigint",
        "jsonb",
        "text",
    ];
    let outside = |part: &str| {
        let part = part
            .to_lowercase()
            .replace(|c: char| c.is_whitespace() || "\"`()]".contains(c), "")
            .replace("=anyarray[", "in")
            .replace('[', "");
        CASTS.iter().fold(part, |part, cast| part.replace(&format!("::{cast}"), ""))
    };
    sql.split('\'')
        .enumerate()
        .map(|(at, part)| if at % 2 == 0 { outside(part) } else { format!("'{part}'") })
        .collect()
}

/// Whether two defaults are the same. PostgreSQL prints some numbers in quotes.
pub(super) fn same_default(one: &str, other: &str) -> bool {
    let plain = |sql: &str| match bare(sql).as_str() {
        "true" => "1".to_owned(),
        "false" => "0".to_owned(),
        other => other.to_owned(),
    };
    let json = |sql: &str| {
        serde_json::from_str::<serde_json::Value>(&plain(sql).trim_matches('\'').replace("''", "'"))
            .ok()
    };
    plain(one) == plain(other)
        || json(one).zip(json(other)).is_some_and(|(one, other)| {
            one == other || one.as_f64().is_some_and(|one| Some(one) == other.as_f64())
        })
}
