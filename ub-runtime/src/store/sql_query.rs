//! What `sql!` makes: SQL of the user's own, with the values that it names.

use super::from_row::{FromRow, Rows};
use super::raw_sql::{Piece, check_statement};
use super::sql_places::{Place, places};
use crate::driver::{Bind, Dialect, Reader, Sql};
use crate::error::excerpt;
use crate::value::coerce;
use crate::{AttrType, Error, ExactDecimal, Result, Timestamp, Tx, Value};
use std::collections::{BTreeSet, HashSet};
use ub_meta::__private::{Kind, Lexeme};
use ub_meta::DataType;

/// A statement with its values. [`sql!`](crate::sql!) makes one.
///
/// It passes no handler, mixin or row rule.
#[derive(Clone)]
#[must_use = "it does nothing until it is fetched or executed"]
pub struct SqlQuery {
    /// The text before each argument, and that after the last.
    texts: &'static [&'static str],
    arguments: Vec<SqlArgument>,
    connection: Option<String>,
}

/// What `sql!` expands to.
pub fn sql_query(texts: &'static [&'static str], arguments: Vec<SqlArgument>) -> SqlQuery {
    SqlQuery { texts, arguments, connection: None }
}

/// A value or a list, with the type that a null or an empty list is bound as.
#[derive(Clone, Debug)]
pub struct SqlArgument(Value, Option<DataType>);

/// What can stand in the braces of `sql!`. It is called as a method, so references and boxes do too.
pub trait ToSqlArgument {
    #[doc(hidden)]
    fn to_sql_argument(&self) -> SqlArgument;
}

impl<T: AttrType> ToSqlArgument for T {
    fn to_sql_argument(&self) -> SqlArgument {
        SqlArgument(self.clone().into_value(), T::DATA_TYPE)
    }
}

impl<T: AttrType> ToSqlArgument for Option<T> {
    fn to_sql_argument(&self) -> SqlArgument {
        SqlArgument(self.clone().map_or(Value::Null, T::into_value), T::DATA_TYPE)
    }
}

fn list(items: impl Iterator<Item = Value>, item_type: Option<DataType>) -> SqlArgument {
    SqlArgument(Value::Array(items.collect()), item_type)
}

macro_rules! arguments {
    ($($([$($generics:tt)*] $type:ty),*: |$own:ident| $argument:expr;)*) => {$($(
        impl<$($generics)*> ToSqlArgument for $type {
            fn to_sql_argument(&self) -> SqlArgument {
                let $own = self;
                $argument
            }
        }
    )*)*};
}

arguments! {
    [] str: |text| SqlArgument(text.into(), None);
    [] Option<&str>: |text| SqlArgument((*text).into(), Some(DataType::Text));
    [] [u8]: |bytes| SqlArgument(bytes.to_vec().into(), None);
    [] u32, [] u64, [] usize: |count| {
        let exact = rust_decimal::Decimal::from(*count);
        SqlArgument(i64::try_from(exact).map_or(Value::Decimal(exact), Value::Int), None)
    };
    [] Timestamp, [] ExactDecimal: |exact| SqlArgument((*exact).into(), None);
    [] [Timestamp]: |times| list(times.iter().map(|&time| time.into()), Some(DataType::Timestamp));
    [] [ExactDecimal]: |numbers| list(numbers.iter().map(|&number| number.into()), Some(DataType::Decimal));
    [] [&str]: |texts| list(texts.iter().map(|&text| text.into()), Some(DataType::Text));
    [T: AttrType] [T], [T: AttrType] BTreeSet<T>, [T: AttrType, S] HashSet<T, S>: |items| {
        list(items.iter().cloned().map(T::into_value), T::DATA_TYPE)
    };
}

impl SqlQuery {
    /// Runs it on that connection of the domain, in place of the default one.
    pub fn on_connection(self, name: impl Into<String>) -> Self {
        Self { connection: Some(name.into()), ..self }
    }

    /// Its rows. A tuple takes the columns in their order, and a struct by their names.
    ///
    /// # Errors
    /// The database's. It is `value` if a cell does not fit its type, and `invalid` if the columns are not
    /// those of `R`. Both name the column.
    pub fn fetch<R: FromRow>(&self, tx: &Tx) -> Result<Vec<R>> {
        let (mut reading, mut rows) = (Rows::default(), Vec::new());
        self.read(tx, &mut |row| reading.read(row).map(|row| rows.push(row)))?;
        Ok(rows)
    }

    /// Its first row.
    ///
    /// # Errors
    /// As for [`SqlQuery::fetch`].
    pub fn fetch_single<R: FromRow>(&self, tx: &Tx) -> Result<Option<R>> {
        let mut first = None;
        self.read(tx, &mut |row| match first {
            None => Rows::default().read(row).map(|row| first = Some(row)),
            Some(_) => Ok(()),
        })?;
        Ok(first)
    }

    /// Runs a statement that writes, and gives the number of rows that it changed.
    ///
    /// # Errors
    /// The database's.
    pub fn execute(&self, tx: &Tx) -> Result<u64> {
        let (connection, sql) = self.statement(tx)?;
        Ok(tx.transaction.frame(|| tx.transaction.execute(connection, &sql))? as u64)
    }

    fn read(&self, tx: &Tx, sink: &mut dyn FnMut(&mut Reader<'_>) -> Result<()>) -> Result<()> {
        let (connection, sql) = self.statement(tx)?;
        tx.transaction.read_raw(connection, &sql, sink).map(drop)
    }

    fn statement(&self, tx: &Tx) -> Result<(usize, Sql)> {
        let names = || tx.schema().domain.connections.iter().map(|own| own.name.as_str());
        let connection = self.connection.as_deref().map_or(Ok(0), |name| {
            names()
                .position(|own| own == name)
                .ok_or_else(|| Error::unknown("connection", name, names()))
        })?;
        let dialect = tx.transaction.dialect_of(connection)?;
        self.check(dialect)?;
        let mut sql = Sql::from_text(dialect, self.texts[0]);
        let places = match self.arguments.iter().any(|own| has_several_spellings(&own.0)) {
            true => places(self.texts, tx.schema(), connection, dialect),
            false => Vec::new(),
        };
        for (at, (SqlArgument(value, data_type), after)) in
            self.arguments.iter().zip(&self.texts[1..]).enumerate()
        {
            coerce::check_any(value).map_err(Error::value)?;
            let place = places.get(at).copied().flatten();
            match value {
                Value::Ids(ids) => write_list(
                    &Vec::from_iter(ids.iter().map(|&id| id.into())),
                    Some(DataType::Id),
                    place,
                    after,
                    &mut sql,
                )?,
                Value::Array(items) => write_list(
                    items,
                    data_type.map(|own| own.item().unwrap_or(own)),
                    place,
                    after,
                    &mut sql,
                )?,
                Value::Null if data_type.is_none() => _ = sql.push(" NULL "),
                other => write_value(other, *data_type, place, &mut sql),
            }
            sql.push(after);
        }
        Ok((connection, sql))
    }

    /// Refuses a text in which the values would not land where their braces are.
    fn check(&self, dialect: &dyn Dialect) -> Result<()> {
        let mut pieces = Vec::new();
        for (at, text) in self.texts.iter().enumerate() {
            let lexemes: Vec<Lexeme<'_>> =
                dialect.syntax().lexemes(text).map(|(_, lexeme)| lexeme).collect();
            let is_before_value = at < self.arguments.len();
            if let Some(last) = lexemes.last() {
                let is_open_comment = last.kind == Kind::Comment
                    && last.text.starts_with("--")
                    && !last.text.ends_with('\n');
                if is_before_value && (!last.is_closed || is_open_comment) {
                    return Err(Error::invalid(format!(
                        "a value cannot stand in quotes or in a comment, as after `{}`",
                        excerpt(last.text)
                    )));
                }
            }
            let mut unquoted = dialect
                .syntax()
                .lexemes(text)
                .filter(|(_, own)| matches!(own.kind, Kind::Word | Kind::Sign));
            if let Some((at, _)) =
                unquoted.find(|&(at, _)| dialect.starts_with_parameter(&text[at..]))
            {
                return Err(Error::invalid(format!(
                    "`sql!` takes its values in braces, and not as in `{}`",
                    excerpt(&text[at..])
                )));
            }
            pieces.extend(lexemes.iter().map(|lexeme| match lexeme.kind {
                Kind::Blank | Kind::Comment => Piece::Blank(lexeme.text),
                _ => Piece::Sql(lexeme.text),
            }));
            pieces.extend(is_before_value.then_some(Piece::Positional));
        }
        check_statement(&pieces)
    }
}

fn has_several_spellings(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_several_spellings),
        Value::Date(_) | Value::DateTime(_) | Value::Timestamp(_) => true,
        other => matches!(other, Value::Decimal(_) | Value::ExactDecimal(_)),
    }
}

/// A time or a decimal number as the column at its place holds it.
fn as_stored(value: &Value, place: Option<Place<'_>>, dialect: &dyn Dialect) -> Option<Bind> {
    let attribute = place?.attribute;
    let stored = match (value, attribute.data_type) {
        (&Value::Timestamp(instant), DataType::Date | DataType::DateTime) => {
            exact(&Value::DateTime(instant.get()))
        }
        (Value::Date(_) | Value::DateTime(_) | Value::Timestamp(_), DataType::Timestamp)
        | (Value::Decimal(_) | Value::ExactDecimal(_), DataType::Decimal) => {
            coerce::to_type(value.clone(), attribute.data_type).ok()?
        }
        _ => return None,
    };
    Some(dialect.bind_stored(&stored, attribute))
}

fn write_value(
    value: &Value,
    data_type: Option<DataType>,
    place: Option<Place<'_>>,
    out: &mut Sql,
) {
    let is_ordered_number = matches!(value, Value::Decimal(_) | Value::ExactDecimal(_))
        && place.is_some_and(|own| own.is_ordered);
    match as_stored(value, place, out.dialect) {
        // Without the cast, a column that holds its numbers as text would put 10 before 9.
        Some(number) if is_ordered_number => out.push(" CAST(").bind(number).push(" AS NUMERIC)"),
        Some(stored) => out.bind(stored),
        None => out.value(&exact(value), data_type),
    };
}

/// A time as a DateTime and a number as a Currency, unless that would lose a digit.
fn exact(value: &Value) -> Value {
    match value {
        &Value::DateTime(instant) if instant.timestamp_subsec_micros() > 0 => {
            Timestamp::new(instant).into()
        }
        &Value::Decimal(number)
            if !number.is_integer() && !ExactDecimal::new(number).fits_a_float() =>
        {
            ExactDecimal::new(number).into()
        }
        other => other.clone(),
    }
}

/// Writes a list as a subquery, in parentheses unless the SQL has its own.
fn write_list(
    items: &[Value],
    item_type: Option<DataType>,
    place: Option<Place<'_>>,
    after: &str,
    out: &mut Sql,
) -> Result<()> {
    if items.iter().any(|item| matches!(item, Value::Bytes(_) | Value::Array(_) | Value::Ids(_))) {
        return Err(Error::value("a list cannot hold bytes or other lists"));
    }
    let is_enclosed = out.text.trim_end().ends_with('(') && after.trim_start().starts_with(')');
    let dialect = out.dialect;
    // An empty list needs a type too, so it is a null that no row is taken of.
    let items_or_null = if items.is_empty() { &[Value::Null][..] } else { items };
    let bind = |item| {
        as_stored(item, place, dialect).unwrap_or_else(|| dialect.bind(&exact(item), item_type))
    };
    let binds = items_or_null.iter().map(bind).collect();
    dialect.select_list(binds, out.push(if is_enclosed { "" } else { "(" }));
    out.push(if items.is_empty() { " LIMIT 0" } else { "" }).push(if is_enclosed {
        ""
    } else {
        ")"
    });
    Ok(())
}

// The values may be secrets, and are left out.
impl std::fmt::Debug for SqlQuery {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("SqlQuery").field(&self.texts.join("{}")).finish()
    }
}
