//! The databases that a model is written for.

/// A database that `ub` runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Embedded SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
}

impl Dialect {
    /// Every dialect. Metadata must be valid for all of them, as the choice is made at run time.
    pub const ALL: &[Dialect] = &[Dialect::Sqlite, Dialect::Postgres];

    /// The dialect with the tightest rules for names. Checks and descriptions that speak of one
    /// table or column for all databases use its mappings.
    #[doc(hidden)]
    pub const STRICTEST: Dialect = Dialect::Postgres;

    /// The dialect whose mappings generated code follows, since that code is the same for all.
    #[doc(hidden)]
    pub const FOR_GENERATED_CODE: Dialect = Dialect::Sqlite;

    /// The longest name in [`Dialect::STRICTEST`], which cuts longer ones silently.
    #[cfg(feature = "load")]
    pub(crate) const MAX_NAME_BYTES: usize = 63;

    /// The most columns of a table in [`Dialect::STRICTEST`].
    #[cfg(feature = "load")]
    pub(crate) const MAX_COLUMNS: usize = 1600;

    /// The name that a `mapping` entry uses.
    pub fn name(self) -> &'static str {
        match self {
            Dialect::Sqlite => "SQLite3",
            Dialect::Postgres => "PostgreSQL",
        }
    }

    /// What the names of a checkpoint's files call it.
    #[doc(hidden)]
    pub fn short_name(self) -> &'static str {
        match self {
            Dialect::Sqlite => "sqlite",
            Dialect::Postgres => "postgres",
        }
    }

    /// Whether its databases are files, which a config names by a path.
    #[cfg(feature = "load")]
    pub(crate) fn is_file(self) -> bool {
        match self {
            Dialect::Sqlite => true,
            Dialect::Postgres => false,
        }
    }

    /// What the URLs of its servers start with.
    #[cfg(feature = "load")]
    pub(crate) fn url_schemes(self) -> &'static [&'static str] {
        match self {
            Dialect::Sqlite => &[],
            Dialect::Postgres => &["postgres://", "postgresql://"],
        }
    }

    /// The entry for this dialect, else the `AnsiSQL` one.
    pub(crate) fn choose<T>(self, entries: &[T], name: fn(&T) -> &str) -> Option<&T> {
        if entries.is_empty() {
            return None;
        }
        let named = |wanted: &str| entries.iter().find(|entry| name(entry) == wanted);
        named(self.name()).or_else(|| named("AnsiSQL"))
    }
}
