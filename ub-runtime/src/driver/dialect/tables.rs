//! How a database lists, makes and changes its tables.

use crate::catalogue::{Alteration, Catalogue, Column, ForeignKey, SqlType, Table, TableChange};
use crate::{Result, Value};

/// Gives the rows of a query.
pub(crate) type Ask<'a> = dyn FnMut(&str) -> Result<Vec<Vec<Value>>> + 'a;

pub(crate) trait Tables {
    fn read_catalogue(&self, ask: &mut Ask<'_>) -> Result<Catalogue>;

    /// As [`Tables::read_catalogue`], with the views as tables. If `schemas` has any, it reads those in
    /// place of the default ones.
    fn read_for_import(&self, schemas: &[String], ask: &mut Ask<'_>) -> Result<Catalogue>;

    /// The query for what holds rows and is no ordinary table that a plain name finds. Each row has a
    /// name, and what the thing is in words. That is null for a table that is part of another object.
    fn other_relations(&self) -> &'static str;

    /// A query that gives a row if there is a table of that plain name.
    fn find_table(&self, name: &str) -> String;

    /// The query for the names of the tables that have a column of that name, which is in lower case.
    fn tables_with_column(&self, name: &str) -> String;

    /// The hidden column by which a row is found faster than by its key.
    fn row_address(&self) -> Option<&'static str> {
        None
    }

    /// A query that gives a row if that table has the column.
    fn find_row_address(&self, _table: &str) -> Option<String> {
        None
    }

    /// A query that gives a row if that is a view whose changed rows the database does not count.
    fn find_uncounted_view(&self, _name: &str) -> Option<String> {
        None
    }

    /// The query for the columns of an index or a constraint of that quoted table, if the database's
    /// errors can give only the name.
    fn columns_of_constraint(&self, _table: &str, _name: &str) -> Option<String> {
        None
    }

    /// The most bytes in the name of an index or a constraint.
    fn longest_name(&self) -> usize;

    /// Whether a column holds any value, whatever type it declares. Every whole number then has
    /// 64 bits.
    fn has_loose_types(&self) -> bool;

    /// Whether a constraint can be added to a table, or dropped by its name, without rebuilding it.
    fn alters_constraints(&self) -> bool;

    /// Whether UnityBase gives a table with these key columns a primary key on this database.
    fn has_primary_key(&self, columns: &[String]) -> bool;

    /// The steps that make the sources of IDs which the database lacks. `is_default` says whether
    /// it is the default connection's. `sequences` are those that its entities want.
    fn id_sources(
        &self,
        found: &Catalogue,
        is_default: bool,
        sequences: Vec<Sequence>,
    ) -> Vec<Alteration>;

    /// The `CREATE TABLE` statement. It has the foreign keys, unless they can be added later.
    fn create_table(&self, table: &Table) -> String;

    /// The statement that adds foreign keys to a table, unless they are part of its definition.
    fn add_foreign_keys(&self, _table: &str, _keys: &[&ForeignKey]) -> Option<String> {
        None
    }

    /// Gives a wanted column the type that a found table needs for it, if that is not the usual one.
    fn fit_column(&self, _column: &mut Column, _table: &Table) {}

    /// Whether dropping a column copies the table's rows.
    fn rewrites_to_drop_column(&self) -> bool;

    /// The steps that add and alter a table's columns, change its checks and drop its foreign keys.
    fn alter_table(&self, change: &TableChange<'_>) -> Result<Vec<Alteration>>;

    /// How many tables one `DROP TABLE` can name.
    fn tables_in_one_drop(&self) -> usize;

    /// A literal of that type, from its text. For bytes the text is in hex.
    fn typed_literal(&self, text: &str, sql_type: SqlType) -> String;

    /// The SQL for `value` as a new column will hold it.
    fn value_in(&self, column: &Column, value: &str) -> String;

    /// The SQL for `value` after a cast.
    fn cast(&self, value: &str, cast: Cast<'_>) -> String;

    /// The SQL that reads a setting of the transaction as text, if the database has settings.
    fn setting(&self, _name: &str) -> Option<String> {
        None
    }

    /// The same for a setting that holds a whole number. It is null where that was not set.
    fn number_setting(&self, _name: &str) -> Option<String> {
        None
    }

    /// The statements that bring a table's row security policies to `wanted`, if it has such.
    fn policies(&self, _table: &str, _found: Option<&Table>, _wanted: &[Policy]) -> Policies {
        Policies::default()
    }
}

/// A sequence that an entity wants.
pub(crate) struct Sequence {
    pub name: String,
    /// Whether its first value is taken at once, so that it has a current one.
    pub is_started: bool,
}

/// A step in converting a stored value to another type.
#[derive(Clone, Copy)]
pub(crate) enum Cast<'a> {
    /// To a null of that type.
    Null(SqlType),
    /// From an instant that may have a zone to one without.
    WithoutZone,
    InstantToText,
    /// From an instant or a text to a Timestamp.
    ToTimestamp,
    TimestampToText,
    /// From a Timestamp to its whole second, as a DateTime is stored.
    TimestampToSecond,
    /// From a Timestamp to the condition that it has a fraction of a second.
    HasFraction,
    /// From any instant to its day, as a Date is stored.
    ToDay,
    /// From any instant to the condition that it is not a midnight.
    HasTimeOfDay,
    /// From a number or a numeral to a text with all its digits, which equal values share.
    Digits,
    /// From a Double to a text that reads back as it.
    DoubleToText,
    TextToJson,
    TextToUuid,
    TextToTime,
    /// From a text or a number to a Decimal with that many places, as it is stored.
    ToDecimal(Option<u32>),
    /// From an exact number to its text, without trailing zeros.
    NumericToText,
    /// From a text to the condition that it is a plain number.
    IsNumeral,
    /// From a value of that column to a number that can be compared and rounded.
    ToNumber(&'a Column),
    /// From a number to the nearest that has that many places.
    Rounded(u32),
    /// The condition that a number would change in a float.
    ChangesInFloat,
}

/// A row security policy, by which the database itself keeps rows from a transaction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Policy {
    /// Its name, which must need no quotes.
    pub name: &'static str,
    /// The SQL that lets a row through. With none, the table must not have the policy.
    pub condition: Option<String>,
    /// Whether it lets rows through for selects only.
    pub is_for_selects: bool,
}

impl Policy {
    /// A policy for reads and writes.
    pub fn new(name: &'static str, condition: Option<String>) -> Self {
        Self { name, condition, is_for_selects: false }
    }

    /// The same policy, for selects only.
    #[must_use]
    pub fn for_selects(self) -> Self {
        Self { is_for_selects: true, ..self }
    }
}

/// The statements that drop policies, and those that add them.
#[derive(Default)]
pub(crate) struct Policies {
    pub dropping: Vec<String>,
    pub adding: Vec<String>,
}

/// Runs a query whose first column names a table, and hands the rest of each row to that table.
pub(crate) fn rows_of_tables(
    catalogue: &mut Catalogue,
    ask: &mut Ask<'_>,
    sql: &str,
    mut take: impl FnMut(&mut Table, &[Value]),
) -> Result<()> {
    for row in ask(sql)? {
        let name = row[0].to_string();
        if !catalogue.twins.contains(&name)
            && let Some(table) = catalogue.table_mut(&name)
        {
            take(table, &row[1..]);
        }
    }
    Ok(())
}

/// Reads a flag of a catalogue's row.
pub(crate) fn is_set(cell: &Value) -> bool {
    cell.as_i64().is_some_and(|number| number != 0)
}
