//! Numbers as the arguments of our SQL functions, where SQLite's own conversion would change them.

use diesel::deserialize::{self, FromSql, FromSqlRow};
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{BigInt, Text};
use diesel::sqlite::{Sqlite, SqliteType, SqliteValue};

/// SQLite's own message for a whole number that does not fit.
pub(super) const OVERFLOW: &str = "integer overflow";

/// What a function gives for a Decimal that it cannot hold. Reading it as a number fails.
pub(super) const NO_NUMBER: &str = "NaN";

/// Any number as text. SQLite would give a float 15 or 17 digits, and this has the fewest that read
/// back as it.
#[derive(FromSqlRow)]
pub(super) struct Digits(pub String);

impl FromSql<Text, Sqlite> for Digits {
    fn from_sql(mut value: SqliteValue<'_, '_, '_>) -> deserialize::Result<Self> {
        match value.value_type() {
            Some(SqliteType::Float | SqliteType::Double) => {
                Ok(Self(value.read_double().to_string()))
            }
            _ => <String as FromSql<Text, Sqlite>>::from_sql(value).map(Self),
        }
    }
}

/// A number without its fraction. None if it does not fit, where SQLite would give the nearest that does.
#[derive(Debug, FromSqlRow)]
pub(super) struct Whole(Option<i64>);

impl FromSql<BigInt, Sqlite> for Whole {
    fn from_sql(mut value: SqliteValue<'_, '_, '_>) -> deserialize::Result<Self> {
        let (kind, whole) = (value.value_type(), value.read_long());
        let fits = match kind {
            Some(SqliteType::Float | SqliteType::Double) => {
                (i64::MIN as f64..i64::MAX as f64).contains(&value.read_double())
            }
            Some(SqliteType::Text) => match value.read_text().split('.').next() {
                Some(NO_NUMBER) => false,
                digits => {
                    (whole != i64::MIN && whole != i64::MAX)
                        || digits.is_some_and(|own| own.parse() == Ok(whole))
                }
            },
            _ => true,
        };
        Ok(Self(fits.then_some(whole)))
    }
}

/// A function fails its statement with a message only through its result.
impl ToSql<BigInt, Sqlite> for Whole {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Sqlite>) -> serialize::Result {
        out.set_value(self.0.ok_or(OVERFLOW)?);
        Ok(IsNull::No)
    }
}
