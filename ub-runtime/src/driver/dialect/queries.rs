//! The parts of a `SELECT` that the databases spell in different ways.

use crate::Result;
use crate::driver::dialect::Ask;
use crate::driver::{Bind, Sql};
use std::borrow::Cow;
use ub_meta::{Attribute, DataType};

/// Something that is done to one expression. A dialect spells it as SQL with `{}` in its place.
#[derive(Clone, Copy)]
pub(crate) enum Form<'a> {
    /// Reads an attribute's column or formula as its `dataType`, whatever its `columnType` is.
    Attribute(&'a Attribute),
    /// Gives the SQL that stands in for a restricted attribute that attribute's type.
    StandIn(DataType),
    /// The bytes of a Text or a BLOB, or those of any other value's text.
    Bytes(DataType),
    /// Makes a whole number compute in 64 bits.
    Wide,
    /// Makes a number divide with a fraction.
    Dividend,
    /// Makes a number compute as a float of 64 bits.
    Double,
    /// Gives the result of exact arithmetic, which has at most that many decimal places.
    Exact(u32),
    /// The sum of whole numbers, as a whole number.
    WholeSum,
    /// The average, to six places.
    Average,
    /// Rounds to that many places, with a half going away from zero.
    Round(i64),
    Floor,
    Ceiling,
    /// A number, or text that holds one, as a number.
    Number,
    /// The same without its fraction. It fails if that does not fit 64 bits.
    Truncated,
    /// The text if it is a plain number of at most 18 digits on each side of the point, else null.
    Numeral,
    /// A number with a fraction as text, to six places and without trailing zeros.
    FractionAsText,
    /// A Double as the shortest text that reads back as it.
    DoubleAsText,
    /// One of the spellings of [`TextRules`].
    Text(&'a str),
    /// The value of an expression that is the same in all the rows of a group.
    OfGroup(Option<DataType>),
    Day,
    Month,
    Year,
    /// An instant in a form that is the same for all of its second.
    WholeSecond,
    /// An instant in a form that is the same for all of its day.
    WholeDay,
    /// Json in a form that is the same for all equal values, such as `1` and `1.0`.
    PlainJson,
    InstantAsDate,
    /// An instant as `2021-05-03T08:00:35Z`.
    InstantAsText,
    /// What `WholeSecond` or `WholeDay` gives, in the form of a Timestamp.
    SecondAsTimestamp,
    /// A Timestamp as `2021-05-03T08:00:35.25Z`.
    TimestampAsText,
    /// The text of JSON, as a member for [`Queries::json_object`].
    ParsedJson,
    /// A cell of [`Queries::json_rows`], in a form that the database can index for the time of a join.
    Joinable(DataType),
    /// The next time after a DateTime or a Timestamp that its type can hold.
    NextTime(DataType),
    /// Bytes in lower-case hex.
    Hex,
    /// The least Uuid, or with `false` the greatest.
    ExtremeUuid(bool),
    Decimal(DecimalForm),
    OfDouble(DoubleForm),
}

/// Something that is done to a Double. All its digits count, as the shortest text for it has them.
#[derive(Clone, Copy)]
pub(crate) enum DoubleForm {
    /// As a number of the type that amounts are computed in.
    Exact,
    /// The same, rounded as by [`Form::Round`].
    Round(i64),
    Floor,
    Ceiling,
    /// As [`Form::Truncated`].
    Truncated,
}

/// Something that is done to a Decimal, and loses no digit.
#[derive(Clone, Copy)]
pub(crate) enum DecimalForm {
    /// Any number as a Decimal, in a form that is the same for all equal ones.
    Plain,
    /// The same, in a form that sorts.
    Sorted,
    /// The way back from that form.
    Unsorted,
    Text,
    Sum,
    Round(i64),
    Floor,
    Ceiling,
    Abs,
}

/// How one database must spell what its locale and encoding would otherwise decide. Each spelling has
/// `{}` in place of a text.
#[derive(Clone, Debug)]
pub(crate) struct TextRules {
    pub lower: String,
    pub upper: String,
    /// Takes the letter case away, as text filters compare.
    pub fold: String,
    /// None if texts sort by their code points as they are.
    pub sort_key: Option<SortKey>,
}

/// A form of a text that sorts by its code points, and the way back from that form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SortKey {
    pub to: &'static str,
    pub back: &'static str,
}

/// What a select locks its rows against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RowLock {
    /// Only their removal, and `Delete`.
    Hold,
    /// Any change. Others can still insert rows that refer to them.
    Change,
    /// Any change, and any new reference.
    Delete,
}

impl Form<'_> {
    /// What stands before the expression in a spelling, and what stands after it.
    pub(crate) fn halves(spelling: &str) -> (&str, &str) {
        spelling.split_once("{}").unwrap_or((spelling, ""))
    }
}

pub(crate) trait Queries {
    fn spell(&self, form: Form<'_>) -> Cow<'static, str>;

    /// Writes exact arithmetic on two numbers. A quotient has `places` decimal places, and is null for
    /// a zero on the right.
    fn decimal_arithmetic(&self, left: Sql, operator: &str, right: Sql, places: u32, out: &mut Sql);

    /// Finds out how this database must be told to treat texts.
    fn text_rules(&self, ask: &mut Ask<'_>) -> Result<TextRules>;

    /// Writes the test that `text` fits a pattern, in any letter case.
    fn like(&self, text: Sql, pattern: &str, rules: &TextRules, out: &mut Sql);

    /// Writes the test that a column starts with `start`, in a way that its index can serve.
    /// `start` has no wildcard.
    fn starts_with(&self, column: &str, start: &str, out: &mut Sql);

    /// Writes the test that what stands before it is in a list of any length, bound as one value.
    fn in_list(&self, items: Vec<Bind>, out: &mut Sql);

    /// Writes the `SELECT` that gives each item of a list of any length, bound as one value. It has an item.
    fn select_list(&self, items: Vec<Bind>, out: &mut Sql);

    /// Writes the aggregate that joins `value` with commas, sorted by `order`.
    fn joined(&self, value: Sql, order: Sql, out: &mut Sql);

    /// A number whose computing fails with [`too_large`](crate::driver::failure::too_large). It is
    /// not computed ahead of time.
    fn too_large(&self) -> &'static str;

    /// As [`Queries::too_large`], for a whole number that fails as one that is out of range.
    fn out_of_range(&self) -> &'static str;

    /// Whether arithmetic on whole numbers fails by itself when it overflows.
    fn reports_overflow(&self) -> bool {
        true
    }

    /// Writes the result of arithmetic on whole numbers so that it fails if any step has overflowed.
    fn without_overflow(&self, number: Sql, out: &mut Sql) {
        out.append(number);
    }

    /// Whether the SQL starts with a placeholder of the database's own.
    fn starts_with_parameter(&self, sql: &str) -> bool;

    /// Whether a subquery in `FROM` can read the tables before it.
    fn has_lateral_joins(&self) -> bool;

    /// Whether it may have functions on geometry.
    fn has_spatial_functions(&self) -> bool;

    /// What follows a sort key that may be null, so that null sorts as the least value.
    fn nulls_least(&self, is_descending: bool) -> &'static str;

    /// Writes the `LIMIT` clause for that many rows, or else what an `OFFSET` needs in its place.
    fn limit(&self, rows: Option<i64>, out: &mut Sql);

    /// The clause that locks the selected rows. None if a writer has the whole database to itself.
    fn row_lock(&self, lock: RowLock) -> Option<&'static str>;

    /// Writes the JSON that `json` holds at `keys`. A whole number is a position in an array,
    /// from its end if it is negative, and in an object it is a key like any other.
    fn json_at(&self, json: Sql, keys: &[String], out: &mut Sql);

    /// Writes the scalar at `keys` as text, a flag or a number. Any scalar reads as text, and
    /// otherwise one of another type reads as null. `number` casts the scalar to the wanted number.
    fn json_scalar(
        &self,
        json: Sql,
        keys: &[String],
        to: DataType,
        number: Form<'_>,
        out: &mut Sql,
    );

    /// The key that sorts the values at `keys` by their type, if [`Queries::json_sort_key`] does
    /// not: texts, numbers, flags, arrays, then objects.
    fn json_type_rank(&self, _json: Sql, _keys: &[String]) -> Option<Sql> {
        None
    }

    /// Writes the value at `keys` in a form that sorts numbers as numbers. With no key, that is all of `json`.
    fn json_sort_key(&self, json: Sql, keys: &[String], out: &mut Sql);

    /// Writes the JSON object in `text` with only those of its members whose `owner.key` is
    /// among the `keys`, which are in lower case. It is null for a text that is no object.
    fn json_members(&self, text: Sql, owner: Sql, keys: &[String], out: &mut Sql);

    /// The text of an object with these members, with no spaces added. None if the database cannot make that.
    fn json_object(&self, _members: Vec<(&str, Sql)>) -> Option<Sql> {
        None
    }

    /// Writes a table that has a row for each item of a JSON array.
    fn json_rows(&self, array: String, out: &mut Sql);

    /// The SQL for the item at that position of such a row, which is an array itself. Bytes are
    /// given in hex.
    fn json_cell(&self, position: usize, data_type: DataType) -> String;

    /// The SQL for such a row's position, counted from 0, and for its item, if that is no array.
    /// None where this is no faster than [`Self::json_cell`].
    fn json_item(&self, _data_type: DataType) -> Option<[&'static str; 2]> {
        None
    }
}
