//! How a database holds each data type, and takes the rows to write.

use crate::Value;
use crate::driver::{Bind, Sql};
use chrono::{DateTime, Utc};
use ub_meta::{Attribute, DataType, DefaultValue};

pub(crate) trait Values {
    /// The type of an attribute's column, as SQL.
    fn column_type(&self, attribute: &Attribute) -> String;

    /// The default of an attribute's column, as SQL.
    fn column_default(&self, attribute: &Attribute, default: DefaultValue<'_>) -> String;

    /// A value as the database takes it. `data_type` matters for a null and a Double. A DateTime is bound
    /// as the lowest stored form of its second.
    fn bind(&self, value: &Value, data_type: Option<DataType>) -> Bind;

    /// A value as the attribute's column holds it, which depends on its `storedAs`.
    fn bind_stored(&self, value: &Value, attribute: &Attribute) -> Bind {
        self.bind(value, Some(attribute.data_type))
    }

    /// Whether the attribute's column is to be compared as it is stored, and not as it reads. Its
    /// index, and its type's own idea of what is equal, apply only then.
    fn compares_as_stored(&self, attribute: &Attribute, is_in_key: bool) -> bool;

    /// Writes the test that such a column has one of the values. For an array, a value may be an item.
    fn write_is_among(&self, column: &str, attribute: &Attribute, values: &[Value], out: &mut Sql);

    /// As [`Values::write_is_among`] for one value, which is an expression in the form that is read. The
    /// column is no array.
    fn write_is_equal(&self, column: &str, attribute: &Attribute, value: Sql, out: &mut Sql);

    /// The type as which a value of `data_type` is read and bound again with nothing lost. With none,
    /// the database's own type does that.
    fn exact_type(&self, data_type: DataType) -> Option<DataType>;

    /// What is wrong with a value that a column of that type would cut, pad or round without an error.
    fn altered_by(&self, _column_type: &str, _value: &Value) -> Option<String> {
        None
    }

    /// The query for the SQL that gives a column its value when an insert gives none. That SQL rounds
    /// the value as the column does.
    fn find_default(&self, table: &str, column: &str) -> String;

    /// Whether a column's default may give a time in another spelling than the attribute's `storedAs`.
    fn default_may_be_misspelt(&self, _default: &str, _attribute: &Attribute) -> bool {
        false
    }

    /// The query that finds a row if the quoted table may skip an insert that breaks a constraint.
    fn find_ignoring_table(&self, _table: &str) -> Option<String> {
        None
    }

    /// The query for the name and the type of each of the quoted table's columns whose type may have
    /// constraints of its own.
    fn find_constrained_types(&self, _table: &str) -> Option<String> {
        None
    }

    /// The text of an array without items.
    fn empty_array(&self) -> &'static str;

    /// The SQL for a random Uuid.
    fn random_uuid(&self) -> &'static str;

    /// The present in microseconds, by a clock that all the database's writers share.
    fn clock(&self) -> Bind;

    /// The highest stored form of that second. A column's default may write a zone or a fraction,
    /// so `=` alone would miss such rows.
    fn end_of_second(&self, instant: DateTime<Utc>) -> Bind;

    /// A value as an item of a list that is compared with an expression of `data_type`. None if
    /// no stored value can equal it.
    fn list_item(&self, value: &Value, data_type: Option<DataType>) -> Option<Bind>;

    /// What must follow a bound value for the database to take it as that type.
    fn cast_of(&self, _data_type: DataType) -> &'static str {
        ""
    }

    /// Writes what must follow a bound value for the attribute's column to take it.
    fn write_column_cast(&self, _attribute: &Attribute, _out: &mut Sql) {}

    /// How many rows are best inserted with one statement.
    fn batching(&self) -> Batching;

    /// The three texts that make one statement of a write and an insert, if the database can: the
    /// one before the write, the one after it, and the one that follows the insert's `SELECT`.
    /// The insert must happen once for each row that was written.
    fn chained_insert(&self) -> Option<[&'static str; 3]> {
        None
    }
}

/// The fastest way to insert many rows, with the number of cells that one statement should have.
#[derive(Clone, Copy)]
pub(crate) enum Batching {
    /// `VALUES (…),(…)`.
    Rows { cells: usize },
    /// One array for each column, which `function` turns into rows.
    Arrays { cells: usize, function: &'static str },
}
