//! The fixed limits. `docs/limits.md` lists them for users.

/// Attributes in one path, such as three in `customer.city.name`.
pub(crate) const PATH_STEPS: usize = 12;

/// Joins in one `SELECT`. SQLite allows 64 tables.
pub(crate) const JOINS: usize = 60;

/// Clauses of one query, and names in its logic.
pub(crate) const CLAUSES: usize = 1000;

/// Fields, order keys or group keys of one query. PostgreSQL allows 1,664 result columns.
pub(crate) const FIELDS: usize = 1600;

/// Levels of parentheses, operators and subqueries.
pub(crate) const NESTING: usize = 100;

/// Subqueries inside each other.
pub(crate) const SUBQUERY_DEPTH: usize = 16;

/// Bytes in one UBQL expression or logical predicate.
pub(crate) const EXPRESSION_BYTES: usize = 64 << 10;

/// Bytes in one search pattern. SQLite allows 50,000.
pub(crate) const PATTERN_BYTES: usize = 16 << 10;

/// Values bound to one statement; a list counts as one. SQLite allows no more.
pub(crate) const BINDS: usize = 32_766;

/// Bytes in one query, counting its values.
pub(crate) const QUERY_BYTES: usize = 64 << 20;

/// Calls inside each other, as handlers and cascades make them.
pub(crate) const CALL_DEPTH: usize = 100;

/// Prepared statements that one connection keeps.
pub(crate) const CACHED_STATEMENTS: usize = 1000;

/// Bytes of SQL in the prepared statements that one connection keeps.
pub(crate) const CACHED_BYTES: usize = 1 << 20;

// The limits below bind untrusted callers only.

/// Bytes in the results of a request or a batch, unless the session says otherwise.
pub const RESULT_BYTES: u64 = 64 << 20;
/// Bytes of memory that a request takes once it is parsed, unless a server says otherwise.
pub const PARSED_BYTES: u64 = 64 << 20;
/// Bytes of the SQL that a select expands to, without its values.
pub(crate) const CLIENT_SQL_BYTES: usize = 1 << 20;
/// Bytes of the values in that SQL.
pub(crate) const CLIENT_VALUE_BYTES: usize = 16 << 20;
/// Bytes in one search pattern. To match a text can take as many steps as the two lengths multiplied.
pub(crate) const CLIENT_PATTERN_BYTES: usize = 1 << 10;
/// Many attributes in one path. Each multiplies the values that the path leads to.
pub(crate) const MANY_STEPS: usize = 3;
/// Paths past a Many attribute in one statement.
pub(crate) const JOINED_VALUES: usize = 32;

/// The highest ID that an untrusted caller can give a row of a table that numbers its own rows. It is
/// half of the numbers that JavaScript holds exactly.
pub(crate) const HIGHEST_GIVEN_ID: i64 = 1 << 52;
