//! The functions that an expression can call.

use super::{Node, Query};
use crate::Result;
use crate::driver::Sql;
use crate::schema::{EntityInfo, Spelling};
use ub_meta::DataType;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    CountDistinct,
    Sum,
    Avg,
    Min,
    Max,
    Coalesce,
    Length,
    Lower,
    Upper,
    Day,
    Month,
    Year,
    Round,
    Floor,
    Ceiling,
    Abs,
    /// One that a mixin gives.
    Mixin(&'static QueryFunction),
    /// A PostGIS function, by its name.
    Spatial(String),
}

impl Function {
    /// Each function's name, and the fewest and most arguments that it takes.
    pub(crate) const KNOWN: &[(&str, Function, usize, usize)] = &[
        ("COUNT", Function::Count, 0, 1),
        ("SUM", Function::Sum, 1, 1),
        ("AVG", Function::Avg, 1, 1),
        ("MIN", Function::Min, 1, 1),
        ("MAX", Function::Max, 1, 1),
        ("COALESCE", Function::Coalesce, 2, 100),
        ("LENGTH", Function::Length, 1, 1),
        ("LOWER", Function::Lower, 1, 1),
        ("UPPER", Function::Upper, 1, 1),
        ("DAY", Function::Day, 1, 1),
        ("MONTH", Function::Month, 1, 1),
        ("YEAR", Function::Year, 1, 1),
        ("ROUND", Function::Round, 1, 2),
        ("FLOOR", Function::Floor, 1, 1),
        ("CEILING", Function::Ceiling, 1, 1),
        ("ABS", Function::Abs, 1, 1),
    ];

    pub(crate) fn name(&self) -> &str {
        match self {
            Function::Spatial(name) => name,
            Function::Mixin(function) => function.name,
            Function::CountDistinct => "COUNT",
            own => {
                Self::KNOWN.iter().find(|(_, known, ..)| known == own).map_or("", |(name, ..)| name)
            }
        }
    }

    pub(crate) fn is_aggregate(&self) -> bool {
        use Function::*;
        matches!(self, Count | CountDistinct | Sum | Avg | Min | Max)
    }
}

/// A function of one argument that a mixin adds to queries. It is computed for the query's own row.
///
/// [`Node::call`] calls it. Trusted UBQL can call it by its name, if the mixin lists it in
/// [`Extension::functions`](crate::extend::Extension::functions).
#[derive(Debug)]
pub struct QueryFunction {
    pub(crate) name: &'static str,
    pub(crate) result: DataType,
    pub(crate) takes: fn(DataType) -> bool,
    pub(crate) condition: Option<&'static str>,
    pub(crate) write: WriteFunction,
}

/// Writes the SQL of a call, given the query's entity and the argument. No operator around that SQL
/// may be able to split it.
pub type WriteFunction = fn(&mut dyn QueryWriter, &EntityInfo, &Node, &mut Sql) -> Result<()>;

impl QueryFunction {
    /// A function with a name in upper case, whose value has the type `result`.
    pub const fn new(name: &'static str, result: DataType, write: WriteFunction) -> Self {
        Self { name, result, takes: |_| true, condition: None, write }
    }

    /// Refuses an argument of any type that `takes` does not accept.
    #[must_use]
    pub const fn taking(self, takes: fn(DataType) -> bool) -> Self {
        Self { takes, ..self }
    }

    /// Makes it the meaning of the `whereList` condition of that name, whose operand is a text.
    /// Untrusted callers can then use it too.
    #[must_use]
    pub const fn as_condition(self, name: &'static str) -> Self {
        Self { condition: Some(name), ..self }
    }
}

impl PartialEq for QueryFunction {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for QueryFunction {}

/// The statement that is being written, as a mixin sees it. Each method fails as the query would.
pub trait QueryWriter {
    /// How its database spells things.
    fn spelling(&self) -> Spelling;

    /// An empty query on the same entity, which skips the row rules that this one skips.
    fn own_query(&mut self) -> Query;

    /// The instant at which the query reads history. For a rule, that is the present.
    fn date(&self) -> chrono::DateTime<chrono::Utc>;

    /// Writes an expression on the query's row.
    fn write_value(&mut self, node: &Node, out: &mut Sql) -> Result<()>;

    /// Writes a subquery that gives one value. Handlers and row rules filter it.
    fn write_scalar(&mut self, query: &Query, out: &mut Sql) -> Result<()>;

    /// Writes an expression on the row of the same entity whose ID the SQL `id` gives. No handler or
    /// row rule hides that row.
    fn write_value_of_row(&mut self, id: Sql, node: &Node, out: &mut Sql) -> Result<()>;

    /// Writes the test that `text` fits a pattern, in any letter case.
    fn write_like(&mut self, text: Sql, pattern: &str, out: &mut Sql) -> Result<()>;
}
